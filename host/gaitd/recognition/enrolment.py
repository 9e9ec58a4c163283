"""Checks recordings for usable walking and stores them, all or nothing."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from gaitd.errors import GaitdError
from gaitd.parallel import in_parallel
from gaitd.recognition.advice import advise
from gaitd.recognition.gallery import load_gallery
from gaitd.recognition.reasons import Search
from gaitd.recognition.terrain import for_task
from gaitd.sensors.base import Passage, Sensor
from gaitd.signals import Recording, in_memory, size_bytes
from gaitd.store import Collection, NewRecording, Store

_EXAMPLES = 3
# Up to this much is kept in memory, so that short files are read and searched once. The rest is streamed again.
_KEPT_BYTES = 64_000_000


@dataclass
class Outcome:
    """What became of one person's, or one label's, recordings."""

    recordings: int = 0
    walking_s: float = 0.0
    lowest_rate_hz: float = math.inf
    without_walking: list[tuple[str, str]] = field(default_factory=list)  # origins and reasons
    already_stored: list[str] = field(default_factory=list)
    examples: list[Passage] = field(default_factory=list)  # the longest few, to look for look-alikes with
    passages: dict[int, list[Passage]] = field(default_factory=dict)  # of short recordings, by their id in the store
    ids: dict[int, int] = field(default_factory=dict)  # in the store, by index among the recordings given


class _Found(NamedTuple):
    recording: Recording | None  # in memory, if it is short
    passages: list[Passage]  # all those of a short one, or else the longest few
    walking_s: float
    reason: str  # why there is no walking


class _Usable(NamedTuple):
    number: int  # among the recordings given
    new: NewRecording
    walking_s: float
    passages: list[Passage]  # empty unless they are kept in memory


def enrol(
    store: Store,
    sensor: Sensor,
    recordings: Sequence[NewRecording],
    task: str = "",
    progress: Callable[[Sequence[NewRecording]], Iterable[NewRecording]] = iter,
) -> dict[str, Outcome]:
    """Enrolments add to what a person has. A task's examples replace those it had."""
    if not task:
        sensor.check_identifies()
    sensor = for_task(sensor, task)
    outcomes: dict[str, Outcome] = defaultdict(Outcome)
    usable: list[_Usable] = []
    room_bytes = _KEPT_BYTES
    searches = in_parallel(lambda new: _search(sensor, new.recording), recordings, progress)
    for index, (new, found) in enumerate(zip(recordings, searches, strict=True)):
        outcome, kept = outcomes[new.label or new.person], []
        outcome.examples = _longest([*outcome.examples, *found.passages])
        if found.recording and (held_bytes := size_bytes(found.recording)) <= room_bytes:
            room_bytes -= held_bytes
            new, kept = replace(new, recording=found.recording), found.passages
        if found.walking_s:
            usable.append(_Usable(index, new, found.walking_s, kept))
        else:
            outcome.without_walking.append((new.origin, found.reason))
    if idle := sorted(outcomes.keys() - {each.new.label or each.new.person for each in usable}):
        origin, reason = outcomes[idle[0]].without_walking[0]
        raise GaitdError(
            f"no usable walking was found for {', '.join(map(repr, idle))}, so nothing was stored. {origin}: {reason}"
        )

    ids = store.add(Collection(sensor.kind, task), [(each.new, each.walking_s) for each in usable], replace=bool(task))
    for (index, new, walking_s, kept), stored_id in zip(usable, ids, strict=True):
        outcome = outcomes[new.label or new.person]
        if stored_id is None:
            outcome.already_stored.append(new.origin)
        else:
            outcome.recordings += 1
            outcome.walking_s += walking_s
            outcome.lowest_rate_hz = min(outcome.lowest_rate_hz, new.recording.info.rate_hz)
            outcome.passages[stored_id], outcome.ids[index] = kept, stored_id
    return dict(sorted(outcomes.items()))


def build_and_advise(
    store: Store,
    sensor: Sensor,
    outcomes: Mapping[str, Outcome],
    task: str = "",
    method: str | None = None,
    progress: Callable[[Sequence[str]], Iterable[str]] = iter,
) -> list[str]:
    """Follows `enrol`: caches the new templates, and says what would make these people easier to recognise."""
    gallery = load_gallery(store, sensor, method, task, progress, found=found_passages(outcomes))
    examples = {person: outcome.examples for person, outcome in outcomes.items()}
    rates_hz = {person: outcome.lowest_rate_hz for person, outcome in outcomes.items()}
    return [] if task else advise(sensor, store.entries(Collection(sensor.kind)), gallery, examples, rates_hz)


def found_passages(outcomes: Mapping[str, Outcome]) -> dict[int, list[Passage]]:
    """For `load_gallery`, which then need not find them again."""
    return {stored_id: passages for outcome in outcomes.values() for stored_id, passages in outcome.passages.items()}


def _search(sensor: Sensor, recording: Recording) -> _Found:
    held = in_memory(recording)
    search, walking_s, passages = Search(sensor, held or recording), 0.0, list[Passage]()
    for passage in search.passages():
        walking_s += passage.duration_s
        passages = [*passages, passage] if held else _longest([*passages, passage])
    return _Found(held, passages, walking_s, "" if walking_s else search.reason())


def _longest(passages: Sequence[Passage]) -> list[Passage]:
    return sorted(passages, key=lambda passage: passage.duration_s)[-_EXAMPLES:]

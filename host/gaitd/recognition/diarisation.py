"""Who walked when, in a recording."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from gaitd.recognition.changes import PIECE_S, OpenWalk, Walk, are_two_walkers, even_rows, is_someone_else
from gaitd.recognition.decisions import Decision, PooledEvidence
from gaitd.recognition.gallery import Gallery
from gaitd.recognition.walks import Progress, WalkTracker, passages_in
from gaitd.sensors.base import Passage, Sensor
from gaitd.signals import Recording

_TELLING_SHARE = 0.25  # of a recording's walking


def walks_in(sensor: Sensor, recording: Recording, gallery: Gallery) -> Iterator[Walk]:
    """As the daemon would find them, except that someone who walks on and on has one walk."""
    held: Walk | None = None
    for walk in _bounded_walks(sensor, recording, gallery):
        goes_on = held and not walk.follows_change and abs(walk.start_s - held.end_s) < sensor.pause_s
        if held and goes_on and not are_two_walkers(held.pooled, walk.pooled):
            pooled = held.pooled.joined(walk.pooled)
            held = replace(walk, start_s=held.start_s, pooled=pooled, follows_change=held.follows_change)
        else:
            yield from filter(None, [held])
            held = walk
    yield from filter(None, [held])


def of_one_walker(answer: Decision, sensor: Sensor, recording: Recording, gallery: Gallery) -> Decision:
    """The answer for a whole recording, without its name if some of the walking is someone else's."""
    if answer.person is None or not (others := _others_spans_s(answer.person, sensor, recording, gallery)):
        return answer
    reason = (
        f"someone else seems to be walking from {others[0][0]:.0f} to {others[0][1]:.0f} s; "
        "`gaitd identify --walks` shows who walks when"
    )
    return replace(answer, decision="unknown", person=None, reason=reason)


def _others_spans_s(person: str, sensor: Sensor, recording: Recording, gallery: Gallery) -> list[tuple[float, float]]:
    def is_doubtful(passage: Passage) -> bool:
        return PooledEvidence(gallery).plus(passage).decide().scores.get(person, 0) < 0

    walks = list(walks_in(sensor, recording, gallery))
    if len(walks) > 1 and (spans_s := [(w.start_s, w.end_s) for w in walks if is_someone_else(w.pooled, person)]):
        return spans_s
    # Parts that are too short to tell alone, such as steps on a mat, tell together, also where no change was found.
    spans_s, total_s = [], 0.0
    for passage in passages_in(sensor, recording):
        total_s += passage.duration_s
        parts = [passage.part(*rows) for rows in even_rows(passage, 2 * PIECE_S)]
        for part in [passage] if is_doubtful(passage) else filter(is_doubtful, parts):
            spans_s.append((part.start_s, part.start_s + part.duration_s))
    return spans_s if _TELLING_SHARE * total_s <= sum(end - start for start, end in spans_s) < total_s - 1e-6 else []


def _bounded_walks(sensor: Sensor, recording: Recording, gallery: Gallery) -> Iterator[Walk]:
    tracker, walk = WalkTracker(sensor, recording.info), OpenWalk(gallery)
    for event in chain.from_iterable(map(tracker.follow, chain(recording.blocks, [None]))):
        if isinstance(event, Progress):
            for ended in walk.add(event.passage):
                tracker.begin_again(walk.walking_s)
                yield ended
        elif walk:
            yield walk.so_far()
            walk = OpenWalk(gallery)

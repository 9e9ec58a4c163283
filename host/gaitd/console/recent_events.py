"""What the daemon has lately published, in a fixed amount of memory. Browsers read it; nothing is queued for them."""

import heapq
import threading
from collections import Counter, defaultdict, deque
from collections.abc import Container, Iterable, Sequence
from datetime import UTC, datetime
from itertools import islice
from typing import Any, TypeVar

from gaitd.console.people import Renamed
from gaitd.events import Event, Identity, Label, Presence, Status, WalkEvent
from gaitd.store.history import PastWalk

MOST_RECENT = 100
MOST_SCORES = 3
MOST_RANKED = 8
_NAMELESS: dict[str, Any] = {"decision": "unknown", "person": None, "confidence": 0.0}

E = TypeVar("E", bound=Event)


class RecentEvents:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._edition = 1  # rises when the people or past walks change, and with them what has already been sent
        self._seq = 0
        self._latest: dict[str, Event] = {}  # by topic
        self._recent: deque[Event] = deque(maxlen=MOST_RECENT)
        self._started = datetime.now(UTC)
        self._kept: dict[str, PastWalk] = {}  # the daemon's newest walks, which have no scores; by id, newest first
        self._erased: set[str] = set()  # walks of forgotten people, which are shown but cannot be corrected
        self._walks: Counter[tuple[str, str]] = Counter()  # by topic and decision

    def note(self, event: Event) -> None:
        """Runs in the publishing thread."""
        if not isinstance(event, Status | WalkEvent | Label):
            return
        with self._lock:
            before = self._latest.get(event.topic)
            if before and before.seq >= event.seq:
                return
            self._latest[event.topic], self._seq = event, max(self._seq, event.seq)
            if _is_news(event, before):
                self._recent.append(event)
            if isinstance(event, WalkEvent) and event.phase == "final":
                self._walks[event.topic, event.decision] += 1

    def follow_people(self, renamed: Renamed) -> None:
        """Someone who is renamed keeps their past, and the walks of someone who is forgotten become a stranger's."""
        with self._lock:
            self._edition += 1
            if renamed:
                self._latest = {topic: _revised(event, renamed) for topic, event in self._latest.items()}
                self._recent = deque((_revised(event, renamed) for event in self._recent), MOST_RECENT)

    def follow_walks(self, walks: Sequence[PastWalk]) -> None:
        """The daemon's word on whose a walk was, and on whether it is still kept, goes before its event's."""
        with self._lock:
            before, self._kept = self._kept, {walk.walk: walk for walk in walks}
            recent: deque[Event] = deque(maxlen=MOST_RECENT)
            for event in self._recent:
                if isinstance(event, WalkEvent):
                    was, now = before.get(event.walk), self._kept.get(event.walk)
                    if now and (now.corrected or (was and _differs(was, now))):
                        recent.append(event.model_copy(update=_naming(now)))
                        continue
                    if was and not now:
                        if event.person or not was.person:  # it expired, or the history was erased
                            continue
                        self._erased.add(event.walk)
                recent.append(event)
            shown = _walk_ids(recent)
            self._erased &= shown
            is_corrected = any(self._kept[walk].corrected for walk in shown & (self._kept.keys() - before.keys()))
            is_changed = any(_differs(was, self._kept.get(was.walk)) for was in islice(before.values(), MOST_RECENT))
            self._edition += is_corrected or is_changed or len(recent) < len(self._recent)
            self._recent = recent

    def ranking(self, walks: Iterable[str]) -> list[str]:
        """The names that score best over these walks. Only the recent ones still have scores."""
        wanted = set(walks)
        with self._lock:
            return _ranking([event for event in self._recent if isinstance(event, WalkEvent) and event.walk in wanted])

    def source_of(self, walk: PastWalk) -> str | None:
        """For a zone's walk, a source that named the same person, while that is known."""
        parts = filter(None, map(self._kept.get, walk.parts))
        return walk.source or next((part.source for part in parts if part.person == walk.person), None)

    def walks(self) -> Counter[tuple[str, str]]:
        with self._lock:
            return self._walks.copy()

    def since(self, edition: int, seq: int, people: Container[str]) -> dict[str, Any]:
        """What has come after that event; or everything, for a reader of another edition."""
        with self._lock:
            is_whole = edition != self._edition
            after = -1 if is_whole else seq
            latest, recent = list(self._latest.values()), list(self._recent)
            kept, erased = self._kept, set(self._erased)
            news: dict[str, Any] = {"edition": self._edition, "seq": self._seq, "whole": is_whole}
        if is_whole:
            live = _walk_ids(recent)
            earlier = [walk for walk in kept.values() if walk.ended < self._started and walk.walk not in live]
            recent[:0] = map(_as_event, reversed(earlier[: MOST_RECENT - len(recent)]))

        def row(event: Event) -> dict[str, Any]:
            if not isinstance(event, WalkEvent):
                return _brief(event, people)
            return _brief(event, people) | {
                "corrected": event.walk in kept and kept[event.walk].corrected,
                "erased": event.walk in erased,
                "ranking": [name for name in _ranking([event]) if name in people],
            }

        return news | {
            "latest": [_brief(event, people) for event in latest if event.seq > max(after, 0)],
            "recent": [row(event) for event in recent if event.seq > after],
        }


def _walk_ids(events: Iterable[Event]) -> set[str]:
    return {event.walk for event in events if isinstance(event, WalkEvent)}


def _differs(was: PastWalk, now: PastWalk | None) -> bool:
    return now is None or (was.person, was.corrected) != (now.person, now.corrected)


def _naming(walk: PastWalk) -> dict[str, Any]:
    return {"decision": "known" if walk.person else "unknown", "person": walk.person, "confidence": walk.confidence}


def _as_event(walk: PastWalk) -> WalkEvent:
    """For a walk from before this run."""
    fields = {name: getattr(walk, name) for name in ("walk", "direction", "walking_s", "started", "ended")}
    fields |= _naming(walk) | {"seq": 0, "time": walk.ended, "phase": "final", "scores": {}}
    if walk.zone is not None:
        return Presence(zone=walk.zone, sources={}, conflict=False, **fields)
    return Identity(source=walk.place, sensor=walk.sensor or "", **fields)


def _ranking(events: Iterable[WalkEvent]) -> list[str]:
    scores: dict[str, list[float]] = defaultdict(list)
    for event in events:
        for name, score in event.scores.items():
            scores[name].append(score)
    return heapq.nlargest(MOST_RANKED, scores, key=lambda name: sum(scores[name]) / len(scores[name]))


def _is_news(event: Event, before: Event | None) -> bool:
    if isinstance(event, Status):
        was = (before.state, before.detail) if isinstance(before, Status) else ("connecting", None)
        is_plain_start = was == ("connecting", None) and (event.state, event.detail) == ("streaming", None)
        return (event.state, event.detail) != was and not is_plain_start
    if isinstance(event, Label):
        return not isinstance(before, Label) or (before.walk, before.label) != (event.walk, event.label)
    return isinstance(event, WalkEvent) and event.phase == "final" and event.decision != "no_gait"


def _revised(event: E, renamed: Renamed) -> E:
    if not isinstance(event, WalkEvent):
        return event
    scores = {new: score for old, score in event.scores.items() if (new := renamed.get(old, old)) is not None}
    person = event.person and renamed.get(event.person, event.person)
    naming = _NAMELESS if event.person and not person else {"person": person}
    return event.model_copy(update={"scores": scores, **naming})


def _brief(event: Event, people: Container[str]) -> dict[str, Any]:
    """The best few scores, as pairs: a name must never become a key of a JavaScript object."""
    fields = event.model_dump(mode="json", exclude={"scores", "sources", "version"})
    if isinstance(event, WalkEvent):
        scores = ((name, score) for name, score in event.scores.items() if name in people)
        fields["scores"] = heapq.nlargest(MOST_SCORES, scores, key=lambda pair: pair[1])
        if event.person is not None and event.person not in people:  # judged by the old models, just after a change
            fields |= _NAMELESS
    return fields

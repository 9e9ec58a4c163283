"""What the daemon has lately published, in a fixed amount of memory. Browsers read it; nothing is queued for them."""

import heapq
import threading
from collections import Counter, deque
from collections.abc import Container, Iterable
from typing import Any, TypeVar

from gaitd.console.roster import Renamed
from gaitd.events import Event, Identity, Label, Status, WalkEvent

MOST_RECENT = 100
MOST_SCORES = 3
_NAMELESS: dict[str, Any] = {"decision": "unknown", "person": None, "confidence": 0.0}

E = TypeVar("E", bound=Event)


class Board:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._edition = 1  # rises when the people change, and with them what has already been sent
        self._seq = 0
        self._latest: dict[str, Event] = {}  # by topic
        self._recent: deque[Event] = deque(maxlen=MOST_RECENT)
        self._last_seen: dict[str, Identity] = {}  # by person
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
                if isinstance(event, Identity) and event.person is not None:
                    self._last_seen[event.person] = event.model_copy(update={"scores": {}})

    def follow_people(self, renamed: Renamed) -> None:
        """Someone who is renamed keeps their past, and the walks of someone who is forgotten become a stranger's."""
        with self._lock:
            self._edition += 1
            if renamed:
                self._latest = {topic: _revised(event, renamed) for topic, event in self._latest.items()}
                self._recent = deque((_revised(event, renamed) for event in self._recent), MOST_RECENT)
                seen = (_revised(event, renamed) for event in self._last_seen.values())
                self._last_seen = {event.person: event for event in seen if event.person}

    def walks(self) -> Counter[tuple[str, str]]:
        with self._lock:
            return self._walks.copy()

    def since(self, edition: int, seq: int, people: Container[str]) -> dict[str, Any]:
        """What has come after that event; or everything, for a reader of another edition."""
        with self._lock:
            is_whole = edition != self._edition
            after = 0 if is_whole else seq
            latest, recent = list(self._latest.values()), list(self._recent)
            last_seen = list(self._last_seen.values()) if is_whole else []
            news: dict[str, Any] = {"edition": self._edition, "seq": self._seq, "whole": is_whole}

        def shown(events: Iterable[Event]) -> list[dict[str, Any]]:
            return [_brief(event, people) for event in events if event.seq > after]

        sightings = [
            event.model_dump(mode="json", include={"person", "source", "ended"})
            for event in last_seen
            if event.person in people
        ]
        return news | {"latest": shown(latest), "recent": shown(recent), "last_seen": sightings}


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

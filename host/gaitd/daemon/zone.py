"""Sources that watch one place, and the presence events that they make together."""

import threading
import uuid
from collections.abc import Callable, Collection

from gaitd.events import Identity, Presence
from gaitd.outputs.zeromq import Publisher
from gaitd.recognition.decisions import Decision
from gaitd.recognition.fusion import View, combine


class Zone:
    """Walks that overlap in time are taken to be one person's, and end together."""

    def __init__(
        self, name: str, stranger_rate: float, publisher: Publisher, enrolled: Callable[[str], Collection[str]]
    ) -> None:
        self._name, self._stranger_rate, self._publisher = name, stranger_rate, publisher
        self._enrolled = enrolled  # by source, and current: someone may be forgotten after a source has finished
        self._lock = threading.Lock()
        self._walk = uuid.uuid4().hex
        self._latest: dict[str, tuple[Identity, View]] = {}
        self._late: dict[str, tuple[str, Zone]] = {}  # by source: a late walk, and the zone that it has to itself

    def take(self, event: Identity, view: View) -> None:
        with self._lock:
            zone = self._zone_for(event)
        zone._join(event, view)

    def _zone_for(self, event: Identity) -> "Zone":
        """A walk that arrives late is not that of whoever is walking now."""
        walk, zone = self._late.get(event.source, (None, self))
        if walk == event.walk:
            return zone
        has_begun = event.source in self._latest and self._latest[event.source][0].walk == event.walk
        if has_begun or not event.is_late:
            return self
        zone = Zone(self._name, self._stranger_rate, self._publisher, self._enrolled)
        self._late[event.source] = event.walk, zone
        return zone

    def _join(self, event: Identity, view: View) -> None:
        with self._lock:
            if event.source in self._latest and self._latest[event.source][0].walk != event.walk:
                self._finish()  # this source has moved on to its next walker while another is still busy
            self._latest[event.source] = event, view
            if all(latest.phase == "final" for latest, _ in self._latest.values()):
                self._finish()
            else:
                self._publish("update")

    def _finish(self) -> None:
        self._publish("final")
        self._walk = uuid.uuid4().hex
        self._latest = {source: seen for source, seen in self._latest.items() if seen[0].phase != "final"}

    def _publish(self, phase: str) -> None:
        events = [event for event, _ in self._latest.values()]
        views = [
            view.among(set(self._enrolled(source)))
            for source, (event, view) in self._latest.items()
            if event.decision != "no_gait"
        ]
        decision, conflict = Decision("no_gait"), False
        if views:
            decision, conflict = combine(views, self._stranger_rate, early=phase == "update")
        self._publisher.publish(
            Presence,
            zone=self._name,
            walk=self._walk,
            phase=phase,
            decision=decision.decision,
            person=decision.person,
            confidence=decision.confidence,
            scores=decision.scores,
            direction=next((event.direction for event in events if event.direction), None),
            walking_s=max(event.walking_s for event in events),
            started=min(event.started for event in events),
            ended=max(event.ended for event in events),
            late_s=min(event.late_s for event in events),
            sources={event.source: event.walk for event in events},
            conflict=conflict,
        )

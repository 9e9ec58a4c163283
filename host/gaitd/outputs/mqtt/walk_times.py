"""When the latest walks at each place began and ended, including those in progress."""

import threading
import time
from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import datetime

from gaitd.events import Correction, Event, Identity, Presence
from gaitd.outputs.mqtt.topics import Place, place_of

_KEPT_PER_PLACE = 256  # more than can pass while a request waits


@dataclass(frozen=True)
class WalkTime:
    walk: str
    place: Place
    started: datetime
    ended: datetime
    is_open: bool
    noted_s: float = field(default_factory=time.monotonic)
    correction: Correction | None = None

    def overlaps(self, start: datetime, end: datetime) -> bool:
        """A walk in progress may reach further than its last update says."""
        return self.started <= end and (self.is_open or self.ended >= start)


class WalkTimes:
    """For any thread."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._walks: dict[Place, dict[str, WalkTime]] = defaultdict(dict)

    def note(self, event: Event) -> None:
        if not isinstance(event, Identity | Presence | Correction):
            return
        with self._lock:
            walks = self._walks[place := place_of(event)]
            if isinstance(event, Correction):
                if event.walk in walks:
                    walks[event.walk] = replace(walks[event.walk], correction=event)
            elif event.decision == "no_gait":
                walks.pop(event.walk, None)
            else:
                walks[event.walk] = WalkTime(event.walk, place, event.started, event.ended, event.phase == "update")
                if len(walks) > _KEPT_PER_PLACE:
                    del walks[next(iter(walks))]

    def during(self, place: Place, start: datetime, end: datetime) -> list[WalkTime]:
        with self._lock:
            return [walk for walk in self._walks[place].values() if walk.overlaps(start, end)]

    def is_open(self, walk: str) -> bool:
        with self._lock:
            return any(walk in walks and walks[walk].is_open for walks in self._walks.values())

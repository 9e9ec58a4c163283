"""What the broker should be given: the latest states, to retain, and the events that are still fresh."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

from gaitd.daemon.config import SourceConfig
from gaitd.daemon.mqtt import entities
from gaitd.daemon.mqtt.topics import Place, Topics
from gaitd.events import Event, Identity, Label, Presence, Status, WalkEvent
from gaitd.recognition.gallery import Gallery, identifies

FRESH_S = 5.0  # an older walk would switch the lights on for someone who has gone
MOST_WAITING = 1000


class Outbox:
    """`note` is for any thread, and the rest for the one that talks to the broker. Its size is bounded."""

    def __init__(
        self,
        topics: Topics,
        sources: Sequence[SourceConfig],
        gallery: Callable[[SourceConfig], Gallery],
        discovery: bool,
    ) -> None:
        self._topics, self._sources, self._gallery, self._discovery = topics, sources, gallery, discovery
        self._discovery_message = cache(partial(entities.discovery_message, topics))
        self._lock = threading.Lock()
        self._waiting: deque[tuple[float, Place, Event]] = deque(maxlen=MOST_WAITING)
        self._walks: dict[Place, WalkEvent] = {}
        self._strides: dict[Place, Label] = {}
        # Complete from the start: an entity that is missing even for a moment is deleted from Home Assistant.
        self._health: dict[str, tuple[str, str | None]] = {source.name: ("connecting", None) for source in sources}
        self._galleries: list[Gallery] = []
        self._retained: dict[str, str] | None = None  # None once it is out of date

    def note(self, event: Event) -> bool:
        """True if there is something new to send."""
        if not isinstance(event, Identity | Presence | Label | Status):
            return False
        place = Place("zone", event.zone) if isinstance(event, Presence) else Place("source", event.source)
        with self._lock:
            if isinstance(event, Status):
                if self._health[event.source] == (health := (event.state, event.detail)):
                    return False
                self._health[event.source], self._retained = health, None
                return True
            self._waiting.append((time.monotonic(), place, event))
            if isinstance(event, Label):
                if not (last := self._strides.get(place)) or (last.label, last.walk) != (event.label, event.walk):
                    self._strides[place], self._retained = event, None
            elif _ends_a_walk(event):
                self._walks[place], self._retained = event, None
        return True

    def has_events(self) -> bool:
        return bool(self._waiting)

    def take_events(self) -> Iterator[tuple[str, str]]:
        """Topics and payloads, each given once."""
        with self._lock:
            waiting = list(self._waiting)
            self._waiting.clear()
        for noted_s, place, event in waiting:
            if time.monotonic() - noted_s <= FRESH_S:
                yield self._topics.event(event.type, place), event.model_dump_json()
                if isinstance(event, WalkEvent) and _ends_a_walk(event):
                    yield self._topics.entity(place, entities.WALK.aspect), entities.walk_payload(event)

    def forget_walks(self) -> None:
        with self._lock:
            self._walks, self._strides, self._retained = {}, {}, None

    def retained(self) -> dict[str, str]:
        """Payloads by topic. They name nobody who has left the galleries."""
        galleries = [self._gallery(source) for source in self._sources]
        with self._lock:
            if self._retained is None or galleries != self._galleries:
                self._galleries = galleries
                self._retained = dict(self._messages())
            return self._retained

    def _messages(self) -> Iterator[tuple[str, str]]:
        for place, entity, payload in self._entities():
            if payload:  # first, or Home Assistant would begin with what an earlier run left
                yield self._topics.entity(place, entity.aspect), payload
            if self._discovery:
                yield self._discovery_message(place, entity)

    def _entities(self) -> Iterator[tuple[Place, entities.Entity, str | None]]:
        enrolled: dict[Place, set[str]] = {}
        for source, gallery in zip(self._sources, self._galleries, strict=True):
            place = Place("source", source.name)
            if identifies(source.sensor):
                enrolled[place] = set(gallery.subjects)
            if source.zone:
                enrolled.setdefault(Place("zone", source.zone), set()).update(gallery.subjects)
            if gallery.terrain:
                stride = self._strides.get(place)
                is_trained = stride and stride.label in gallery.terrain.labels
                yield place, entities.TERRAIN, entities.terrain_payload(stride if is_trained else None)
            yield place, entities.HEALTH, entities.health_payload(*self._health[source.name])
        for place, people in enrolled.items():
            if (walk := self._walks.get(place)) and walk.person is not None and walk.person not in people:
                del self._walks[place]
            yield place, entities.PERSON, entities.person_payload(self._walks.get(place))
            yield place, entities.WALK, None


def _ends_a_walk(event: WalkEvent) -> bool:
    return event.phase == "final" and event.decision != "no_gait"

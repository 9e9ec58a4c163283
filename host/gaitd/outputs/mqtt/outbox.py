"""What the broker should be given: the latest states, to retain, and the events that are still fresh."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial

from gaitd.config.mqtt import MqttSettings
from gaitd.config.reader import SourceConfig
from gaitd.events import Correction, Event, Identity, Label, Presence, Status, WalkEvent
from gaitd.outputs.mqtt import entities
from gaitd.outputs.mqtt.topics import Person, Place, Topics, place_of
from gaitd.recognition.gallery import Gallery, identifies
from gaitd.store.history import PastWalk

FRESH_S = 5.0  # an older walk would switch the lights on for someone who has gone
MOST_WAITING = 1000
_MOST_RESULTS = 100
_BATTERY_STEP_V = 0.03  # Home Assistant records every change, and a reading wavers by less than this


class Outbox:
    """`note` and `note_result` are for any thread, and the rest for the one that talks to the broker. It is bounded."""

    def __init__(
        self,
        topics: Topics,
        gallery: Callable[[SourceConfig], Gallery],
        last_seen: Callable[[], Mapping[str, PastWalk]],
        settings: MqttSettings,
    ) -> None:
        self._topics, self._gallery, self._last_seen = topics, gallery, last_seen
        self._sources: Sequence[SourceConfig] = ()
        self.spared: set[str] = set()
        self._discovery, self._shows_people = settings.discovery, settings.people
        self._discovery_message = cache(partial(entities.discovery_message, topics))
        self._lock = threading.Lock()
        self._waiting: deque[tuple[float, Place, Event]] = deque(maxlen=MOST_WAITING)
        self._results: deque[str] = deque(maxlen=_MOST_RESULTS)
        self._walks: dict[Place, WalkEvent] = {}
        self._corrected: set[Place] = set()  # where the last walk has been corrected
        self._strides: dict[Place, Label] = {}
        self._health: dict[str, tuple[str, str | None]] = {}
        self._battery_v: dict[str, float] = {}
        self._galleries: list[Gallery] = []
        self._seen: Mapping[str, PastWalk] = {}
        self._is_stopping = False
        self._retained: dict[str, str] | None = None  # None once it is out of date

    def follow(self, sources: Sequence[SourceConfig]) -> None:
        places, battery = [Place("source", source.name) for source in sources], entities.BATTERY
        # An earlier run may have left these before this one hears of a battery. Withdrawing them deletes the entity.
        spared = {self._topics.entity(place, battery.aspect) for place in places}
        if self._discovery:
            spared |= {self._topics.discovery(battery.component, place, battery.aspect) for place in places}
        with self._lock:
            # Complete from the start: an entity that is missing even for a moment is deleted from Home Assistant.
            self._health = {source.name: self._health.get(source.name, ("connecting", None)) for source in sources}
            self._sources, self.spared, self._retained = sources, spared, None

    def note(self, event: Event) -> bool:
        """True if there is something new to send."""
        if not isinstance(event, Identity | Presence | Label | Correction | Status):
            return False
        place = place_of(event)
        with self._lock:
            if isinstance(event, Status):
                return self._note_status(event)
            if not (isinstance(event, WalkEvent) and event.is_late):
                self._waiting.append((time.monotonic(), place, event))
            if isinstance(event, Label):
                if not (last := self._strides.get(place)) or (last.label, last.walk) != (event.label, event.walk):
                    self._strides[place], self._retained = event, None
            elif isinstance(event, Correction):
                if (walk := self._walks.get(place)) and walk.walk == event.walk:
                    self._walks[place], self._retained = _as_corrected(walk, event.person), None
                    self._corrected.add(place)
            elif _ends_a_walk(event) and not _is_overtaken(event, self._walks.get(place)):
                self._walks[place], self._retained = event, None
                self._corrected.discard(place)
        return True

    def _note_status(self, status: Status) -> bool:
        is_news = self._health.get(status.source) != (health := (status.state, status.detail))
        self._health[status.source] = health
        volts, before_v = status.battery_v, self._battery_v.get(status.source)
        if volts is not None and (before_v is None or abs(volts - before_v) >= _BATTERY_STEP_V):
            self._battery_v[status.source], is_news = volts, True
        if is_news:
            self._retained = None
        return is_news

    def note_result(self, result: str) -> None:
        self._results.append(result)

    def has_events(self) -> bool:
        return bool(self._waiting or self._results)

    def take_events(self) -> Iterator[tuple[str, str]]:
        """Topics and payloads, each given once."""
        with self._lock:
            waiting, results = list(self._waiting), [self._results.popleft() for _ in range(len(self._results))]
            self._waiting.clear()
        for noted_s, place, event in waiting:
            if time.monotonic() - noted_s <= FRESH_S:
                is_correction = isinstance(event, Correction)
                topic = self._topics.correction if is_correction else self._topics.event(event.type, place)
                yield topic, event.model_dump_json()
                if isinstance(event, WalkEvent) and _ends_a_walk(event):
                    yield self._topics.entity(place, entities.WALK.aspect), entities.walk_payload(event)
        for result in results:  # however late, since they switch nothing on
            yield self._topics.result, result

    def forget_walks(self) -> None:
        """For good, as the daemon stops."""
        with self._lock:
            self._is_stopping = True
            self._walks, self._strides, self._retained = {}, {}, None

    def retained(self) -> dict[str, str]:
        """Payloads by topic. They name nobody who has left the galleries."""
        with self._lock:  # first, or a correction could name someone whom these galleries do not have yet
            galleries = [self._gallery(source) for source in self._sources]
            seen = {} if self._is_stopping else self._last_seen()
            if self._retained is None or galleries != self._galleries or seen != self._seen:
                self._galleries, self._seen = galleries, seen
                self._retained = dict(self._messages())
            return self._retained

    def _messages(self) -> Iterator[tuple[str, str]]:
        for place, entity, payload in self._entities():
            if payload:  # first, or Home Assistant would begin with what an earlier run left
                yield self._topics.entity(place, entity.aspect), payload
            if self._discovery:
                yield self._discovery_message(place, entity)
        # A stop leaves them only for Home Assistant, which would delete a withdrawn entity with the user's settings.
        if self._shows_people and (self._discovery or not self._is_stopping):
            for name in sorted({name for gallery in self._galleries for name in gallery.subjects}):
                topic = self._topics.entity(Person(name), entities.SEEN.aspect)
                yield topic, entities.seen_payload(name, self._seen.get(name))
                if self._discovery:  # not cached, which would keep a forgotten name
                    yield entities.discovery_message(self._topics, Person(name), entities.SEEN)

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
            if source.name in self._battery_v:
                yield place, entities.BATTERY, entities.battery_payload(self._battery_v[source.name])
        for place, people in enrolled.items():
            if (walk := self._walks.get(place)) and walk.person is not None and walk.person not in people:
                del self._walks[place]
            payload = entities.person_payload(self._walks.get(place), is_corrected=place in self._corrected)
            yield place, entities.PERSON, payload
            yield place, entities.WALK, None


def _as_corrected(walk: WalkEvent, person: str | None) -> WalkEvent:
    """With the confidence that the history gives it."""
    decision, confidence = ("unknown", 0.0) if person is None else ("known", 1.0)
    return walk.model_copy(update={"person": person, "decision": decision, "confidence": confidence})


def _is_overtaken(walk: WalkEvent, last: WalkEvent | None) -> bool:
    return walk.is_late and last is not None and last.ended > walk.ended


def _ends_a_walk(event: WalkEvent) -> bool:
    return event.phase == "final" and event.decision != "no_gait"

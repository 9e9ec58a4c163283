"""Keeps a broker up to date from a thread of its own, through any number of failures."""

import logging
import socket
import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from typing import Any

from paho.mqtt.client import MQTTMessage

from gaitd.config.mqtt import MqttSettings
from gaitd.config.reader import SourceConfig
from gaitd.errors import GaitdError
from gaitd.events import Event
from gaitd.outputs.mqtt.corrector import Corrector
from gaitd.outputs.mqtt.link import Link
from gaitd.outputs.mqtt.outbox import Outbox
from gaitd.outputs.mqtt.topics import OFFLINE, ONLINE, Topics
from gaitd.recognition.corrections import Corrected
from gaitd.recognition.gallery import Gallery
from gaitd.store.history import PastWalk

FIRST_RETRY_S, LONGEST_RETRY_S = 0.5, 10.0
ECHO_S = 10.0  # for the broker to hand back our own "online"
_SETTLED_S = 60.0  # trouble after a connection this long is news again
_GOODBYE_S = 1.5
_LOOK_S = 0.5  # at the galleries, and at who was last seen
_UNKNOWN = "?"  # what the broker holds, when that is not known

log = logging.getLogger(__name__)


class MqttOutput:
    def __init__(
        self,
        settings: MqttSettings,
        daemon_name: str,
        sources: Sequence[SourceConfig],
        gallery: Callable[[SourceConfig], Gallery],
        last_seen: Callable[[], Mapping[str, PastWalk]],
        correct: Callable[[Sequence[str], str | None], Corrected],
        enrolled: Callable[[], Collection[str]],
    ) -> None:
        self._settings, self._topics = settings, Topics(settings, daemon_name)
        self._outbox = Outbox(self._topics, gallery, last_seen, settings)
        self._corrector = Corrector(correct, enrolled, self._outbox.note_result, is_allowed=settings.allow_corrections)
        self.follow(sources)
        self._stop = threading.Event()
        self._held: dict[str, str] = {}  # retained by the broker, as far as this connection knows
        self._connected_s: float | None = None
        self._entities_gone_s = 0.0
        self._is_heard = False
        self._trouble: str | None = None
        self._told: set[str] = set()
        self._owes_good_news = True
        try:  # files that cannot be read are a fault of the configuration, which no retry would mend
            Link(settings, self._topics, self._receive).close()
        except GaitdError as error:
            raise GaitdError(f"[mqtt]: {error}") from error

    def follow(self, sources: Sequence[SourceConfig]) -> None:
        """The connection stays, and the entities of a source that has gone are withdrawn."""
        self._outbox.follow(sources)
        self._corrector.follow(sources)

    @contextmanager
    def running(self) -> Iterator[Callable[[Event], None]]:
        """Yields the listener to give events to."""
        bell, rope = socket.socketpair()
        bell.setblocking(False)
        rope.setblocking(False)

        def ring() -> None:
            with suppress(OSError):  # full, so it is ringing already
                rope.send(b"!")

        def listen(event: Event) -> None:
            self._corrector.walk_times.note(event)
            if self._outbox.note(event):
                ring()

        thread = threading.Thread(target=self._keep_connected, args=(bell,), name="mqtt", daemon=True)
        thread.start()
        with rope:
            try:
                with self._corrector.running():  # it stops first, so that its last results are sent
                    yield listen
            finally:
                self._stop.set()
                ring()
                if self._connected_s is not None:
                    thread.join(_GOODBYE_S)  # if that is not enough, the will says the same

    def state(self) -> dict[str, Any]:
        return {
            "broker": self._settings.broker,
            "topic": self._topics.root,
            "connected": self._connected_s is not None,
            "detail": self._trouble,
        }

    def _keep_connected(self, bell: socket.socket) -> None:
        retry_s = FIRST_RETRY_S
        with bell:
            while not self._stop.is_set():
                failure: Exception | None = None
                try:
                    with closing(Link(self._settings, self._topics, self._receive)) as link:
                        self._serve(link, bell)
                except Exception as error:  # a library's surprise must not end the output for good
                    failure = error
                if self._connected_s is not None and time.monotonic() - self._connected_s > _SETTLED_S:
                    retry_s = FIRST_RETRY_S
                    self._told.clear()
                self._connected_s = None
                if isinstance(failure, GaitdError):
                    self._complain(str(failure))
                elif failure:
                    self._complain(f"unexpected {type(failure).__name__}; please report this", failure)
                self._stop.wait(retry_s)
                retry_s = min(2 * retry_s, LONGEST_RETRY_S)

    def _serve(self, link: Link, bell: socket.socket) -> None:
        self._held, self._is_heard = {}, False
        topics = self._topics
        link.connect([*topics.retained_filters(), topics.availability, topics.birth, topics.correct])
        self._connected_s, self._trouble = time.monotonic(), None
        if self._owes_good_news:
            self._owes_good_news = False
            log.info("MQTT: publishing to %s, under %s/", self._settings.broker, topics.root)
            if self._settings.allow_corrections:
                log.info("MQTT: whoever can publish to %s can correct walks and enrol people", topics.correct)
        while not self._stop.is_set():
            self._catch_up(link, ONLINE)
            link.idle(bell, _LOOK_S)
            with suppress(BlockingIOError):
                bell.recv(4096)
            if not self._is_heard and time.monotonic() - self._connected_s > ECHO_S:
                # MQTT 3.1.1 has no way to refuse a message: the broker confirms it, and drops it.
                self._complain(
                    f"{self._settings.broker} does not pass on what gaitd sends; let this user read and write "
                    f"{self._topics.root}/# and {self._settings.discovery_prefix}/#"
                )
        self._catch_up(link, ONLINE)  # the walks that stopping has closed
        self._outbox.forget_walks()  # a stopped daemon could not withdraw them
        self._catch_up(link, OFFLINE)
        link.leave()

    def _catch_up(self, link: Link, availability: str) -> None:
        events = []
        if self._outbox.has_events():
            link.probe()  # a walk handed to a stalled broker would be delivered whenever it woke
            events = list(self._outbox.take_events())
        wanted = self._outbox.retained() | {self._topics.availability: availability}
        self._withdraw(
            link, [topic for topic in self._held if topic not in wanted and topic not in self._outbox.spared]
        )
        for topic, payload in wanted.items():
            if self._held.get(topic) != payload:
                link.send(topic, payload, retain=True)
        self._held |= wanted
        for topic, payload in events:  # after the states, which an automation may read as it fires
            link.send(topic, payload, retain=False)
        link.flush()

    def _withdraw(self, link: Link, topics: Sequence[str]) -> None:
        """Entities go a moment before their states, or Home Assistant would log each empty state as an error."""
        entities = [topic for topic in topics if topic.endswith("/config")]
        if entities:
            self._entities_gone_s = time.monotonic() + _LOOK_S
        is_due = time.monotonic() >= self._entities_gone_s or self._stop.is_set()
        for topic in topics if is_due else entities:
            link.send(topic, "", retain=True)
            del self._held[topic]

    def _receive(self, message: MQTTMessage) -> None:
        if message.topic == self._topics.birth:
            if message.payload == ONLINE.encode() and not message.retain:  # Home Assistant has just started
                self._held = dict.fromkeys(self._held, _UNKNOWN)
        elif message.topic == self._topics.correct:
            if message.retain:  # withdrawn like any leftover, since it holds a name
                self._held[message.topic] = _UNKNOWN
            if message.payload:  # an empty one is that withdrawal
                self._corrector.receive(bytes(message.payload), is_retained=message.retain)
        elif message.retain:  # from before this connection
            self._held.setdefault(message.topic, _UNKNOWN)
        elif message.topic == self._topics.availability and message.payload == ONLINE.encode():
            self._is_heard, self._trouble = True, None

    def _complain(self, trouble: str, surprise: Exception | None = None) -> None:
        self._trouble = trouble
        if trouble not in self._told:
            self._told.add(trouble)
            self._owes_good_news = True
            log.warning("MQTT: %s", trouble, exc_info=surprise)

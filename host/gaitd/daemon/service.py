"""Starts and stops everything that a running daemon is made of."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from gaitd import __version__
from gaitd.boards.calibration import Calibrations
from gaitd.config.reader import Config, load_config
from gaitd.daemon import control, systemd
from gaitd.daemon.capture import Capture
from gaitd.daemon.galleries import Galleries
from gaitd.daemon.requests import answer
from gaitd.daemon.scheduler import Scheduler
from gaitd.daemon.source import Source
from gaitd.daemon.tap import tone_notice
from gaitd.daemon.walks import WalkKeeper
from gaitd.daemon.zone import Zone
from gaitd.errors import GaitdError
from gaitd.events import Heartbeat, Status
from gaitd.outputs.zeromq import Publisher
from gaitd.recognition.learning import Learner
from gaitd.store import Store

if TYPE_CHECKING:
    from gaitd.outputs.mqtt.output import MqttOutput

HEARTBEAT_S = 1.0
_SHUTDOWN_S = 3.0  # a thread stuck in a device is left behind after this
_SIGHTING = ("source", "sensor", "person", "confidence", "ended")

log = logging.getLogger(__name__)


class Daemon:
    """Runs for the length of a `with` block. Leaving it closes every open walk with a final event."""

    def __init__(self, config: Config, store: Store) -> None:
        self.config, self.store = config, store
        self.sources: dict[str, Source] = {}  # replaced whole: other threads read it
        self.edition = 0  # rises with each configuration that is taken
        self.changing = threading.RLock()  # over a change of configuration
        self._stop = threading.Event()
        self._scheduler = Scheduler()
        self._zones: dict[tuple[str, float], Zone] = {}
        self._learning: dict[str, float] = {}  # the learner's stranger rates, by sensor
        self._mqtt: MqttOutput | None = None
        self._mqtt_running = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self.publisher = stack.enter_context(closing(Publisher(self.config.publish)))
            self.galleries = Galleries(self.store)
            # These two stop after the sources, so that they hear their last walks.
            self.walks = WalkKeeper(self.store, self.config.history_days, self.publisher, self.galleries.refresh)
            _start(stack, "walks", self.walks.run, self.walks.stop)
            stack.enter_context(self.publisher.listening(self.walks.note))
            stack.callback(self._mqtt_running.close)
            _start(stack, "recognise", self._scheduler.run, self._scheduler.close)
            stack.callback(self._stop_for_good)
            self.configure(self.config)
            stack.enter_context(control.serve(self.store.folder, partial(answer, self)))
            _start(stack, "galleries", partial(self.galleries.follow, self._stop), self._stop.set)
            _start(stack, "heartbeat", self._beat, self._stop.set)
            log.info("publishing on %s", self.endpoint)
            systemd.notify("READY=1")
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        systemd.notify("STOPPING=1")
        self._cleanup.close()

    @property
    def endpoint(self) -> str:
        return self.publisher.endpoint

    def source(self, name: str) -> Source:
        with self.changing:
            return self.sources[self.config.source(name).name]

    def mqtt_state(self) -> dict[str, Any] | None:
        return mqtt.state() if (mqtt := self._mqtt) else None

    def read_config_again(self) -> None:
        """Raises GaitdError for a bad file, and then nothing has changed."""
        with self.changing:
            if not self.config.path:
                raise GaitdError("this daemon was not started from a configuration file")
            self.configure(load_config(self.config.path, may_be_empty=self.config.may_be_empty))
        log.info("took the configuration in %s", self.config.path)

    def configure(self, config: Config) -> None:
        """A source whose device stays the same streams on. If this raises GaitdError, nothing has changed."""
        with self.changing:
            if self._stop.is_set():
                raise GaitdError("the daemon is stopping")
            running = [source.config for source in self.sources.values()]
            try:
                self.galleries.keep_for([*running, *config.sources])
                mqtt = self._mqtt if self._mqtt and config.mqtt == self.config.mqtt else self._make_mqtt(config)
                captures = {
                    each.name: Capture(each.make_driver(), Calibrations(self.store.folder))
                    for each in config.sources
                    if not any(map(each.streams_as, running))
                }
                self.publisher.follow(config.publish)  # last, since it is not undone
            except GaitdError:
                self.galleries.keep_for(running)
                raise
            staying = {each.name for each in config.sources} - captures.keys()
            _stop_sources([source for name, source in self.sources.items() if name not in staying])
            self._set_learning(config)
            self.walks.keep_for(config.history_days)
            self._set_mqtt(mqtt, config, [self.sources[name].status for name in staying])
            self._set_sources(config, captures)
            self.galleries.keep_for(config.sources)
            self.edition += 1

    def reload(self) -> None:
        """Catches up with the store now, rather than a moment later."""
        for source in self.sources.values():
            source.capture.recalibrate()
        self.galleries.refresh()
        self.walks.catch_up()

    def state(self) -> dict[str, Any]:
        """What a subscriber that joins late has missed."""
        sightings = [walk.to_json() for walk in self.walks.sightings()]
        return {
            "release": __version__,
            "endpoint": self.endpoint,
            "mqtt": self.mqtt_state(),
            "sources": [source.status.model_dump(mode="json") for source in self.sources.values()],
            "last_seen": [{key: fields[key] for key in _SIGHTING} for fields in sightings],
        }

    def _set_learning(self, config: Config) -> None:
        rates = self._learning | {source.sensor.kind: source.stranger_rate for source in config.sources}
        if not config.learn:
            self._learning, self.walks.learn = {}, None
        elif rates != self._learning:  # those of a sensor that has gone stay, for its last walks
            self._learning, self.walks.learn = rates, Learner(self.store, rates).consider

    def _make_mqtt(self, config: Config) -> "MqttOutput | None":
        if not (settings := config.mqtt):
            return None
        from gaitd.outputs.mqtt.output import MqttOutput
        from gaitd.outputs.mqtt.topics import default_name

        def enrolled() -> set[str]:
            return {entry.person for entry in self.store.entries() if not entry.task}

        name = settings.name or default_name(*filter(None, (self.store.folder, config.path)))
        return MqttOutput(
            settings,
            name,
            config.sources,
            self.galleries.for_source,
            lambda: self.walks.last_seen,
            self.walks.correct,
            enrolled,
        )

    def _set_mqtt(self, mqtt: "MqttOutput | None", config: Config, statuses: list[Status]) -> None:
        """Before new sources start, so that it hears their first events."""
        if mqtt is not self._mqtt:
            self._mqtt_running.close()
            self._mqtt = mqtt
            if mqtt:
                listen = self._mqtt_running.enter_context(mqtt.running())
                for status in statuses:
                    listen(status)
                self._mqtt_running.enter_context(self.publisher.listening(listen))
        elif mqtt:
            mqtt.follow(config.sources)

    def _set_sources(self, config: Config, captures: dict[str, Capture]) -> None:
        """Those that have a capture are new."""
        zones, sources = self._keep_zones(config), dict[str, Source]()
        for each in config.sources:
            zone = zones.get(each.zone or "")
            if capture := captures.get(each.name):
                parts = self.publisher, self.galleries.for_source, zone, self.walks, self._store_trouble
                sources[each.name] = Source(each, capture, *parts, self._scheduler)
            else:
                sources[each.name] = source = self.sources[each.name]
                source.config, source.zone = each, zone
        self.sources, self.config = sources, config
        for name in captures:
            if tone_hz := sources[name].config.tone_hz:
                log.info("%s", tone_notice(name, tone_hz, "gaitd stops"))
            sources[name].start()

    def _keep_zones(self, config: Config) -> dict[str, Zone]:
        def enrolled(name: str) -> tuple[str, ...]:
            return self.galleries.for_source(source.config).subjects if (source := self.sources.get(name)) else ()

        strictest_last = sorted(config.sources, key=lambda source: -source.stranger_rate)
        rates = {source.zone: source.stranger_rate for source in strictest_last if source.zone}
        self._zones = {key: self._zones.get(key) or Zone(*key, self.publisher, enrolled) for key in rates.items()}
        return {name: zone for (name, _), zone in self._zones.items()}

    def _store_trouble(self) -> str | None:
        return self.galleries.trouble or self.walks.trouble

    def _stop_for_good(self) -> None:
        self._stop.set()
        with self.changing:
            _stop_sources(list(self.sources.values()))

    def _beat(self) -> None:
        started_s, watchdog = time.monotonic(), systemd.Watchdog()
        while not self._stop.wait(HEARTBEAT_S):
            states = {name: source.status.state for name, source in self.sources.items()}
            self.publisher.publish(Heartbeat, uptime_s=round(time.monotonic() - started_s, 1), sources=states)
            remark = "; MQTT is not connected" if (mqtt := self.mqtt_state()) and not mqtt["connected"] else ""
            watchdog.report([source.status for source in self.sources.values()], time.monotonic(), remark)


def _start(stack: ExitStack, name: str, work: Callable[[], None], stop: Callable[[], None]) -> None:
    thread = threading.Thread(target=work, name=name, daemon=True)
    thread.start()
    stack.callback(thread.join, _SHUTDOWN_S)  # only now: if Ctrl-C cuts `start` short, the thread cannot be joined
    stack.callback(stop)


def _stop_sources(sources: list[Source]) -> None:
    deadline_s = time.monotonic() + _SHUTDOWN_S
    for source in sources:
        source.stop()
    for source in sources:
        source.wait_until_stopped(deadline_s)

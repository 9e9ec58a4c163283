"""A source's live samples for a command: through the daemon if it has the device, else from the device itself."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gaitd.boards.calibration import Calibrations
from gaitd.config.reader import SourceConfig, load_config
from gaitd.daemon.capture import Capture
from gaitd.daemon.control import Channel, ask_daemons, daemon_states
from gaitd.daemon.inbox import Inbox, Item
from gaitd.drivers.base import BatteryLevel, Driver, Faults, Feedback
from gaitd.drivers.reconnect import Disconnected
from gaitd.dsp.clock import BacklogClockFit
from gaitd.errors import GaitdError
from gaitd.sensors import SENSORS
from gaitd.sensors.base import Sensor
from gaitd.signals import Block, StillBlock, StreamInfo

_TICK_S = 0.5
_STATUS_WAIT_S = 1.0  # after a backlog, for the node's count of what it dropped meanwhile

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Tap:
    sensor: Sensor
    items: Iterator[Item | None]  # None when nothing has come for a moment, so the reader can watch the time
    tone_hz: int | None = None  # of the tone that the source plays
    show: Callable[[str, dict[str, Any]], None] = lambda *_: None  # on the device, as `Feedback.show` does
    restart_notice: str | None = Driver.restart_notice

    def connect(self) -> StreamInfo:
        """Waits for the stream to start, and raises the driver's error if it does not."""
        for item in self.items:
            if isinstance(item, StreamInfo):
                return item
            if isinstance(item, Disconnected):
                raise GaitdError(item.reason)
        raise GaitdError("the source has ended; set `loop = true` for a file, or restart the daemon")


@contextmanager
def open_tap(source: str, store_folder: Path, config: Path | None) -> Iterator[Tap]:
    settings = _configured(source, store_folder, config)
    request = {"ask": "tap", "source": source, "device": settings and settings.device}
    with closing(ask_daemons(store_folder, request)) as channels:
        for channel in channels:
            if (answer := channel.receive()[0])["sensor"]:
                log.warning("%s: using the samples of the daemon on %s", source, answer.get("endpoint", "this store"))
                yield Tap(
                    SENSORS[answer["sensor"]],
                    _receive_items(channel),
                    answer.get("tone_hz"),
                    partial(_show, channel),
                    answer.get("restart_notice", Driver.restart_notice),
                )
                return
    if settings is None:
        raise GaitdError(f"the daemon that had {source!r} has stopped; start it again, or give --config")
    if settings.tone_hz:
        log.warning("%s", tone_notice(source, settings.tone_hz, "this command ends"))
    capture, stop = Capture(settings.make_driver(), Calibrations(store_folder)), threading.Event()
    inbox = capture.listen()
    thread = threading.Thread(target=capture.run, args=(stop,), daemon=True)
    thread.start()
    try:
        items = _drain_fresh(inbox) if capture.keeps_backlog else drain(inbox)
        yield Tap(settings.sensor, items, settings.tone_hz, capture.feedback.show, capture.restart_notice)
    finally:
        stop.set()
        thread.join(2.0)


def _configured(source: str, store_folder: Path, config: Path | None) -> SourceConfig | None:
    """None if no configuration was named or has that source, but just one running daemon has."""
    try:
        return load_config(config).source(source)
    except GaitdError:
        running = [status["source"] for state in daemon_states(store_folder) for status in state["sources"]]
        if config or not running:
            raise
    if source not in running:
        raise GaitdError(f"the daemon has no source {source!r}; choose from: {', '.join(running)}")
    if running.count(source) > 1:
        raise GaitdError(f"several running daemons have a source {source!r}; say which with --config")
    return None


def tone_notice(source: str, tone_hz: int, until: str) -> str:
    return f"{source}: playing a tone of {tone_hz} Hz until {until}; children and pets may hear it"


def _show(channel: Channel, subject: str, note: dict[str, Any]) -> None:
    channel.send({"subject": subject, "note": note})


def send_items(inbox: Inbox, channel: Channel, feedback: Feedback) -> None:
    """The daemon's side. Ends with the source, or when the command hangs up."""
    for item in drain(inbox):
        while channel.has_message():
            feedback.show(**channel.receive()[0])
        if isinstance(item, Block):
            times = b"" if item.times_s is None else item.times_s.astype("<f8").tobytes()
            head = {"block": int(item.index), "shape": item.samples.shape}
            if isinstance(item, StillBlock):
                head["kept_rows"] = item.kept_rows
            channel.send(head, item.samples.astype("<f4").tobytes() + times)
        elif isinstance(item, StreamInfo):
            channel.send({"info": item.to_json()})
        elif isinstance(item, Faults):
            channel.send({"faults": asdict(item)})
        elif isinstance(item, BatteryLevel):
            channel.send({"battery_v": item.volts})
        else:
            channel.send({"disconnected": item.reason} if item else {})
    channel.send({"end": True})


def drain(inbox: Inbox) -> Iterator[Item | None]:
    """Its items as they come, until the source ends; None whenever nothing has come for a moment."""
    while (arrivals := inbox.take(_TICK_S)) is not None:
        yield from (item for item, _ in arrivals)
        if not arrivals:
            yield None


def _drain_fresh(inbox: Inbox) -> Iterator[Item | None]:
    """Leaves out what the device kept from before the command began, which may be hours old or another's walk."""
    clock, rate_hz, is_fresh = BacklogClockFit(), 1.0, False
    while (arrivals := inbox.take(_TICK_S)) is not None:
        for item, arrival_s in arrivals:
            if isinstance(item, StreamInfo):
                clock, rate_hz, is_fresh = BacklogClockFit(), item.rate_hz, False
            elif isinstance(item, Block) and not is_fresh:
                clock.observe(item.sent_s(rate_hz), arrival_s)
                is_fresh = not clock.is_catching_up(arrival_s - _STATUS_WAIT_S)
            if is_fresh or not isinstance(item, Block | Faults):
                yield item
        if not arrivals:
            yield None


def _receive_items(channel: Channel) -> Iterator[Item | None]:
    while True:
        message, payload = channel.receive()
        match message:
            case {"block": index, "shape": [rows, channels]}:
                samples = np.frombuffer(payload, "<f4", rows * channels).reshape(rows, channels)
                times = payload[samples.nbytes :]
                if "kept_rows" in message:
                    yield StillBlock(index, samples, kept_rows=message["kept_rows"])
                else:
                    yield Block(index, samples, np.frombuffer(times, "<f8") if times else None)
            case {"info": text}:
                yield StreamInfo.from_json(text)
            case {"faults": counts}:
                yield Faults(**counts)
            case {"battery_v": volts}:
                yield BatteryLevel(volts)
            case {"disconnected": reason}:
                yield Disconnected(reason)
            case {"end": True}:
                return
            case _:
                yield None

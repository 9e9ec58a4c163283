"""The checks behind `gaitd doctor`."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, field
from pathlib import Path
from threading import Event

import numpy as np

from gaitd.boards.calibration import Calibrations
from gaitd.config.mqtt import MqttSettings
from gaitd.config.reader import Config
from gaitd.daemon.control import daemon_states
from gaitd.daemon.tap import Tap, open_tap
from gaitd.drivers.base import BatteryLevel, Faults
from gaitd.drivers.reconnect import Disconnected
from gaitd.dsp.clock import ClockFit
from gaitd.errors import GaitdError
from gaitd.outputs.zeromq import Publisher
from gaitd.recognition.gallery import identifies
from gaitd.sensors.base import Finding, Sensor
from gaitd.sensors.knee.checkup import examine_still
from gaitd.sensors.terrain import TERRAIN
from gaitd.setup.checkup_tone import examine_tone
from gaitd.signals import Array, Block, Quantity, StillBlock, StreamInfo
from gaitd.store import Entry, Store
from gaitd.store.entries import enrolled_elsewhere

LISTEN_S = 6.0  # enough for the clock fit to give a rate
_RATE_TOLERANCE = 0.03
_MOST_VALUES = 1 << 24


def check_setup(config: Config, store: Store) -> Iterator[Finding]:
    try:
        entries = store.entries()
    except GaitdError as error:
        yield Finding("store", "unusable", str(error))
    else:
        path = store.path
        is_open = os.name == "posix" and path.stat().st_mode & 0o077
        yield Finding("store", str(store.folder), f"others may read it; run: chmod 600 {path}" if is_open else None)
        for kind, sensor in {source.sensor.kind: source.sensor for source in config.sources}.items():
            yield Finding(kind, _what_is_known(sensor, entries))
    if running := daemon_states(store.folder):
        yield Finding("endpoint", f"a daemon is publishing on {running[0]['endpoint']}")
    elif config.publish.endpoint.startswith("tcp://"):  # binding an ipc path would take it from its owner
        try:
            Publisher(config.publish).close()
        except GaitdError as error:
            yield Finding("endpoint", "unusable", str(error))
        else:
            yield Finding("endpoint", f"{config.publish.endpoint} is free")
    if config.mqtt:
        yield _check_broker(config.mqtt)


def _check_broker(settings: MqttSettings) -> Finding:
    from gaitd.outputs.mqtt.link import Link
    from gaitd.outputs.mqtt.topics import Topics

    topics = Topics(settings, f"doctor-{uuid.uuid4().hex[:8]}")  # the daemon's own name would push it off the broker
    try:
        with closing(Link(settings, topics, lambda _: None)) as link:
            link.connect([])
            link.leave()
    except GaitdError as error:
        return Finding("broker", "unusable", str(error))
    return Finding("broker", f"{settings.broker} accepts the connection")


def _what_is_known(sensor: Sensor, everything: list[Entry]) -> str:
    entries, others = [e for e in everything if e.sensor == sensor.kind], enrolled_elsewhere(everything, sensor.kind)
    labels = ", ".join(sorted({entry.label for entry in entries if entry.task == TERRAIN}))
    if not identifies(sensor):
        return f"identifies nobody; terrain: {labels or 'not trained yet; see `gaitd train`'}"
    people = {entry.person for entry in entries if not entry.task}
    enrolled = f"{len(people)} enrolled" if people else f"nobody is enrolled yet{others}; see `gaitd enroll`"
    return f"{enrolled}; terrain: {labels}" if labels else enrolled


def check_source(name: str, store: Store, config: Path | None, cancel: Event | None = None) -> list[Finding]:
    return check_tap(open_tap(name, store.folder, config), store, cancel)


def check_tap(opening: AbstractContextManager[Tap], store: Store, cancel: Event | None = None) -> list[Finding]:
    findings = []
    try:
        with opening as tap:
            info = tap.connect()
            tap.sensor.check_stream(info)
            device = [info.device_id, info.firmware and f"firmware {info.firmware}", f"{info.channels} channel(s)"]
            findings.append(Finding("device", ", ".join(filter(None, device))))
            heard = _listen(tap, info, cancel or Event())
        findings += _check_link(heard, info)
        if info.device_id and info.quantity == Quantity.ACCELERATION:
            is_calibrated = Calibrations(store.folder).get(info.device_id) is not None
            findings.append(Finding("scale", "calibrated" if is_calibrated else "as the device states it"))
        if heard.battery_v is not None:
            findings.append(Finding("battery", f"{heard.battery_v:.2f} V"))
        if sum(map(len, heard.samples)) < info.rate_hz:
            if heard.still and info.quantity == Quantity.ACCELERATION:
                return findings + examine_still(np.concatenate(heard.still).astype(np.float64))
            raise GaitdError("under a second of valid samples came; check the device and its cable")
        samples = np.concatenate(heard.samples).astype(np.float64)
        if tap.tone_hz:
            return findings + examine_tone(tap.sensor, info, samples, tap.tone_hz)
        return findings + tap.sensor.examine(info, samples)
    except GaitdError as error:
        return [*findings, Finding("device", "unusable", str(error))]


@dataclass
class _Heard:
    samples: list[Array] = field(default_factory=list)
    still: list[Array] = field(default_factory=list)  # the mean row of each StillBlock
    battery_v: float | None = None
    clock: ClockFit = field(default_factory=ClockFit)
    rows: int = 0
    lost: int = 0
    overruns: int = 0
    bad_frames: int = 0
    interruption: str | None = None


def _listen(tap: Tap, info: StreamInfo, cancel: Event) -> _Heard:
    heard, next_index, deadline = _Heard(), None, time.monotonic() + LISTEN_S
    for item in tap.items:
        if isinstance(item, Block) and len(item.samples):
            heard.clock.observe(item.end_s(info.rate_hz), time.monotonic())
            valid = item.samples[np.isfinite(item.samples).all(axis=1)]
            heard.lost += len(item.samples) - len(valid) + (0 if next_index is None else item.index - next_index)
            heard.rows, next_index = heard.rows + len(valid), item.end_index
            if isinstance(item, StillBlock):
                heard.still.append(valid[:1])
            elif heard.rows * info.channels < _MOST_VALUES:
                heard.samples.append(valid)
        elif isinstance(item, BatteryLevel):
            heard.battery_v = item.volts
        elif isinstance(item, Faults):
            heard.overruns += item.overruns
            heard.bad_frames += item.bad_frames
        elif isinstance(item, Disconnected):
            heard.interruption = item.reason
            break
        elif isinstance(item, StreamInfo):
            if info.device_id:  # a file that loops has none
                heard.interruption = tap.restart_notice or "a new recording cut the check short; check again"
            break
        if time.monotonic() > deadline or cancel.is_set():
            break
    return heard


def _check_link(heard: _Heard, info: StreamInfo) -> Iterator[Finding]:
    if heard.interruption:
        yield Finding("link", "interrupted", heard.interruption)
    if heard.still:  # one arrival a second is too few to time
        yield Finding("rate", f"{info.rate_hz:g} Hz stated; not measured, as the node was at rest")
    elif (speed := heard.clock.speed()) is None:
        yield Finding("rate", f"{info.rate_hz:g} Hz stated; too short to measure")
    else:
        cure = (
            "walks will seem faster or slower than they are; correct the rate in the device's or the source's settings"
        )
        result = f"{info.rate_hz * speed:.1f} Hz measured, {info.rate_hz:g} Hz stated"
        yield Finding("rate", result, cure if abs(speed - 1) > _RATE_TOLERANCE else None)
    result = f"{heard.lost} of {heard.rows + heard.lost} samples, {heard.bad_frames} bad frames"
    if heard.overruns:
        yield Finding(
            "losses", result, "the device overran; lower its rate, raise its baud rate, or unload this computer"
        )
    elif heard.lost or heard.bad_frames:
        yield Finding(
            "losses", result, "check the cable or the radio's range, and close other programs that use the port"
        )
    else:
        yield Finding("losses", result)

"""A daemon in this process, whose sources play whatever they are handed, as fast as it is recognised."""

import queue
import time
import uuid
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import numpy as np

from gaitd.config.reader import SourceConfig
from gaitd.drivers.base import Driver
from gaitd.events import Identity, Status
from gaitd.signals import Block, Recording
from tests.support.commands import PATIENCE_S
from tests.support.daemons import make_daemon


class _HandedDriver(Driver):
    def stream(self, stop):
        while not stop.is_set():
            try:
                yield self.messages.get(timeout=0.05)
            except queue.Empty:
                continue


@dataclass(frozen=True)
class _HandedSource(SourceConfig):
    messages: queue.SimpleQueue = field(default_factory=queue.SimpleQueue)

    def make_driver(self):
        driver = _HandedDriver(self.settings, self.sensor.quantity)
        driver.messages = self.messages
        return driver


class Player:
    def __init__(self, daemon):
        self.daemon, self.events = daemon, []

    def play(self, recording=None, **by_source):
        """At the first source, or at several at once. Each is under 30 s. Returns their final identity events."""
        recordings, first = by_source or {self.daemon.config.sources[0].name: recording}, len(self.events)
        for name, each in recordings.items():
            for message in (each.info, *each.blocks):
                self.daemon.config.source(name).messages.put(message)
        for name in by_source:  # so that their walks overlap
            self._wait(first, lambda event, name=name: isinstance(event, Identity) and event.source == name)
        for name, each in recordings.items():
            mark = uuid.uuid4().hex  # a new stream closes the last one's walk, and shows in the status
            self.daemon.config.source(name).messages.put(replace(each.info, firmware=mark))
            self._wait(first, lambda event, mark=mark: isinstance(event, Status) and event.firmware == mark)
        self.daemon.reload()
        self.daemon.reload()  # with whatever was learnt during the first
        return [event for event in self.events[first:] if isinstance(event, Identity) and event.phase == "final"]

    def _wait(self, first, is_awaited):
        deadline = time.monotonic() + PATIENCE_S
        while not any(map(is_awaited, self.events[first:])):
            assert time.monotonic() < deadline, self.events[first:]
            time.sleep(0.005)


@contextmanager
def player(*sources, store=None, **tables):
    """Each source is a table's keys, without those of its driver. By default there is one knee, called "leg"."""
    sources = [{"driver": "file", "path": "unused"} | each for each in sources or [{"name": "leg", "sensor": "knee"}]]
    daemon = make_daemon(sources, store, **tables)
    daemon.config = replace(daemon.config, sources=tuple(_HandedSource(**vars(s)) for s in daemon.config.sources))
    playing = Player(daemon)
    with daemon, daemon.publisher.listening(playing.events.append):
        for source in daemon.sources.values():  # ten seconds arrive in an instant, so the device's clock gives no order
            source._wall_time = lambda _: datetime.now(UTC)
        yield playing


def one_after_another(recordings, pause_s=0.0):
    """One accelerometer recording, with rest between its parts, and the start and end of each part."""
    blocks, spans_s, rate_hz, start_s = [], [], recordings[0].info.rate_hz, 0.0
    for recording in recordings:
        samples = np.concatenate([block.samples for block in recording.blocks])
        stamps = [block.times_s for block in recording.blocks if block.times_s is not None]
        times_s = np.concatenate(stamps) if stamps else np.arange(len(samples)) / recording.info.rate_hz
        times_s, rest_rows = times_s - times_s[0] + start_s, round(pause_s * rate_hz)
        spans_s.append((start_s, times_s[-1]))
        samples = np.vstack([samples, np.tile(samples.mean(axis=0), (rest_rows, 1))])
        times_s = np.append(times_s, times_s[-1] + np.arange(1, rest_rows + 1) / rate_hz)
        blocks.append(Block(blocks[-1].end_index if blocks else 0, samples, times_s))
        start_s = times_s[-1] + 1 / rate_hz
    return Recording(recordings[0].info, blocks), spans_s

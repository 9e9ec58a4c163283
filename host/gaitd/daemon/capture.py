"""Reads one device, counts its faults, applies its calibration and hands its samples to every listener."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from gaitd.boards.calibration import Calibration, Calibrations
from gaitd.daemon.inbox import Inbox, Item
from gaitd.drivers.base import BatteryLevel, Driver, Faults
from gaitd.drivers.reconnect import Disconnected, keep_streaming
from gaitd.errors import GaitdError
from gaitd.signals import Block, StillBlock, StreamInfo

log = logging.getLogger(__name__)


class Capture:
    """Runs in a thread of its own, and waits for nothing but the device."""

    def __init__(self, driver: Driver, calibrations: Calibrations) -> None:
        self.samples = self.still_samples = self.lost_samples = self.overruns = self.bad_frames = 0
        self.keeps_backlog, self.restart_notice = driver.keeps_backlog, driver.restart_notice
        self.feedback = driver.feedback
        self._driver, self._calibrations = driver, calibrations
        self._calibration: Calibration | None = None
        self._lock = threading.Lock()
        self._listeners: list[Inbox] = []
        self._latest: StreamInfo | Disconnected | None = None
        self._next_index: int | None = None
        self._ended = False
        driver.rows_lacking = lambda: min((inbox.rows_lacking for inbox in self._listeners), default=0)

    def run(self, stop: threading.Event) -> None:
        try:
            for message in keep_streaming(self._driver, stop):
                if not (isinstance(message, Disconnected) and message == self._latest):
                    self._deliver(message)
        finally:
            with self._lock:
                self._ended = True
                for inbox in self._listeners:
                    inbox.close()

    def listen(self, on_ready: Callable[[], None] = lambda: None) -> Inbox:
        """An inbox that starts with the current state, and closes when the source ends."""
        inbox = Inbox(on_ready, takes_bursts=self.keeps_backlog)
        with self._lock:
            self._listeners.append(inbox)
            if self._ended:
                inbox.close()
            elif self._latest:
                inbox.put(self._latest)
        return inbox

    @contextmanager
    def tap(self) -> Iterator[Inbox]:
        """Listens for a while."""
        inbox = self.listen()
        try:
            yield inbox
        finally:
            with self._lock:
                self._listeners.remove(inbox)

    def recalibrate(self) -> None:
        with self._lock:
            self._look_up_calibration()

    def _look_up_calibration(self) -> None:
        device_id = self._latest.device_id if isinstance(self._latest, StreamInfo) else None
        try:
            self._calibration = self._calibrations.get(device_id) if device_id else None
        except GaitdError as error:
            log.warning("%s", error)
            self._calibration = None

    def _deliver(self, item: Item) -> None:
        with self._lock:
            if isinstance(item, Block):
                if isinstance(item, StillBlock):
                    self.still_samples += len(item.samples)
                else:
                    self.samples += len(item.samples)
                self.lost_samples += 0 if self._next_index is None else max(0, item.index - self._next_index)
                self._next_index = item.end_index
                if self._calibration:
                    item = replace(item, samples=self._calibration.apply(item.samples))
            elif isinstance(item, Faults):
                self.overruns += item.overruns
                self.bad_frames += item.bad_frames
            elif not isinstance(item, BatteryLevel):
                self._latest, self._next_index = item, None
                self._look_up_calibration()
            for inbox in self._listeners:
                inbox.put(item)

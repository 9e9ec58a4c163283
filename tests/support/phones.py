"""Runs a phone driver as the daemon does, for tests that play the app."""

from threading import Event, Thread

import numpy as np

from gaitd.drivers import DRIVERS
from gaitd.drivers.reconnect import Disconnected, keep_streaming
from gaitd.signals import Block, Quantity, StreamInfo
from tests.support.system import eventually


def walk(seconds, rate_hz=100, pace=6.0):
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    return np.column_stack([3 * np.sin(pace * times_s), 9.8 + 2 * np.cos(2 * pace * times_s), times_s / 10])


def make_driver(name, **keys):
    return DRIVERS[name](DRIVERS[name].settings_type(**keys), Quantity.ACCELERATION)


class Running:
    def __init__(self, name, **keys):
        self.messages, self._stop = [], Event()
        self._thread = Thread(target=self._run, args=(make_driver(name, **keys),), daemon=True)

    def _run(self, driver):
        for message in keep_streaming(driver, self._stop):
            self.messages.append(message)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join(60)
        assert not self._thread.is_alive()
        assert not [reason for reason in self.reasons if reason.startswith("unexpected")]

    @property
    def reasons(self):
        return [message.reason for message in self.messages if isinstance(message, Disconnected)]

    @property
    def streams(self):
        """Each StreamInfo, with its blocks."""
        streams = []
        for message in list(self.messages):
            if isinstance(message, StreamInfo):
                streams.append((message, []))
            elif isinstance(message, Block):
                streams[-1][1].append(message)
        return streams

    def wait_for_reason(self, text):
        return eventually(lambda: next((reason for reason in self.reasons if text in reason), None))

    def wait_for_rows(self, rows, stream=0):
        """The StreamInfo, times and samples of a stream, once it is this long."""
        eventually(lambda: sum(len(b.samples) for _, blocks in self.streams[stream:][:1] for b in blocks) >= rows)
        info, blocks = self.streams[stream]
        return info, np.concatenate([b.times_s for b in blocks]), np.concatenate([b.samples for b in blocks])

"""A Wi-Fi source on loopback, with all that its driver yields."""

from threading import Event, Thread

import numpy as np

from gaitd.drivers.base import Faults
from gaitd.drivers.reconnect import Disconnected, keep_streaming
from gaitd.drivers.wifi.driver import WifiDriver, WifiSettings
from gaitd.signals import Block, Quantity


class WifiSource:
    def __init__(self, keys, port, node, **settings):
        settings = WifiSettings(node=node, keys=keys, listen=f"127.0.0.1:{port}", **settings)
        self.messages, self._stop = [], Event()
        self._driver = WifiDriver(settings, Quantity.ACCELERATION)
        self._thread = Thread(target=self._gather)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()

    def _gather(self):
        for message in keep_streaming(self._driver, self._stop):
            self.messages.append(message)

    def of(self, kind):
        return [message for message in self.messages[:] if isinstance(message, kind)]

    @property
    def reasons(self):
        return "\n".join(message.reason for message in self.of(Disconnected))

    @property
    def overruns(self):
        return sum(faults.overruns for faults in self.of(Faults))

    @property
    def end_index(self):
        return blocks[-1].end_index if (blocks := self.of(Block)) else 0

    def rows(self):
        """The index of each row, and its samples."""
        blocks = self.of(Block)
        index = np.concatenate([np.arange(block.index, block.end_index) for block in blocks])
        return index, np.concatenate([block.samples for block in blocks])

"""Turns a paired phone's batches into a stream."""

import time
from collections.abc import Generator, Iterator
from contextlib import suppress
from queue import Empty
from threading import Event

import numpy as np
from pydantic import Field

from gaitd.drivers.base import ConfigPath, Driver, ListenAddress, Message, Settings
from gaitd.drivers.browser.server import Mailbox, listening
from gaitd.drivers.stamped import AXES, TIME, StampedStream, require_acceleration
from gaitd.errors import GaitdError
from gaitd.network import Address, address_text, parse_address, reachable_hosts
from gaitd.pairing import NODE_PATTERN, Pairing
from gaitd.signals import Quantity

DEFAULT_PORT = 5559
_RESOLUTION_MPS2 = 0.1  # the finest that the Device Orientation and Motion specification allows
_POLL_S = 0.2


class BrowserSettings(Settings):
    phone: str = Field(pattern=NODE_PATTERN, description="an id of up to 32 digits and letters a to f")
    keys: ConfigPath = Field(description="the folder with the daemon's certificate and the pairings")
    listen: ListenAddress = Field(
        f"127.0.0.1:{DEFAULT_PORT}", description=f"this computer's address and a port: 192.168.1.20:{DEFAULT_PORT}"
    )
    timeout_s: float = Field(5.0, gt=0, le=3600, description="seconds of silence that end a stream: up to 3600")

    @property
    def address(self) -> Address:
        return parse_address(self.listen)

    @property
    def pairing(self) -> Pairing:
        return Pairing(self.keys, self.phone)

    def invite(self) -> str:
        """A new link for a phone to open. A browser sends no server what follows the #, so no log can hold it."""
        host, port = self.address
        host = next(iter(reachable_hosts(host)), "127.0.0.1")
        return f"https://{address_text(host, port)}/#{self.phone}.{self.pairing.invite()}"


class BrowserDriver(Driver):
    settings_type = BrowserSettings
    settings: BrowserSettings
    restart_notice = None

    def __init__(self, settings: BrowserSettings, quantity: Quantity) -> None:
        super().__init__(settings, quantity)
        self._mailbox = Mailbox(settings.pairing, self.feedback)

    def stream(self, stop: Event) -> Generator[Message, None, None]:
        require_acceleration(self.quantity)
        with listening(self.settings.address, self._mailbox, stop):
            yield from self._receive(stop)

    def _receive(self, stop: Event) -> Iterator[Message]:
        session, stamped, heard_s = None, StampedStream(), time.monotonic()
        while not stop.is_set():
            with suppress(Empty):
                batch = self._mailbox.batches.get(timeout=_POLL_S)
                if batch.session != session:  # a page that is loaded again has another clock
                    session, stamped = batch.session, StampedStream(self.settings.phone, resolution=_RESOLUTION_MPS2)
                rows, heard_s = np.array(batch.rows), time.monotonic()
                yield from stamped.push(rows[:, TIME], rows[:, AXES])
            if time.monotonic() - heard_s > self.settings.timeout_s:
                raise GaitdError(
                    "waiting for the phone: open its page, press Start, and leave the page on the screen"
                    if self.settings.pairing.exists()
                    else "no phone is paired: press Pair under Set-up in the console, or run `gaitd pair`"
                )

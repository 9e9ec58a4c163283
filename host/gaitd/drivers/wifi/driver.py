"""A paired node that calls over Wi-Fi, and sends the frames of docs/reference/protocol.md inside TLS."""

import ipaddress
import time
from collections.abc import Generator, Iterator
from threading import Event

from pydantic import Field, field_validator

from gaitd.drivers.base import ConfigPath, Driver, Message, Settings
from gaitd.drivers.frames import FrameReader
from gaitd.drivers.token_bucket import TokenBucket
from gaitd.drivers.wifi.call import POSITION_MASK, Call
from gaitd.drivers.wifi.server import Mailbox, listening
from gaitd.errors import GaitdError
from gaitd.network import Address, parse_address
from gaitd.pairing import NODE_PATTERN, Pairing
from gaitd.signals import Block, Quantity

DEFAULT_PORT = 5558
BYTES_PER_S = 64_000  # from one node: forty times what it sends at 100 Hz, so that a backlog clears quickly

_POLL_S = 0.2
_PAIR_AGAIN = "pair it with `gaitd flash knee --wifi NETWORK`"


class WifiSettings(Settings):
    node: str = Field(pattern=NODE_PATTERN, description="the board's id, as `gaitd flash knee --wifi` writes it")
    keys: ConfigPath = Field(description="the folder with the daemon's certificate and the pairings")
    listen: str = Field(
        f"127.0.0.1:{DEFAULT_PORT}", description=f"an IPv4 address and a port, such as 0.0.0.0:{DEFAULT_PORT}"
    )
    timeout_s: float = Field(35.0, gt=0, le=3600, description="seconds without samples that end a stream: up to 3600")

    @property
    def address(self) -> Address:
        return parse_address(self.listen)

    @property
    def pairing(self) -> Pairing:
        return Pairing(self.keys, self.node)

    @field_validator("listen")
    @classmethod
    def _is_address(cls, listen: str) -> str:
        parse_node_address(listen)
        return listen


def parse_node_address(text: str) -> Address:
    """A node knows only IPv4."""
    ipaddress.IPv4Address(text.rpartition(":")[0])
    return parse_address(text)


class WifiDriver(Driver):
    """One stream lasts through any number of connections."""

    settings_type = WifiSettings
    settings: WifiSettings
    keeps_backlog = True

    def __init__(self, settings: WifiSettings, quantity: Quantity) -> None:
        super().__init__(settings, quantity)
        self._mailbox = Mailbox(settings.pairing)
        self._call: Call | None = None
        self._bucket = TokenBucket(BYTES_PER_S, BYTES_PER_S)
        self._session, self._position = b"", 0  # how far the node's bytes have been passed on
        self._repeated_bytes = 0  # that the present call has yet to send again

    def stream(self, stop: Event) -> Generator[Message, None, None]:
        with listening(self.settings.address, self._mailbox, stop):
            try:
                yield from self._listen(stop)
            finally:
                self._hang_up()

    def _listen(self, stop: Event) -> Iterator[Message]:
        reader, flowed_s = FrameReader(), time.monotonic()
        while not stop.is_set():
            frames = self._receive(stop)
            self._check_pairing()  # after the wait, so that nothing is parsed once it is revoked
            for message in reader.feed(frames):
                if isinstance(message, Block):
                    flowed_s = time.monotonic()
                yield message
            if time.monotonic() - flowed_s > self.settings.timeout_s:
                raise GaitdError(self._diagnose())

    def _receive(self, stop: Event) -> bytes:
        """Frames that have not come before."""
        try:
            if newer := self._mailbox.take(0 if self._call else _POLL_S):
                self._answer(newer)
            if not (call := self._call):
                return b""
            if self._bucket.left() <= 0:  # TCP then holds the node back, and nothing is lost
                stop.wait(_POLL_S)
                return b""
            frames, read_bytes = call.receive(_POLL_S)
            self._bucket.spend(read_bytes)
            if frames:
                call.confirm()
        except OSError:
            self._hang_up()
            return b""
        fresh = frames[self._repeated_bytes :]
        self._repeated_bytes -= len(frames) - len(fresh)
        self._position = (self._position + len(fresh)) & POSITION_MASK
        return fresh

    def _answer(self, call: Call) -> None:
        self._hang_up()  # after an outage the old connection still looks open
        self._call, self._mailbox.last_refusal = call, None
        self._repeated_bytes = (self._position - call.position) & POSITION_MASK
        # A node is ahead of this driver if another program has taken its bytes meanwhile.
        if call.session != self._session or self._repeated_bytes > POSITION_MASK // 2:
            self._session, self._position, self._repeated_bytes = call.session, call.position, 0
        call.confirm()

    def _check_pairing(self) -> None:
        pairing = self._mailbox.pairing
        if self._call and not pairing.admits(self._call.credential):
            self._call.refuse()
        elif self._call or pairing.exists():
            return
        raise GaitdError(f"node {pairing.node} is not paired: {_PAIR_AGAIN}, or take its source out")

    def _hang_up(self) -> None:
        if self._call:
            self._call.close()
        self._call = None

    def _diagnose(self) -> str:
        start = f"for {self.settings.timeout_s:g} s node {self.settings.node} has"
        if self._mailbox.last_refusal:
            return f"{start} sent nothing, but {self._mailbox.last_refusal}: {_PAIR_AGAIN}"
        return (
            f"{start} sent no samples to {self.settings.listen}: check its battery and its sensor, that it is in "
            "reach of the Wi-Fi, that this computer has kept its address, and that no firewall blocks the port"
        )

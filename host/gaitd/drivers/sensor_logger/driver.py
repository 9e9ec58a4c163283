"""Receives the Sensor Logger app's HTTP push."""

import ipaddress
import math
import time
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import suppress
from queue import Empty
from threading import Event
from typing import Self

from pydantic import Field, model_validator

from gaitd.drivers.base import Driver, ListenAddress, Message, Settings
from gaitd.drivers.sensor_logger.server import Mailbox, listening
from gaitd.drivers.sensor_logger.session import Mixer, Push, Sequencer
from gaitd.drivers.stamped import AXES, TIME, StampedStream, require_acceleration
from gaitd.errors import GaitdError
from gaitd.network import Address, address_text, parse_address, reachable_hosts
from gaitd.signals import Quantity

_POLL_S = 0.05
_SHORTEST_NETWORK_TOKEN = 8
_CLOCK_SET_BACK_S = 2.0
_REMEMBERED_SESSIONS = 16
_TURN_ON_GRAVITY = "stop recording, turn on both Accelerometer and Gravity, and start again"


class SensorLoggerSettings(Settings):
    listen: ListenAddress = Field("127.0.0.1:8000", description="ADDRESS:PORT, such as 0.0.0.0:8000 for any network")
    token: str | None = Field(
        None, pattern=r"^[A-Za-z0-9._~-]{1,200}$", repr=False, description="a secret of letters, digits, and . _ ~ -"
    )
    device: str | None = Field(None, min_length=1, max_length=100, description="the device id that the app sends")
    ios_signs: bool | None = Field(None, description="true for an iPhone that does not standardise units, or false")
    timeout_s: float = Field(5.0, gt=0, le=3600, description="seconds of silence that end a stream: up to 3600")

    @property
    def address(self) -> Address:
        return parse_address(self.listen)

    @model_validator(mode="after")
    def _network_needs_token(self) -> Self:
        if not ipaddress.ip_address(self.address[0]).is_loopback and len(self.token or "") < _SHORTEST_NETWORK_TOKEN:
            raise ValueError(
                f"`listen` {self.listen} would let anyone on the network send a walk; "
                f"set `token` to a secret of {_SHORTEST_NETWORK_TOKEN} characters or more"
            )
        return self


class SensorLoggerDriver(Driver):
    settings_type = SensorLoggerSettings
    settings: SensorLoggerSettings
    restart_notice = None

    def __init__(self, settings: SensorLoggerSettings, quantity: Quantity) -> None:
        super().__init__(settings, quantity)
        self._mailbox = Mailbox(settings.device, settings.token)
        self._session: tuple[str, str] | None = None  # with its device
        self._past_sessions: deque[tuple[str, str] | None] = deque(maxlen=_REMEMBERED_SESSIONS)
        self._sequencer = Sequencer()
        self._start_stream()

    def stream(self, stop: Event) -> Generator[Message, None, None]:
        require_acceleration(self.quantity)
        with listening(self.settings.address, self._mailbox, stop) as port:
            yield from self._receive(port, stop)

    def _start_stream(self) -> None:
        self._mixer, self._latest_s = Mixer(self.settings.ios_signs), -math.inf
        self._stamped = StampedStream(self._session[0] if self._session else None)

    def _receive(self, port: int, stop: Event) -> Iterator[Message]:
        self._start_stream()
        heard_s = time.monotonic()
        while not stop.is_set():
            with suppress(Empty):
                push = self._mailbox.pushes.get(timeout=_POLL_S)
                yield from self._take(push)
                if push.readings and (push.device, push.session) == self._session:
                    heard_s, self._mailbox.last_contact = time.monotonic(), None
            silent = time.monotonic() - heard_s > self.settings.timeout_s and self._mailbox.pushes.empty()
            yield from self._release(math.inf if silent else time.monotonic())
            if silent:
                raise GaitdError(self._waiting(port))

    def _take(self, push: Push) -> Iterator[Message]:
        session = (push.device, push.session)
        if session != self._session:
            if not push.readings or session in self._past_sessions:  # a test push, or a straggler
                return
            yield from self._release(math.inf)
            self._past_sessions.append(self._session)
            self._session, self._sequencer, self._mailbox.advice = session, Sequencer(), None
            self._start_stream()
        self._sequencer.add(push, time.monotonic())

    def _release(self, now_s: float) -> Iterator[Message]:
        for push in self._sequencer.ready(now_s):
            if not push.readings:
                continue
            newest_s = max(rows[-1, TIME] for rows in push.readings.values())
            if newest_s < self._latest_s - _CLOCK_SET_BACK_S:
                self._start_stream()
            self._latest_s = max(self._latest_s, newest_s)
            rows = self._mixer.add(push.readings)
            if self._mixer.lacks_gravity:
                self._mailbox.advice = f"gaitd needs gravity: {_TURN_ON_GRAVITY}."
                raise GaitdError(f"Sensor Logger sends no acceleration with gravity: {_TURN_ON_GRAVITY}")
            if len(rows):
                self._mailbox.advice = None
                yield from self._stamped.push(rows[:, TIME], rows[:, AXES])

    def _waiting(self, port: int) -> str:
        host = self.settings.address[0]
        urls = " or ".join(push_urls(host, port, bool(self.settings.token)))
        phone = self.settings.device or self._mailbox.claimed
        text = (
            f"waiting for {f'device {phone!r}' if phone else 'a phone'}: in Sensor Logger's settings, turn on "
            f"HTTP Push with the Push URL {urls}, then start recording"
        )
        if self._mailbox.last_contact:  # so the phone does reach this address
            return f"{self._mailbox.last_contact}; {text}"
        if ipaddress.ip_address(host).is_loopback:
            text += f'; for a phone on Wi-Fi, first set `listen = "0.0.0.0:{port}"`' + (
                "" if self.settings.token else " and a `token`"
            )
        return text


def push_urls(host: str, port: int, has_token: bool) -> list[str]:
    """What to type on the phone. The status is published, so the token itself is left out."""
    query = "?token=YOUR-TOKEN" if has_token else ""
    return [f"http://{address_text(each, port)}/data{query}" for each in reachable_hosts(host)[:3] or ["THIS-COMPUTER"]]

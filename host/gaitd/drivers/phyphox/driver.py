"""Polls the phyphox app's remote interface for acceleration."""

import re
import time
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass
from threading import Event
from urllib.parse import quote, urlsplit

import numpy as np
from pydantic import Field, field_validator

from gaitd.drivers.base import Driver, Message, Settings
from gaitd.drivers.phyphox.request import NotPhyphox, Stopped, ask
from gaitd.drivers.stamped import AXES, TIME, StampedStream, require_acceleration
from gaitd.errors import GaitdError
from gaitd.signals import Array, Quantity

_POLL_S = 0.1
_USUAL_BUFFERS = ["acc_time", "accX", "accY", "accZ"]
_URL = re.compile(r"(?:http://)?((?:[a-z0-9._-]+|\[[0-9a-f:]+\])(?::\d{1,5})?)/?", re.IGNORECASE)
_LARGEST = 1e30
_MOST_QUICK_RESTARTS = 3
_OPEN_THE_RIGHT_ONE = "go back, open 'Acceleration with g', then tap ⋮ and 'Allow remote access'"


class PhyphoxSettings(Settings):
    url: str = Field(description="the address that phyphox shows, such as http://192.168.1.23:8080")
    timeout_s: float = Field(
        default=4.0, gt=0, le=3600, description="seconds without samples before reconnecting: above 0, up to 3600"
    )

    @field_validator("url")
    @classmethod
    def _host_and_port(cls, url: str) -> str:
        match = _URL.fullmatch(url.strip())
        if not match or urlsplit(f"http://{match[1]}").port == 0:
            raise ValueError(url)
        return f"http://{match[1]}"


@dataclass(frozen=True)
class _Reply:
    session: str
    measuring: bool
    countdown_ms: float  # of a timed run
    rows: Array  # a column for each buffer that was asked for; null is NaN


class PhyphoxDriver(Driver):
    settings_type = PhyphoxSettings
    settings: PhyphoxSettings

    def __init__(self, settings: PhyphoxSettings, quantity: Quantity) -> None:
        super().__init__(settings, quantity)
        self._started: str | None = None  # a session is started once; a pause after that is the user's wish

    def stream(self, stop: Event) -> Generator[Message, None, None]:
        require_acceleration(self.quantity)
        quick_restarts = 0
        with suppress(Stopped):
            while not stop.is_set():
                began_s = time.monotonic()
                yield from self._follow_session(stop)
                quick_restarts = quick_restarts + 1 if time.monotonic() - began_s < self.settings.timeout_s else 0
                if quick_restarts > _MOST_QUICK_RESTARTS:  # an experiment's analysis may use up its input
                    raise GaitdError(
                        f"the experiment at {self.settings.url} keeps clearing its samples: {_OPEN_THE_RIGHT_ONE}"
                    )
                stop.wait(_POLL_S)

    def _follow_session(self, stop: Event) -> Iterator[Message]:
        """Returns when the app's clock starts again."""
        url, buffers = self.settings.url, self._buffers(stop)
        first = self._get(buffers[:1], None, stop)
        starting = not first.measuring and first.session != self._started
        if starting and ask(url, "/control?cmd=start", self.settings.timeout_s, stop).get("result") is False:
            raise GaitdError(f"phyphox at {url} refuses to start: tap ▶ to see why, or {_OPEN_THE_RIGHT_ONE}")
        self._started = first.session
        # What was measured before now is not a walk that is happening.
        stream, latest_s, heard_s = StampedStream(), _last_time_s(first), time.monotonic()
        countdown_ms = first.countdown_ms
        while not stop.is_set():
            reply = self._get(buffers, latest_s, stop)
            if reply.session != first.session:
                return
            if _last_time_s(reply) > latest_s:
                rows = reply.rows[reply.rows[:, TIME] > latest_s]
                latest_s, heard_s = _last_time_s(reply), time.monotonic()
                yield from stream.push(rows[:, TIME], rows[:, AXES])
            elif _last_time_s(self._get(buffers[:1], None, stop)) < latest_s:  # cleared, which keeps the session
                return
            if not reply.measuring and 0 < reply.countdown_ms != countdown_ms:  # a timed run is about to begin
                starting, heard_s = True, time.monotonic()
            countdown_ms = reply.countdown_ms
            starting = starting and not reply.measuring
            if not reply.measuring and not starting:
                raise GaitdError(f"phyphox at {url} is paused: tap ▶")
            if time.monotonic() - heard_s > self.settings.timeout_s:
                raise GaitdError(f"phyphox at {url} gives no samples: keep the app on the screen, and tap ▶")
            stop.wait(_POLL_S)

    def _buffers(self, stop: Event) -> list[str]:
        """Of time, x, y and z. Only /config can tell the experiment without gravity, whatever its buffers' names."""
        try:
            config = ask(self.settings.url, "/config", self.settings.timeout_s, stop)
            sensors = [(each["source"], each.get("outputs", [])) for each in config["inputs"]]
            for source, outputs in sensors:
                names = {component: str(name) for output in outputs for component, name in output.items()}
                if source == "accelerometer" and names.keys() >= set("txyz"):
                    return [names[component] for component in "txyz"]
        except (NotPhyphox, KeyError, TypeError, AttributeError):  # an early version of the app
            return _USUAL_BUFFERS
        title = str(config.get("localTitle") or config.get("title") or "another experiment")[:60]
        raise GaitdError(f"phyphox at {self.settings.url} has {title!r} open: {_OPEN_THE_RIGHT_ONE}")

    def _get(self, buffers: list[str], after_s: float | None, stop: Event) -> _Reply:
        """The rows after a time, or without one the last row."""
        clock, *axes = (quote(name, safe="") for name in buffers)
        query = clock
        if after_s is not None:
            query = "&".join([f"{clock}={after_s:.9f}", *(f"{axis}={after_s:.9f}%7C{clock}" for axis in axes)])
        document = ask(self.settings.url, f"/get?{query}", self.settings.timeout_s, stop)
        try:
            session, measuring = str(document["status"]["session"]), bool(document["status"]["measuring"])
            countdown_ms = float(document["status"].get("countDown") or 0)
            if not all(name in document["buffer"] for name in buffers):
                raise GaitdError(f"phyphox at {self.settings.url} has another experiment open: {_OPEN_THE_RIGHT_ONE}")
            # The buffers may differ in length, if the app is filling them. The rest comes with the next reply.
            columns = (document["buffer"][name]["buffer"] for name in buffers)
            rows = np.array(list(zip(*columns, strict=False)), np.float64).reshape(-1, len(buffers))
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise NotPhyphox(self.settings.url, "other JSON") from error
        return _Reply(session, measuring, countdown_ms, np.where(np.abs(rows) < _LARGEST, rows, np.nan))


def _last_time_s(reply: _Reply) -> float:
    return float(np.fmax.reduce(reply.rows[:, TIME], initial=0.0))

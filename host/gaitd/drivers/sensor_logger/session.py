"""Sensor Logger's messages: read, put in order, and made into acceleration with gravity."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gaitd.drivers.stamped import AXES, TIME
from gaitd.formats.acceleration.sensor_logger import GRAVITY, LINEAR, STREAMS, best_stream, gravity_at, is_in_g
from gaitd.signals import STANDARD_GRAVITY_MPS2, Array

_LONGEST_ID = 100
_LARGEST = 1e30
_OVERTAKEN_S = 1.5  # how long a missing message is waited for
_MOST_HELD = 16
_CHOOSING_S = 0.5  # every sensor that is on has reported by then
_KEPT_S = 3.0  # of one sensor, while another lags
_MOST_KEPT_ROWS = 100_000


@dataclass(frozen=True)
class Push:
    device: str
    session: str
    number: int | None
    readings: dict[str, Array]  # by stream: rows of time in seconds, x, y and z


def parse_push(body: bytes) -> Push:
    """Raises ValueError for what the app would not send. Its test push has no readings."""
    try:
        message = json.loads(body.strip() or b"{}")
        rows: dict[str, list[list[Any]]] = {}
        for reading in message.get("payload") or []:
            if reading.get("name") in STREAMS:
                rows.setdefault(reading["name"], []).append([reading["time"], *map(reading["values"].get, "xyz")])
        readings = {name: _tidy(np.array(each, np.float64)) for name, each in rows.items()}
    except (AttributeError, KeyError, TypeError, OverflowError, RecursionError) as error:
        raise ValueError("not Sensor Logger's JSON") from error
    device, session = (str(message.get(key) or "") for key in ("deviceId", "sessionId"))
    if (readings and not device) or max(len(device), len(session)) > _LONGEST_ID or not device.isprintable():
        raise ValueError("no usable deviceId or sessionId")
    number = message.get("messageId")
    readings = {name: each for name, each in readings.items() if len(each)}
    return Push(device, session, number if isinstance(number, int) else None, readings)


def _tidy(rows: Array) -> Array:
    rows = np.where(np.abs(rows) < _LARGEST, rows, np.nan) * [1e-9, 1, 1, 1]
    rows = rows[np.isfinite(rows[:, TIME])]
    return rows[np.argsort(rows[:, TIME], kind="stable")]


class Sequencer:
    """Passes on one session's messages in order, each once. One that comes after its turn is dropped."""

    def __init__(self) -> None:
        self._due = 0
        self._held: dict[int, tuple[float, Push]] = {}

    def add(self, push: Push, now_s: float) -> None:
        number = max([self._due - 1, *self._held]) + 1 if push.number is None else push.number
        if number >= self._due:
            self._held.setdefault(number, (now_s, push))

    def ready(self, now_s: float) -> Iterator[Push]:
        while self._held:
            number, waited_s = min(self._held), now_s - min(since_s for since_s, _ in self._held.values())
            if number != self._due and waited_s < _OVERTAKEN_S and len(self._held) <= _MOST_HELD:
                return
            self._due = number + 1
            yield self._held.pop(number)[1]


class Mixer:
    """Chooses a session's best stream once, and gives it in m/s² with gravity and Android's signs."""

    def __init__(self, ios_signs: bool | None) -> None:
        self.lacks_gravity = False
        self._ios_signs = ios_signs
        self._rows: dict[str, Array] = {}
        self._chosen: str | None = None
        self._factor = 1.0

    def add(self, readings: dict[str, Array]) -> Array:
        """The rows of time, x, y and z that are now complete."""
        for name, rows in readings.items():
            kept = self._rows.get(name, rows[:0])
            kept = kept[np.abs(kept[:, TIME] - rows[0, TIME]) < _KEPT_S][-_MOST_KEPT_ROWS:]
            self._rows[name] = np.concatenate([kept, rows])
        self._chosen = self._chosen or self._choose()
        if not self._chosen:
            return np.empty((0, 4))
        rows = self._rows[self._chosen]
        complete = np.ones(len(rows), bool)
        if self._chosen == LINEAR:
            gravity = self._rows[GRAVITY]
            complete = rows[:, TIME] <= gravity[-1, TIME]
            self.lacks_gravity = bool(len(rows) and rows[-1, TIME] - gravity[-1, TIME] > _KEPT_S)
        self._rows[self._chosen], rows = rows[~complete], rows[complete]
        if self._chosen == LINEAR:
            rows[:, AXES] += gravity_at(rows[:, TIME], gravity[:, TIME], gravity[:, AXES])
        rows[:, AXES] *= self._factor
        return rows

    def _choose(self) -> str | None:
        span_s = max((np.ptp(rows[:, TIME]) for rows in self._rows.values()), default=0.0)
        chosen = best_stream(set(self._rows)) if span_s >= _CHOOSING_S else None
        self.lacks_gravity = not chosen and span_s >= _KEPT_S / 2
        in_g = {name for name, rows in self._rows.items() if name not in (LINEAR, GRAVITY) and is_in_g(rows[:, AXES])}
        flipped = bool(in_g) if self._ios_signs is None else self._ios_signs
        self._factor = (STANDARD_GRAVITY_MPS2 if chosen in in_g else 1.0) * (-1 if flipped else 1)
        return chosen

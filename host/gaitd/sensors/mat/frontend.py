"""Brings a mat to pressure images at 100 Hz, with drift and resting loads taken out."""

import math
from collections import deque

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from gaitd.errors import GaitdError
from gaitd.sensors.base import WALKING, Hop, check_rate
from gaitd.signals import Array, Quantity, StreamInfo

RATE_HZ = 100.0
LOWEST_RATE_HZ = 20.0
LONGEST_CONTACT_S = 1.5  # a load that stays longer is resting on the mat

_HOP_ROWS = 10
_WINDOW_HOPS = 3
_BEND_OVER_NOISE = 15.0  # integrated white noise reaches about 12 in one of a thousand sensors
_FADED_SHARE = 0.02  # of the episode's strongest bend
_CONTEXT_HOPS = round(LONGEST_CONTACT_S * RATE_HZ / _HOP_ROWS)
_BIAS_HOPS = 30
_FORGET_HOPS = 600  # a resting load is forgotten over a calm minute, as an integrated piezo cannot keep it
_OCCUPIED_SHARE = 0.3  # a sensor whose resting load is this share of its swing is under someone who sways
_ERROR_OVER_QUARTILE = 12.0  # nearly four deviations
_PEAK_OVER_FLOOR = 5.0  # an image that stays below this is noise
_FEWEST_SPARE_CELLS = 16  # on a smaller mat a foot may cover every sensor


class _Changes:
    """The change of pressure in each 10 ms, of its mean over that time. Unlike a sinc, a mean never rings."""

    def __init__(self, info: StreamInfo) -> None:
        self._is_piezo = info.quantity == Quantity.PRESSURE_CHANGE
        self._step = info.rate_hz / RATE_HZ
        self._width = max(1.0, self._step)
        self.first_span = (self._width + 1) / 2 / self._step  # the share of 10 ms that a piezo's first change covers
        self._rows: Array = np.empty((0, info.channels))  # of pressure
        self._dropped = self._made = 0
        self._latest: Array | None = None
        self._previous: Array | None = None

    def push(self, samples: Array) -> Array:
        if self._is_piezo and len(samples):
            samples = np.cumsum(samples, axis=0, dtype=np.float64) + (0 if self._latest is None else self._latest)
            self._latest = samples[-1].copy()
        rows = np.concatenate([self._rows, samples])
        due = max(self._made, int((self._dropped + len(rows) - self._width) / self._step + 1 + 1e-9))
        starts = np.arange(self._made, due + 1) * self._step - self._dropped
        used = min(len(rows), int(starts[-1]))
        self._rows, self._dropped, self._made = rows[used:].copy(), self._dropped + used, due
        if len(starts) == 1:
            return rows[:0]
        area = np.cumsum(rows, axis=0) - rows

        def area_at(places: Array) -> Array:
            row = np.minimum(places.astype(int), len(rows) - 1)
            return area[row] + (places - row)[:, None] * rows[row]

        means = (area_at(starts[:-1] + self._width) - area_at(starts[:-1])) / self._width
        if self._previous is None:
            self._previous = 0 * means[:1] if self._is_piezo else means[:1]
        changes, self._previous = np.diff(means, axis=0, prepend=self._previous), means[-1:]
        return changes


class MatFrontend:
    """Holds each episode of activity back until the mat is calm again, and then knows its baseline.

    Nothing here depends on the device's scale or offset. Hops are (time, row, column).
    """

    def __init__(self, info: StreamInfo) -> None:
        if info.grid is None:
            raise GaitdError(f"its {info.channels} channels have no grid; give the mat's rows and columns in the hello")
        check_rate(info, LOWEST_RATE_HZ, "a foot rolling")
        self._info, self._grid = info, info.grid
        self._changes = _Changes(info)
        self._waiting: list[Array] = []
        self._waiting_rows = 0
        self._partial: Array = np.empty((0, info.channels))
        self._window: deque[Array] = deque(maxlen=_WINDOW_HOPS)
        self._calm: deque[Array] = deque(maxlen=_BIAS_HOPS)  # a piezo's mean changes, which are its offset
        self._held: list[Array] = []
        self._given = 0  # of the held hops; they stay as context
        self._strongest = 0.0  # bend of this episode; 0 between episodes
        self._resting: Array = np.zeros(info.channels)
        self._at_start = True
        self._readings: dict[str, float] = {}

    @property
    def rows_wanted(self) -> int:
        return math.ceil(self._info.rate_hz * _HOP_ROWS / RATE_HZ) - self._waiting_rows

    def push(self, samples: Array) -> list[Hop]:
        self._waiting.append(np.array(samples, dtype=np.float64))
        self._waiting_rows += len(samples)
        return [] if self.rows_wanted > 0 else self._take_waiting()

    def flush(self) -> list[Hop]:
        hops = self._take_waiting()
        if len(self._partial):
            self._held.append(self._partial)
            self._partial = self._partial[:0]
        return hops + (self._release(at_end=True) if self._strongest else self._pass_calm(keep=0))

    def readings(self) -> dict[str, float]:
        """`noise` is the median sensor's jitter from one 10 ms to the next, in the device's own unit."""
        return self._readings

    def _take_waiting(self) -> list[Hop]:
        if not self._waiting:
            return []
        rows = np.concatenate([self._partial, self._changes.push(np.concatenate(self._waiting))])
        self._waiting, self._waiting_rows = [], 0
        whole = len(rows) - len(rows) % _HOP_ROWS
        self._partial = rows[whole:].copy()
        return [hop for at in range(0, whole, _HOP_ROWS) for hop in self._take(rows[at : at + _HOP_ROWS].copy())]

    def _take(self, changes: Array) -> list[Hop]:
        self._held.append(changes)
        self._window.append(changes)
        bend = self._bend()
        if bend > _FADED_SHARE * self._strongest:
            self._strongest = max(self._strongest, bend)
            return self._release(goes_on=True) if len(self._held) >= 3 * _CONTEXT_HOPS else []
        return self._release() if self._strongest else self._pass_calm(keep=_WINDOW_HOPS)

    def _bend(self) -> float:
        """How far the pressure has lately left a straight line, in the sensor where that most exceeds the noise."""
        window = np.concatenate(self._window)
        bends = np.ptp(window.reshape(-1, _HOP_ROWS // 2, window.shape[1]).sum(axis=1), axis=0)
        jitter = np.sort(np.abs(np.diff(window, axis=0)), axis=0)[len(window) // 2]
        noise = float(np.median(jitter))
        self._readings = {"noise": noise}
        rounding = 1e-6 * np.abs(window).max()
        return float(bends[bends > _BEND_OVER_NOISE * np.maximum(jitter, max(noise, rounding))].max(initial=0.0))

    def _pass_calm(self, keep: int) -> list[Hop]:
        count = max(0, len(self._held) - keep)
        calm, self._held = self._held[:count], self._held[count:]
        for changes in calm:
            if self._info.quantity == Quantity.PRESSURE:
                self._resting = np.maximum(self._resting + changes.sum(axis=0), 0)
            elif not self._at_start:
                self._calm.append(changes.mean(axis=0))
            self._resting *= 1 - 1 / _FORGET_HOPS
            self._at_start = False
        return [Hop(np.zeros((len(changes), *self._grid), np.float32), None) for changes in calm]

    def _release(self, *, goes_on: bool = False, at_end: bool = False) -> list[Hop]:
        changes = np.concatenate(self._held)
        if self._info.quantity == Quantity.PRESSURE_CHANGE:
            spans = np.r_[self._changes.first_span if self._at_start else 1, np.ones(len(changes) - 1)]
            # With no calm to learn the offset from, the mat is taken to end as it began.
            offset = np.median(self._calm, axis=0) if self._calm else changes.sum(axis=0) / spans.sum()
            changes = changes - spans[:, None] * offset
        pressure = np.cumsum(changes, axis=0)
        baseline = _baseline(pressure, self._at_start, at_end)
        resting = np.maximum(self._resting + baseline - baseline[0], 0)
        load = pressure - baseline
        floor = 2 * np.quantile(load.max(axis=0), 0.25) if load.shape[1] >= _FEWEST_SPARE_CELLS else 0.0
        load[(load <= floor) | (resting > _OCCUPIED_SHARE * load.max(axis=0))] = 0
        load[load.max(axis=1) <= _PEAK_OVER_FLOOR * floor] = 0
        images = load.astype(np.float32).reshape(-1, *self._grid)

        until = len(self._held) - (_CONTEXT_HOPS if goes_on else 0)
        force = load.sum(axis=1)
        # Marked hops reach a little beyond the load, so that a whole step never touches the end of its passage.
        loaded = np.convolve(force > 0.01 * force.max(), np.ones(7))[3:-3] > 0
        hops = [slice(at * _HOP_ROWS, (at + 1) * _HOP_ROWS) for at in range(self._given, until)]
        kept_from = until - _CONTEXT_HOPS if goes_on else until
        # The next baseline starts from the pressure there, whether that was resting or passing.
        left = pressure[min(kept_from * _HOP_ROWS, len(load) - 1)] - baseline[0]
        if self._info.quantity == Quantity.PRESSURE_CHANGE:
            left[np.abs(left) <= _summing_error(left, load)] = 0  # or it would pile up, crossing after crossing
        self._resting = np.maximum(self._resting + left, 0)
        self._held, self._given, self._at_start = self._held[kept_from:], until - kept_from, False
        self._strongest = self._strongest if goes_on else 0.0
        return [Hop(images[hop], WALKING if loaded[hop].any() else None) for hop in hops]


def _summing_error(left: Array, load: Array) -> float:
    """The most that a piezo's summed noise and offset may seem to have left on a sensor."""
    by_spare_cells = _ERROR_OVER_QUARTILE * np.quantile(np.abs(left), 0.25) if len(left) >= _FEWEST_SPARE_CELLS else 0
    return float(max(by_spare_cells, _FADED_SHARE * load.max()))


def _baseline(pressure: Array, at_start: bool, at_end: bool) -> Array:
    """Each sensor's morphological opening: it follows ramps and lasting loads, but passes under a footfall.

    A recording may be cut tightly round a step, so beyond its ends each sensor is taken to be at its lowest.
    """
    baseline = np.repeat(pressure[:1], len(pressure), axis=0)
    varies = np.ptp(pressure, axis=0) > 0
    cells = pressure[:, varies].T
    width = round(LONGEST_CONTACT_S * RATE_HZ) + 1
    lowest = cells.min(axis=1, keepdims=True)
    before, after = lowest if at_start else cells[:, :1], lowest if at_end else cells[:, -1:]
    padded = np.hstack([np.repeat(before, width, axis=1), cells, np.repeat(after, width, axis=1)])
    baseline[:, varies] = maximum_filter1d(minimum_filter1d(padded, width), width)[:, width:-width].T
    return baseline

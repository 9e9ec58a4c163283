"""Brings an accelerometer to 100 Hz and marks where it moves."""

from collections import deque

import numpy as np

from gaitd.dsp.resample import Resampler
from gaitd.errors import GaitdError
from gaitd.sensors.base import WALKING, Hop, check_rate
from gaitd.signals import Array, StreamInfo

RATE_HZ = 100.0
LOWEST_RATE_HZ = 18.0
GOOD_RATE_HZ = 45.0  # shows the ringing of a heel strike; a nominal 50 may run slow
_HOP_ROWS = 20
_WINDOW_HOPS = 4  # outlasts the quiet stance of a slow walk
_ONES = np.ones(_WINDOW_HOPS * _HOP_ROWS)  # a product sums so few rows several times faster


class MotionFrontend:
    """Marks each 0.2 s by how much three channels varied over the last 0.8 s. It never looks ahead."""

    # Root mean square about the window's mean, in the signal's unit. Between the two the mark stays as it was.
    start_rms, stop_rms = 0.8, 0.5

    def __init__(self, info: StreamInfo) -> None:
        self._check(info)
        self._resampler = Resampler(info.rate_hz, RATE_HZ)
        self._needed_rows = self._resampler.rows_needed(_HOP_ROWS)
        self._waiting: list[Array] = []
        self._waiting_rows = 0
        self._partial: Array = np.empty((0, 3))
        self._window: deque[Array] = deque(maxlen=_WINDOW_HOPS)
        self._moving = False
        self._readings: dict[str, float] = {}

    @property
    def rows_wanted(self) -> int:
        return self._needed_rows - self._waiting_rows

    def push(self, samples: Array) -> list[Hop]:
        # The resampler's cost is mostly per call, so blocks are pooled until they complete a hop.
        self._waiting.append(np.array(samples, dtype=np.float64))
        self._waiting_rows += len(samples)
        if self._waiting_rows < self._needed_rows:
            return []
        hops = self._take(self._resample_waiting())
        self._needed_rows = self._resampler.rows_needed(_HOP_ROWS - len(self._partial))
        return hops

    def flush(self) -> list[Hop]:
        hops = self._take(self._resample_waiting()) + self._take(self._resampler.flush().reshape(-1, 3))
        if len(self._partial):
            hops.append(self._mark(self._partial))
            self._partial = self._partial[:0]
        return hops

    def readings(self) -> dict[str, float]:
        return self._readings

    def _check(self, info: StreamInfo) -> None:
        if info.channels != 3:
            raise GaitdError(f"an accelerometer has 3 channels, but this has {info.channels}; record x, y and z")
        check_rate(info, LOWEST_RATE_HZ, "a heel strike")

    def _read(self, latest: Array, mean: Array, rms: float) -> dict[str, float]:
        """At rest, `gravity_mps2` far from 9.8 shows a wrong scale or a dead axis."""
        return {"motion_mps2": rms, "gravity_mps2": float(mean @ mean) ** 0.5}

    def _resample_waiting(self) -> Array:
        samples = np.concatenate(self._waiting) if self._waiting else np.empty((0, 3))
        self._waiting, self._waiting_rows = [], 0
        return self._resampler.push(samples)

    def _take(self, resampled: Array) -> list[Hop]:
        rows = np.concatenate([self._partial, resampled])
        whole = len(rows) - len(rows) % _HOP_ROWS
        self._partial = rows[whole:].copy()
        return [self._mark(rows[start : start + _HOP_ROWS].copy()) for start in range(0, whole, _HOP_ROWS)]

    def _mark(self, signal: Array) -> Hop:
        self._window.append(signal)
        window = np.concatenate(self._window)
        mean = _ONES[: len(window)] @ window / len(window)
        varying = window - mean
        rms = float(np.vdot(varying, varying) / len(window)) ** 0.5
        self._moving = rms >= (self.stop_rms if self._moving else self.start_rms)
        self._readings = self._read(signal[-1], mean, rms)
        if not self._moving:
            return Hop(signal, None)
        own = signal - _ONES[: len(signal)].dot(signal) / len(signal)
        carries_window = np.vdot(own, own) > len(_ONES) * self.stop_rms**2  # for as long as it is in it
        return Hop(signal, WALKING, lasts_s=(_WINDOW_HOPS - 1) * _HOP_ROWS / RATE_HZ if carries_window else 0.0)

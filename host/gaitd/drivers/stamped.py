"""Acceleration from a phone, which stamps each sample but states neither a rate nor a count."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from gaitd.drivers.base import Message
from gaitd.dsp.stamps import BurstClock, Spacing, spacing_of
from gaitd.errors import GaitdError
from gaitd.formats.limits import TABLE_RATES_HZ
from gaitd.signals import Array, Block, Quantity, StreamInfo

TIME, AXES = 0, slice(1, None)  # the columns of the rows that a phone sends

_FIRST_S, _FIRST_ROWS = 0.5, 20  # that the rate is estimated from; fewer could put an uneven 18 Hz under the limit
_FIRST_BURSTS_S = 2.0
_MOST_HELD_ROWS = 10_000
_JITTER_PERIODS = 2.5  # a longer step is a loss
_LONGEST_COUNTED_S = 3600.0
_LEAST_JUMP_S = 10.0
_DELAY_S = 2.0  # by which one push may take longer than another


def require_acceleration(quantity: Quantity) -> None:
    if quantity != Quantity.ACCELERATION:
        raise GaitdError(f"a phone gives acceleration, but this `sensor` needs {quantity}; choose another `driver`")


class StampedStream:
    """Holds back the first samples until they show the rate. Times count from the first, and only ever rise."""

    def __init__(
        self, device_id: str | None = None, clock: Callable[[], float] = time.monotonic, resolution: float | None = None
    ) -> None:
        self._device_id, self._clock, self._resolution = device_id, clock, resolution
        self._rate_hz = 0.0
        self._held_s: Array = np.empty(0)
        self._held: Array = np.empty((0, 3))
        self._bursts: BurstClock | None = None
        self._stamp_s, self._arrival_s = -np.inf, np.inf  # of the latest row, by the phone's clock and by the host's
        self._jumps_s = 0.0
        self._origin_s = self._latest_s = np.nan
        self._index = 0

    def push(self, times_s: Array, samples: Array) -> Iterator[Message]:
        # Rows of one burst may share a stamp. One that an earlier push has had is a copy.
        is_new = (times_s > self._stamp_s) & (times_s >= np.fmax.accumulate(times_s))
        is_new[1:] &= (np.diff(times_s) != 0) | np.diff(samples, axis=0).any(axis=1)
        if not is_new.any():
            return
        times_s, samples = self._without_jumps(times_s[is_new]), samples[is_new]
        if not self._rate_hz:
            times_s, samples = np.concatenate([self._held_s, times_s]), np.concatenate([self._held, samples])
            self._held_s, self._held = times_s, samples
            if not self._learn_rate(times_s):
                return
            self._held_s, self._held = times_s[:0], samples[:0]
            yield StreamInfo(
                Quantity.ACCELERATION, self._rate_hz, 3, device_id=self._device_id, resolution=self._resolution
            )
        yield from self._blocks(*(self._bursts.push(times_s, samples) if self._bursts else (times_s, samples)))

    def _without_jumps(self, times_s: Array) -> Array:
        """A phone's clock cannot gain on the host's. Where it seems to, it has been set forward."""
        now_s, before_s = self._clock(), times_s[0] if np.isinf(self._stamp_s) else self._stamp_s
        steps_s = np.diff(times_s, prepend=before_s)
        row, shifts_s = int(steps_s.argmax()), np.full(len(times_s), self._jumps_s)
        gained_s = min(steps_s[row], times_s[-1] - before_s - max(0.0, now_s - self._arrival_s))
        if gained_s > _LEAST_JUMP_S:
            is_whole_step = steps_s[row] - gained_s < _DELAY_S
            jump_s = steps_s[row] - (1 / self._rate_hz if self._rate_hz else 0) if is_whole_step else gained_s
            shifts_s[row:] = self._jumps_s = self._jumps_s + jump_s
        self._stamp_s, self._arrival_s = times_s[-1], now_s
        return times_s - shifts_s

    def _learn_rate(self, times_s: Array) -> bool:
        spacing = spacing_of(times_s) if len(times_s) >= _FIRST_ROWS else None
        needed_s = _FIRST_S if spacing and spacing.burst_rows == 1 else _FIRST_BURSTS_S
        if (not spacing or times_s[-1] - times_s[0] < needed_s) and len(times_s) <= _MOST_HELD_ROWS:
            return False
        rate_hz = float(f"{1 / _period_s(times_s, spacing):.3g}") if spacing else np.inf
        if not spacing or not TABLE_RATES_HZ[0] <= rate_hz <= TABLE_RATES_HZ[1]:
            raise GaitdError(f"the phone samples at {rate_hz:g} Hz; set 100 Hz in the app, and end battery saving")
        self._rate_hz = rate_hz
        self._bursts = BurstClock(rate_hz, spacing.burst_rows) if spacing.burst_rows > 1 else None
        return True

    def _blocks(self, times_s: Array, samples: Array) -> Iterator[Block]:
        if not len(times_s):
            return
        if np.isnan(self._origin_s):
            self._origin_s = self._latest_s = times_s[0]
        periods = np.minimum(np.diff(times_s, prepend=self._latest_s), _LONGEST_COUNTED_S) * self._rate_hz
        self._latest_s = times_s[-1]
        for rows in np.split(np.arange(len(times_s)), np.flatnonzero(periods > _JITTER_PERIODS)):
            if len(rows):
                self._index += round(periods[rows[0]]) - 1 if periods[rows[0]] > _JITTER_PERIODS else 0
                yield Block(self._index, samples[rows].astype(np.float32), times_s[rows] - self._origin_s)
                self._index += len(rows)


def _period_s(times_s: Array, spacing: Spacing) -> float:
    """Of so few uneven steps, the mean of all but the losses is the best guess."""
    if spacing.burst_rows > 1:
        return spacing.step
    steps_s = np.diff(times_s)
    return float(steps_s[steps_s <= _JITTER_PERIODS * np.quantile(steps_s, 0.85)].mean()) or spacing.step

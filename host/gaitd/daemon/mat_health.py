"""Finds a mat's dead, stuck and clipped sensors. An empty mat is flat, so a sensor is judged against the others."""

import numpy as np

from gaitd.signals import Array, Quantity, StreamInfo

_STILL_WINDOWS = 5  # among jittering sensors, after which a sensor is dead
_FEWEST_FOR_JITTER = 32  # a swaying foot could cover most of a smaller mat
_JITTERING_SHARE = 0.75  # of the sensors
_CHANGING_SHARE = 0.6  # of a sensor's rows, which is more than a flicker between two counts gives
_STEPPED_WINDOWS = 3  # after which a sensor that stays above every step is stuck
_FEWEST_LEVELS = 10  # that a step takes a sensor through
_FEWEST_CLIPPED_SENSORS, _FEWEST_CLIPPED_VALUES = 3, 12
_FINE_LEVELS = 32  # with fewer, the highest is shared without any rail
_NEAR_RAIL_SHARE = 0.15  # of the way down to the usual value


class MatHealth:
    def __init__(self, info: StreamInfo) -> None:
        sensors = info.channels
        self._columns = info.grid[1] if info.grid else sensors
        self._is_piezo = info.quantity == Quantity.PRESSURE_CHANGE
        self._latest: Array = np.full(sensors, np.nan)
        self._jittery_windows = 0  # in a row, up to the last in which anything changed
        self._was_jittery = False  # before that one, in which it may have frozen
        # For each sensor, the windows since it last changed: all of them, and those with a step.
        self._still_windows, self._stepped_windows = np.zeros((2, sensors), int)
        self._stuck = np.zeros(sensors, bool)

    def judge(self, rows: Array) -> str | None:
        low, high = rows.min(axis=0), rows.max(axis=0)
        moving = low != high
        still, self._latest = ~moving & (low == self._latest), rows[-1]
        self._still_windows = (self._still_windows + 1) * still
        self._stuck &= still
        self._stepped_windows *= still
        if not moving.any():
            is_frozen = self._was_jittery and self._still_windows.min() >= _STILL_WINDOWS and np.ptp(low) > 0
            return (
                "the mat is flat, frozen on one frame; check its cable and supply" if is_frozen else self._stuck_ones()
            )

        self._was_jittery = self._jittery_windows >= _STILL_WINDOWS
        self._jittery_windows = self._jittery_windows + 1 if _jitters(rows, moving) else 0
        if len(np.unique(rows[:, (high - low).argmax()])) >= _FEWEST_LEVELS:
            self._stepped_windows += still
            self._stuck |= (self._stepped_windows >= _STEPPED_WINDOWS) & (low >= high[moving].max())
        if stuck := self._stuck_ones():
            return stuck
        if _clipped(rows, high, moving) or (self._is_piezo and _clipped(-rows, -low, moving)):
            return "the mat's sensors are clipped under a step; lower the amplifier's gain"
        dead = self._still_windows >= _STILL_WINDOWS
        if self._jittery_windows >= _STILL_WINDOWS and dead.any():
            return f"{self._named(dead)} flat while the others jitter; check the wires, and for a row its connector"
        return None

    def _stuck_ones(self) -> str | None:
        if not self._stuck.any():
            return None
        return f"{self._named(self._stuck)} stuck above any step; check for a short circuit or a heavy load"

    def _named(self, faulty: Array) -> str:
        row, column = divmod(int(faulty.argmax()), self._columns)
        more = int(faulty.sum()) - 1
        return f"sensor r{row}c{column} " + (f"and {more} more are" if more else "is")


def _jitters(rows: Array, moving: Array) -> bool:
    if len(moving) < _FEWEST_FOR_JITTER or moving.mean() < _JITTERING_SHARE:
        return False
    changing = np.count_nonzero(rows[1:] != rows[:-1], axis=0) > _CHANGING_SHARE * len(rows)
    return bool(changing.mean() >= _JITTERING_SHARE)


def _clipped(rows: Array, peaks: Array, moving: Array) -> bool:
    """Values thin out toward a step's peak. At a rail they pile up instead, on several sensors at once."""
    top = peaks[moving].max()
    if np.count_nonzero(peaks[moving] == top) < _FEWEST_CLIPPED_SENSORS:
        return False
    rows = rows[:, moving]
    near = top - _NEAR_RAIL_SHARE * (top - np.median(rows))
    at_top, near_top = np.count_nonzero(rows == top), np.count_nonzero(rows >= near)
    return bool(at_top >= _FEWEST_CLIPPED_VALUES and 2 * at_top > near_top and len(np.unique(rows)) >= _FINE_LEVELS)

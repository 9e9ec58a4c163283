"""Notices samples that arrive in good order but are of no use: invalid, flat, frozen or clipped."""

import math

import numpy as np

from gaitd.daemon.mat_health import MatHealth
from gaitd.signals import Array, Quantity, StreamInfo

WINDOW_S = 2.0
_HELD_WINDOWS = 5  # so that trouble which comes and goes is told once
_MOST_VALUES = 1 << 14  # looked at in each window, which keeps sound cheap
_MOST_MAT_VALUES, _LOWEST_MAT_RATE_HZ = 1 << 18, 25  # a mat is thinned instead, as a step may come at any time
_MOST_INVALID_SHARE = 0.1
_MOST_CLIPPED_SHARE = 0.02
_FEWEST_CLIPPED_ROWS = 4
_LOWEST_RAIL = {Quantity.ACCELERATION: 14.0, Quantity.SOUND: 0.99}  # above gravity, which is a plateau too
_LIVELY_MPS2 = 5.0  # no axis stays exactly still while another swings this far
_LIVELY_DEG = 15.0  # nor one joint, while both others do
_STOP_S, _STOP_DEG = 0.05, 3.0  # no leg turns this far in its last moment before resting


class SignalHealth:
    """Judges one stream, a window at a time."""

    def __init__(self, info: StreamInfo) -> None:
        self.trouble: str | None = None
        self.is_void = False  # the last window had no valid row
        self._info = info
        self._window_rows = WINDOW_S * info.rate_hz
        is_mat = info.quantity in (Quantity.PRESSURE, Quantity.PRESSURE_CHANGE)
        self._mat = MatHealth(info) if is_mat else None
        every = min(math.ceil(self._window_rows * info.channels / _MOST_MAT_VALUES), info.rate_hz / _LOWEST_MAT_RATE_HZ)
        self._every = max(1, int(every)) if is_mat else 1
        self._most_rows = round(2 * self._window_rows) if is_mat else max(2, _MOST_VALUES // max(1, info.channels))
        self._recent_deg: Array = np.empty((info.channels, 0))  # up to the last window in which a joint moved
        self._kept: list[Array] = []
        self._rows = self._good_windows = 0

    def push(self, samples: Array) -> bool:
        """True if these complete a window, so that there is a fresh judgement."""
        if self._rows < self._most_rows:
            self._kept.append(samples[-self._rows % self._every : self._most_rows - self._rows : self._every])
        self._rows += len(samples)
        if self._rows < self._window_rows:
            return False
        channels = np.concatenate(self._kept).T
        self._kept, self._rows = [], 0
        trouble = self._judge(channels if self._mat else np.ascontiguousarray(channels))
        self._good_windows = 0 if trouble else self._good_windows + 1
        if trouble or self._good_windows >= _HELD_WINDOWS:
            self.trouble = trouble
        return True

    def rest(self) -> None:
        """The device is still and sends no samples, which it does only with a sensor that works."""
        self.trouble, self.is_void, self._kept, self._rows = None, False, [], 0

    def _judge(self, channels: Array) -> str | None:
        finite = np.isfinite(channels)
        valid = finite.all(axis=0)
        self.is_void = not valid.any()
        if 1 - valid.mean() > _MOST_INVALID_SHARE:
            empty = np.flatnonzero(~finite.any(axis=1))
            where = f" on channel {empty[0] + 1}" if 0 < len(empty) < len(channels) else ""
            return f"samples{where} are not numbers, so their rows count as lost; check the sensor or the file"
        channels = channels if valid.all() else channels[:, valid]
        if self._mat:
            return self._mat.judge(channels.T)
        return self._judge_joints(channels) if self._info.quantity == Quantity.ANGLE else self._judge_waves(channels)

    def _judge_joints(self, angles_deg: Array) -> str | None:
        """The joints of someone standing may be flat, but they came to rest gently."""
        swings_deg = np.ptp(angles_deg, axis=1)
        if swings_deg.any():
            self._recent_deg = np.hstack([self._recent_deg[:, -angles_deg.shape[1] :], angles_deg])
            if swings_deg.min() == 0 and np.count_nonzero(swings_deg > _LIVELY_DEG) >= 2:
                return f"channel {swings_deg.argmin() + 1} is flat while the others move; check its wire"
        elif len(changes := np.flatnonzero(np.diff(self._recent_deg).any(axis=0))):
            last = changes[-1]  # the step to the flat value is left out, as it may be a jump to zero
            before_deg = self._recent_deg[:, max(0, last - max(1, round(_STOP_S * self._info.rate_hz))) : last + 1]
            if np.ptp(before_deg, axis=1).max() > _STOP_DEG:
                return "the angles are flat, frozen in mid-movement; check the sensors, or what sends their angles"
        return None

    def _judge_waves(self, channels: Array) -> str | None:
        quantity = self._info.quantity
        low, high = channels.min(axis=1), channels.max(axis=1)
        is_sound = quantity == Quantity.SOUND
        if (flat := low == high).all() and not self._info.resolution:
            return "the signal is flat; " + ("is the input muted?" if is_sound else "check the sensor's wiring")
        if not is_sound and flat.any() and (high > low + _LIVELY_MPS2).any():
            return f"channel {flat.argmax() + 1} is flat while the others move; check its wire"
        for rail in (low, high):
            rows = (channels == rail[:, None]).sum(axis=1) * (np.abs(rail) >= _LOWEST_RAIL[quantity])
            if rows.max() >= max(_FEWEST_CLIPPED_ROWS, _MOST_CLIPPED_SHARE * channels.shape[1]):
                return "the signal is clipped; " + ("lower the input's gain" if is_sound else "use a wider range")
        return None

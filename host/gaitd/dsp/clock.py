"""Host time from device time."""

import numpy as np

from gaitd.dsp.quantiles import quick_median

_BUCKET_S = 1.0
_BUCKETS = 300
_BUCKETS_FOR_A_SLOPE = 5


class ClockFit:
    """A running line from a device's clock to the host's.

    Samples arrive late and in bunches but never early, so only the promptest arrival of each second counts.
    """

    def __init__(self) -> None:
        self._promptest = np.empty((0, 2))  # device and host seconds
        self._latest = (-np.inf, np.inf)  # its last row
        self._bucket_end_s = -np.inf
        self._line: tuple[float, float] | None = None  # speed and offset, until the next prompter arrival

    def observe(self, device_s: float, arrival_s: float) -> None:
        if device_s < self._latest[0] - _BUCKET_S:  # the device's clock started again
            self._promptest, self._bucket_end_s = self._promptest[:0], -np.inf
        if arrival_s >= self._bucket_end_s:
            self._bucket_end_s = arrival_s + _BUCKET_S
            self._promptest = np.concatenate([self._promptest[1 - _BUCKETS :], [[device_s, arrival_s]]])
        elif arrival_s - device_s < self._latest[1] - self._latest[0]:
            self._promptest[-1] = device_s, arrival_s
        else:
            return
        self._latest, self._line = (device_s, arrival_s), None

    def host_s(self, device_s: float) -> float:
        """Needs at least one observation."""
        if self._line is None:
            speed, (device, host) = self.speed() or 1.0, self._promptest.T
            self._line = speed, float((host - device / speed).min())
        return self._line[1] + device_s / self._line[0]

    def speed(self) -> float | None:
        """Device seconds per host second, once there is enough to tell."""
        if len(self._promptest) < _BUCKETS_FOR_A_SLOPE:
            return None
        device, host = self._promptest.T
        half = len(device) // 2
        # A median of long chords, so that a stall does not tilt the line.
        return float(quick_median((device[half:] - device[:-half]) / (host[half:] - host[:-half]))) or None

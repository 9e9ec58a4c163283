"""Brings joint angles to 100 Hz and marks where the leg moves."""

import numpy as np

from gaitd.errors import GaitdError
from gaitd.sensors.base import Hop
from gaitd.sensors.knee.frontend import LOWEST_RATE_HZ, MotionFrontend
from gaitd.signals import Array, StreamInfo

CHANNELS = ("hip", "knee", "ankle")
# The knee's detector serves, with this many degrees for each of its m/s²: motion starts at about 3° and stops at 2°.
_DEGREES_PER_UNIT = 4.0


class JointsFrontend:
    def __init__(self, info: StreamInfo) -> None:
        if info.channels != len(CHANNELS):
            raise GaitdError(f"joint angles have 3 channels, but this has {info.channels}; send hip, knee and ankle")
        if not 0.98 * LOWEST_RATE_HZ <= info.rate_hz < np.inf:
            raise GaitdError(
                f"a rate of {info.rate_hz:g} Hz is too coarse for a stride; record at {LOWEST_RATE_HZ:g} Hz or more"
            )
        self._motion = MotionFrontend(info)
        self._readings: dict[str, float] = {}

    @property
    def rows_wanted(self) -> int:
        return self._motion.rows_wanted

    def push(self, samples: Array) -> list[Hop]:
        return self._in_degrees(self._motion.push(samples / _DEGREES_PER_UNIT))

    def flush(self) -> list[Hop]:
        return self._in_degrees(self._motion.flush())

    def readings(self) -> dict[str, float]:
        return self._readings

    def _in_degrees(self, hops: list[Hop]) -> list[Hop]:
        hops = [Hop(hop.signal * _DEGREES_PER_UNIT, hop.motion) for hop in hops]
        if hops:
            self._readings = {f"{name}_deg": float(at) for name, at in zip(CHANNELS, hops[-1].signal[-1], strict=True)}
        return hops

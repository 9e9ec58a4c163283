"""Audio in; hops of complex baseband out, each marked with its direction."""

import numpy as np

from gaitd.dsp.carrier import CarrierTracker
from gaitd.errors import GaitdError
from gaitd.sensors.base import Hop
from gaitd.sensors.sonar.doppler import BASEBAND_HZ
from gaitd.sensors.sonar.motion import HOP_ROWS, MotionMarker
from gaitd.signals import Array, StreamInfo

LOWEST_RATE_HZ = 11_025
HIGHEST_RATE_HZ = 768_000
# After the mixer, and straight from the receiver; each with a little to spare.
_CARRIER_BANDS_HZ = ((2950.0, 5550.0), (39_500.0, 40_500.0))
_ECHO_ROOM_HZ = 400.0  # between a carrier and half the sample rate
_CLIPPED = 0.999
_QUIETEST_DBFS = -200.0


def _dbfs(power: float) -> float:
    return max(10 * float(np.log10(power)), _QUIETEST_DBFS) if power else _QUIETEST_DBFS


class SonarFrontend:
    def __init__(self, info: StreamInfo) -> None:
        if not LOWEST_RATE_HZ <= info.rate_hz <= HIGHEST_RATE_HZ:
            raise GaitdError(
                f"the sonar needs audio at {LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ} Hz, but this is at "
                f"{info.rate_hz:g} Hz; record at 16000 or 48000 Hz"
            )
        if info.channels < 1:
            raise GaitdError("the audio has no channels; choose an input that has one")
        top_hz = info.rate_hz / 2 - _ECHO_ROOM_HZ
        bands_hz = [(low, min(high, top_hz)) for low, high in _CARRIER_BANDS_HZ if low < top_hz]
        self._tracker = CarrierTracker(info.rate_hz, bands_hz, BASEBAND_HZ)
        self._marker = MotionMarker()
        self._baseband: Array = np.empty(0, complex)
        self._second_rows = round(info.rate_hz)
        self._rows = 0  # of the current second
        self._clipped_rows: Array = np.zeros(info.channels)
        self._clipped_share: Array | None = None  # in the last whole second

    @property
    def rows_wanted(self) -> int:
        return self._tracker.rows_wanted

    def push(self, samples: Array) -> list[Hop]:
        self._count_clipping(samples)
        return self._mark(self._tracker.push(samples))

    def flush(self) -> list[Hop]:
        hops = self._mark(self._tracker.flush())
        if len(self._baseband):
            hops += self._marker.push(self._baseband)
        return hops + self._marker.flush()

    def readings(self) -> dict[str, float]:
        """Only `clipped_share` is there while no carrier is."""
        shares = self._clipped_rows / max(self._rows, 1) if self._clipped_share is None else self._clipped_share
        if (carrier := self._tracker.carrier) is None:
            return {"clipped_share": float(shares.max())}
        return {
            "carrier_hz": carrier.frequency_hz,
            "carrier_dbfs": _dbfs(carrier.power),
            "noise_dbfs": _dbfs(self._marker.noise_power),
            "clipped_share": float(shares[carrier.channel]),
        }

    def _mark(self, baseband: Array) -> list[Hop]:
        if not len(baseband):
            return []
        baseband = np.concatenate([self._baseband, baseband])
        starts = range(0, len(baseband) - HOP_ROWS + 1, HOP_ROWS)
        self._baseband = baseband[len(starts) * HOP_ROWS :].copy()
        return [hop for at in starts for hop in self._marker.push(baseband[at : at + HOP_ROWS].copy())]

    def _count_clipping(self, samples: Array) -> None:
        while len(samples):
            part, samples = samples[: self._second_rows - self._rows], samples[self._second_rows - self._rows :]
            if np.count_nonzero(clipped := np.abs(part) >= _CLIPPED):
                self._clipped_rows += clipped.sum(axis=0)
            self._rows += len(part)
            if self._rows == self._second_rows:
                self._clipped_share = self._clipped_rows / self._rows
                self._rows, self._clipped_rows = 0, np.zeros_like(self._clipped_rows)

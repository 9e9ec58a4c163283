"""Tells which way something moves, and whether it walks. Every test is a ratio, so gain does not matter."""

import math
from collections import deque

import numpy as np

from gaitd.dsp.quantiles import quick_median, quick_quantile
from gaitd.sensors.base import AWAY, TOWARD, Hop, Passage
from gaitd.sensors.sonar.doppler import BASEBAND_HZ, HZ_PER_MPS
from gaitd.signals import Array

HOP_ROWS = 400
SHORTEST_WALK_S = 0.9

_WINDOW = np.blackman(HOP_ROWS + 1)[:-1]
_NOISE_GAIN = float(_WINDOW.sum() ** 2 / (_WINDOW**2).sum())
_WEIGHTS = (_WINDOW / _WINDOW.sum()).astype(complex)
_SIDES = np.array([[1], [-1]])  # toward, away
_ECHO_BINS = _SIDES * np.arange(5, 120) % HOP_ROWS  # 0.2 to 5.1 m/s
_NOISE_BINS = _SIDES * np.arange(120, 160) % HOP_ROWS
_BAND_BINS = 5
_TO_BANDS = np.eye(_ECHO_BINS.shape[1] // _BAND_BINS).repeat(_BAND_BINS, axis=0) / _BAND_BINS
_BAND_MPS = _BAND_BINS * BASEBAND_HZ / HOP_ROWS / HZ_PER_MPS

_DYNAMIC_RANGE = 1e-9  # further below the strongest line lie only rounding and leakage
_OVER_FLOOR = 6.0
_LEAST_ECHO = 5.0  # in nats above the floor, summed over a sideband
_DOMINANCE = 3.0
_LOOK_AHEAD_HOPS = 4
_VOTES_TO_START = 3
_BACKGROUND_HOPS = 20
_LEAST_SWING_DB = 2.7
_LEAST_SPREAD_MPS = 1.0  # from a planted foot to a swinging one is more, at any pace


def _spectra(hops: Array) -> Array:
    return np.abs(np.fft.fft(hops * _WEIGHTS)) ** 2


def _noise(spectra: Array) -> float:
    """Mean power of a bin beyond any walker's speed. The louder side counts, as the other may be filtered away."""
    median = max(quick_median(spectra.T[_NOISE_BINS].reshape(2, -1)).tolist())
    return max(median / math.log(2), _DYNAMIC_RANGE * float(spectra.max()), 1e-30)


def _swing(sideband: Array, noise: float) -> tuple[float, float]:
    """How much the shape of the echo's spectrum changes over time, in dB, and the spread of speeds that it covers.

    Limbs sweep through the bands at every step. A fan keeps its shape, however loud it is or becomes.
    """
    bands = sideband @ _TO_BANDS
    bands = (bands[1:] + bands[:-1]) / 2
    lit = np.flatnonzero(quick_quantile(bands.T, 0.85) > _OVER_FLOOR * noise)
    if len(lit) < 2:
        return 0.0, 0.0
    level_db = 10 * np.log10(bands[:, lit] + noise)
    level_db -= quick_median(level_db.T)
    level_db -= level_db.mean(axis=1, keepdims=True)
    swing_db = quick_median(np.sqrt(np.mean(level_db**2, axis=1)))
    return float(swing_db), len(lit) * _BAND_MPS


def is_gait(passage: Passage) -> bool:
    if passage.duration_s < SHORTEST_WALK_S:
        return False
    spectra = _spectra(passage.signal[: len(passage.signal) // HOP_ROWS * HOP_ROWS].reshape(-1, HOP_ROWS))
    swing_db, spread_mps = _swing(spectra[:, _ECHO_BINS[int(passage.motion == AWAY)]], _noise(spectra))
    return swing_db >= _LEAST_SWING_DB and spread_mps >= _LEAST_SPREAD_MPS


class MotionMarker:
    """Marks hops of baseband by the sideband that holds an echo which the other lacks."""

    def __init__(self) -> None:
        self._recent: list[Array] = []
        self._background: Array = np.zeros(_ECHO_BINS.shape)
        self._votes: deque[Hop] = deque()
        self._motion: str | None = None
        self.noise_power = 0.0  # in the whole baseband

    def push(self, signal: Array) -> list[Hop]:
        """Takes HOP_ROWS samples; only the last hop of a run may have fewer."""
        self._votes.append(Hop(signal, self._vote(signal) if len(signal) == HOP_ROWS else None))
        return [self._settle()] if len(self._votes) > _LOOK_AHEAD_HOPS else []

    def flush(self) -> list[Hop]:
        return [self._settle() for _ in range(len(self._votes))]

    def _vote(self, signal: Array) -> str | None:
        if not np.count_nonzero(signal):  # no carrier, and the next one may find another room
            self._recent, self._background, self.noise_power = [], np.zeros(_ECHO_BINS.shape), 0.0
            return None
        spectrum = _spectra(signal)
        noise = _noise(spectrum)
        self.noise_power = noise * _NOISE_GAIN
        self._learn_background(spectrum)
        sidebands = spectrum[_ECHO_BINS]
        # Noise, clicks and vibration fill both sidebands alike, so each is a floor for the other.
        floor = _OVER_FLOOR * np.maximum(np.maximum(self._background, sidebands[::-1]), noise)
        toward, away = np.log(np.maximum(sidebands / floor, 1.0)).sum(axis=1).tolist()
        if max(toward, away) < max(_LEAST_ECHO, _DOMINANCE * min(toward, away)):
            return None
        return TOWARD if toward > away else AWAY

    def _learn_background(self, spectrum: Array) -> None:
        """A sideband that has kept its shape for a while shows the room and its fans."""
        self._recent.append(spectrum)
        if len(self._recent) < _BACKGROUND_HOPS:
            return
        spectra, self._recent = np.array(self._recent), self._recent[_BACKGROUND_HOPS // 2 :]
        noise = _noise(spectra)
        for side, bins in enumerate(_ECHO_BINS):
            if _swing(spectra[:, bins], noise)[0] < _LEAST_SWING_DB:
                self._background[side] = quick_median(spectra[:, bins].T) / np.log(2)

    def _settle(self) -> Hop:
        """A motion starts on several votes, and lasts for as long as another vote for it is in sight."""
        votes = [hop.motion for hop in self._votes]
        signal = self._votes.popleft().signal
        if votes[0] is not None and votes.count(votes[0]) >= _VOTES_TO_START:
            self._motion = votes[0]
        elif self._motion not in votes:
            self._motion = None
        return Hop(signal, self._motion)

"""Follows a walker's trunk and steps through the echo. Every estimate is soft, so a small change stays small."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gaitd.dsp.quantiles import quick_median
from gaitd.sensors.base import AWAY, Passage
from gaitd.sensors.sonar.doppler import BASEBAND_HZ, HZ_PER_MPS, frames_of, speeds_of_bins
from gaitd.signals import Array

FRAME_HZ = 80.0
PACE_S = 0.35  # smoothing that removes the steps, and keeps starting and stopping

_WINDOW = np.hanning(256 + 2)[1:-1].astype(np.float32)  # 64 ms
_FFT_ROWS = 512
_FRAMES_AT_ONCE = 64  # stay in the cache
_ALL_MPS = np.fft.ifftshift(speeds_of_bins(_FFT_ROWS))[: _FFT_ROWS // 2]
_ECHO = slice(*np.searchsorted(_ALL_MPS, (0.15, 5.5)))
_NOISE = slice(*np.searchsorted(_ALL_MPS, (5.5, 6.6)))
SPEEDS_MPS = _ALL_MPS[_ECHO]

_CLUTTER_MPS = (0.08, 0.18)  # the high-pass filter's slope
_CLUTTER_STRIDE = 32  # every this many samples would be enough to hold the clutter
_DYNAMIC_RANGE = 1e-7  # the least noise in a bin, against the mean echo of a frame
_LOUDNESS_S = 0.25
_TRUNK_MPS = SPEEDS_MPS[SPEEDS_MPS < 2.6]
_TRUNK_CHANGE_MPS = 0.036  # from one frame to the next
_TRUNK_MOVES = np.exp(-0.5 * ((_TRUNK_MPS[:, None] - _TRUNK_MPS) / _TRUNK_CHANGE_MPS) ** 2) + 1e-30
_TRUNK_FLOOR = 0.003  # as a share of the frame's echo; lets the track coast through a fade
_STEP_RATES_HZ = np.arange(1.1, 2.8, 0.04)
_PHASE_STEPS = 0.6  # smoothing of the step phase
_EDGE_S = 0.4


@dataclass(frozen=True)
class Body:
    """One row for each frame. Speeds are along the walk, whichever way that leads."""

    power: Array  # over the noise, at SPEEDS_MPS
    trunk_mps: Array
    pace_mps: Array  # the trunk's speed without its steps
    steps: Array  # counted from an arbitrary one, and whole near heel strike
    step_hz: float
    weights: Array  # how much each frame tells, in seconds


def smooth(values: Array, deviation_s: float) -> Array:
    """A Gaussian running mean over frames, of as many as there are near the ends."""
    bell, coverage = _bell(deviation_s, len(values))
    return np.convolve(values, bell)[len(bell) // 2 :][: len(values)] / coverage


@lru_cache(maxsize=256)
def _bell(deviation_s: float, frames: int) -> tuple[Array, Array]:
    """A Gaussian, and how much of it lies within the passage at each frame."""
    reach = int(3.5 * deviation_s * FRAME_HZ) + 1
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / (deviation_s * FRAME_HZ)) ** 2)
    return bell, np.convolve(np.ones(frames), bell)[reach:-reach]


def follow_body(passage: Passage) -> Body:
    power = _echo_power(passage.signal.conj() if passage.motion == AWAY else passage.signal)
    loudness = np.exp(smooth(np.log(power.sum(axis=1) + 1), _LOUDNESS_S))
    trunk_mps = _follow_ridge(power[:, : len(_TRUNK_MPS)] / loudness[:, None] + _TRUNK_FLOOR)
    pace_mps = smooth(trunk_mps, PACE_S)

    times_s = np.arange(len(power)) / FRAME_HZ
    from_edge_s = np.minimum(times_s, times_s[::-1]) + 1 / FRAME_HZ
    taper = np.sin(np.pi / 2 * np.minimum(from_edge_s / _EDGE_S, 1)) ** 2
    # Starting and stopping tell less than steady walking. So does the loud end, where the legs are far below the beam.
    worth = pace_mps * loudness**-0.12
    weights = taper * worth / np.average(worth, weights=taper) / FRAME_HZ

    swing = _swing(power, loudness, pace_mps)
    steps, step_hz = _count_steps(trunk_mps / pace_mps - 1, swing / smooth(swing, PACE_S) - 1, weights)
    return Body(power, trunk_mps, pace_mps, steps, step_hz, weights)


def _echo_power(baseband: Array) -> Array:
    # The ends are mirrored, since a carrier that starts suddenly would splash over the slow echoes.
    rows = len(_WINDOW)
    centred = baseband - baseband.mean()
    centred *= 1 / (np.abs(centred).max() + 1e-100)
    padded = np.pad(centred.astype(np.complex64), rows, "reflect")
    echo = _without_clutter(padded)[rows // 2 : len(padded) - rows // 2]
    frames = frames_of(echo, rows, round(BASEBAND_HZ / FRAME_HZ))

    power = np.empty((len(frames), _NOISE.stop), np.float32)
    windowed = np.zeros((_FRAMES_AT_ONCE, _FFT_ROWS), np.complex64)
    for first in range(0, len(frames), _FRAMES_AT_ONCE):
        batch = frames[first : first + _FRAMES_AT_ONCE]
        np.multiply(batch, _WINDOW, out=windowed[: len(batch), :rows])
        # numpy's FFT is several times quicker if it has nothing to pad, and keeps to single precision if it scales.
        spectra = np.fft.fft(windowed[: len(batch)], norm="ortho")
        power[first : first + len(batch)] = np.abs(spectra[:, : _NOISE.stop]) ** 2
    noise = float(quick_median(power[::2, _NOISE].ravel()) / np.log(2))
    return power[:, _ECHO] / max(noise, _DYNAMIC_RANGE * float(power[:, _ECHO].sum()) / len(power), 1e-20)


def _without_clutter(signal: Array) -> Array:
    """A high-pass filter by FFT. Only the lowest bins change, so they alone are put together from short transforms."""
    length = 1 << (len(signal) - 1).bit_length()
    to_bins, to_clutter = _clutter_filter(length)
    interleaved = np.zeros(to_bins.shape, np.complex64)
    interleaved.ravel()[: len(signal)] = signal
    lowest_bins = np.einsum("ij,ij->i", np.fft.fft(interleaved, axis=0, norm="ortho"), to_bins)
    return signal - np.fft.ifft(lowest_bins[:, None] * to_clutter, axis=0, norm="ortho").ravel()[: len(signal)]


@lru_cache(maxsize=8)
def _clutter_filter(length: int) -> tuple[Array, Array]:
    """As (low bin, offset of the samples): the twiddle factors, and their inverse times the share to take off."""
    cycles = np.fft.fftfreq(length // _CLUTTER_STRIDE, _CLUTTER_STRIDE)[:, None]  # in a sample
    twiddles = np.exp(-2j * np.pi * cycles * np.arange(_CLUTTER_STRIDE))
    stopped = np.interp(np.abs(cycles) * BASEBAND_HZ / HZ_PER_MPS, _CLUTTER_MPS, (1, 0))
    return twiddles.astype(np.complex64), (stopped / twiddles / _CLUTTER_STRIDE).astype(np.complex64)


def _follow_ridge(likelihoods: Array) -> Array:
    """The mean speed over all smooth paths, by the forward-backward algorithm with both passes in one loop."""
    both_ways = np.stack([likelihoods, likelihoods[::-1]], axis=1)
    expected = np.empty_like(both_ways)
    belief = expected[0]
    belief[:] = 1
    for frame, (seen, following) in enumerate(zip(both_ways, expected[1:], strict=False)):
        belief = (belief * seen).dot(_TRUNK_MOVES, out=following)
        if frame % 16 == 0:  # often enough not to underflow
            belief /= belief.sum(axis=1, keepdims=True)
    posterior = expected[:, 0] * likelihoods * expected[::-1, 1]
    return posterior @ _TRUNK_MPS / posterior.sum(axis=1)


def _swing(power: Array, loudness: Array, pace_mps: Array) -> Array:
    """How much echo each frame has at the speeds of a swinging leg."""
    shares = SPEEDS_MPS.astype(np.float32) / pace_mps[:, None].astype(np.float32)
    levels = np.log(1 + power / np.maximum(1e-3 * loudness, 3)[:, None].astype(np.float32))
    return np.vecdot(levels, np.minimum(shares - 1.4, 3.75 - shares).clip(0, 0.5)).astype(float) + 1e-6


def _count_steps(surge: Array, swing: Array, weights: Array) -> tuple[Array, float]:
    """The trunk is fastest near heel strike, when neither leg swings, so the two beat in opposite phase."""
    times_s = np.arange(len(surge)) / FRAME_HZ
    surge, swing = (beat * weights / (np.linalg.norm(beat * weights) + 1e-12) for beat in (surge, swing))
    angles, beats = np.outer(2 * np.pi * _STEP_RATES_HZ, times_s).astype(np.float32), np.column_stack([surge, swing])
    strengths = np.sum((np.cos(angles) @ beats) ** 2 + (np.sin(angles) @ beats) ** 2, axis=1) + 1e-12
    step_hz = float(np.average(_STEP_RATES_HZ, weights=(strengths / strengths.max()) ** 8))
    drift = smooth((surge - 0.6 * swing) * np.exp(-2j * np.pi * step_hz * times_s), _PHASE_STEPS / step_hz)
    return step_hz * times_s + np.unwrap(np.angle(drift)) / (2 * np.pi), step_hz

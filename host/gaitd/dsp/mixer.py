"""Shifts audio down by a frequency that may change, and brings it to a lower rate."""

import cmath
import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from gaitd.dsp.resample import Resampler, kernels_for
from gaitd.signals import Array

_FINE_ROWS = 64
_HEADROOM = 4  # so that the filter's overshoot on the largest float32 stays finite
_FEWEST_OUTPUTS = 16  # in a batch; more would only add zeros to the matrix
_LONGEST_PERIOD_ROWS = 441  # of the ratio between the rates, as from 44 100 to 4000 Hz


class Mixer:
    """A sine of amplitude a, f above the frequency, comes out as a·exp(2πjft). The phase never jumps.

    It works in single precision, whose rounding lies some 130 dB under the signal.
    """

    def __init__(self, from_hz: float, to_hz: float) -> None:
        self._rate_hz, self._phase = from_hz, 0.0
        step = Fraction(from_hz) / Fraction(to_hz)
        self._resampler = _BatchResampler(step) if step.numerator <= _LONGEST_PERIOD_ROWS else Resampler(from_hz, to_hz)

    def push(self, audio: Array, frequency_hz: float) -> Array:
        step = -2 * math.pi * frequency_hz / self._rate_hz
        # An outer product of two short oscillators costs far less than an exponential for every sample.
        turns = np.exp(1j * step * _fine_then_coarse(len(audio))).astype(np.complex64)
        fine, coarse = turns[:_FINE_ROWS] * cmath.rect(1 / _HEADROOM, self._phase), turns[_FINE_ROWS:, None]
        mixed = (coarse * fine).ravel()[: len(audio)]
        mixed *= audio.astype(np.float32)
        self._phase = (self._phase + step * len(audio)) % (2 * math.pi)
        return 2 * _HEADROOM * self._resampler.push(mixed)

    def push_silence(self, rows: int) -> Array:
        return 2 * _HEADROOM * self._resampler.push(np.zeros(rows, np.complex64))

    def flush(self) -> Array:
        return 2 * _HEADROOM * self._resampler.flush()


@lru_cache(maxsize=16)
def _fine_then_coarse(rows: int) -> Array:
    return np.r_[:_FINE_ROWS, 0:rows:_FINE_ROWS].astype(complex)


class _BatchResampler:
    """What `Resampler` gives for one complex channel, but in whole batches of outputs, by one matrix product."""

    def __init__(self, step: Fraction) -> None:
        self._step, self._reach, self._matrix = step, kernels_for(step).shape[1] // 2, _batch_matrix(step)
        self._batch_rows = int(self._matrix.shape[1] * step)
        self._held: Array | None = None  # the real and the imaginary row

    def push(self, samples: Array) -> Array:
        parts = samples.view(np.float32).reshape(-1, 2).T
        if self._held is None:
            self._held = parts[:, :1].repeat(self._reach - 1, axis=1)
        held = np.empty((2, self._held.shape[1] + len(samples)), np.float32)
        return self._drain(np.concatenate([self._held, parts], axis=1, out=held))

    def flush(self) -> Array:
        if self._held is None:
            return np.empty(0)
        count = math.ceil((self._held.shape[1] - self._reach + 1) / self._step)
        return self._drain(np.pad(self._held, ((0, 0), (0, len(self._matrix))), "edge"))[:count]

    def _drain(self, held: Array) -> Array:
        (width, outputs), (across, along) = self._matrix.shape, held.strides
        batches = max(0, (held.shape[1] - width) // self._batch_rows + 1)
        windows = np.ndarray((2, batches, width), np.float32, held, 0, (across, self._batch_rows * along, along))
        output = np.empty(batches * outputs, complex)
        output.real, output.imag = windows.reshape(-1, width).dot(self._matrix).reshape(2, -1)
        self._held = held[:, batches * self._batch_rows :].copy()
        return output


@lru_cache(maxsize=16)
def _batch_matrix(step: Fraction) -> Array:
    """From the input rows under a batch to its outputs. The next batch starts on a whole row."""
    kernels, outputs = kernels_for(step), step.denominator * math.ceil(_FEWEST_OUTPUTS / step.denominator)
    starts, fractions = np.divmod(step.numerator * np.arange(outputs), step.denominator)
    matrix = np.zeros((starts[-1] + kernels.shape[1], outputs), np.float32)
    taps = kernels[fractions * len(kernels) // step.denominator]
    np.put_along_axis(matrix, starts + np.arange(kernels.shape[1])[:, None], taps.T, axis=0)
    return matrix

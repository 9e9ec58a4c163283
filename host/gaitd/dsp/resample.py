"""Streaming band-limited resampling between any two rates."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gaitd.signals import Array

# As shares of the lower rate: flat to 0.4, and 80 dB down from 0.6, so nothing folds into the flat band.
_HALF_WIDTH = 13
_KAISER_BETA = 8.0
_MAX_PHASES = 4096
_MAX_PRODUCTS = 1 << 18  # worked on at once, to stay in the cache


@lru_cache(maxsize=16)
def kernels_for(step: Fraction) -> Array:
    """One row of taps for each fractional position between two input samples."""
    if step == 1:
        return np.array([[1.0, 0.0]])
    stretch = max(1.0, float(step))
    phases = min(step.denominator, max(1, round(_MAX_PHASES / stretch)))
    reach = int(np.ceil(_HALF_WIDTH * stretch))
    distance = (np.arange(1 - reach, reach + 1) - np.arange(phases)[:, None] / phases) / stretch
    window = np.i0(_KAISER_BETA * np.sqrt(np.clip(1 - (distance / _HALF_WIDTH) ** 2, 0, None)))
    taps = np.sinc(distance) * window * (np.abs(distance) < _HALF_WIDTH)
    return taps / taps.sum(axis=1, keepdims=True)


class Resampler:
    """Resamples real or complex rows, time first, with no delay: output k lies at k / to_hz.

    It holds back 13 periods of the lower rate. The ends are extended with the first and last value.
    """

    def __init__(self, from_hz: float, to_hz: float) -> None:
        self._step = (Fraction(from_hz) / Fraction(to_hz)).limit_denominator(1_000_000)
        self._kernels = kernels_for(self._step)
        self._reach = self._kernels.shape[1] // 2
        self._held: Array | None = None  # starts at the first tap of input position 0
        self._position = 0  # of the next output, in input samples times the step's denominator

    def push(self, samples: Array) -> Array:
        samples = np.asarray(samples, dtype=np.result_type(samples, np.float64))
        if not len(samples):
            return samples
        if self._held is None:
            self._held = np.repeat(samples[:1], self._reach - 1, axis=0)
        return self._drain(np.concatenate([self._held, samples]))

    def rows_needed(self, outputs: int) -> int:
        """How many more input rows it takes to get that many more outputs."""
        held = self._reach - 1 if self._held is None else len(self._held)
        last_start = (self._position + (outputs - 1) * self._step.numerator) // self._step.denominator
        return last_start + 2 * self._reach - held

    def flush(self) -> Array:
        """The outputs up to the end of the input. The resampler is then spent."""
        if self._held is None:
            return np.empty(0)
        return self._drain(np.concatenate([self._held, np.repeat(self._held[-1:], self._reach, axis=0)]))

    def _drain(self, held: Array) -> Array:
        stride, scale = self._step.numerator, self._step.denominator
        width = self._kernels.shape[1]
        count = max(0, -((self._position - (len(held) - width + 1) * scale) // stride))
        if stride == scale:
            output = held[:count]
        else:
            output = self._decimate(held, count) if scale == 1 else self._interpolate(held, count)
        used, self._position = divmod(self._position + count * stride, scale)
        self._held = held[used:].copy()
        return output

    def _decimate(self, held: Array, count: int) -> Array:
        """By a whole number, so that the windows are evenly spaced and need no copy."""
        kernel, held = self._kernels[0].astype(held.dtype, copy=False), np.ascontiguousarray(held)
        columns = held[0].size
        strides = (self._step.numerator * columns * held.itemsize, columns * held.itemsize, held.itemsize)
        windows = np.ndarray((count, len(kernel), columns), held.dtype, held, 0, strides)
        return (kernel @ windows).reshape(count, *held.shape[1:])

    def _interpolate(self, held: Array, count: int) -> Array:
        stride, scale = self._step.numerator, self._step.denominator
        phases, width = self._kernels.shape
        output = np.empty((count, *held.shape[1:]), held.dtype)
        batch = max(1, _MAX_PRODUCTS // (width * held[0].size))
        for first in range(0, count, batch):
            start, fraction = np.divmod(self._position + stride * np.arange(first, min(count, first + batch)), scale)
            windows = sliding_window_view(held, width, axis=0)[start]
            taps = self._kernels[fraction * phases // scale]
            output[first : first + batch] = np.einsum("n...t,nt->n...", windows, taps)
        return output


def resample(samples: Array, from_hz: float, to_hz: float) -> Array:
    """A whole signal at once."""
    resampler = Resampler(from_hz, to_hz)
    return np.concatenate([resampler.push(samples), resampler.flush()]) if len(samples) else samples

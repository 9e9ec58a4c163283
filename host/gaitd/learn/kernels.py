"""Random convolution kernels that count how often a signal looks like them, after Dempster et al.'s ROCKET (2020)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from gaitd.signals import Array

TAPS = 5
_EXTRA_CHANNEL_SHARE = 0.3
_BLUR_SPACINGS = 0.4
_BAND_OUTPUTS = 8  # from one matrix product; more would only add zeros to it
_ROWS_AT_ONCE = 255  # stays in the cache, and a count fits in a byte


@dataclass(frozen=True)
class KernelBank:
    """The signal's last channel has no known sign, so a kernel takes only the size of its response to that one."""

    weights: Array  # (scale, kernel, channel, tap)
    thresholds: Array  # (scale, kernel)

    @classmethod
    def drawn(cls, examples: Sequence[Array], spacings: Array, kernels_per_scale: int) -> "KernelBank":
        """Each threshold is a random quantile of the kernel's responses to the examples, which have time last."""
        rng = np.random.default_rng(0)
        weights = draw_weights(rng, (len(spacings), kernels_per_scale, len(examples[0])))
        thresholds = []
        for kernels, spacing in zip(weights, spacings, strict=True):
            responses = np.sort(np.vstack([_respond(kernels, *taps_of(each, [spacing])) for each in examples]), axis=0)
            ranks = (rng.uniform(0.05, 0.95, kernels_per_scale) * len(responses)).astype(int)
            thresholds.append(responses[ranks, np.arange(kernels_per_scale)])
        return cls(weights, np.array(thresholds))

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "KernelBank":
        return cls(arrays["kernels"].astype(np.float32), arrays["thresholds"])

    def arrays(self) -> dict[str, Array]:
        return {"kernels": self.weights.astype(np.float16), "thresholds": self.thresholds}

    def shares(self, signal: Array, spacings: Sequence[float]) -> Array:
        """(scale, kernel): the share of time that each is over its threshold, with its taps so many rows apart."""
        shares = np.zeros(self.thresholds.shape, np.float32)
        for counts, taps, (to_shortfall, to_unsigned) in zip(
            shares, taps_of(signal, spacings), self._matrices, strict=True
        ):
            seen = np.empty((1 + len(taps) * TAPS, taps.shape[-1]), np.float32)
            seen[0], seen[1:].reshape(taps.shape)[:] = 1, taps
            for first in range(0, seen.shape[1], _ROWS_AT_ONCE):
                rows = slice(first, first + _ROWS_AT_ONCE)
                unsigned = seen[-TAPS:, rows].T @ to_unsigned
                over = np.abs(unsigned, out=unsigned) > seen[:-TAPS, rows].T @ to_shortfall
                counts += np.add.reduce(over.view(np.uint8), axis=0, dtype=np.uint8)
            counts /= seen.shape[1]
        return shares

    @cached_property
    def _matrices(self) -> list[tuple[Array, Array]]:
        """For each scale: from a 1 and the signed taps to what they lack of the threshold; and the unsigned weights."""
        return [
            (
                np.ascontiguousarray(np.c_[thresholds, -kernels[:, :-1].reshape(len(kernels), -1)].T, np.float32),
                np.ascontiguousarray(kernels[:, -1].T, np.float32),
            )
            for kernels, thresholds in zip(self.weights, self.thresholds, strict=True)
        ]


def draw_weights(rng: "np.random.Generator", shape: tuple[int, int, int]) -> Array:
    """Taps for each (scale, kernel, channel). A kernel reads one channel or a few, and ignores their level."""
    weights = rng.standard_normal((*shape, TAPS))
    weights -= weights.mean(axis=-1, keepdims=True)
    own_channel = np.arange(shape[2]) == rng.integers(shape[2], size=(*shape[:2], 1))
    weights *= (own_channel | (rng.random(shape) < _EXTRA_CHANNEL_SHARE))[..., None]
    return weights.astype(np.float16).astype(np.float32)  # as they are stored


class _Band(NamedTuple):
    matrix: Array  # from a stretch of rows to the taps of _BAND_OUTPUTS outputs
    reach_rows: int
    step_rows: int


@lru_cache(maxsize=64)
def _band(spacing: float) -> _Band:
    reach = int((TAPS // 2 + 3 * _BLUR_SPACINGS) * spacing) + 1
    step = max(2, round(spacing / 3))  # the blur leaves little to see in between
    offsets = np.arange(-reach, reach + 1)[:, None] - spacing * (np.arange(TAPS) - TAPS // 2)
    bells = np.exp(-0.5 * (offsets / (_BLUR_SPACINGS * spacing)) ** 2)
    matrix = np.zeros((len(bells) + step * (_BAND_OUTPUTS - 1), _BAND_OUTPUTS, TAPS), np.float32)
    for output in range(_BAND_OUTPUTS):
        matrix[step * output :][: len(bells), output] = bells / bells.sum(axis=0)
    return _Band(matrix.reshape(len(matrix), -1), reach, step)


def taps_of(signal: Array, spacings: Sequence[float]) -> Iterator[Array]:
    """For each spacing: (channel, tap, row), blurred so that nothing falls between the taps."""
    (channels, rows), bands = signal.shape, [_band(spacing) for spacing in spacings]
    margin = max(len(band.matrix) for band in bands)
    padded = np.zeros((channels, rows + 2 * margin), np.float32)
    padded[:, margin:-margin] = signal
    across, along = padded.strides
    for matrix, reach, step in bands:
        outputs = -(-rows // step)
        shape, strides = (
            (channels, -(-outputs // _BAND_OUTPUTS), len(matrix)),
            (across, _BAND_OUTPUTS * step * along, along),
        )
        stretches = np.ndarray(shape, np.float32, padded, (margin - reach) * along, strides)
        yield stretches.reshape(-1, len(matrix)).dot(matrix).reshape(channels, -1, TAPS)[:, :outputs].swapaxes(1, 2)


def _respond(kernels: Array, taps: Array) -> Array:
    response = taps[:-1].reshape(-1, taps.shape[-1]).T @ kernels[:, :-1].reshape(len(kernels), -1).T
    return response + np.abs(taps[-1].T @ kernels[:, -1].T)

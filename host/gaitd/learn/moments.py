"""Random convolution kernels that measure the size and shape of their response."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from gaitd.learn.kernels import TAPS, draw_weights, taps_of
from gaitd.signals import Array

MOMENTS = 3


@dataclass(frozen=True)
class MomentBank:
    """The signal's last channel changes sign in a mirror, so each kernel that reads it has a mirrored twin."""

    weights: Array  # (scale, channel and tap, kernel): a third do not read that channel, a third do, then their twins

    @classmethod
    def drawn(cls, scales: int, channels: int, pairs: int) -> Self:
        rng = np.random.default_rng(1)
        plain, sided = draw_weights(rng, (scales, pairs, channels - 1)), draw_weights(rng, (scales, pairs, channels))
        side = draw_weights(rng, (scales, pairs, 1))
        parts = [(plain, 0 * side), (sided[:, :, 1:], side), (sided[:, :, 1:], -side)]
        weights = np.concatenate([np.concatenate(part, axis=2) for part in parts], axis=1)
        return cls(np.ascontiguousarray(weights.reshape(scales, -1, channels * TAPS).swapaxes(1, 2)))

    def moments(self, signal: Array, spacings: Sequence[float]) -> tuple[Array, Array]:
        """By scale, each response's log size, lopsidedness and peakedness: what a mirror keeps, and what it negates."""
        means = np.empty((len(self.weights), MOMENTS, self.weights.shape[-1]), np.float32)
        for (power, signed_power, size), taps, weights in zip(
            means, taps_of(signal, spacings), self.weights, strict=True
        ):
            taps, mean = taps.reshape(len(weights), -1), np.empty(taps.shape[-1], np.float32)
            mean.fill(1 / len(mean))
            responses = (taps.T - taps.dot(mean)).dot(weights)
            sizes = np.abs(responses)
            mean.dot(sizes, out=size)
            mean.dot(np.multiply(sizes, responses, out=sizes), out=signed_power)
            mean.dot(np.square(responses, out=responses), out=power)
        power, signed_power, size = means.swapaxes(0, 1)
        power += 1e-9
        moments = np.array([np.log(power) / 2, signed_power / power, size / np.sqrt(power)])
        plain, sided, twins = moments.reshape(MOMENTS, len(means), 3, -1).transpose(2, 1, 0, 3)
        return np.concatenate([plain, (sided + twins) / 2], axis=1), (sided - twins) / 2

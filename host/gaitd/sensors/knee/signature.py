"""A walk as one vector, for an accelerometer that is worn or carried anywhere and turned any way."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from gaitd.learn.kernels import KernelBank
from gaitd.learn.moments import MOMENTS, MomentBank
from gaitd.scoring.embedding import Embedding, FeatureBlock
from gaitd.sensors.base import Passage
from gaitd.sensors.knee.rhythm import band_pass
from gaitd.signals import Array

_SPACING_ROWS = (1.5, 3.0, 5.0, 8.0, 12.0, 17.0, 25.0)
# A quicker pace shortens the swing, but flesh rings after a heel strike as it always does.
_PACE_EXPONENTS = {1.5: 0.3, 3.0: 0.5, 5.0: 0.7, 8.0: 1.0}  # by spacing
_OTHER_PACES = (0.75, 1.33)
_SHARE_KERNELS, _MOMENT_PAIRS = 200, 40  # of each scale
_CHANNELS = 5
_USUAL_MOTION_MPS2 = 4.0
_KEPT_VIGOUR = 0.4  # for the moments
_STEP_BAND_HZ = (0.8, 3.0)
_STEP_RATES_HZ = np.geomspace(1.1, 2.7, 60)
_PIECE_S = 3.0
_EXAMPLE_ROWS = 600


@dataclass(frozen=True)
class SignatureExtractor:
    share_bank: KernelBank
    share_spacings: Array  # in rows, for each of its scales
    moment_bank: MomentBank

    @classmethod
    def fitted(cls, examples: Sequence[Passage]) -> Self:
        signals = [_channels(body_axes(passage)[:, :_EXAMPLE_ROWS], np.zeros(1))[0] for passage in examples]
        return cls(
            KernelBank.drawn(signals, np.array(_SPACING_ROWS), _SHARE_KERNELS),
            np.array(_SPACING_ROWS),
            MomentBank.drawn(len(_SPACING_ROWS), _CHANNELS, _MOMENT_PAIRS),
        )

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> Self:
        moment_bank = MomentBank(arrays["moment_kernels"].astype(np.float32))
        return cls(KernelBank.from_arrays(arrays), arrays["spacings"], moment_bank)

    def arrays(self) -> dict[str, Array]:
        moment_kernels = self.moment_bank.weights.astype(np.float16)
        return self.share_bank.arrays() | {"spacings": self.share_spacings, "moment_kernels": moment_kernels}

    @property
    def blocks(self) -> list[FeatureBlock]:
        odd = len(_SPACING_ROWS) * MOMENTS * _MOMENT_PAIRS
        return [FeatureBlock(self.share_bank.thresholds.size), FeatureBlock(2 * odd), FeatureBlock(odd, is_odd=True)]

    def embed(self, passage: Passage, *, enrolling: bool = False) -> list[Embedding]:
        """An enrolment is cut into pieces, and also imagined at other paces, to show how its walker varies."""
        if not enrolling:
            return [self._embed(passage, ())]
        edges = np.linspace(0, len(passage.signal), max(1, int(passage.duration_s / _PIECE_S)) + 1, dtype=int)
        return [self._embed(passage.part(*edges[i : i + 2]), _OTHER_PACES) for i in range(len(edges) - 1)]

    def _embed(self, passage: Passage, paces: Sequence[float]) -> Embedding:
        up = _upward(passage.signal)
        axes = body_axes(passage)
        plain, vigorous = _channels(axes, np.array([0.0, _KEPT_VIGOUR]))
        softened = np.copysign(np.log1p(np.abs(vigorous) / 2), vigorous)  # or the heel strike would rule every moment
        by_pace = []
        for pace in (1.0, *paces):
            shares = self.share_bank.shares(plain, _at_pace(tuple(self.share_spacings.tolist()), pace))
            even, odd = self.moment_bank.moments(softened, _at_pace(_SPACING_ROWS, pace))
            by_pace.append(np.concatenate([shares, even, odd], axis=None))
        return Embedding(
            by_pace[0],
            passage.duration_s,
            _log_step_rate(axes[0], passage.rate_hz),
            up,
            (by_pace[1:] - by_pace[0]) / np.sqrt(len(paces)) if paces else None,
        )


@lru_cache(maxsize=16)
def _at_pace(spacings: tuple[float, ...], pace: float) -> list[float]:
    """As if the walk had been at this share of its pace."""
    return (spacings * pace ** np.interp(spacings, list(_PACE_EXPONENTS), list(_PACE_EXPONENTS.values()))).tolist()


def _upward(signal: Array) -> Array:
    total = np.ones(len(signal)).dot(signal)
    return total / math.sqrt(total.dot(total))


def body_axes(passage: Passage) -> Array:
    """Rows of up (with gravity), forward and sideways. Forward is the level motion that leads the body's bob."""
    signal, up = passage.signal, _upward(passage.signal)
    rising = np.gradient(band_pass(signal.dot(up), passage.rate_hz, *_STEP_BAND_HZ))
    leading = rising.dot(signal)
    forward = leading - leading.dot(up) * up
    if not (size := math.sqrt(forward.dot(forward))) > 1e-9 * np.abs(leading).max():  # no level motion: any way will do
        forward, size = np.linalg.svd(up[None])[2][1], 1.0
    (a, b, c), (x, y, z) = (forward / size).tolist(), up.tolist()
    return np.array([[x, y, z], [a, b, c], [b * z - c * y, c * x - a * z, a * y - b * x]]).dot(signal.T)


def _channels(axes: Array, kept_vigours: Array) -> Array:
    """Vigour says more about pace than about the walker, so only a power of it is kept: (power, channel, row)."""
    mean = np.full(axes.shape[1], 1 / axes.shape[1])
    gravity = axes.dot(mean)
    motion = axes - gravity[:, None]
    gains = (_USUAL_MOTION_MPS2 / (math.sqrt(np.vdot(motion, motion) / len(mean)) + 1e-9)) ** (1 - kept_vigours)
    up, forward, sideways = motion[:, None] * gains[:, None]
    level_squared = forward**2 + sideways**2
    channels = np.array(
        [up, forward, np.sqrt(level_squared), np.sqrt(level_squared + (up + gravity[0]) ** 2), sideways]
    )
    return (channels - (channels @ mean)[..., None]).swapaxes(0, 1)


def _log_step_rate(up: Array, rate_hz: float) -> float:
    """The rate whose stride harmonics hold most of the upward motion."""
    size = 1 << max(12, len(up).bit_length())
    spectrum = np.fft.rfft((up - up.sum() / len(up)) * _hann(len(up)), size)
    return math.log(_STEP_RATES_HZ[np.abs(spectrum[_harmonic_bins(size, rate_hz)]).sum(axis=0).argmax()])


_hann = lru_cache(maxsize=64)(np.hanning)


@lru_cache(maxsize=16)
def _harmonic_bins(size: int, rate_hz: float) -> Array:
    return (np.outer([0.5, 1, 1, 1.5, 2, 2.5, 3], _STEP_RATES_HZ) * size / rate_hz).round().astype(int)

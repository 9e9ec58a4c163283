"""A walk as one vector, for an accelerometer that is worn or carried anywhere and turned any way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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
        signals = [_channels(body_axes(passage)[:, :_EXAMPLE_ROWS], kept_vigour=0.0) for passage in examples]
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
        axes = body_axes(passage)
        plain, vigorous = _channels(axes, kept_vigour=0.0), _channels(axes, kept_vigour=0.4)
        softened = np.sign(vigorous) * np.log1p(np.abs(vigorous) / 2)  # or the heel strike would rule every moment
        by_pace = []
        for pace in (1.0, *paces):
            shares = [self.share_bank.shares(plain, *scale) for scale in _scales(self.share_spacings, pace)]
            moments = [self.moment_bank.moments(softened, *scale) for scale in _scales(np.array(_SPACING_ROWS), pace)]
            by_pace.append(np.concatenate([*shares, *(even for even, _ in moments), *(odd for _, odd in moments)]))
        features = np.array(by_pace)
        gravity = passage.signal.mean(axis=0)
        return Embedding(
            features[0],
            passage.duration_s,
            _log_step_rate(axes[0], passage.rate_hz),
            gravity / np.linalg.norm(gravity),
            (features[1:] - features[0]) / np.sqrt(len(paces)) if paces else None,
        )


def _scales(spacings: Array, pace: float) -> list[tuple[float, int]]:
    """Each scale's spacing as if the walk had been at this share of its pace, and its number."""
    stretched = spacings * pace ** np.interp(spacings, list(_PACE_EXPONENTS), list(_PACE_EXPONENTS.values()))
    return [(spacing, scale) for scale, spacing in enumerate(stretched.tolist())]


def body_axes(passage: Passage) -> Array:
    """Rows of up (with gravity), forward and sideways. Forward is the level motion that leads the body's bob."""
    signal = passage.signal
    gravity = signal.mean(axis=0)
    up = gravity / np.linalg.norm(gravity)
    level = np.linalg.svd(up[None])[2][1:]
    rising = np.gradient(band_pass(signal @ up, passage.rate_hz, *_STEP_BAND_HZ))
    across, along = rising @ (signal - gravity) @ level.T
    angle = np.arctan2(along, across)
    forward = np.array([np.cos(angle), np.sin(angle)]) @ level
    return np.array([up, forward, np.cross(forward, up)]) @ signal.T


def _channels(axes: Array, kept_vigour: float) -> Array:
    """Vigour says more about pace than about the walker, so only this power of it is kept."""
    gravity = axes[0].mean()
    motion = axes - axes.mean(axis=1, keepdims=True)
    up, forward, sideways = motion * (_USUAL_MOTION_MPS2 / (np.sqrt(motion.var(axis=1).sum()) + 1e-9)) ** (
        1 - kept_vigour
    )
    level = np.hypot(forward, sideways)
    channels = np.array([up, forward, level, np.hypot(level, up + gravity), sideways])
    return channels - channels.mean(axis=1, keepdims=True)


def _log_step_rate(up: Array, rate_hz: float) -> float:
    """The rate whose stride harmonics hold most of the upward motion."""
    size = 1 << max(12, len(up).bit_length())
    spectrum = np.abs(np.fft.rfft((up - up.mean()) * np.hanning(len(up)), size))
    bins = (np.outer([0.5, 1, 1, 1.5, 2, 2.5, 3], _STEP_RATES_HZ) * size / rate_hz).round().astype(int)
    return float(np.log(_STEP_RATES_HZ[spectrum[bins].sum(axis=0).argmax()]))

"""Five views of a walk. Three come from the echo itself, and two from the joints' speeds that the network reads in it.

How far a speed swings through a step is taken in m/s, since that changes less with the pace than its share does.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gaitd.scoring.embedding import FeatureBlock
from gaitd.sensors.sonar.body import STEP_RATES_HZ, Body
from gaitd.sensors.sonar.limbs import USUAL_SHARES
from gaitd.sensors.sonar.ridge import BIN_MPS, FRAME_HZ, PACE_S, SPEEDS_MPS, Ridge, smooth
from gaitd.signals import Array

_BANDS = np.arange(0.2, 3.3, 0.15)  # edges, as shares of the pace or in m/s
_NEAR_TRUNK_MPS = np.arange(-0.8, 1.6, 0.08)
_QUANTILES = np.array([0.05, 0.25, 0.5, 0.75, 0.9, 0.96])
_QUANTILE_WIDTH = 0.08
_CURVE_SWINGS = np.array([0.1, 0.15, 0.15, 0.15, 0.25, 0.3, 0.35])  # usual, for the trunk and each quantile
_TAPS = 9
_TAP_SPACINGS = np.array([0.05, 0.1, 0.17, 0.28])  # in steps
_TRUNK_KERNELS = 30  # for each spacing
_LIMB_KERNELS = 110
_JOINT_KERNELS = 80
_JOINTS = len(USUAL_SHARES)
_EVEN_SIZES = (2 + 12 + _TRUNK_KERNELS * len(_TAP_SPACINGS), 2 + 8 * (len(_BANDS) - 1) + len(_NEAR_TRUNK_MPS) - 1)
BLOCKS = [
    *(FeatureBlock(_EVEN_SIZES[0]), FeatureBlock(10, is_odd=True)),
    *(FeatureBlock(_EVEN_SIZES[1]), FeatureBlock(6 * len(_CURVE_SWINGS), is_odd=True)),
    FeatureBlock(_LIMB_KERNELS * len(_TAP_SPACINGS)),
    *(FeatureBlock(1 + 9 * _JOINTS), FeatureBlock(8 * _JOINTS, is_odd=True)),
    FeatureBlock(_JOINT_KERNELS * len(_TAP_SPACINGS)),
]


class View(NamedTuple):
    """Blocks of features as (feature, frame), whose weighted mean over the frames describes the walk."""

    even: list[Array]  # the same for a left and a right step
    odd: list[Array]  # changes sign with the foot that is counted first, which the echo does not reveal


def random_kernels() -> dict[str, Array]:
    """Filters over a few curves, as (spacing, curve and tap, kernel), with a bias as the last row."""
    rng = np.random.default_rng(0)

    def draw(curves: int, count: int, most_curves: int = 2) -> Array:
        taps = rng.standard_normal((len(_TAP_SPACINGS), curves, _TAPS, count))
        taps -= taps.mean(axis=2, keepdims=True)
        ranks = rng.random((len(taps), curves, 1, count))
        ranks[:, 0] *= 0.6  # the trunk's curve is the most exact
        taps *= ranks.argsort(axis=1).argsort(axis=1) <= rng.integers(most_curves, size=(len(taps), 1, 1, count))
        taps = taps.reshape(len(taps), -1, count)
        # Close taps see small differences.
        taps /= np.linalg.norm(taps, axis=1, keepdims=True) * (_TAP_SPACINGS[:, None, None] / 0.12) ** 0.6
        bias = 0.6 * rng.standard_normal((len(taps), 1, count))
        return 4 * np.concatenate([taps, bias], axis=1).astype(np.float32)

    return {
        "trunk_kernels": draw(1, _TRUNK_KERNELS),
        "limb_kernels": draw(len(_CURVE_SWINGS), _LIMB_KERNELS),
        "joint_kernels": 0.6 * draw(_JOINTS, _JOINT_KERNELS, most_curves=3),
    }


def views_of(body: Body, kernels: dict[str, Array]) -> list[View]:
    ridge, limbs = body.ridge, body.limbs
    curves = np.vstack([ridge.trunk_mps, _quantile_speeds(ridge.power)]) / ridge.pace_mps
    ripples = np.array([smooth(curve, 0.02) - smooth(curve, PACE_S) for curve in curves]) / _CURVE_SWINGS[:, None]
    surge = (curves[:1] - 1) * ridge.pace_mps
    ripples *= ridge.pace_mps
    joints = (limbs.speeds - body.mean(limbs.speeds)[:, None]) * ridge.pace_mps
    tempo = np.log([ridge.pace_mps, np.clip(np.gradient(body.steps) * FRAME_HZ, *STEP_RATES_HZ)])
    taps = _taps(ripples, body.step_hz)
    by_step, by_stride = _waves(body.steps, 1, 6), _waves(body.steps, 0.5, 5)

    picture = _bands(ridge, _BANDS[:, None] * ridge.pace_mps, 0.15)
    trunk = [tempo, _harmonics(by_step, surge), *_responses(taps[:, :_TAPS], kernels["trunk_kernels"])]
    step = [
        tempo,
        picture,
        _harmonics(by_step[:, :3], picture - body.mean(picture)[:, None]),
        _bands(ridge, _BANDS[:, None], 0.3),
        _bands(ridge, _NEAR_TRUNK_MPS[:, None] + ridge.trunk_mps, 0.4),
    ]
    true_tempo = np.array([tempo[0] + limbs.log_pace_error, tempo[1]])
    return [
        View(trunk, [_harmonics(by_stride, surge)]),
        View(step, [_harmonics(by_stride[:, :3], ripples)]),
        View(_responses(taps, kernels["limb_kernels"]), []),
        View(
            [true_tempo, limbs.speeds[1:], _harmonics(by_step[:, :4], joints)], [_harmonics(by_stride[:, :4], joints)]
        ),
        View(_responses(_taps(joints, body.step_hz), kernels["joint_kernels"]), []),
    ]


def _quantile_speeds(power: Array) -> Array:
    """Of the echo's fourth root, so that a faint foot counts and clothing matters little."""
    below = np.cumsum(np.sqrt(np.sqrt((power - 6).clip(0, np.inf))) + 1e-4, axis=1)
    below /= below[:, -1:]
    # Each is the mean of its neighbours, or it would jump across the gaps between limbs.
    tops, ones = _QUANTILES + _QUANTILE_WIDTH / 2, np.ones(len(SPEEDS_MPS), np.float32)
    bins = [(top - below).clip(0, _QUANTILE_WIDTH) @ ones for top in tops.tolist()]
    return SPEEDS_MPS[0] + BIN_MPS / _QUANTILE_WIDTH * np.array(bins)


def _bands(ridge: Ridge, edges_mps: Array, exponent: float) -> Array:
    """Compressed echo between edges given as (edge, frame), as a share of the echo around that time."""
    levels = (ridge.between(edges_mps) - 3).clip(0, np.inf) ** exponent
    return levels / (smooth(levels.mean(axis=0), 0.2) + 1e-3).astype(np.float32)


def _waves(steps: Array, first: float, count: int) -> Array:
    """As (cosine or sine, harmonic, frame), from `first` cycles a step upward."""
    angles = np.outer(2 * np.pi * (first + np.arange(count)), steps % 2).astype(np.float32)
    return np.array([np.cos(angles), np.sin(angles)])


def _harmonics(waves: Array, curves: Array) -> Array:
    """The terms of Fourier coefficients."""
    return (waves[:, :, None] * curves.astype(np.float32)).reshape(-1, curves.shape[1])


def _taps(curves: Array, step_hz: float) -> Array:
    """As (spacing, curve and tap, frame), and 0 beyond the ends. They are spaced in steps, so cadence drops out."""
    shifts = _TAP_SPACINGS[:, None] * FRAME_HZ / step_hz * (np.arange(_TAPS) - _TAPS // 2)
    frames, whole = curves.shape[1], np.floor(shifts).astype(int)
    reach = whole.max() + 1
    padded = np.zeros((len(curves), frames + 2 * reach), np.float32)
    padded[:, reach:-reach] = curves
    shifted = sliding_window_view(padded, frames, axis=1)
    taps = shifted[:, reach + whole] * (whole + 1 - shifts)[..., None].astype(np.float32)
    taps += shifted[:, reach + whole + 1] * (shifts - whole)[..., None].astype(np.float32)
    places = shifts[..., None] + np.arange(frames)
    taps *= ((places >= 0) & (places <= frames - 1)).astype(np.float32)
    return taps.swapaxes(0, 1).reshape(len(shifts), -1, frames)


def _responses(taps: Array, kernels: Array) -> list[Array]:
    """Which random filters fire, as in ROCKET, for each spacing."""
    return [np.tanh(filters[:-1].T @ seen + filters[-1, :, None]) for seen, filters in zip(taps, kernels, strict=True)]

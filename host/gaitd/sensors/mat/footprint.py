"""A step as numbers that do not depend on where it landed, or at what angle."""

import numpy as np

from gaitd.scoring.embedding import FeatureBlock
from gaitd.sensors.mat.steps import Step
from gaitd.signals import Array

# Points on the sole, in standard deviations of the footprint along its axis. A foot is about 3.5 of them long.
_ALONG = np.linspace(-1.8, 1.8, 13)
_ACROSS = np.linspace(-0.75, 0.75, 7)
_POINTS = (_ALONG[:, None] + 1j * _ACROSS).ravel()
_BLUR = 0.14
_BLUR_CELLS = 0.55  # hides where a foot fell within a coarse cell
_PARTS = 4
_IMAGES = _PARTS + 1  # and the peak pressure
_PRESSURE_POWER = 0.4  # so that the toes and the arch count beside the heel
_OUTLINE_POWER = 0.3
_FORCE_POINTS = 10
_LENGTH_WEIGHT, _LOAD_WEIGHT, _TIMING_WEIGHT = 3.0, 2.0, 0.1

_PICTURED = _IMAGES * len(_POINTS)
_SIDE = len(_ACROSS) // 2
_SOLE_ROWS = _IMAGES * len(_ALONG)
BLOCKS = [FeatureBlock(_SOLE_ROWS * (_SIDE + 1) + 3 + _FORCE_POINTS), FeatureBlock(_SOLE_ROWS * _SIDE, is_odd=True)]


def describe(step: Step) -> Array:
    """Pressure images of four parts of the step and of its peaks; then its length, load, duration and force curve."""
    force, peaks = step.force, step.pressure.max(axis=0)
    places, length_cells = _on_the_sole(step, peaks)
    # Parts are shares of the impulse, which change less with pace than shares of the time.
    progress = (np.cumsum(force) - force / 2) / force.sum()
    parts = np.exp(-0.5 * ((progress - np.linspace(0, 1, _PARTS)[:, None]) * (_PARTS - 1) / 0.4) ** 2)
    blur = np.hypot(_BLUR, _BLUR_CELLS / length_cells)
    nearness = np.exp(-0.5 * (np.abs(places[:, None] - _POINTS) / blur) ** 2)
    images = (np.vstack([parts @ step.pressure, peaks]) @ nearness) ** _PRESSURE_POWER
    images /= np.linalg.norm(images, axis=1, keepdims=True) + 1e-30
    moments = np.linspace(0, len(force) - 1, _FORCE_POINTS + 2)[1:-1]
    return np.r_[
        images.ravel(),
        _LENGTH_WEIGHT * np.log(length_cells),
        _LOAD_WEIGHT * np.log(force.mean()),
        _TIMING_WEIGHT * np.log(len(force)),
        _TIMING_WEIGHT * np.interp(moments, np.arange(len(force)), force) / force.mean(),
    ]


def by_symmetry(features: Array) -> Array:
    """Turned, with distances kept, into what the other foot's step would share and what it would negate."""
    rows = features[..., :_PICTURED].reshape(*features.shape[:-1], _SOLE_ROWS, len(_ACROSS))
    left, middle, right = rows[..., :_SIDE], rows[..., _SIDE], rows[..., :_SIDE:-1]
    shared, negated = (half.reshape(*features.shape[:-1], -1) / np.sqrt(2) for half in (left + right, left - right))
    return np.concatenate([shared, middle, features[..., _PICTURED:], negated], axis=-1)


def log_length(features: Array) -> Array:
    """Of the footprint in cells, which says how fine the mat is."""
    return features[..., _PICTURED] / _LENGTH_WEIGHT


def _on_the_sole(step: Step, peaks: Array) -> tuple[Array, float]:
    """Each sensor's place as along + 1j × across, with the toes ahead; and the unit of that, in cells."""
    weights = np.maximum(peaks - 0.02 * peaks.max(), 0) ** _OUTLINE_POWER
    weights /= weights.sum()
    places = step.places @ np.array([1, 1j])
    places -= weights @ places
    places *= np.exp(-0.5j * np.angle(weights @ places**2))
    early, late = (half.sum(axis=0) for half in np.array_split(step.pressure, 2))
    if late @ places.real / late.sum() < early @ places.real / early.sum():
        places = -places
    length_cells = float(np.sqrt(weights @ places.real**2 + 1 / 12))  # a cell has a length of its own
    return places / length_cells, length_cells

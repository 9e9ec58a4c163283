"""A space in which one person's walks lie close together."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from gaitd.sensors.base import Passage
from gaitd.sensors.sonar.body import FRAME_HZ, follow_body
from gaitd.sensors.sonar.views import views_of
from gaitd.signals import Array

VIEW_WEIGHTS = np.array([0.6, 1.0, 1.0]) / 2.6
_SHRINKAGE = 0.15
_STRETCH_S = 1.0
_STRETCH_WEIGHT = 0.2  # of variation within a passage, against that between passages


class Description(NamedTuple):
    """A passage, as the features of all views side by side."""

    mean: Array
    seconds: float
    wobble: Array  # rows whose scatter is that of the passage's stretches around the mean
    view: Array  # that each feature belongs to
    mirror: Array  # for each feature, −1 if it is odd and 1 if it is even


def describe(passage: Passage, kernels: dict[str, Array]) -> Description:
    body = follow_body(passage)
    views = views_of(body, kernels)
    stretches = np.arange(len(body.weights)) / (FRAME_HZ * _STRETCH_S / 2)
    weights = body.weights * np.maximum(1 - np.abs(stretches - np.arange(stretches[-1] + 1)[:, None]), 0)
    weights = weights.astype(np.float32)
    seconds = weights.sum(axis=1, keepdims=True, dtype=float)
    parts = [part for view in views for part in view]
    sums = np.vstack([block @ weights.T for part in parts for block in part], dtype=float).T
    mean = sums.sum(axis=0) / seconds.sum()
    part = np.repeat(np.arange(len(parts)), [sum(map(len, each)) for each in parts])
    wobble = (sums - seconds * mean) / np.sqrt(seconds * seconds.sum() + 1e-12)
    return Description(mean, float(seconds.sum()), wobble, part // 2, 1 - 2 * (part % 2))


@dataclass(frozen=True)
class Space:
    centre: Array
    whitening: Array  # the square matrix of each view, flattened and joined
    edges: Array  # of the views among the features
    mirror: Array
    odd_scales: Array  # the usual noise of each odd feature

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array], prefix: str) -> "Space":
        return cls(*(arrays[f"{prefix}/{field.name}"] for field in fields(cls)))

    def arrays(self, prefix: str) -> dict[str, Array]:
        return {f"{prefix}/{field.name}": getattr(self, field.name) for field in fields(self)}

    def place(self, features: Array) -> Array:
        sizes = np.diff(self.edges)
        matrices = np.split(self.whitening, np.cumsum(sizes**2)[:-1])
        views = np.split((features - self.centre).astype(np.float32), self.edges[1:-1], axis=-1)
        return np.concatenate([v @ m.reshape(n, n) for v, m, n in zip(views, matrices, sizes, strict=True)], axis=-1)

    def squares(self, points: Array) -> Array:
        """The squared length of each view."""
        return np.add.reduceat(points**2, self.edges[:-1], axis=-1)

    def person(self, passages: Sequence[Description]) -> Array:
        means = _same_foot_first(passages, self.odd_scales, self.centre)
        return self.place(np.average(means, axis=0, weights=[each.seconds for each in passages]))

    def directions(self, points: Array) -> Array:
        """Unit vectors, whose product is the weighted mean of the views' cosines."""
        scales = np.sqrt(VIEW_WEIGHTS / (self.squares(points) + 1e-12)).astype(np.float32)
        return points * np.repeat(scales, np.diff(self.edges), axis=-1)

    def walks(self, passages: Sequence[Description]) -> Array:
        """Directions as (foot counted first, passage, feature)."""
        means = np.array([each.mean for each in passages])
        return self.directions(self.place(np.stack([means, means * self.mirror])))


def fit_space(people: Sequence[Sequence[Description]]) -> Space:
    """Whitens what varies within a person: from stretch to stretch, walk to walk and day to day."""
    passages = [passage for person in people for passage in person]
    mirror, edges = passages[0].mirror, np.r_[0, np.cumsum(np.bincount(passages[0].view))]
    odd_scales = np.vstack([each.wobble[:, mirror < 0] for each in passages]).std(axis=0) + 1e-9
    odd = np.array([each.mean[mirror < 0] for each in passages]) / odd_scales
    lopsided = np.zeros(len(mirror))
    lopsided[mirror < 0] = _main_axis(odd) * odd_scales

    rows, centres = [], []
    for person in people:
        means, seconds = _same_foot_first(person, odd_scales, lopsided), np.array([each.seconds for each in person])
        centres.append(np.average(means, axis=0, weights=seconds))
        for mean, passage in zip(means, person, strict=True):
            wobble = passage.wobble if np.array_equal(mean, passage.mean) else passage.wobble * mirror
            rows.append(np.sqrt(passage.seconds) * np.vstack([mean - centres[-1], np.sqrt(_STRETCH_WEIGHT) * wobble]))
    within = np.vstack(rows) / np.sqrt(sum(each.seconds for each in passages))
    whitening = np.concatenate([_whitening(view).ravel() for view in np.split(within, edges[1:-1], axis=1)])
    return Space(np.mean(centres, axis=0), whitening.astype(np.float32), edges, mirror, odd_scales)


def _whitening(deviations: Array) -> Array:
    """Correlations are shrunk toward none, since a few people do not show every way in which a walk can vary."""
    covariance = deviations.T @ deviations
    scales = np.sqrt(np.diag(covariance)) + 1e-3 * np.sqrt(np.diag(covariance).mean())
    correlation = (1 - _SHRINKAGE) * covariance / np.outer(scales, scales) + _SHRINKAGE * np.eye(len(scales))
    return np.linalg.inv(np.linalg.cholesky(correlation)).T / scales[:, None]


def _main_axis(rows: Array) -> Array:
    return np.linalg.eigh(rows.T @ rows)[1][:, -1]


def _same_foot_first(passages: Sequence[Description], odd_scales: Array, like: Array) -> Array:
    """The means, mirrored where needed to agree with each other, and as a whole with `like`."""
    means, mirror = np.array([each.mean for each in passages]), passages[0].mirror
    odd = means[:, mirror < 0] / odd_scales
    axis = _main_axis(odd * np.sqrt([[each.seconds] for each in passages]))
    agreement = odd @ axis * np.copysign(1, axis @ (like[mirror < 0] / odd_scales))
    return np.where(agreement[:, None] < 0, means * mirror, means)

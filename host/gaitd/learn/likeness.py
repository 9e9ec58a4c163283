"""Compares feature vectors by angle, once the ways in which everyone varies have been played down."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gaitd.signals import Array

_SHRINKAGE = 1.0  # of the mean variance within a person
_SHARED_WEIGHT = 0.5
_PEOPLE_PER_SHARED_DIRECTION = 4
_RANK = 200
_LEAST_TRUE_SHARE = 0.5
_LENGTH_MARGIN = 0.7
_NEW_SITE_MARGIN = 0.2
_SITE_COSINES = (0.06, 0.11)  # with a known site's mean: what chance gives, and what its own people do
_IMAGINED_OTHERS = 1.5  # each with a cosine of 0, lest one or two real ones count in full
_LINEUP_RIDGE = 0.5
_FULL_LINEUP = 20  # more templates than this weigh no more together


@dataclass(frozen=True)
class Whitener:
    """The inverse square root of a shrunk covariance, held as its strongest directions."""

    centre: Array
    spread: Array
    directions: Array  # one to a row, each as long as the square root of the share to take off

    @classmethod
    def fitted(cls, means: Array, changes: Array) -> "Whitener":
        """`means` are of different people, and `changes` are differences within one person.

        The main directions among the means are played down too, since sensors and floors differ along them. The
        lesser ones are left alone: each is little more than one of these people.
        """
        centre = means.mean(axis=0)
        spread = np.sqrt(np.mean(changes**2, axis=0)) + 1e-4
        _, sizes, axes = np.linalg.svd((means - centre) / spread, full_matrices=False)
        shared = (sizes[:, None] * axes)[: len(means) // _PEOPLE_PER_SHARED_DIRECTION]
        within = changes / spread / np.sqrt(len(changes))
        rows = np.vstack([within, shared * np.sqrt(_SHARED_WEIGHT / len(means))]).astype(np.float32)
        variances, mixes = np.linalg.eigh(rows @ rows.T)
        variances, mixes = np.maximum(variances[-_RANK:], 1e-3), mixes[:, -_RANK:]
        taken_off = 1 - (1 + variances / _SHRINKAGE) ** -0.5
        return cls(centre, spread, (mixes * np.sqrt(taken_off / variances)).T @ rows)

    def __call__(self, features: Array) -> Array:
        scaled = ((features - self.centre) / self.spread).astype(np.float32)
        return scaled - scaled @ self.directions.T @ self.directions


def unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


class Norms(NamedTuple):
    """How long whitened templates are, for people whom the whitening has not seen."""

    own_length: float  # a short one, noise aside: this much is surely the walker's own
    noise: float  # what one unit of evidence adds to the squared length

    def true_lengths(self, templates: Array, amounts: Array) -> Array:
        squares = np.sum(templates**2, axis=-1)
        return np.sqrt(np.maximum(squares - self.noise / amounts, _LEAST_TRUE_SHARE * squares))


class Discount:
    """Cosines with unit vectors U in the metric (I + UᵀU / ridge)⁻¹, which discounts what they share."""

    def __init__(self, units: Array) -> None:
        self._units = units
        ridge = _LINEUP_RIDGE * max(1.0, len(units) / _FULL_LINEUP)
        inverse = np.linalg.inv(units @ units.T + ridge * np.eye(len(units)))
        self._inverse = inverse.astype(np.float32)
        self._gains = np.sqrt(ridge / (1 - ridge * np.diag(inverse)))

    def cosines(self, units: Array) -> Array:
        """Of other unit vectors, with U along the last axis."""
        return self.from_plain(units @ self._units.T)

    def from_plain(self, cosines: Array) -> Array:
        solved = cosines @ self._inverse
        return solved * self._gains / np.sqrt(np.maximum(1 - np.sum(cosines * solved, axis=-1, keepdims=True), 1e-6))


class Lineup:
    """Discounted cosines with whitened templates.

    A site (a sensor, a mounting, a floor) that the background has not met adds one offset to everyone, which lengthens
    their templates and makes them look alike. So a cosine counts only as far as it exceeds those with the others.
    A small lineup shows little of the offset, so it also pays a margin, which falls as the error of a mean does: for
    length beyond a walker's own, or for leaning toward none of the known `sites`, whichever costs more.
    """

    def __init__(self, templates: Array, amounts: Array, sites: Array, norms: Norms) -> None:
        units = unit(templates)
        self._discount = Discount(units)
        lengths = norms.true_lengths(templates, amounts)
        # Noise in a template lowers all its cosines, which would hold a short enrolment to a stricter standard.
        self._gains = np.linalg.norm(templates, axis=-1) / lengths
        # A lone site is the centre itself, and has no direction.
        leaning = np.max(sites @ units.mean(axis=0) / np.maximum(np.linalg.norm(sites, axis=-1), 0.1))
        for_site = np.interp(leaning, _SITE_COSINES, (_NEW_SITE_MARGIN, 0.0))
        for_length = _LENGTH_MARGIN * (1 - norms.own_length / lengths.mean())
        self._margin = max(for_site, for_length) / np.sqrt(len(templates))

    def scores(self, vectors: Array) -> Array:
        """With templates along the last axis."""
        cosines = self._discount.cosines(unit(vectors)) * self._gains
        others = (cosines.sum(axis=-1, keepdims=True) - cosines) / (len(self._gains) - 1 + _IMAGINED_OTHERS)
        return cosines - others - self._margin

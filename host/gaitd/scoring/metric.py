"""Adaptation to a site: a second within-class normalisation, from the enrolments alone."""

import numpy as np

from gaitd.scoring.settings import Settings
from gaitd.signals import Array

DOTS, WALK_SQUARES, LOOK_SQUARES = range(3)  # what `Metric.unshared` gives


class Metric:
    """For one block: dot products in the metric (I + RᵀR)⁻¹, whose rows R are how the enrolled people vary."""

    def __init__(self, looks: Array, firsts: Array, changes: Array, settings: Settings) -> None:
        """`firsts` says which looks are each person's mean."""
        strength = settings.site_weight * len(firsts) / (len(firsts) + settings.prior_people) * changes.shape[1]
        rows = changes.astype(float) * np.sqrt(strength / (np.sum(changes**2) + 1e-3))
        scatter = rows @ rows.T
        inverse_root = np.linalg.inv(np.linalg.cholesky(np.eye(len(rows)) + scatter))
        self._discount = (inverse_root @ rows).astype(np.float32)
        self._pulls = looks - looks @ self._discount.T @ self._discount
        # By generalised cross-validation: how much the metric keeps of a change that the rows have not seen.
        self.kept_share = (len(rows) / np.sum(inverse_root**2) - 1 + 1e-9) / (scatter.diagonal().mean() + 1e-9)
        self.look_squares = np.sum(self._pulls * looks, axis=1, dtype=float)
        self.with_members = (self._pulls @ looks[firsts].T).astype(float)
        ridge = np.sum(looks[firsts] ** 2, axis=1) / settings.member_weight + 1e-6
        self._firsts, self._shared = firsts, np.linalg.inv(self.with_members[firsts] + np.diag(ridge))
        self._own_squares = self.look_squares - np.sum(self.with_members @ self._shared * self.with_members, axis=1)

    def __call__(self, walks: Array) -> tuple[Array, Array]:
        """Dot products with the looks, and each walk's with itself."""
        discounted = walks.dot(self._discount.T)
        squares = np.vecdot(walks, walks) - np.vecdot(discounted, discounted)
        return walks.dot(self._pulls.T).astype(float), squares.astype(float)

    def unshared(self, walks: Array) -> Array:
        """Dot products, the walks' squares and the looks'. What members share counts less, as in a ridge classifier."""
        dots, squares = self(walks)
        with_members = dots.take(self._firsts, axis=1)
        solved, parts = with_members.dot(self._shared), np.empty((3, *dots.shape))
        parts[DOTS] = dots - solved.dot(self.with_members.T)
        parts[WALK_SQUARES] = (squares - np.vecdot(solved, with_members))[:, None]
        parts[LOOK_SQUARES] = self._own_squares
        return parts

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
        variances, axes = np.linalg.eigh(rows @ rows.T)
        self._discount = (axes.T @ rows / np.sqrt(1 + variances)[:, None]).astype(np.float32)
        self._pulls = looks - looks @ self._discount.T @ self._discount
        # By generalised cross-validation: how much the metric keeps of a change that the rows have not seen.
        self.kept_share = (1 / np.mean(1 / (1 + variances)) - 1 + 1e-9) / (variances.mean() + 1e-9)
        self.look_squares = np.sum(self._pulls * looks, axis=1, dtype=float)
        self.with_members = (self._pulls @ looks[firsts].T).astype(float)
        ridge = np.sum(looks[firsts] ** 2, axis=1) / settings.member_weight + 1e-6
        self._firsts, self._shared = firsts, np.linalg.inv(self.with_members[firsts] + np.diag(ridge))
        self._own_squares = self.look_squares - np.sum(self.with_members @ self._shared * self.with_members, axis=1)

    def __call__(self, walks: Array) -> tuple[Array, Array]:
        """Dot products with the looks, and each walk's with itself."""
        squares = np.sum(walks**2, axis=1) - np.sum((walks @ self._discount.T) ** 2, axis=1)
        return (walks @ self._pulls.T).astype(float), squares.astype(float)

    def unshared(self, walks: Array) -> Array:
        """Dot products, the walks' squares and the looks'. What members share counts less, as in a ridge classifier."""
        dots, squares = self(walks)
        solved = dots[:, self._firsts] @ self._shared
        squares -= np.sum(solved * dots[:, self._firsts], axis=1)
        return np.array(np.broadcast_arrays(dots - solved @ self.with_members.T, squares[:, None], self._own_squares))

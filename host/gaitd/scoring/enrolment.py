"""One person as the back end keeps them: their looks, and the ways in which their own walking varies."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from gaitd.dsp.quantiles import quick_median
from gaitd.learn.ward import ward
from gaitd.scoring.embedding import Embedding, imagined_changes, odd_mask, same_side
from gaitd.scoring.settings import Settings
from gaitd.scoring.whitening import Whitening
from gaitd.signals import Array

MOST_LOOKS = 8
MOST_CHANGES = 24


class Enrolment(NamedTuple):
    looks: Array  # whitened means: of all the pieces, then of each group of them that stands apart
    amounts: Array  # of walking, in each look
    log_paces: Array  # of each look
    tilts: Array  # of each piece
    changes: Array  # the main axes of the pieces' scatter, strongest first
    scatter: Array  # the sum of the pieces' squared deviations times their amounts, and its degrees of freedom
    place: Array  # as `Whitening.places` gives it
    coarseness: Array

    @classmethod
    def of(cls, pieces: Sequence[Embedding], whitening: Whitening, settings: Settings) -> Self:
        features, amounts, log_paces, tilts = whitening(pieces)
        sides = same_side(features, odd_mask(whitening.blocks))
        features *= sides
        weights = _groups(features, settings.look_gap) * amounts
        shares = weights / weights.sum(axis=1, keepdims=True)
        looks = shares @ features
        deviations = features - looks[0]
        imagined = whitening.of_changes(imagined_changes(pieces, sides)) * settings.sitting_weight**0.5
        changes = np.vstack([deviations * np.sqrt(shares[0, :, None]), imagined])
        axes = np.linalg.eigh(changes @ changes.T)[1][:, ::-1][:, : np.clip(len(changes) - 1, 1, MOST_CHANGES)]
        return cls(
            looks,
            weights.sum(axis=1),
            shares @ log_paces,
            tilts,
            axes.T @ changes,
            np.array([amounts @ np.mean(deviations**2, axis=1), len(pieces) - 1]),
            whitening.places(shares[0] @ [piece.features for piece in pieces]).astype(np.float32),
            np.array([np.mean([piece.coarseness for piece in pieces])]),
        )


def _groups(features: Array, gap: float) -> Array:
    """Which pieces are in each look. Ward's clusters part where a join is much wider than the usual one."""
    everything = np.ones((1, len(features)), bool)
    if len(features) < 3:
        return everything
    tree = ward(features)
    count = min(MOST_LOOKS, 1 + int(np.sum(tree.heights > gap * quick_median(tree.heights))))
    labels = tree.cut(count)
    clusters = sorted(set(labels.tolist()))  # np.unique would import numpy.ma
    return np.vstack([everything, labels == np.c_[clusters]]) if count > 1 else everything

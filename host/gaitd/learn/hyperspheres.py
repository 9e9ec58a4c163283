"""The hyperspherical classifier of Hang et al., "Gait verification using knee acceleration signals", section 3."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gaitd.learn.distances import distances
from gaitd.signals import Array

SENSITIVITIES = (0.95, 0.90, 0.85, 0.80, 0.75, 0.70, 0.65, 0.60, 0.55, 0.50)
_VOLUME_EXPONENT = 8  # the paper's M
_ROUNDING = 1e-6  # a vector that sets a radius must count as inside it


@dataclass(frozen=True)
class Spheres:
    """An acceptance region: the union of some balls."""

    centres: Array
    radii: Array

    def excess(self, vectors: Array) -> Array:
        """How far each vector lies outside the nearest surface; negative inside."""
        return (distances(self.centres, vectors) - self.radii[:, None]).min(axis=0)

    def contains(self, vectors: Array) -> Array:
        return self.excess(vectors) <= _ROUNDING


def cover(vectors: Array, count: int) -> Spheres:
    """Phase one: `count` spheres that hold every vector, or fewer if there are too few distinct vectors."""
    labels = np.zeros(len(vectors), dtype=np.intp)
    centres = vectors.mean(axis=0, keepdims=True)
    for _ in range(count - 1):
        clusters = [vectors[labels == label] for label in range(len(centres))]
        sizes = [len(cluster) if np.ptp(cluster, axis=0).max() > _ROUNDING else 0 for cluster in clusters]
        if not any(sizes):
            break
        largest = int(np.argmax(sizes))
        centres = np.concatenate([np.delete(centres, largest, axis=0), _two_means(clusters[largest])])
        used, labels = np.unique(distances(centres, vectors).argmin(axis=0), return_inverse=True)
        centres = np.array([vectors[labels == label].mean(axis=0) for label in range(len(used))])
    members = labels == np.arange(len(centres))[:, None]
    return Spheres(centres, (distances(centres, vectors) * members).max(axis=1))


def contractions(spheres: Spheres, enrolled: Array, intruders: Array) -> Iterator[Spheres]:
    """Phase two: the spheres as given, then after each contraction, until they hold no intruder.

    A sphere with no enrolled vector left to retreat to shrinks to its centre.
    """
    yield spheres
    ladders, held = _ladders(spheres, enrolled, intruders)
    every = np.arange(len(ladders))
    rungs = np.zeros(len(ladders), dtype=np.intp)
    while held[every, rungs].any():
        # Second tie rule: when no sphere gains by giving up one vector, try two, and so on.
        first_gain = (held < held[every, rungs][:, None]).argmax(axis=1)
        depth = (first_gain - rungs)[held[every, rungs] > 0].min()
        tried = np.minimum(rungs + depth, ladders.shape[1] - 1)
        rejected = held[every, rungs] - held[every, tried]
        # First tie rule: among equal gains, the largest loss of volume.
        shrinkage = ladders[every, rungs] ** _VOLUME_EXPONENT - ladders[every, tried] ** _VOLUME_EXPONENT
        chosen = np.lexsort((shrinkage, rejected))[-1]
        rungs[chosen] = tried[chosen]
        yield Spheres(spheres.centres, ladders[every, rungs])


def contract(spheres: Spheres, enrolled: Array, intruders: Array) -> Spheres:
    """The end of phase two."""
    *_, last = contractions(spheres, enrolled, intruders)
    return last


def specificity_table(
    enrolled_train: Array,
    intruder_train: Array,
    enrolled_test: Array,
    intruder_test: Array,
    sphere_count: int,
    sensitivities: Sequence[float] = SENSITIVITIES,
) -> dict[float, float]:
    """A column of the paper's tables: the specificity on the test vectors at each sensitivity on them.

    Each is read at the last contraction that keeps the sensitivity. Where even the uncontracted spheres fall short of
    it, as they do on another day's walks, all radii grow by the least amount that reaches it.
    """
    spheres = cover(enrolled_train, sphere_count)
    path = [
        (step.contains(enrolled_test).mean(), 1 - step.contains(intruder_test).mean())
        for step in contractions(spheres, enrolled_train, intruder_train)
    ]
    table = {}
    for wanted in sensitivities:
        kept = [specificity for sensitivity, specificity in path if sensitivity >= wanted]
        if not kept:
            growth = np.quantile(spheres.excess(enrolled_test), wanted, method="inverted_cdf")
            kept = [1 - Spheres(spheres.centres, spheres.radii + growth).contains(intruder_test).mean()]
        table[wanted] = float(kept[-1])
    return table


def _ladders(spheres: Spheres, enrolled: Array, intruders: Array) -> tuple[Array, Array]:
    """For each sphere, the radii it can take from its own down to zero, and how many intruders each holds."""
    ladders = np.zeros((len(spheres.radii), len(enrolled) + 2))
    held = np.zeros(ladders.shape, dtype=np.intp)
    to_enrolled, to_intruders = distances(spheres.centres, enrolled), distances(spheres.centres, intruders)
    for row, radius in enumerate(spheres.radii):
        inside = np.sort(to_enrolled[row][to_enrolled[row] <= radius + _ROUNDING])[::-1]
        radii = np.r_[radius, inside[1:]]
        intruding = np.sort(to_intruders[row][to_intruders[row] <= radius + _ROUNDING])
        ladders[row, : len(radii)] = radii
        held[row, : len(radii)] = np.searchsorted(intruding, radii + _ROUNDING, side="right")
    return ladders, held


def _two_means(vectors: Array) -> Array:
    from sklearn.cluster import KMeans

    return KMeans(2, n_init=2, random_state=0).fit(vectors).cluster_centers_

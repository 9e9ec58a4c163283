"""Within-class covariance normalisation (WCCN; Hatch, Kajarekar and Stolcke 2006), fitted on the background."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from gaitd.scoring.embedding import Batch, Embedding, FeatureBlock, imagined_changes, odd_mask, same_side, slices_of
from gaitd.scoring.settings import Settings
from gaitd.signals import Array

RANK = 256


class Variation(NamedTuple):
    """Of one person in one condition."""

    mean: Array
    changes: Array  # rows whose scatter is how they vary
    noise: Array  # rows whose scatter is that of one unit of walking, within the enrolment

    @classmethod
    def of(cls, enrolled: Sequence[Embedding], later: Sequence[Embedding], odd: Array, settings: Settings) -> Self:
        features, amounts, *_ = Batch.of([*enrolled, *later])
        sides = same_side(features, odd)
        sitting, others = np.split(features * sides, [len(enrolled)])
        usual = sitting.mean(axis=0)
        within = np.vstack([(sitting - usual) / np.sqrt(len(sitting)), imagined_changes(enrolled, sides)])
        changes = np.vstack([(others - usual) / np.sqrt(len(others)), within * np.sqrt(settings.sitting_weight)])
        noise = (sitting - usual) * np.sqrt(amounts[: len(sitting), None] / max(1, len(sitting) - 1))
        return cls((usual + others.mean(axis=0)) / 2, changes.astype(np.float32), noise)

    def weighted(self, weight: float) -> Self:
        return self._replace(changes=self.changes * weight**0.5)


@dataclass(frozen=True)
class Whitening:
    """For each block, the inverse square root of a shrunk covariance, held as its strongest directions."""

    blocks: Sequence[FeatureBlock]
    centre: Array
    spread: Array
    directions: Sequence[Array]  # one to a row, each as long as the square root of the share to take off
    conditions: Array  # the mean features of each condition that it was fitted on
    noise: float = 1.0  # the usual variance of a whitened feature, for one unit of walking

    @classmethod
    def fitted(
        cls,
        blocks: Sequence[FeatureBlock],
        people: Sequence[Variation],
        conditions: Sequence[Array],
        settings: Settings,
    ) -> Self:
        """`conditions` has people's means for each set, and for each way in which it was varied or rendered."""
        within = np.vstack([person.changes for person in people]) / np.float32(np.sqrt(len(people)))
        centre = np.where(odd_mask(blocks), 0, np.mean([person.mean for person in people], axis=0))
        spread = np.linalg.norm(within, axis=0)
        spread = spread + 1e-3 * spread.mean() if settings.is_real else np.full_like(spread, np.mean(spread**2) ** 0.5)
        means = np.vstack(conditions)
        between = (means - centre) / spread * np.sqrt(settings.shared_weight / len(means))
        directions = [
            _directions(within[:, part] / spread[part], between[:, part], 2 * len(people) // 3, settings.shrinkage)
            for part in slices_of(blocks)
        ]
        known = np.array([np.where(odd_mask(blocks), 0, means.mean(axis=0)) for means in conditions], np.float32)
        whitening = cls(blocks, centre.astype(np.float32), spread.astype(np.float32), directions, known)
        noises = [np.sum(whitening.of_changes(each.noise) ** 2) / len(centre) for each in people if len(each.noise) > 1]
        return replace(whitening, noise=float(np.median(noises)) + 1e-6) if noises else whitening

    @classmethod
    def from_arrays(cls, blocks: Sequence[FeatureBlock], arrays: Mapping[str, Array]) -> Self:
        directions = [arrays[f"directions_{index}"].astype(np.float32) for index in range(len(blocks))]
        return cls(blocks, arrays["centre"], arrays["spread"], directions, arrays["conditions"], arrays["noise"].item())

    def arrays(self) -> dict[str, Array]:
        directions = {f"directions_{index}": rows.astype(np.float16) for index, rows in enumerate(self.directions)}
        plain = {"centre": self.centre, "spread": self.spread, "conditions": self.conditions}
        return plain | directions | {"noise": np.array([self.noise])}

    def __call__(self, embeddings: Sequence[Embedding]) -> Batch:
        batch = Batch.of(embeddings)
        return batch._replace(features=self.of_changes(batch.features - self.centre))

    def places(self, features: Array) -> Array:
        """Not whitened, so that conditions stay apart. A squared distance of 1 is the usual change within a person."""
        even = ~odd_mask(self.blocks)
        return ((features - self.centre) / self.spread)[..., even] / even.sum() ** 0.5

    def of_changes(self, changes: Array) -> Array:
        scaled = (changes / self.spread).astype(np.float32)
        for part, rows in zip(self._parts, self.directions, strict=True):
            block = scaled[:, part]
            block -= block.dot(rows.T).dot(rows)
        return scaled

    @cached_property
    def _parts(self) -> list[slice]:
        return slices_of(self.blocks)


def _directions(within: Array, between: Array, shared_count: int, shrinkage: float) -> Array:
    """The main directions between people are played down too, since devices and floors differ along them."""
    shared = np.linalg.eigh(between @ between.T)[1][:, ::-1][:, :shared_count].T @ between
    rows = np.vstack([within, shared]).astype(np.float32)
    is_wide = len(rows) < rows.shape[1]
    variances, axes = np.linalg.eigh(rows @ rows.T if is_wide else rows.T @ rows)
    variances, axes = variances[-RANK:].clip(1e-4), axes[:, -RANK:].T
    if is_wide:
        axes = axes @ rows / np.sqrt(variances)[:, None]
    taken_off = 1 - (1 + variances / shrinkage) ** -0.5
    return (axes * np.sqrt(taken_off)[:, None]).astype(np.float16).astype(np.float32)  # as they are stored

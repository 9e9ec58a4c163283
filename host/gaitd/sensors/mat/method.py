"""The mat's default method: aligned footprints. See docs/methods/mat-and-terrain.md."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from gaitd.scoring.embedding import Embedding, FeatureBlock
from gaitd.scoring.settings import SYNTHETIC
from gaitd.sensors.background import Background, Walker
from gaitd.sensors.base import Passage
from gaitd.sensors.mat.footprint import BLOCKS, by_symmetry, describe, log_length
from gaitd.sensors.mat.steps import steps_in
from gaitd.sensors.old_backgrounds import upgraded_footprint
from gaitd.sensors.scored import ScoredMethod
from gaitd.simulate import SimulatedWalks


class FootprintExtractor:
    @classmethod
    def fitted(cls, examples: Sequence[Passage]) -> Self:
        return cls()

    @classmethod
    def from_arrays(cls, arrays: Background) -> Self:
        return cls()

    def arrays(self) -> Background:
        return {}

    @property
    def blocks(self) -> list[FeatureBlock]:
        return BLOCKS

    def embed(self, passage: Passage, *, enrolling: bool = False) -> list[Embedding]:
        described = [(describe(step), len(step.force)) for step in steps_in(passage)]
        return [
            Embedding(by_symmetry(features), 1.0, -np.log(rows), coarseness=np.exp(-log_length(features)).item())
            for features, rows in described
        ]


class FootprintMethod(ScoredMethod):
    kind = "mat"
    revision = "2"
    datasets = ()  # no public mat recordings allow a fit to ship, so it is fitted on synthetic walkers
    extractor_type = FootprintExtractor
    settings = SYNTHETIC
    most_passages = 200
    too_little = "no whole footstep was found; walk over the mat again"

    @classmethod
    def population(cls) -> Iterator[SimulatedWalks]:
        from gaitd.simulate.mat import mat_population

        return mat_population()

    @classmethod
    def in_more_conditions(cls, walkers: Sequence[Walker]) -> Iterator[Walker]:
        """Weight alone tells most synthetic walkers apart, so each mat's middle third is tried again by itself."""
        yield from walkers
        for mat in sorted({walker.dataset for walker in walkers}):
            by_load = sorted((walker for walker in walkers if walker.dataset == mat), key=_load)
            yield from (replace(w, condition="alike") for w in by_load[len(by_load) // 3 : 2 * len(by_load) // 3])

    @classmethod
    def upgraded(cls, background: Background, shipped: Background) -> Background:
        return upgraded_footprint(background, shipped)


def _load(walker: Walker) -> float:
    return float(np.mean([passage.signal.mean() for walk in walker.enrolled for passage in walk]))


FOOTPRINT = FootprintMethod()

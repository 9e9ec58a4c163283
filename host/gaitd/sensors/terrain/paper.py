"""Tian et al., "Gait recognition via coalitional game-based feature selection and extreme learning machine" (2018).

The departures are in docs/methods/papers.md.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np

from gaitd.learn.networks import Network, fit_backpropagation, fit_elm
from gaitd.learn.ranking import rank_by_mrmr, rank_by_relief, rank_by_shapley
from gaitd.sensors.base import Passage, Template
from gaitd.sensors.terrain.strides import Leg, StrideModel, as_template, resampled, training_set
from gaitd.signals import Array

PHASES = ("initial stance", "middle stance", "terminal stance", "swing")
_CYCLE_POINTS = 100


@dataclass(frozen=True)
class PaperMethod:
    leg: Leg
    rank: Callable[[Array, Array], Array] | None = rank_by_shapley  # None keeps the features' own order
    feature_count: int = 16
    fit: Callable[[Array, Array], Network] = fit_elm
    phase_bounds_percent: tuple[int, int, int] = (10, 30, 60)

    @property
    def version(self) -> str:
        return f"1 {self.leg.version} {self.phase_bounds_percent}"

    @property
    def feature_names(self) -> list[str]:
        return [
            f"{kind} of {c}, {phase}" for kind in ("mean", "deviation") for phase in PHASES for c in self.leg.channels
        ]

    def features(self, signal: Array, first: int, last: int) -> Array:
        """A stride runs from mark to mark, so it is rotated to begin at foot contact."""
        shares = (np.arange(_CYCLE_POINTS) / _CYCLE_POINTS - self.leg.mark_phase) % 1
        phases = np.split(resampled(signal[first : last + 1], shares * (last - first)), self.phase_bounds_percent)
        return np.ravel([[phase.mean(axis=0) for phase in phases], [phase.std(axis=0, ddof=1) for phase in phases]])

    def summarise(self, recordings: Sequence[Sequence[Passage]]) -> Template:
        return as_template(np.array([self.features(*span) for span in self.leg.examples(chain(*recordings))]))

    def build(self, templates: Sequence[Template]) -> StrideModel:
        rows, classes = training_set(templates)
        if len(templates) == 1:  # the other labels' examples have been forgotten
            return StrideModel(self.leg, self.features, lambda rows: np.zeros((len(rows), 1)))
        chosen = (self.rank(rows, classes) if self.rank else np.arange(rows.shape[1]))[: self.feature_count]
        network = self.fit(rows[:, chosen], classes)
        return StrideModel(self.leg, self.features, lambda rows: network.logits(rows[:, chosen]))


# Each ranking keeps the number of features that served it best in the paper.
MRMR = partial(PaperMethod, rank=rank_by_mrmr, feature_count=14)
RELIEF = partial(PaperMethod, rank=rank_by_relief, feature_count=20)
BP = partial(PaperMethod, fit=fit_backpropagation)
MRMR_BP = partial(MRMR, fit=fit_backpropagation)
RELIEF_BP = partial(RELIEF, fit=fit_backpropagation)
ALL_BP = partial(BP, rank=None, feature_count=24)

"""Edwards and Xie's method: statistics of a step and of its wavelet transform, and a random forest."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gaitd.errors import GaitdError
from gaitd.sensors.base import Passage, Template, Verdict
from gaitd.sensors.mat.statistics import force_wavelet, geometric, spatial_wavelet, step_lengths
from gaitd.sensors.mat.steps import Step, steps_in
from gaitd.signals import Array

_NAMED_SHARE = 0.5  # of the trees' votes


class Forest:
    """Breiman's forest, which tries the square root of the number of features at each split."""

    def __init__(self, features: Array, labels: Array, tree_count: int) -> None:
        from sklearn.ensemble import RandomForestClassifier

        self._varies = np.ptp(features, axis=0) > 0
        self._varies[0] = True  # scikit-learn needs one
        self._forest: Any = RandomForestClassifier(tree_count, max_features="sqrt", random_state=0)
        self._forest.fit(features[:, self._varies], labels)

    def votes(self, features: Array) -> Array:
        """(tree, example): the label that each tree gives."""
        rows = np.ascontiguousarray(features[:, self._varies], np.float32)
        chosen = [tree.tree_.predict(rows).argmax(axis=1) for tree in self._forest.estimators_]
        return self._forest.classes_[np.array(chosen)]


@dataclass(frozen=True)
class ForestMethod:
    has_geometric: bool = True
    has_force_wavelet: bool = True
    has_spatial_wavelet: bool = True
    wavelet: str = "mexh"
    tree_count: int = 500

    @property
    def version(self) -> str:
        return f"1 {self}"

    def features(self, step: Step) -> Array:
        parts = [geometric(step), step_lengths(step)] if self.has_geometric else []
        parts += [force_wavelet(step, self.wavelet)] if self.has_force_wavelet else []
        parts += [spatial_wavelet(step, self.wavelet)] if self.has_spatial_wavelet else []
        return np.concatenate(parts, dtype=np.float32)

    def summarise(self, recordings: Sequence[Sequence[Passage]]) -> Template:
        """The features of each step, under the name of its grid."""
        steps = [step for passages in recordings for passage in passages for step in steps_in(passage)]
        if not steps:
            raise GaitdError("no whole footstep was found; walk over the mat again")
        grids = {step.grid for step in steps}
        return {_name(grid): np.array([self.features(step) for step in steps if step.grid == grid]) for grid in grids}

    def build(self, templates: Sequence[Template]) -> "ForestModel":
        """A feature belongs to one sensor, so each grid has a forest of its own."""
        forests = {}
        for grid in {name for template in templates for name in template}:
            own = {subject: template[grid] for subject, template in enumerate(templates) if grid in template}
            labels = np.repeat(list(own), [len(steps) for steps in own.values()])
            forests[grid] = Forest(np.vstack(list(own.values())), labels, self.tree_count), len(own) > 1
        return ForestModel(self, forests, len(templates))


@dataclass(frozen=True)
class ForestModel:
    method: ForestMethod
    forests: dict[str, tuple[Forest, bool]]  # by grid, and whether it has anyone to tell apart
    subject_count: int

    def evidence(self, passage: Passage) -> Array | None:
        """The number of steps, then each subject's share of the votes, summed over them."""
        if not (steps := steps_in(passage)):
            return None
        forest, has_choice = self.forests.get(_name(steps[0].grid), (None, False))
        if forest is None or not has_choice:
            return np.r_[len(steps), np.zeros(self.subject_count)]
        votes = forest.votes(np.array([self.method.features(step) for step in steps]))
        return np.r_[len(steps), np.bincount(votes.ravel(), minlength=self.subject_count) / len(votes)]

    def verdict(self, evidence: Array) -> Verdict:
        """A score is the lead in votes over the best of the others."""
        shares = evidence[1:] / evidence[0]
        second, first = np.sort(np.r_[0.0, shares])[-2:]
        return Verdict(shares - np.where(shares == first, second, first), bool(first > _NAMED_SHARE), float(first))


def _name(grid: tuple[int, int]) -> str:
    return f"{grid[0]}x{grid[1]}"


PAPER = ForestMethod()
GEOMETRIC = ForestMethod(has_force_wavelet=False, has_spatial_wavelet=False)
FORCE_WAVELET = ForestMethod(has_geometric=False, has_spatial_wavelet=False)
SPATIAL_WAVELET = ForestMethod(has_geometric=False, has_force_wavelet=False)

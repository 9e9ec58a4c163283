"""Raziff, Sulaiman, Mustapha and Perumal, "Gait identification using smartphone handheld placement with linear
interpolation factor, single magnitude and one-vs-one classifier mapping"."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gaitd.errors import GaitdError
from gaitd.learn import voting
from gaitd.learn.distances import squared_distances
from gaitd.sensors.base import Passage, Template, Verdict
from gaitd.sensors.phone.windows import window_features
from gaitd.signals import Array

CLASSIFIERS: dict[str, voting.Learner] = {
    "1-NN": voting.nearest_neighbour,
    "MLP": voting.perceptron,
    "SVM": voting.support_vectors,
    "tree": voting.entropy_tree,
}
FACTORS = range(5)
MOST_PAIRED_PEOPLE = 50  # the pairs grow with the square of this
_MOST_WINDOWS = 800  # for a person: a minute's at factor 3
# The paper always names someone. Here a name needs most windows, and those as near as the person's own are.
_NAMING_SHARE = 0.5
_REACH_QUANTILE = 0.8
_OUTSIDE_WEIGHT = 0.9  # under 1, so that scores differ even when one person wins every window


@dataclass(frozen=True)
class Territory:
    """One person's windows, and how far from them their own other windows lie."""

    scale: Array
    windows: Array
    reach: float  # squared

    @classmethod
    def of(cls, windows: Array) -> "Territory":
        scale = windows.std(axis=0) + 1e-6
        # Quarters, since overlapping neighbours are nearer each other than any new walk will be.
        quarter = np.arange(len(windows)) * 4 // len(windows)
        distances = squared_distances(windows / scale, windows / scale)
        distances[quarter == quarter[:, None]] = np.inf
        return cls(scale, windows / scale, float(np.quantile(distances.min(axis=1), _REACH_QUANTILE)))

    def holds(self, windows: Array) -> Array:
        return squared_distances(windows / self.scale, self.windows).min(axis=1) <= self.reach


@dataclass(frozen=True)
class VoteModel:
    """A score is the share of the walk's windows that went to the person; one outside their territory counts less."""

    method: "VoteMethod"
    predict: voting.Predictor
    territories: Sequence[Territory]

    def evidence(self, passage: Passage) -> Array:
        """For each person, the windows won, and those of them that lie in their territory."""
        windows = window_features(passage, self.method.factor, self.method.magnitude)
        winners = self.predict(windows)
        counts = np.zeros((2, len(self.territories)))
        for person in np.unique(winners):
            held = self.territories[person].holds(windows[winners == person])
            counts[:, person] = len(held), held.sum()
        return counts

    def verdict(self, evidence: Array) -> Verdict:
        shares = evidence / evidence[0].sum()
        scores = _OUTSIDE_WEIGHT * shares[0] + (1 - _OUTSIDE_WEIGHT) * shares[1]
        held_share = float(shares[1, scores.argmax()])
        return Verdict(scores, accepted=held_share >= _NAMING_SHARE, confidence=held_share)


@dataclass(frozen=True)
class VoteMethod:
    classifier: str = "1-NN"
    factor: int = 3
    magnitude: bool = False
    paired: bool = True

    @property
    def version(self) -> str:
        return f"1-{self.factor}-{self.magnitude}"

    def summarise(self, recordings: Sequence[Sequence[Passage]]) -> Template:
        parts = [window_features(each, self.factor, self.magnitude) for passages in recordings for each in passages]
        if not parts:
            raise GaitdError("the recordings hold no walking; record ten seconds or more of steady walking")
        windows = np.vstack(parts)
        return {"windows": windows[np.linspace(0, len(windows) - 1, min(len(windows), _MOST_WINDOWS)).astype(int)]}

    def build(self, templates: Sequence[Template]) -> VoteModel:
        if self.paired and len(templates) > MOST_PAIRED_PEOPLE:
            raise GaitdError(
                f"a classifier for every pair takes at most {MOST_PAIRED_PEOPLE} people, and {len(templates)} are "
                "enrolled; use the default method, or `paper-single`"
            )
        people = [template["windows"] for template in templates]
        owners = np.repeat(np.arange(len(people)), [len(windows) for windows in people])
        mapping = voting.one_against_one if self.paired else voting.single
        predict = mapping(CLASSIFIERS[self.classifier], np.vstack(people), owners)
        return VoteModel(self, predict, [Territory.of(windows) for windows in people])


PAPER = VoteMethod()
MAGNITUDE = replace(PAPER, magnitude=True)
SINGLE = replace(PAPER, paired=False)
MLP = replace(PAPER, classifier="MLP")
SVM = replace(PAPER, classifier="SVM")
TREE = replace(PAPER, classifier="tree")

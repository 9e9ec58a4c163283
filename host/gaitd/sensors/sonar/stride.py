"""The sonar's default method: the speeds of trunk and limbs through the stride. See docs/methods/sonar.md."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gaitd.learn.odds import Odds
from gaitd.scoring.embedding import Embedding, FeatureBlock
from gaitd.scoring.home import AMOUNT
from gaitd.scoring.settings import Settings
from gaitd.sensors.background import Background, Walker
from gaitd.sensors.base import Passage, Template
from gaitd.sensors.old_backgrounds import upgraded_stride
from gaitd.sensors.scored import ScoredMethod, ScoredModel
from gaitd.sensors.sonar.body import Body, follow_body
from gaitd.sensors.sonar.ridge import FRAME_HZ
from gaitd.sensors.sonar.views import BLOCKS, random_kernels, views_of
from gaitd.signals import Array

_CONDITIONS = ("length", "noise", "piece_noise", "remoteness")
SETTINGS = Settings(
    shrinkage=0.1,
    sitting_weight=0.15,
    shared_weight=2.0,
    site_weight=3.0,
    member_weight=1.0,
    prior_pieces=0.5,
    rendered_weight=0.3,
    whitens_synthetic=False,
    calibration_folds=2,
    log_beyond=0.04,
    conditions=_CONDITIONS,
    lone_conditions=_CONDITIONS,
)
TWO_WALKERS = "two people seem to be walking at once"
_HOME, _COMPANY = slice(-1), -1  # the columns of evidence
_STRETCH_S = 1.0
_MOST_COMPANY = 0.6  # the mean chance of a second walker, over a walk that may be named
SAME_PEOPLE = {"sonar-hall": "sonar-days"}


@dataclass(frozen=True)
class StrideExtractor:
    kernels: Background

    @classmethod
    def fitted(cls, examples: Sequence[Passage]) -> Self:
        return cls(random_kernels())

    @classmethod
    def from_arrays(cls, arrays: Background) -> Self:
        return cls({name: array for name, array in arrays.items() if name.endswith("_kernels")})

    def arrays(self) -> Background:
        return self.kernels

    @property
    def blocks(self) -> list[FeatureBlock]:
        return BLOCKS

    def embed(self, passage: Passage, *, enrolling: bool = False) -> list[Embedding]:
        return [self.embedding_of(follow_body(passage), enrolling=enrolling)]

    def embedding_of(self, body: Body, *, enrolling: bool = False) -> Embedding:
        """The mean over the frames. How its stretches differ from it shows how its walker varies."""
        stretches = np.arange(len(body.weights)) / (FRAME_HZ * _STRETCH_S / 2)
        weights = body.weights * np.maximum(1 - np.abs(stretches - np.arange(stretches[-1] + 1)[:, None]), 0)
        weights = weights.astype(np.float32)
        seconds = weights.sum(axis=1, keepdims=True, dtype=float)
        parts = [features for view in views_of(body, self.kernels) for block in view for features in block]
        sums = np.vstack([features @ weights.T for features in parts], dtype=float).T
        mean = sums.sum(axis=0) / seconds.sum()
        changes = (sums - seconds * mean) / np.sqrt(seconds * seconds.sum() + 1e-12)
        # Pace is among the features: along a hallway it tells of the walker, and needs no allowance.
        return Embedding(mean, float(seconds.sum()), 0.0, changes=changes if enrolling else None)


@dataclass(frozen=True)
class StrideModel(ScoredModel):
    """Two walkers' echoes together can look like a third person's, so it also sums the signs of company."""

    extractor: StrideExtractor

    def evidence(self, passage: Passage) -> Array:
        body = follow_body(passage)
        rows = self.home.evidence([self.extractor.embedding_of(body)])
        company_s = body.weights @ (1 + np.tanh(body.limbs.company / 2)) / 2
        return np.column_stack([rows, np.full(len(rows), company_s)])

    def verdict(self, evidence: Array) -> Odds:
        rows, company_s = evidence[:, _HOME], evidence[0, _COMPANY]
        odds, walking_s = self.home.odds(rows), rows[0, AMOUNT]
        return replace(odds, objection=TWO_WALKERS) if company_s > _MOST_COMPANY * walking_s else odds


class StrideMethod(ScoredMethod):
    kind = "sonar"
    revision = "4"
    datasets = ("sonar-days", "sonar-pacing", "sonar-hall")
    optional_datasets = ("sonar-hall",)
    extractor_type = StrideExtractor
    settings = SETTINGS
    most_passages = 40  # some three minutes of walking
    opening_s = 1.8
    too_little = "there is too little walking to learn from; record a few passes of 3 s or more"

    @classmethod
    def in_more_conditions(cls, walkers: Sequence[Walker]) -> Iterator[Walker]:
        from gaitd.sensors.sonar.conditions import simulated

        datasets = {walker.dataset for walker in walkers}
        for walker in walkers:
            twin = SAME_PEOPLE.get(walker.dataset, "")  # as a condition of that set, they are held out together
            yield replace(walker, dataset=twin, condition=walker.dataset) if twin in datasets else walker
        yield from simulated()

    def build(self, templates: Sequence[Template]) -> StrideModel:
        return StrideModel(StrideExtractor.from_arrays(self.background), super().build(templates).home)

    @classmethod
    def upgraded(cls, background: Background, shipped: Background) -> Background:
        return upgraded_stride(background, shipped, BLOCKS, SETTINGS)


STRIDE = StrideMethod()

"""The default methods: a sensor's extractor gives embeddings, and the `scoring` package does the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count, islice, takewhile, zip_longest
from typing import ClassVar, Protocol, Self

import numpy as np

from gaitd.errors import GaitdError
from gaitd.learn.odds import Odds
from gaitd.scoring.calibration import Calibration
from gaitd.scoring.embedding import Batch, Embedding, FeatureBlock, odd_mask
from gaitd.scoring.enrolment import Enrolment
from gaitd.scoring.home import Home, enrol
from gaitd.scoring.settings import Settings
from gaitd.scoring.training import Subject, require_enough_people, train
from gaitd.scoring.whitening import Whitening
from gaitd.sensors.background import Background, BackgroundMethod, Walker
from gaitd.sensors.base import Passage, Template
from gaitd.signals import Array

_LEARNT = "learnt "  # begins some of a template's keys
_LEARNT_PASSAGES = 2  # of each walk


class Extractor(Protocol):
    @classmethod
    def fitted(cls, examples: Sequence[Passage]) -> Self: ...

    @classmethod
    def from_arrays(cls, arrays: Background) -> Self: ...

    def arrays(self) -> Background: ...

    @property
    def blocks(self) -> list[FeatureBlock]: ...

    def embed(self, passage: Passage, *, enrolling: bool = False) -> list[Embedding]:
        """An enrolment should come in several pieces, which show how its walker varies."""
        ...


@dataclass(frozen=True)
class ScoredModel:
    extractor: Extractor
    home: Home

    def evidence(self, passage: Passage) -> Array | None:
        embeddings = self.extractor.embed(passage)
        return self.home.evidence(embeddings) if embeddings else None

    def verdict(self, evidence: Array) -> Odds:
        return self.home.odds(evidence)


class ScoredMethod(BackgroundMethod):
    lists = ("conditions", "directions_")
    extractor_type: ClassVar[type[Extractor]]
    settings: ClassVar[Settings] = Settings()
    most_passages: ClassVar[int] = 60  # that one person's template is made from
    opening_s: ClassVar[float | None] = None  # of a walk, at the first look
    too_little: ClassVar[str] = "the recordings hold no walking; record ten seconds or more of steady walking"

    @classmethod
    def fit(cls, walkers: Sequence[Walker]) -> Background:
        walkers = [walker for walker in walkers if any(walker.enrolled)]
        recorded = [walker for walker in walkers if not walker.condition]
        require_enough_people(walker.dataset for walker in recorded if any(walker.probes))  # before the slow part
        extractor = cls.extractor_type.fitted([next(chain(*walker.enrolled)) for walker in recorded])
        subjects = [cls._subject(walker, extractor) for walker in cls.in_more_conditions(walkers)]
        whitening, calibration = train(extractor.blocks, subjects, cls.settings)
        return extractor.arrays() | whitening.arrays() | calibration.arrays()

    @classmethod
    def in_more_conditions(cls, walkers: Sequence[Walker]) -> Iterator[Walker]:
        """These walkers, and any that can be made from them or simulated."""
        yield from walkers

    def summarise(self, recordings: Sequence[Sequence[Passage]], learnt: Sequence[Sequence[Passage]] = ()) -> Template:
        """Learnt walks go into a second version of the person, so they change nothing of the enrolled one."""
        pieces = self._pieces(recordings, self._extractor)
        more = self._pieces([walk[:_LEARNT_PASSAGES] for walk in learnt], self._extractor)
        if not (pieces or more):
            raise GaitdError(self.too_little)
        return {
            f"{prefix}{site}/{name}": array
            for prefix, version in (("", pieces), (_LEARNT, more and pieces + more))
            if version
            for site, enrolment in enumerate(enrol(version, self._whitening, self.settings))
            for name, array in enrolment._asdict().items()
        }

    def without_learnt(self, template: Template) -> Template:
        return {key: array for key, array in template.items() if not key.startswith(_LEARNT)}

    def build(self, templates: Sequence[Template]) -> ScoredModel:
        people, learnt = ([_enrolments(template, prefix) for template in templates] for prefix in ("", _LEARNT))
        with_learnt = [more or person for person, more in zip(people, learnt, strict=True)] if any(learnt) else []
        calibration = Calibration.from_arrays(self.background)
        return ScoredModel(self._extractor, Home(people, self._whitening, calibration, self.settings, with_learnt))

    def probe(self, walk: Sequence[Passage]) -> Batch | None:
        embeddings = [embedding for passage in walk for embedding in self._extractor.embed(passage)]
        return self._whitening(embeddings) if embeddings else None

    def features(self, walk: Sequence[Passage]) -> Array | None:
        """The mean of those that do not depend on which foot comes first."""
        if (batch := self.probe(walk)) is None:
            return None
        return np.average(batch.features, axis=0, weights=batch.amounts)[~odd_mask(self._extractor.blocks)]

    def likeness(self, walk: Sequence[Passage], probes: Sequence[Batch]) -> list[float]:
        """How many standard deviations each probe scores above a stranger, were this walk all that is enrolled."""
        if not (pieces := self._pieces([walk], self._extractor)):
            return [0.0] * len(probes)
        alone = [enrol(pieces, self._whitening, self.settings)]
        home = Home(alone, self._whitening, Calibration.from_arrays(self.background), self.settings)
        every = (home.odds(home.evidence_of(probe)) for probe in probes)
        return [float(odds.log_ratios[0] - odds.stranger_mean) / odds.stranger_deviation for odds in every]

    @classmethod
    def _pieces(cls, recordings: Sequence[Sequence[Passage]], extractor: Extractor) -> list[Embedding]:
        """Recordings take turns, the latest first, so that a long old one cannot crowd out a short new one."""
        in_turn = (passage for turn in zip_longest(*reversed(recordings)) for passage in turn if passage)
        pieces = (piece for p in islice(in_turn, cls.most_passages) for piece in extractor.embed(p, enrolling=True))
        return list({piece.features.tobytes(): piece for piece in pieces}.values())  # a copy shows no variation

    @classmethod
    def _subject(cls, walker: Walker, extractor: Extractor) -> Subject:
        probes = [[each for passage in walk for each in extractor.embed(passage)] for walk in walker.probes]
        openings = [walk[0].opening(cls.opening_s) for walk in walker.probes[::2] if walk and cls.opening_s]
        early = [each for passage in openings for each in extractor.embed(passage)]
        enrolled = cls._pieces(walker.enrolled, extractor)
        return Subject(walker.dataset, walker.condition, walker.person, enrolled, probes, early)

    @cached_property
    def _extractor(self) -> Extractor:
        return self.extractor_type.from_arrays(self.background)

    @cached_property
    def _whitening(self) -> Whitening:
        return Whitening.from_arrays(self._extractor.blocks, self.background)


def _enrolments(template: Template, prefix: str) -> list[Enrolment]:
    sites = takewhile(lambda site: f"{prefix}{site}/looks" in template, count())
    return [Enrolment(*(template[f"{prefix}{site}/{name}"] for name in Enrolment._fields)) for site in sites]

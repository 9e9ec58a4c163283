"""The knee's default method: signatures from random kernels, compared against a background. See docs/knee.md."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gaitd.errors import GaitdError
from gaitd.learn.kernels import KernelBank
from gaitd.learn.likeness import Norms, Whitener
from gaitd.learn.odds import Odds, for_household, to_odds
from gaitd.sensors.background import Background, BackgroundMethod, Walker
from gaitd.sensors.base import Passage, Template
from gaitd.sensors.knee.fitting import LINEUP_SIZES, Subject, cross_validate, fit_whitener, site_means, usable
from gaitd.sensors.knee.matching import Matcher, styles_of
from gaitd.sensors.knee.signature import ENROLLED_PACES, Signer, averages
from gaitd.signals import Array


@dataclass(frozen=True)
class SignatureModel:
    signer: Signer
    matcher: Matcher
    calibration: Array

    def evidence(self, passage: Passage) -> Array:
        return self.signer.sums(passage)[0]

    def verdict(self, evidence: Array) -> Odds:
        return to_odds(self.calibration, self.matcher.scores(evidence), float(averages(evidence)[2]))


class SignatureMethod(BackgroundMethod):
    kind = "knee"
    revision = "2"
    datasets = ("knee-days", "knee-pace", "phone-pocket")

    @classmethod
    def fit(cls, walkers: Sequence[Walker]) -> Background:
        walkers = usable(walkers)
        signer = Signer.fitted([[p for passages in (*w.enrolled, *w.probes) for p in passages] for w in walkers])
        subjects = [Subject.of(walker, signer) for walker in walkers]
        whiten = fit_whitener(subjects)
        norms, calibrations = cross_validate(subjects)
        return {
            "heading": signer.heading,
            **signer.bank.arrays(),
            "centre": whiten.centre,
            "spread": whiten.spread,
            "directions": whiten.directions.astype(np.float16),
            "sites": site_means(subjects).astype(np.float32),
            "norms": np.array(norms),
            "calibrations": calibrations,
        }

    def summarise(self, recordings: Sequence[Sequence[Passage]]) -> Template:
        sums = [
            np.sum([self._signer.sums(passage, ENROLLED_PACES).mean(axis=0) for passage in passages], axis=0)
            for passages in recordings
            if passages
        ]
        if not sums:
            raise GaitdError("the recordings hold no walking; record ten seconds or more of steady walking")
        return {"styles": styles_of(sums, self._whiten).astype(np.float32)}

    def build(self, templates: Sequence[Template]) -> SignatureModel:
        people = [template["styles"] for template in templates]
        matcher = Matcher(people, self._whiten, self.background["sites"], Norms(*self.background["norms"]))
        return SignatureModel(
            self._signer, matcher, for_household(self.background["calibrations"], LINEUP_SIZES, len(templates))
        )

    @cached_property
    def _signer(self) -> Signer:
        return Signer(self.background["heading"], KernelBank.from_arrays(self.background))

    @cached_property
    def _whiten(self) -> Whitener:
        stored = self.background
        return Whitener(stored["centre"], stored["spread"], stored["directions"].astype(np.float32))


SIGNATURE = SignatureMethod()

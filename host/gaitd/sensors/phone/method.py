"""The phone's default method: the knee's for a phone that swings, and the hand's for one that does not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gaitd.errors import GaitdError
from gaitd.learn.kernels import KernelBank
from gaitd.learn.odds import Odds, for_household, to_odds
from gaitd.sensors.background import Background, BackgroundMethod, Walker
from gaitd.sensors.base import Passage, Template
from gaitd.sensors.knee.method import SignatureMethod, SignatureModel
from gaitd.sensors.phone.hand import HOME_SIZES, HandMatcher, Prior, draw_bank, hand_sums, hand_template, swing_mps2
from gaitd.signals import Array

POCKET, HAND = "pocket_", "hand_"  # as they begin the names in a template or a background
# The two overlap, since a brisk hand swings as much as a gentle pocket.
_SWING_MPS2 = {POCKET: (1.6, np.inf), HAND: (0.0, 2.3)}
_EXAMPLE_ROWS = 600


def possible_poses(passage: Passage) -> list[str]:
    swing = swing_mps2(passage)
    return [pose for pose, (least, most) in _SWING_MPS2.items() if least <= swing < most]


@dataclass(frozen=True)
class HandModel:
    bank: KernelBank
    matcher: HandMatcher
    calibration: Array

    def evidence(self, passage: Passage) -> Array:
        return hand_sums(self.bank, passage)

    def verdict(self, evidence: Array) -> Odds:
        return to_odds(self.calibration, self.matcher.scores(evidence), float(evidence[-1]))


@dataclass(frozen=True)
class Pose:
    model: SignatureModel | HandModel
    people: Sequence[int]  # those who enrolled in this pose
    enrolled_s: float  # of all their walking in it; a walk that could be either pose takes the commoner
    span: slice  # of the evidence; its last number is the seconds walked


@dataclass(frozen=True)
class PoseModel:
    """Judges a walk by the enrolled pose in which most of it was walked."""

    poses: Mapping[str, Pose]
    person_count: int

    def evidence(self, passage: Passage) -> Array:
        evidence = np.zeros(max(pose.span.stop for pose in self.poses.values()))
        if possible := [self.poses[name] for name in possible_poses(passage) if name in self.poses]:
            pose = max(possible, key=lambda each: each.enrolled_s)
            evidence[pose.span] = pose.model.evidence(passage)
        return evidence

    def verdict(self, evidence: Array) -> Odds:
        pose = max(self.poses.values(), key=lambda each: evidence[each.span][-1])
        if not evidence[pose.span][-1]:  # nobody has enrolled this pose, so it says nothing for or against anyone
            return Odds(np.zeros(self.person_count), 0.0, 1.0)
        odds = pose.model.verdict(evidence[pose.span])
        log_ratios = np.full(self.person_count, odds.stranger_mean)
        log_ratios[pose.people] = odds.log_ratios
        return replace(odds, log_ratios=log_ratios)


class PoseMethod(BackgroundMethod):
    kind = "phone"
    revision = f"1 {SignatureMethod.revision}"
    datasets = SignatureMethod.datasets

    @classmethod
    def fit(cls, walkers: Sequence[Walker]) -> Background:
        from gaitd.sensors.phone.fitting import fit_hand

        pocket = SignatureMethod.fit(walkers)
        bank = draw_bank([walker.enrolled[0][0].signal[:_EXAMPLE_ROWS] for walker in walkers])
        prior, calibrations = fit_hand(bank)
        hand = bank.arrays() | {"centre": prior.centre, "changes": prior.changes, "calibrations": calibrations}
        return _filed(POCKET, pocket) | _filed(HAND, hand)

    def summarise(self, recordings: Sequence[Sequence[Passage]]) -> Template:
        if not any(recordings):
            raise GaitdError("the recordings hold no walking; record ten seconds or more of steady walking")
        template: Template = {}
        for name, summarise in ((POCKET, self._pocket.summarise), (HAND, self._summarise_hand)):
            walks = [[passage for passage in walk if name in possible_poses(passage)] for walk in recordings]
            if walked_s := sum(passage.duration_s for walk in walks for passage in walk):
                template |= _filed(name, summarise(walks) | {"walked_s": np.array([walked_s])})
        return template

    def build(self, templates: Sequence[Template]) -> PoseModel:
        poses, start = {}, 0
        for name, build in ((POCKET, self._pocket.build), (HAND, self._build_hand)):
            if own := {index: part for index, each in enumerate(templates) if (part := _under(name, each))}:
                width = self._evidence_widths[name]
                enrolled_s = sum(part["walked_s"].item() for part in own.values())
                poses[name] = Pose(build(list(own.values())), list(own), enrolled_s, slice(start, start + width))
                start += width
        return PoseModel(poses, len(templates))

    def _summarise_hand(self, recordings: Sequence[Sequence[Passage]]) -> Template:
        return hand_template(self._bank, [passage for passages in recordings for passage in passages])

    def _build_hand(self, templates: Sequence[Template]) -> HandModel:
        stored = _under(HAND, self.background)
        matcher = HandMatcher(templates, Prior(stored["centre"], stored["changes"]))
        return HandModel(self._bank, matcher, for_household(stored["calibrations"], HOME_SIZES, len(templates)))

    @cached_property
    def _evidence_widths(self) -> dict[str, int]:
        """Features, then the stride or the three of gravity, then the seconds."""
        return {name: len(self.background[f"{name}centre"]) + more for name, more in ((POCKET, 2), (HAND, 4))}

    @cached_property
    def _pocket(self) -> SignatureMethod:
        return SignatureMethod(_under(POCKET, self.background))

    @cached_property
    def _bank(self) -> KernelBank:
        return KernelBank.from_arrays(_under(HAND, self.background))


def _filed(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    return {prefix + name: array for name, array in arrays.items()}


def _under(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Array]:
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


SIGNATURE = PoseMethod()

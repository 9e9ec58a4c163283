"""Pools the evidence of passages into a decision."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from gaitd.learn.odds import Odds
from gaitd.recognition.gallery import Gallery
from gaitd.sensors.base import AWAY, TOWARD, Passage, Verdict
from gaitd.signals import Array

# Each look at a walk is another chance for a stranger, so an early name needs stronger evidence.
EARLY_SHARE = 0.25


@dataclass(frozen=True)
class Decision:
    decision: Literal["known", "unknown", "no_gait"]
    person: str | None = None
    confidence: float = 0.0
    scores: dict[str, float] = field(default_factory=dict)
    direction: str | None = None
    walking_s: float = 0.0
    stairs_s: float = 0.0  # walking that was left out, being on or near stairs
    reason: str | None = None  # why nobody is named, where the scores do not show it

    @property
    def closest(self) -> str | None:
        return max(self.scores, key=self.scores.__getitem__, default=None)


@dataclass(frozen=True)
class PooledEvidence:
    """The evidence so far, in constant memory."""

    gallery: Gallery
    evidence: Array | None = None
    seconds_by_motion: dict[str, float] = field(default_factory=dict)
    stairs_s: float = 0.0

    def plus(self, *passages: Passage) -> "PooledEvidence":
        total, seconds = self.evidence, defaultdict(float, self.seconds_by_motion)
        terrain = self.gallery.terrain
        usable = [part for passage in passages for part in terrain.off_stairs(passage)] if terrain else passages
        stairs_s = sum(passage.duration_s for passage in passages) - sum(part.duration_s for part in usable)
        for passage in usable:
            if self.gallery.model is not None:
                if (evidence := self.gallery.model.evidence(passage)) is None or not np.isfinite(evidence).all():
                    continue
                total = evidence if total is None else total + evidence
            seconds[passage.motion] += passage.duration_s
        return PooledEvidence(self.gallery, total, dict(seconds), round(self.stairs_s + stairs_s, 2))

    def joined(self, other: "PooledEvidence") -> "PooledEvidence":
        parts = [evidence for evidence in (self.evidence, other.evidence) if evidence is not None]
        seconds = Counter(self.seconds_by_motion)
        seconds.update(other.seconds_by_motion)
        evidence = np.sum(parts, axis=0) if parts else None
        return PooledEvidence(self.gallery, evidence, dict(seconds), round(self.stairs_s + other.stairs_s, 2))

    @cached_property
    def verdict(self) -> Odds | Verdict | None:
        model = self.gallery.model
        return None if model is None or self.evidence is None else model.verdict(self.evidence)

    def decide(self, *, early: bool = False) -> Decision:
        """`early` is for a walk that is still going on."""
        if not self.seconds_by_motion:
            return Decision("no_gait", stairs_s=self.stairs_s)
        motion = max(self.seconds_by_motion, key=self.seconds_by_motion.__getitem__)
        return replace(
            name_walker(self.gallery.subjects, self.verdict, self.gallery.stranger_rate, early=early),
            direction=motion if motion in (TOWARD, AWAY) else None,
            walking_s=round(sum(self.seconds_by_motion.values()), 2),
            stairs_s=self.stairs_s,
        )


def name_walker(
    subjects: Sequence[str], verdict: Odds | Verdict | None, stranger_rate: float, *, early: bool = False
) -> Decision:
    if verdict is None:
        return Decision("unknown")
    if not np.isfinite(verdict.log_ratios if isinstance(verdict, Odds) else verdict.scores).all():
        return Decision("unknown")  # JSON has no NaN, and argmax would name whoever has one
    reason = verdict.objection if isinstance(verdict, Odds) else None
    if isinstance(verdict, Odds):
        accepted = verdict.names_someone(stranger_rate * (EARLY_SHARE if early else 1))
        verdict = Verdict(verdict.log_ratios, accepted, verdict.posterior().max())
    return Decision(
        "known" if verdict.accepted else "unknown",
        subjects[int(np.argmax(verdict.scores))] if verdict.accepted else None,
        round(float(verdict.confidence), 4),
        dict(zip(subjects, np.round(verdict.scores.astype(float), 6).tolist(), strict=True)),
        reason=reason,
    )


def decide(gallery: Gallery, passages: Iterable[Passage]) -> Decision:
    """One answer for all the passages together."""
    pooled = PooledEvidence(gallery)
    for passage in passages:
        pooled = pooled.plus(passage)
    return pooled.decide()

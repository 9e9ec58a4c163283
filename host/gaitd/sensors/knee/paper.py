"""Hang, Hong, Yen, Chang and Nagurka, "Gait verification using knee acceleration signals" (2011)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitd.errors import GaitdError
from gaitd.learn.hyperspheres import Spheres, contract, cover
from gaitd.sensors.base import Passage, Template, Verdict
from gaitd.sensors.knee.cycles import REGION_POINTS, heel_strike_regions
from gaitd.signals import Array

CYCLES_PER_VECTOR = 5
ENROLLED_VECTORS = 200
_CYCLES_PER_SPHERE = 2  # with fewer, the spheres would only trace the random draws
# The paper tests on the very cycles it trained on, so its region has no room for a new walk. This is that room.
MARGIN = 0.5
_CONFIDENCE_WIDTH = 0.25


def regions_of(passages: Sequence[Passage]) -> Array:
    """The heel-strike region of every cycle, one to a row."""
    return np.concatenate([np.empty((0, REGION_POINTS)), *map(heel_strike_regions, passages)])


def draw_vectors(regions: Array) -> Array:
    """Feature vectors, each the mean of five cycles drawn at random, or of all if there are fewer. Repeatable."""
    rng = np.random.default_rng(0)
    size = min(CYCLES_PER_VECTOR, len(regions))
    draws = (rng.choice(len(regions), size, replace=False) for _ in range(ENROLLED_VECTORS))
    return np.array([regions[drawn].mean(axis=0) for drawn in draws])


@dataclass(frozen=True)
class SphereModel:
    """A score is how deep the walk lies in a person's acceptance region: negative outside it."""

    people: Sequence[Spheres]

    def evidence(self, passage: Passage) -> Array | None:
        """Each person's score times the number of cycles, then that number."""
        regions = heel_strike_regions(passage)
        if not len(regions):
            return None
        size = min(CYCLES_PER_VECTOR, len(regions))
        vectors = np.lib.stride_tricks.sliding_window_view(regions, size, axis=0).mean(axis=-1)
        return len(regions) * np.array([*(-spheres.excess(vectors).mean() for spheres in self.people), 1.0])

    def verdict(self, evidence: Array) -> Verdict:
        scores = evidence[:-1] / evidence[-1]
        # Uncalibrated: a softmax over the people and a stranger, who scores at the margin.
        logits = np.append(scores, -MARGIN) / _CONFIDENCE_WIDTH
        confidence = np.exp(logits[:-1].max() - np.logaddexp.reduce(logits))
        return Verdict(scores, accepted=bool(scores.max() >= -MARGIN), confidence=float(confidence))


@dataclass(frozen=True)
class SphereMethod:
    sphere_count: int = 20

    @property
    def version(self) -> str:
        return f"3-{self.sphere_count}"

    def summarise(self, recordings: Sequence[Sequence[Passage]]) -> Template:
        regions = regions_of([passage for passages in recordings for passage in passages])
        if not len(regions):
            raise GaitdError("the recordings hold no whole gait cycle; record ten seconds or more of steady walking")
        vectors = draw_vectors(regions)
        spheres = cover(vectors, min(self.sphere_count, max(1, len(regions) // _CYCLES_PER_SPHERE)))
        return {"vectors": vectors, "centres": spheres.centres, "radii": spheres.radii}

    def build(self, templates: Sequence[Template]) -> SphereModel:
        """Contracts each person's spheres against everyone else."""
        vectors = np.concatenate([template["vectors"] for template in templates])
        owners = np.repeat(np.arange(len(templates)), [len(template["vectors"]) for template in templates])
        return SphereModel(
            [
                contract(Spheres(template["centres"], template["radii"]), template["vectors"], vectors[owners != owner])
                for owner, template in enumerate(templates)
            ]
        )


PAPER = SphereMethod()
PAPER_ONE_SPHERE = SphereMethod(sphere_count=1)

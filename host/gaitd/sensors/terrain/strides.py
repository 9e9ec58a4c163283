"""What terrain methods need from a sensor, and the model that they all give."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from gaitd.errors import GaitdError
from gaitd.sensors.base import Passage, Template, Verdict
from gaitd.signals import Array

LONGEST_STRIDE_S = 2.6
_MOST_EXAMPLES = 2000  # of one label, which keeps `build` quick

Describe: TypeAlias = Callable[[Array, int, int], Array]  # a span in, a vector out


class Span(NamedTuple):
    """A stride in a passage's signal."""

    signal: Array
    first_row: int
    last_row: int


@dataclass(frozen=True)
class Leg:
    """How one sensor sees strides."""

    version: str  # changes with any of the functions, which outdates cached templates
    channels: tuple[str, str, str]
    is_gait: Callable[[Passage], bool]
    marks: Callable[[Passage], Array]  # the rows of one event in each stride
    mark_phase: float  # where that event falls, as a share of the stride from foot contact
    settle_s: float  # a mark may still move until this much has followed it
    describe: Describe  # for the default method
    shrinkage: float  # suits that description
    vary: Callable[[Sequence[Span]], Array]  # descriptions to train on, with those that other walkers might give

    def strides(self, passage: Passage) -> Array:
        """The first and last row of each."""
        marks = self.marks(passage)
        return np.column_stack([marks[:-1], marks[1:]])[np.diff(marks) <= LONGEST_STRIDE_S * passage.rate_hz]

    def examples(self, passages: Iterable[Passage]) -> list[Span]:
        spans = [Span(passage.signal, first, last) for passage in passages for first, last in self.strides(passage)]
        if not spans:
            raise GaitdError("its recordings hold no whole stride; record at least three steps with the same leg")
        return spans


def as_template(examples: Array) -> Template:
    """A label's template is its examples, since a classifier learns from all the labels at once."""
    return {"examples": examples[np.random.default_rng(0).permutation(len(examples))[:_MOST_EXAMPLES]].astype("f4")}


def training_set(templates: Sequence[Template]) -> tuple[Array, Array]:
    """All the examples, and the number of each one's label."""
    groups = [template["examples"] for template in templates]
    return np.vstack(groups).astype(np.float64), np.repeat(np.arange(len(groups)), [len(group) for group in groups])


@dataclass(frozen=True)
class StrideModel:
    """Scores each stride; a walk's scores are the mean of its strides'."""

    leg: Leg
    describe: Describe
    classify: Callable[[Array], Array]  # descriptions to logits, a row for each

    def logits(self, passage: Passage, strides: Array) -> Array:
        """There must be a stride."""
        return self.classify(np.array([self.describe(passage.signal, *stride) for stride in strides]))

    def evidence(self, passage: Passage) -> Array | None:
        strides = self.leg.strides(passage)
        return np.r_[self.logits(passage, strides).sum(axis=0), len(strides)] if len(strides) else None

    def verdict(self, evidence: Array) -> Verdict:
        scores = log_shares(evidence[:-1] / evidence[-1])
        return Verdict(scores, True, float(np.exp(scores.max())))


def log_shares(logits: Array) -> Array:
    return logits - np.logaddexp.reduce(logits, axis=-1, keepdims=True)


def resampled(signal: Array, rows: Array) -> Array:
    """Every channel at fractional rows."""
    return np.column_stack([np.interp(rows, np.arange(len(signal)), channel) for channel in signal.T])

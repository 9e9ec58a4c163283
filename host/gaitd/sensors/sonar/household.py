"""Scores walks against the people who are enrolled together.

A sonar or a room unlike the background's moves everyone away from the centre together, strangers included, and then
all walks look alike. Two guards hold strangers off there, and do next to nothing where the background fits.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaitd.learn.likeness import Discount
from gaitd.sensors.sonar.space import VIEW_WEIGHTS, Description, Space
from gaitd.signals import Array

_MOST_CHECKS = 6
_OTHER_DAY_SHORTFALL = 0.15  # allowed for, since an enrolment is often one sitting


class Member(NamedTuple):
    place: Array
    half_place: Array  # from half of the passages
    checks: Array  # some of the other half, as `Space.walks`

    @classmethod
    def of(cls, space: Space, passages: Sequence[Description]) -> "Member":
        """Passes alternate in direction, so they are dealt in pairs to give each half both."""
        half = [passage for index, passage in enumerate(passages) if index % 4 in (0, 3)]
        rest = [passage for index, passage in enumerate(passages) if index % 4 in (1, 2)] or half
        longest = sorted(rest, key=lambda passage: -passage.seconds)[:_MOST_CHECKS]
        return cls(space.person(passages), space.person(half), space.walks(longest))


class Household:
    """Members whose own walks fall short of a perfect score by less than is usual must be matched that much closer."""

    def __init__(self, space: Space, members: Sequence[Member], usual_squares: Array, usual_shortfall: float) -> None:
        self._scorer = _Scorer(space, np.array([member.place for member in members]), usual_squares)
        halves = _Scorer(space, np.array([member.half_place for member in members]), usual_squares)
        owners = np.repeat(np.arange(len(members)), [member.checks.shape[1] for member in members])
        checked = halves(np.concatenate([member.checks for member in members], axis=1))
        self.shortfall = 1 - float(checked[np.arange(len(owners)), owners].mean())
        self._strictness = max(1.0, (usual_shortfall + _OTHER_DAY_SHORTFALL) / (self.shortfall + _OTHER_DAY_SHORTFALL))

    def scores(self, walks: Array) -> Array:
        """From `Space.walks` to (passage, person)."""
        return 1 - (1 - self._scorer(walks)) * self._strictness


class _Scorer:
    """Cosines with the people, discounting what they share.

    If they lie unusually far out and are alike, any visitor would be like them too, and that much is taken off.
    """

    def __init__(self, space: Space, places: Array, usual_squares: Array) -> None:
        people, count = space.directions(places), len(places)
        self._discount = Discount(people)
        alike = (people @ people.T).astype(float)
        shared = VIEW_WEIGHTS @ (1 - usual_squares / np.maximum(space.squares(places).mean(axis=0), usual_squares))
        if count > 1:
            shared = np.clip((alike.sum() - count) / (count * (count - 1)), 0, shared)
        self._visitor = self._discount.from_plain(shared * alike.mean(axis=0) / alike.mean())

    def __call__(self, walks: Array) -> Array:
        cosines = self._discount.cosines(walks).max(axis=0)  # with the foot first that fits each better
        return (cosines - self._visitor) / np.maximum(1 - self._visitor, 1e-3)

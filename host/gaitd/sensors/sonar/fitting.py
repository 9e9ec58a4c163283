"""Learns a space and its calibration from each set of people."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gaitd.errors import GaitdError
from gaitd.learn.odds import fit_calibration
from gaitd.sensors.background import Background, Walker
from gaitd.sensors.sonar.household import Household, Member
from gaitd.sensors.sonar.space import Description, Space, describe, fit_space
from gaitd.sensors.sonar.views import random_kernels
from gaitd.signals import Array

HOUSEHOLD_SIZES = (1, 4, 16)
_FEWEST_PEOPLE = 4
_ROUNDS = 30
_UNUSUAL_SHARE = 0.1
_OPENINGS_S = (1.2, 2.0, 3.0)
_LONG_WALK_PASSAGES = 3


@dataclass(frozen=True)
class _Person:
    passages: list[Description]  # the enrolled, then the probes
    sides: tuple[range, range]
    openings: list[Description]  # of each passage, as an early look sees it

    @classmethod
    def of(cls, walker: Walker, kernels: dict[str, Array]) -> "_Person":
        enrolled, probes = ([p for recording in side for p in recording] for side in (walker.enrolled, walker.probes))
        both = enrolled + probes
        return cls(
            [describe(passage, kernels) for passage in both],
            (range(len(enrolled)), range(len(enrolled), len(both))),
            [describe(p.opening(_OPENINGS_S[i % len(_OPENINGS_S)]), kernels) for i, p in enumerate(both)],
        )

    def side(self, side: int) -> list[Description]:
        return [self.passages[index] for index in self.sides[side]]

    def walks(self, side: int) -> tuple[list[Description], Array]:
        """Passages, and the seconds of each in short, ordinary and long walks."""
        passages = self.side(side) + [self.openings[index] for index in self.sides[side]]
        singles, whole = np.eye(len(passages)), len(self.sides[side])
        runs = np.add.reduceat(singles[:whole], range(0, whole, _LONG_WALK_PASSAGES))
        return passages, np.vstack([singles, runs]) * [passage.seconds for passage in passages]


def fit_background(walkers: Sequence[Walker]) -> Background:
    kernels = random_kernels()
    background = dict(kernels)
    usable = [walker for walker in walkers if any(walker.enrolled) and any(walker.probes)]
    for name in sorted({walker.dataset for walker in usable}):
        members = [walker for walker in usable if walker.dataset == name]
        if len(members) >= _FEWEST_PEOPLE:
            people = [_Person.of(walker, kernels) for walker in members]
            background |= fit_space([person.passages for person in people]).arrays(name)
            background |= {f"{name}/{key}": value for key, value in _calibrate(people).items()}
    if len(background) == len(kernels):
        raise GaitdError(f"too few people to fit on; give a set of {_FEWEST_PEOPLE} or more, each enrolled and probed")
    return background


def _calibrate(people: Sequence[_Person]) -> dict[str, Array]:
    """What is usual, and the odds, from rounds that leave a few people out: a space flatters those it has seen."""
    rng = np.random.default_rng(0)
    rounds = []
    for _ in range(_ROUNDS):
        unseen, seen = np.split(rng.permutation(len(people)), [max(2, len(people) // 4)])
        rounds.append(([people[i] for i in unseen], seen, fit_space([people[i].passages for i in seen])))
    squares = [space.squares(space.person(person.side(0))) for unseen, _, space in rounds for person in unseen]
    usual_squares = np.quantile(squares, 1 - _UNUSUAL_SHARE, axis=0)
    trials = [
        list(_trials(space, usual_squares, unseen, [people[i] for i in seen], side))
        for unseen, seen, space in rounds
        for side in (0, 1)
    ]
    by_size = [np.hstack(size) for size in zip(*trials, strict=True)]
    return {
        "squares": usual_squares,
        "shortfalls": np.array([np.quantile(rows[3], _UNUSUAL_SHARE) for rows in by_size]),
        "odds": np.array([fit_calibration(*rows[:3]) for rows in by_size]),
    }


def _trials(
    space: Space, usual_squares: Array, unseen: Sequence[_Person], company: Sequence[_Person], enrolled_side: int
) -> Iterator[Array]:
    """For each household size, rows of score, seconds, whether genuine, and the household's shortfall.

    Each unseen person enrols in turn, and the other unseen people are strangers.
    """
    others = [Member.of(space, person.side(enrolled_side)) for person in company[: HOUSEHOLD_SIZES[-1]]]
    targets = [Member.of(space, person.side(enrolled_side)) for person in unseen]
    walks = [(space.walks(passages), weights) for passages, weights in (p.walks(1 - enrolled_side) for p in unseen)]
    for size in HOUSEHOLD_SIZES:
        rows = []
        for target, member in enumerate(targets):
            household = Household(space, [member, *others[: size - 1]], usual_squares, usual_shortfall=0.0)
            for walker, (directions, weights) in enumerate(walks):
                seconds = weights.sum(axis=1)
                scores = weights @ household.scores(directions)[:, 0] / seconds
                rows.append(np.broadcast_arrays(scores, seconds, walker == target, household.shortfall))
        yield np.hstack(rows)

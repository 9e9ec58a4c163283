"""Fits the whitening, and the calibration on people and on whole sets that the whitening has not seen."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from gaitd.errors import GaitdError
from gaitd.scoring.calibration import Calibration, Trials
from gaitd.scoring.embedding import Embedding, FeatureBlock, odd_mask
from gaitd.scoring.enrolment import Enrolment
from gaitd.scoring.settings import Settings
from gaitd.scoring.site import Site
from gaitd.scoring.whitening import Variation, Whitening
from gaitd.signals import Array

_FEWEST_PEOPLE = 4
_HOME_SIZES = (1, 1, 2, 4, 4, 8)
_HOMES = 4  # of each size, for each condition and whitening
_ENROLLED_SHARES = (1, 1, 1, 1, 1, 0.5, 0.25, 0.1)
_FULL_WEIGHT_PEOPLE = 15


@dataclass(frozen=True, eq=False)
class Subject:
    """One person in one condition. People of different conditions are never compared: that would be too easy."""

    dataset: str
    condition: str  # empty as recorded; else how the set was varied, rendered or simulated
    person: str
    enrolled: Sequence[Embedding]
    probes: Sequence[Sequence[Embedding]]  # the passages of each walk
    openings: Sequence[Embedding]  # of some probes, as an early look sees them


def require_enough_people(datasets: Iterable[str]) -> None:
    """`datasets` names the set of each recorded person who is both enrolled and probed."""
    if max(Counter(datasets).values(), default=0) < _FEWEST_PEOPLE:
        raise GaitdError(f"too few people to fit on; give a set of {_FEWEST_PEOPLE} or more, each enrolled and probed")


def train(
    blocks: Sequence[FeatureBlock], subjects: Sequence[Subject], settings: Settings
) -> tuple[Whitening, Calibration]:
    subjects = sorted((s for s in subjects if s.enrolled and any(s.probes)), key=_place)
    groups = [list(group) for _, group in groupby(subjects, _place)]
    require_enough_people(subject.dataset for subject in subjects if not subject.condition)
    odd, recorded_sets = odd_mask(blocks), {subject.dataset for subject in subjects if not subject.condition}
    variations = {
        subject: Variation.of(subject.enrolled, [each for walk in subject.probes for each in walk], odd, settings)
        for group in groups
        for subject in group
    }

    def whitening_without(unseen: set[Subject]) -> Whitening:
        seen = [kept for group in groups if (kept := [subject for subject in group if subject not in unseen])]
        real = [subject for group in seen for subject in group if subject.dataset in recorded_sets]
        weights = {s: weight for s in real if (weight := settings.rendered_weight if s.condition else 1.0)}
        usual = sum(weights.values()) / len(weights)
        people = [variations[subject].weighted(weight / usual) for subject, weight in weights.items()]
        means = [np.array([variations[subject].mean for subject in group]) for group in seen]
        if not settings.whitens_synthetic:
            means = [
                rows if group[0].dataset in recorded_sets else rows.mean(axis=0, keepdims=True)
                for group, rows in zip(seen, means, strict=True)
            ]
        return Whitening.fitted(blocks, people, means, settings)

    rng = np.random.default_rng(0)
    trials: list[Trials] = []
    for unseen, is_whole_set in _left_out(list(variations), settings.calibration_folds):
        whitening = whitening_without(unseen)
        for index, group in enumerate(groups):
            if len(own := [subject for subject in group if subject in unseen]) > 1:
                company = [subject for subject in group if subject not in unseen]
                weight = min(len(group), _FULL_WEIGHT_PEOPLE) * len(own) / len(group)
                weight *= settings.made_up_weight if group[0].condition else 1
                for measures, conditions, is_genuine, shares in _trials(own, company, whitening, settings, rng):
                    site = np.full(len(shares), 2 * index + is_whole_set)
                    trials.append(Trials(measures, conditions, is_genuine, weight * shares, site))
    joined = Trials(*map(np.concatenate, zip(*trials, strict=True)))
    return whitening_without(set()), Calibration.fitted(joined, len(settings.lone_conditions))


def _place(subject: Subject) -> tuple[str, str]:
    return subject.dataset, subject.condition


def _left_out(subjects: Sequence[Subject], folds: int) -> Iterator[tuple[set[Subject], bool]]:
    """Each fold of people, and then each whole set as a user's own site would be."""
    people = sorted({(subject.dataset, subject.person) for subject in subjects})
    for fold in range(folds):
        yield {subject for subject in subjects if (subject.dataset, subject.person) in people[fold::folds]}, False
    for dataset in sorted({subject.dataset for subject in subjects}):
        if any(subject.dataset != dataset and not subject.condition for subject in subjects):
            yield {subject for subject in subjects if subject.dataset == dataset}, True


class _HomeTrials(NamedTuple):
    measures: Array
    conditions: Array
    is_genuine: Array
    weights: Array  # they add up to 1 for members, and for strangers


def _trials(
    unseen: Sequence[Subject],
    company: Sequence[Subject],
    whitening: Whitening,
    settings: Settings,
    rng: np.random.Generator,
) -> Iterator[_HomeTrials]:
    """For homes of unseen people, filled up with `company`. The other unseen people are the strangers."""
    walks = [(owner, walk) for owner, subject in enumerate(unseen) for walk in _walks(subject)]
    owners = np.array([owner for owner, _ in walks])
    column = {id(each): each for _, walk in walks for each in walk}
    batch, pooling = whitening(list(column.values())), np.zeros((len(walks), len(column)), np.float32)
    places = {key: index for index, key in enumerate(column)}
    for row, (_, walk) in enumerate(walks):
        pooling[row, [places[id(each)] for each in walk]] = [each.amount for each in walk]
    amounts = pooling.sum(axis=1, keepdims=True)
    everyone = [*unseen, *company]
    enrolments: dict[tuple[int, float], Enrolment] = {}
    for size in _HOME_SIZES * _HOMES:
        targets = rng.permutation(len(unseen))[: min(size, len(unseen) - 1)]
        home = [*targets, *len(unseen) + rng.permutation(len(company))[: size - len(targets)]]
        share = rng.choice(_ENROLLED_SHARES)
        for member in home:
            if (member, share) not in enrolments:
                pieces = everyone[member].enrolled
                enrolments[member, share] = Enrolment.of(
                    pieces[: max(1, round(share * len(pieces)))], whitening, settings
                )
        site = Site(whitening, [enrolments[member, share] for member in home], settings)
        measures = np.tensordot(pooling / amounts, site.measures(batch)[:, : len(targets)], 1)
        is_own = owners[:, None] == targets
        rows, members = np.nonzero(is_own | ~is_own.any(axis=1, keepdims=True) & (rng.random(is_own.shape) < 1 / size))
        is_genuine = is_own[rows, members]
        conditions = np.column_stack([np.log(amounts[rows]), np.tile(site.conditions, (len(rows), 1))])
        shares = 1 / np.bincount(is_genuine)[is_genuine.astype(int)]
        yield _HomeTrials(site.compressed(measures[rows, members]), conditions, is_genuine, shares)


def _walks(subject: Subject) -> list[Sequence[Embedding]]:
    """The probes, and shorter and longer walks made from them."""
    probes = [walk for walk in subject.probes if walk]
    longer = [[each for walk in probes[first : first + 3] for each in walk] for first in range(0, len(probes) - 2, 3)]
    return [*probes, *([opening] for opening in subject.openings), *longer]

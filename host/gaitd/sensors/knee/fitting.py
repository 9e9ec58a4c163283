"""Learns the whitening and the calibration from people with several recordings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from gaitd.errors import GaitdError
from gaitd.learn.likeness import Norms, Whitener
from gaitd.learn.odds import fit_calibration
from gaitd.sensors.background import Walker
from gaitd.sensors.knee.matching import Matcher, styles_of
from gaitd.sensors.knee.signature import ENROLLED_PACES, Signer, averages
from gaitd.signals import Array

LINEUP_SIZES = (1, 4, 16)
_FOLDS = 4
_DEALS = 3
_FEWEST_PEOPLE = 4
_SHORT_WALK_S = 3.0
_LONG_WALK_RECORDINGS = (3, 6)
_SAME_SITTING_WEIGHT = 0.3
_OWN_QUANTILE = 0.3


@dataclass(frozen=True)
class Subject:
    """A walker's recordings as signature sums."""

    dataset: str
    enrolled: Sequence[Array]  # for each recording: passage, pace, sums
    probes: Array  # a row for each recording
    trials: Array  # the probes, and shorter and longer walks made from them

    @classmethod
    def of(cls, walker: Walker, signer: Signer) -> "Subject":
        enrolled = [np.array([signer.sums(p, ENROLLED_PACES) for p in passages]) for passages in walker.enrolled]
        probes = np.array([sum(signer.sums(p)[0] for p in passages) for passages in walker.probes])
        short = [signer.sums(passages[0].opening(_SHORT_WALK_S))[0] for passages in walker.probes[::2]]
        long = [probes[i : i + n].sum(axis=0) for n in _LONG_WALK_RECORDINGS for i in range(0, len(probes), n)]
        return cls(walker.dataset, enrolled, probes, np.vstack([probes, *short, *long]))

    def styles(self, whiten: Whitener) -> Array:
        return styles_of([recording.sum(axis=0).mean(axis=0) for recording in self.enrolled], whiten)


def usable(walkers: Sequence[Walker]) -> list[Walker]:
    """Those with walking on both sides, from sets that have enough of them to hold out a pair."""
    trimmed = [
        replace(w, enrolled=list(filter(None, w.enrolled)), probes=list(filter(None, w.probes))) for w in walkers
    ]
    whole = [walker for walker in trimmed if walker.enrolled and walker.probes]
    kept = [walker for walker in whole if sum(other.dataset == walker.dataset for other in whole) >= _FEWEST_PEOPLE]
    if not kept:
        raise GaitdError(f"too few people to fit on; give a set of {_FEWEST_PEOPLE} or more, each enrolled and probed")
    return kept


def fit_whitener(subjects: Sequence[Subject]) -> Whitener:
    means, changes = [], []
    for subject in subjects:
        enrolled, probes = averages(np.concatenate(subject.enrolled))[0], averages(subject.probes)[0]
        as_walked, paced = enrolled[:, ENROLLED_PACES.index(1.0)], enrolled.mean(axis=0)
        usual = as_walked.mean(axis=0)
        means.append((usual + probes.mean(axis=0)) / 2)
        changes += [probes - usual, paced - usual, _SAME_SITTING_WEIGHT * (as_walked - usual)]
    return Whitener.fitted(np.array(means), np.vstack(changes))


def site_means(subjects: Sequence[Subject]) -> Array:
    """For each set, the features of its mean template."""
    datasets = np.array([subject.dataset for subject in subjects])
    templates = averages(np.array([np.concatenate(s.enrolled).sum(axis=(0, 1)) for s in subjects]))[0]
    return np.array([templates[datasets == dataset].mean(axis=0) for dataset in np.unique(datasets)])


def cross_validate(subjects: Sequence[Subject]) -> tuple[Norms, Array]:
    """From people whom the whitening has not seen: the norms of templates, and a calibration per lineup size.

    Each is tried twice: with the rest of their set in the whitening, and with none of it, as at a user's own site.
    """
    rng = np.random.default_rng(0)
    groups = [group for _ in range(_DEALS) for group in _held_out_groups(subjects, rng)]
    norms = _norms([(subject, group.whiten) for group in groups for subject in group.unseen])
    for dataset in sorted({subject.dataset for subject in subjects}):
        if elsewhere := [subject for subject in subjects if subject.dataset != dataset]:
            whiten, sites = fit_whitener(elsewhere), site_means(elsewhere)
            groups += [replace(g, whiten=whiten, sites=sites) for g in groups if g.unseen[0].dataset == dataset]
    calibrations = [
        fit_calibration(*np.hstack([block for group in groups for block in group.trials(size, norms, rng)]))
        for size in LINEUP_SIZES
    ]
    return norms, np.array(calibrations)


@dataclass(frozen=True)
class _HeldOut:
    """People of one set. Those of different sets wore different sensors, and would be too easy to tell apart."""

    whiten: Whitener
    sites: Array
    unseen: Sequence[Subject]
    company: Sequence[Subject]  # the set's other people, to fill a lineup

    def trials(self, size: int, norms: Norms, rng: np.random.Generator) -> Iterator[Array]:
        """Rows of score, seconds and whether genuine. Each unseen person is enrolled, with the rest as strangers."""
        for target in self.unseen:
            company = [self._company_styles[index] for index in rng.permutation(len(self.company))[: size - 1]]
            matcher = Matcher([target.styles(self.whiten), *company], self.whiten, self.sites, norms)
            for walker in self.unseen:
                scores = matcher.scores(walker.trials)[:, 0]
                yield np.array([scores, averages(walker.trials)[2], np.full(len(scores), walker is target)])

    @cached_property
    def _company_styles(self) -> list[Array]:
        return [subject.styles(self.whiten) for subject in self.company]


def _held_out_groups(subjects: Sequence[Subject], rng: np.random.Generator) -> Iterator[_HeldOut]:
    datasets = np.array([subject.dataset for subject in subjects])
    folds = np.empty(len(subjects), int)
    for dataset, count in zip(*np.unique(datasets, return_counts=True), strict=True):
        folds[datasets == dataset] = rng.permutation(count) % min(_FOLDS, count // 2)
    for fold in np.unique(folds):
        seen = list(compress(subjects, folds != fold))
        whiten, sites = fit_whitener(seen), site_means(seen)
        for dataset in np.unique(datasets[folds == fold]):
            unseen = list(compress(subjects, (folds == fold) & (datasets == dataset)))
            yield _HeldOut(whiten, sites, unseen, [subject for subject in seen if subject.dataset == dataset])


def _norms(unseen: Sequence[tuple[Subject, Whitener]]) -> Norms:
    templates, seconds, scatter, degrees = [], [], 0.0, 0
    for subject, whiten in unseen:
        features, _, durations_s = averages(np.concatenate(subject.enrolled).mean(axis=1))
        passages = whiten(features)
        templates.append(np.average(passages, axis=0, weights=durations_s))
        seconds.append(durations_s.sum())
        scatter += durations_s @ np.sum((passages - templates[-1]) ** 2, axis=1)
        degrees += len(passages) - 1
    noise = scatter / max(1, degrees)
    lengths = Norms(np.inf, noise).true_lengths(np.array(templates), np.array(seconds))
    return Norms(float(np.quantile(lengths, _OWN_QUANTILE)), noise)

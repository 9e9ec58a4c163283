"""Measures walks against the people who are enrolled together, at one site."""

from collections.abc import Sequence

import numpy as np

from gaitd.learn.distances import squared_distances
from gaitd.scoring.embedding import Batch, odd_mask, slices_of
from gaitd.scoring.enrolment import Enrolment
from gaitd.scoring.metric import DOTS, LOOK_SQUARES, WALK_SQUARES, Metric
from gaitd.scoring.settings import Settings
from gaitd.scoring.whitening import Whitening
from gaitd.signals import Array

MOST_CHANGES = 480  # of everyone together, which bounds the time to add a person
_GAIT, _TILT = range(2)  # how alike a walk and a person are in each


class Site:
    def __init__(self, whitening: Whitening, people: Sequence[Enrolment], settings: Settings) -> None:
        self._settings, self._parts = settings, slices_of(whitening.blocks)
        self._even = np.array([not block.is_odd for block in whitening.blocks])
        self._view_of_block = np.cumsum(self._even) - 1
        self._first_blocks = np.flatnonzero(self._even)  # of each view
        self._sides = np.array([self._even, ~self._even], float)
        self._firsts = np.cumsum([0, *(len(person.looks) for person in people[:-1])])
        self._look_owners = np.repeat(np.arange(len(people)), [len(person.looks) for person in people])
        self._log_paces = np.concatenate([person.log_paces for person in people])
        self._tilts = np.vstack([person.tilts for person in people])
        self._first_tilts = np.cumsum([0, *(len(person.tilts) for person in people[:-1])])
        looks = np.vstack([person.looks for person in people])
        places = whitening.places(whitening.conditions)
        distances = np.mean([np.log(np.sum((p.place - places) ** 2, axis=1) + 1e-9) for p in people], axis=0)
        remoteness, nearest = distances.min(), whitening.conditions[[distances.argmin()]]
        centre = whitening.of_changes(nearest - whitening.centre)[0]
        # Angles are seen from the nearest known condition. Distances are exact in single precision from a member.
        self._origin = np.where(odd_mask(whitening.blocks), 0, centre if settings.is_real else looks[0])
        changes = np.vstack([person.changes[: max(1, MOST_CHANGES // len(people))] for person in people])
        self._metrics = [
            Metric((looks - self._origin)[:, p], self._firsts, changes[:, p], settings) for p in self._parts
        ]

        scatter, freedom = np.sum([person.scatter for person in people], axis=0)
        noise = (scatter + settings.prior_pieces * whitening.noise) / (freedom + settings.prior_pieces)
        kept = sum(
            metric.kept_share * block.size for metric, block in zip(self._metrics, whitening.blocks, strict=True)
        )
        self._usual_square = noise * kept
        with_members = np.array([metric.with_members for metric in self._metrics])[self._even].sum(axis=0)
        among = with_members[self._firsts]
        if not settings.is_real:  # only `_nearness` needs the members' span
            centring = np.eye(len(people)) - 1 / len(people)
            variances, axes = np.linalg.eigh(centring @ among @ centring)
            self._to_span = centring @ axes / np.sqrt(variances.clip(1e-3))
            self._look_places = with_members @ self._to_span

        apart = (np.diag(among) + np.diag(among)[:, None] - 2 * among)[np.triu_indices(len(people), 1)]
        known = {
            "length": np.mean([np.log(np.mean((person.looks[0] - self._origin) ** 2) + 1e-9) for person in people]),
            "remoteness": remoteness,
            "noise": np.log(noise) - np.mean([np.log(person.amounts[0]) for person in people]),
            "piece_noise": np.log(noise * (freedom + len(people)) / sum(person.amounts[0] for person in people)),
            "coarseness": np.mean([person.coarseness for person in people]),
            "apartness": self._log_ratio(apart).sum() / max(1, len(apart)),
        }
        # The cohort is the other members, and a few imagined ones who score 0.
        self._cohort_size = len(people) - 1 + settings.prior_others
        self._imagined_share = settings.prior_others / self._cohort_size
        # What the enrolments tell of how strangers will score here.
        names = settings.conditions + settings.lone_conditions
        self.conditions = np.array([self._imagined_share, *(known[name] for name in names)])

    def measures(self, walks: Batch) -> Array:
        """(walk, person, measure), by each person's nearest look. They can be averaged over a walk's passages."""
        settings, features = self._settings, walks.features - self._origin
        blocks = [features[:, part] for part in self._parts]
        by_look = self._likeness(blocks) if settings.is_real else self._nearness(blocks)
        best = np.maximum.reduceat(by_look, self._firsts, axis=1)
        looks = np.where(by_look < best[:, self._look_owners], 0, np.arange(by_look.shape[1]))
        nearest = np.maximum.reduceat(looks, self._firsts, axis=1)
        angles = np.arccos(np.maximum.reduceat(walks.tilts @ self._tilts.T, self._first_tilts, axis=1).clip(-1, 1))
        own = np.array([best, np.exp(angles / -settings.tilt_rad)])
        # Cohort score normalisation: the other members show what anyone would score at this site.
        cohort = (own.sum(axis=2, keepdims=True) - own) / self._cohort_size
        # The imagined ones wear it as this person does, or a strap that fits everyone alike would speak for strangers.
        cohort[_TILT] += own[_TILT] * self._imagined_share
        gaps = walks.log_paces[:, None] - self._log_paces[nearest]
        return np.array([*own - cohort, cohort[_GAIT], np.minimum(np.abs(gaps), settings.widest_log_pace)]).transpose(
            1, 2, 0
        )

    def compressed(self, measures: Array) -> Array:
        """A walk's mean measures, for the calibration. Where noise shrinks all scores, that is then a mere offset."""
        beyond = self._settings.log_beyond
        return measures if beyond is None else np.arcsinh(measures / beyond)

    def _likeness(self, blocks: Sequence[Array]) -> Array:
        """From the mean of the views' cosines, which is stretched near 1, where an unfamiliar device puts everyone."""
        parts = np.array([metric.unshared(block) for metric, block in zip(self._metrics, blocks, strict=True)])
        views = np.add.reduceat(parts, self._first_blocks)
        lengths = np.sqrt(np.maximum(views[:, WALK_SQUARES] * views[:, LOOK_SQUARES], 1e-12))[self._view_of_block]
        cosines = self._either_side(parts[:, DOTS] / lengths) / len(views)
        return -np.log1p(-self._settings.stretch * cosines.clip(-1, 1))

    def _nearness(self, blocks: Sequence[Array]) -> Array:
        """From the distance. Its part along the directions that tell the members apart counts twice, as in PLDA."""
        products = [metric(block) for metric, block in zip(self._metrics, blocks, strict=True)]
        dots = np.array([block_dots for block_dots, _ in products])
        squares = sum(own[:, None] + m.look_squares for (_, own), m in zip(products, self._metrics, strict=True))
        places = dots[self._even].sum(axis=0)[:, self._firsts] @ self._to_span
        in_span = squared_distances(places, self._look_places)
        return -self._log_ratio(squares - 2 * self._either_side(dots) + in_span)

    def _log_ratio(self, squares: Array) -> Array:
        """Of squared distances to those within a person."""
        return np.log(squares.clip(0) / self._usual_square + 1e-2)

    def _either_side(self, by_block: Array) -> Array:
        """Summed over blocks, for whichever leg or foot fits better."""
        even, odd = self._sides.dot(by_block.reshape(len(by_block), -1))
        return (even + np.abs(odd)).reshape(by_block.shape[1:])

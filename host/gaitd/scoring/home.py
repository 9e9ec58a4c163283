"""Everyone enrolled. A phone in a hand and one in a pocket, or two mats, say nothing about each other's strangers,
so enrolments that far apart are adapted, normalised and calibrated as separate sites."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from gaitd.learn.distances import squared_distances
from gaitd.learn.odds import Odds
from gaitd.scoring.calibration import Calibration
from gaitd.scoring.embedding import Batch, Embedding
from gaitd.scoring.enrolment import Enrolment
from gaitd.scoring.settings import Settings
from gaitd.scoring.site import Site
from gaitd.scoring.whitening import Whitening
from gaitd.signals import Array

MOST_SITES = 6
MEASURES, AMOUNT = slice(-1), -1  # the columns of evidence


def enrol(pieces: Sequence[Embedding], whitening: Whitening, settings: Settings) -> list[Enrolment]:
    """One person, once for each site at which they walked."""
    sites = _by_site(whitening.places(Batch.of(pieces).features), settings)
    return [Enrolment.of([pieces[index] for index in site], whitening, settings) for site in sites]


class Home:
    def __init__(
        self,
        people: Sequence[Sequence[Enrolment]],
        whitening: Whitening,
        calibration: Calibration,
        settings: Settings,
        with_learnt: Sequence[Sequence[Enrolment]] = (),
    ) -> None:
        """`with_learnt` is the same people with the walks that they have learnt. It is a second opinion."""
        self._sites: list[Site] = []
        self._owners: list[Array] = []
        self._handicaps: list[float] = []
        for version, handicap in ((people, 0.0), (with_learnt, settings.learnt_handicap)):
            enrolments = [enrolment for person in version for enrolment in person]
            owners = np.repeat(np.arange(len(version)), [len(person) for person in version])
            for site in _by_site(np.array([each.place for each in enrolments]), settings) if enrolments else ():
                self._sites.append(Site(whitening, [enrolments[index] for index in site], settings))
                self._owners.append(owners[site])
                self._handicaps.append(handicap)
        self._count, self._whitening, self._calibration = len(people), whitening, calibration

    def evidence(self, embeddings: Sequence[Embedding]) -> Array:
        """A row for each enrolment: the measures times the amount of walking, then that amount. It adds up."""
        return self.evidence_of(self._whitening(embeddings))

    def evidence_of(self, batch: Batch) -> Array:
        """For embeddings that are whitened already."""
        measures = np.concatenate([site.measures(batch) for site in self._sites], axis=1)
        with_ones = np.concatenate([measures, np.ones((*measures.shape[:2], 1))], axis=2)
        return (with_ones * batch.amounts[:, None, None]).sum(axis=0)

    def odds(self, evidence: Array) -> Odds:
        """On the scale of the site where the walk stands out most from strangers'. Each person gets their best."""
        amount = evidence[0, AMOUNT]
        means, ends = evidence[:, MEASURES] / amount, accumulate(map(len, self._owners), initial=0)
        views = [
            self._calibration.odds(site.compressed(means[slice(*rows)]), np.array([np.log(amount), *site.conditions]))
            for rows, site in zip(pairwise(ends), self._sites, strict=True)
        ]
        deviations = [
            (view.log_ratios - view.stranger_mean) / view.stranger_deviation - handicap
            for view, handicap in zip(views, self._handicaps, strict=True)
        ]
        best, highest = views[np.argmax([each.max() for each in deviations])], np.full(self._count, -np.inf)
        np.maximum.at(highest, np.concatenate(self._owners), np.concatenate(deviations))
        return Odds(best.stranger_mean + highest * best.stranger_deviation, best.stranger_mean, best.stranger_deviation)


def _by_site(places: Array, settings: Settings) -> list[Array]:
    """Indices of the rows in each group that is farther than `site_gap` from all the others."""
    places = places.astype(float)
    distances, gap = squared_distances(places, places), settings.site_gap
    np.fill_diagonal(distances, 0)
    # Connected components by hand, since importing scipy would double the time and memory that `identify` takes.
    labels = np.arange(len(places))
    while True:
        lowest = np.where(distances > gap, len(places), labels).min(axis=1)
        if (lowest != labels).any():
            labels = lowest
        elif len(sites := sorted(set(labels.tolist()))) > MOST_SITES:  # np.unique would import numpy.ma
            gap *= 2
        else:
            return [np.flatnonzero(labels == site) for site in sites]

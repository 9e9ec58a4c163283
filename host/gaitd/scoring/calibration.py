"""From measures to odds, knowing the duration and the condition (after Ferrer, McLaren and Brümmer 2021)."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np

from gaitd.learn.odds import Odds
from gaitd.signals import Array

_TAIL_SHARES = (0.95, 0.995)
_TAIL_Z = np.array([NormalDist().inv_cdf(share) for share in _TAIL_SHARES])
_USUAL_RATE = 0.02
_LEAST_DEVIATION = 0.2
_GENUINE_PRIOR = 0.2  # where the fit is most exact
_RIDGE = 1e-4
_IMAGINED_SHARE = 1  # the column of the conditions that says how much of the cohort is imagined


class Trials(NamedTuple):
    """A row for each walk against one person."""

    measures: Array
    conditions: Array  # the log of the amount of walking, then `Site.conditions`
    is_genuine: Array  # or else the walker is nobody enrolled
    weights: Array
    sites: Array  # a number for each set and condition, with the set in the whitening and without


@dataclass(frozen=True)
class Calibration:
    ratio_weights: Array  # from the measures and the conditions' terms to the log ratio
    tail_weights: Array  # from the conditions' terms to two upper quantiles of a stranger's log ratio
    condition_bounds: Array
    is_lone: Array  # for each condition, whether it counts for the imagined share of the cohort, or the real

    @classmethod
    def fitted(cls, trials: Trials, lone_count: int) -> Self:
        bounds = np.quantile(trials.conditions, [0.01, 0.99], axis=0)
        is_lone = np.arange(bounds.shape[1]) >= bounds.shape[1] - lone_count
        terms = _terms(trials.conditions.clip(*bounds), is_lone)
        ratio_weights = _logistic_regression(np.hstack([trials.measures, terms]), trials.is_genuine, trials.weights)
        strangers = Trials(*(column[~trials.is_genuine] for column in trials))
        terms, weights = terms[~trials.is_genuine], strangers.weights
        ratios = np.hstack([strangers.measures, terms]) @ ratio_weights
        # A lone person has no cohort to show what the site adds to every score. So that the stranger rate holds at
        # each site rather than on average, those that overshoot it count for more.
        alone, boosts = strangers.conditions[:, _IMAGINED_SHARE] == 1, np.ones(strangers.sites.max() + 1)
        for _ in range(3):
            is_over = ratios > terms @ _quantile_regression(terms, ratios, weights, 1 - _USUAL_RATE)
            over, whole = (np.bincount(strangers.sites, weights * alone * each) + 1e-9 for each in (is_over, 1))
            boosts = np.maximum(1, boosts * (over / whole / _USUAL_RATE).clip(0.5, 2))
            weights = strangers.weights * np.where(alone, boosts[strangers.sites], 1)
        tails = [_quantile_regression(terms, ratios, weights, share) for share in _TAIL_SHARES]
        return cls(ratio_weights, np.array(tails), bounds, is_lone)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> Self:
        return cls(*(arrays[field.name] for field in fields(cls)))

    def arrays(self) -> dict[str, Array]:
        return dict(vars(self))

    def odds(self, measures: Array, conditions: Array) -> Odds:
        """`measures` has a row for each person."""
        lowest, highest = self.condition_bounds
        terms, known = _terms(np.array([conditions, np.minimum(np.maximum(conditions, lowest), highest)]), self.is_lone)
        by_measure, by_condition = self.ratio_weights[: measures.shape[1]], self.ratio_weights[measures.shape[1] :]
        low, high = self.tail_weights @ known
        deviation = max(_LEAST_DEVIATION, (high - low) / (_TAIL_Z[1] - _TAIL_Z[0]))
        # At a site beyond those that were fitted on, a trend is followed only where it speaks for a stranger.
        caution = np.maximum((self.tail_weights[1] - by_condition) * (terms - known), 0)[2:].sum()
        log_ratios = measures @ by_measure + by_condition @ known - caution
        return Odds(log_ratios, float(high - _TAIL_Z[1] * deviation), float(deviation))


def _terms(conditions: Array, is_lone: Array) -> Array:
    imagined = conditions[..., 1:2]
    site = conditions[..., 2:] * np.where(is_lone[2:], imagined, 1 - imagined)
    return np.concatenate([conditions[..., :2], site, np.ones_like(imagined)], axis=-1)


def _standardised(terms: Array, weights: Array) -> tuple[Array, Array]:
    """All but the last term, which is 1; and the matrix that takes coefficients back to the terms as given."""
    mean = np.average(terms[:, :-1], axis=0, weights=weights)
    spread = np.sqrt(np.average((terms[:, :-1] - mean) ** 2, axis=0, weights=weights))
    gains = np.where(spread > 1e-4, 1 / spread.clip(1e-4), 0)  # a term that never changed has no say
    back = np.diag(np.append(gains, 1))
    back[-1, :-1] = -mean * gains
    return terms @ back, back


def _logistic_regression(terms: Array, is_genuine: Array, weights: Array) -> Array:
    from sklearn.linear_model import LogisticRegression

    genuine, others = weights[is_genuine].sum(), weights[~is_genuine].sum()
    weights = weights * np.where(is_genuine, _GENUINE_PRIOR / genuine, (1 - _GENUINE_PRIOR) / others)
    terms, back = _standardised(terms, weights)
    fit = LogisticRegression(C=1 / _RIDGE, solver="newton-cholesky", tol=1e-8).fit(terms[:, :-1], is_genuine, weights)
    return back @ np.append(fit.coef_[0], fit.intercept_ - np.log(_GENUINE_PRIOR / (1 - _GENUINE_PRIOR)))


def _quantile_regression(terms: Array, values: Array, weights: Array, share: float) -> Array:
    """By reweighted least squares; scikit-learn's linear programme takes minutes on this many trials."""
    terms, back = _standardised(terms, weights)
    ridge = _RIDGE * weights.sum() * np.diag(np.arange(terms.shape[1]) < terms.shape[1] - 1)
    line = np.append(np.zeros(terms.shape[1] - 1), np.quantile(values, share))
    for _ in range(40):
        excess = values - terms @ line
        pulls = weights * np.where(excess > 0, share, 1 - share) / np.abs(excess).clip(0.03)
        line = np.linalg.solve((terms.T * pulls) @ terms + ridge, terms.T @ (pulls * values))
    return back @ line

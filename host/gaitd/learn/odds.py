"""From a method's raw scores to odds that mean what they say, and from odds to a decision."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from gaitd.signals import Array

STRANGER_PRIOR = 0.5  # before a walk, a stranger is as likely as all enrolled people together
_TAIL_QUANTILES = (0.9, 0.99)
_NORMAL = NormalDist()


@dataclass(frozen=True)
class Odds:
    """For each enrolled person, the log of how much likelier the walk is from them than from a stranger."""

    log_ratios: Array
    # The normal curve that matches the upper tail of a stranger's log ratio against one person.
    stranger_mean: float
    stranger_deviation: float

    def posterior(self) -> Array:
        """That each person is the walker. What is left of 1 is the stranger's."""
        weighted = self.log_ratios + np.log((1 - STRANGER_PRIOR) / STRANGER_PRIOR / len(self.log_ratios))
        return np.exp(weighted - np.logaddexp.reduce(np.append(weighted, 0.0)))

    def threshold(self, stranger_rate: float) -> float:
        """The log ratio that a stranger passes against anyone at this rate. It rises as more people enrol."""
        against_one = -np.expm1(np.log1p(-stranger_rate) / len(self.log_ratios))
        return self.stranger_mean - self.stranger_deviation * _NORMAL.inv_cdf(against_one)

    def names_someone(self, stranger_rate: float) -> bool:
        """The best person must pass the threshold, and be likelier than all the others enrolled together."""
        best = self.log_ratios.max()
        return bool(best >= self.threshold(stranger_rate) and best - np.logaddexp.reduce(self.log_ratios) > np.log(0.5))


def fuse(parts: Sequence[Odds]) -> Odds:
    """Independent views of one walk, over the same people."""
    return Odds(
        np.sum([part.log_ratios for part in parts], axis=0),
        sum(part.stranger_mean for part in parts),
        float(np.sqrt(sum(part.stranger_deviation**2 for part in parts))),
    )


def to_odds(calibration: Array, scores: Array, amount: float) -> Odds:
    """`amount` is how much evidence the scores rest on, in the unit that `fit_calibration` was given."""
    bounds, slope, offset, mean, deviation = calibration
    size = np.array([1.0, np.clip(np.log(amount), *bounds)])
    return Odds(slope @ size * scores + offset @ size, float(mean @ size), float(deviation @ size))


def for_household(fitted: Array, sizes: Sequence[int], people: int) -> Array:
    """Interpolates between what was fitted for each of these household sizes, along the first axis."""
    blend = [np.interp(np.log(people), np.log(sizes), one) for one in np.eye(len(sizes))]
    return np.tensordot(blend, fitted, 1)


def fit_calibration(scores: Array, amounts: Array, genuine: Array) -> Array:
    """Fits `to_odds` to trials, each one walk against one person, on people whom the scorer has not seen.

    Slope, offset and the strangers' tail are each linear in the log of the amount, within the range that was seen.
    """
    from scipy.optimize import minimize

    genuine = np.asarray(genuine, bool)
    bounds = np.quantile(np.log(amounts), [0.02, 0.98])
    size = np.column_stack([np.ones(len(scores)), np.clip(np.log(amounts), *bounds)])
    middle, spread = scores.mean(), scores.std()
    terms = np.hstack([size * ((scores - middle) / spread)[:, None], size])
    weights = np.where(genuine, 0.5 / genuine.sum(), 0.5 / (~genuine).sum())
    # Platt's softened targets keep the fit finite when the trials happen to separate.
    targets = np.where(genuine, 1 - 1 / (genuine.sum() + 2), 1 / ((~genuine).sum() + 2))

    def logistic_loss(parameters: Array) -> tuple[float, Array]:
        log_ratios = terms @ parameters
        softplus = np.logaddexp(0, log_ratios)
        gradient = (weights * (np.exp(log_ratios - softplus) - targets)) @ terms
        return weights @ (softplus - targets * log_ratios), gradient

    parameters = minimize(logistic_loss, np.zeros(4), jac=True, options={"gtol": 1e-8}).x
    slope = parameters[:2] / spread
    strangers = (terms @ parameters)[~genuine]
    low, high = (_quantile_line(size[~genuine], strangers, share) for share in _TAIL_QUANTILES)
    low_z, high_z = map(_NORMAL.inv_cdf, _TAIL_QUANTILES)
    deviation = (high - low) / (high_z - low_z)
    return np.array([bounds, slope, parameters[2:] - slope * middle, low - low_z * deviation, deviation])


def _quantile_line(terms: Array, values: Array, share: float) -> Array:
    from scipy.optimize import minimize

    def pinball_loss(line: Array) -> float:
        excess = values - terms @ line
        return np.maximum(share * excess, (share - 1) * excess).mean()

    start = np.array([np.quantile(values, share), 0.0])
    simplex = start + values.std() * np.array([[0, 0], [0.3, 0], [0, 0.3]])
    return minimize(pinball_loss, start, method="Nelder-Mead", options={"initial_simplex": simplex, "fatol": 1e-9}).x

"""Classifiers with one hidden layer of sigmoid units. Classes are numbered from 0, and each has an example."""

import warnings
from dataclasses import dataclass

import numpy as np

from gaitd.signals import Array

# An extreme learning machine aims at 0 and 1; this makes that gap odds of 400 to 1.
_LOGITS_PER_TARGET = 6.0
_HIDDEN_UNITS = 20
_WEIGHT_DECAY = 0.01
_MOST_ITERATIONS = 200


@dataclass(frozen=True)
class Network:
    centre: Array
    scale: Array
    hidden_weights: Array  # (inputs + 1, units); the last row is the bias
    output_weights: Array  # (units + 1, classes); likewise

    def hidden(self, rows: Array) -> Array:
        return 0.5 + 0.5 * np.tanh(0.5 * _affine((rows - self.centre) / self.scale, self.hidden_weights))

    def logits(self, rows: Array) -> Array:
        return _affine(self.hidden(rows), self.output_weights)


def fit_elm(rows: Array, classes: Array, units: int = _HIDDEN_UNITS, seed: int = 0) -> Network:
    """Huang et al.'s extreme learning machine: a random hidden layer, and output weights by the pseudo-inverse."""
    weights = np.random.default_rng(seed).uniform(-1, 1, (rows.shape[1] + 1, units))
    centre, scale = _scaling(rows)
    hidden = Network(centre, scale, weights, np.empty(0)).hidden(rows)
    output = _LOGITS_PER_TARGET * np.linalg.pinv(hidden) @ np.eye(classes.max() + 1)[classes]
    return Network(centre, scale, weights, np.vstack([output, np.zeros(output.shape[1])]))


def fit_backpropagation(rows: Array, classes: Array) -> Network:
    """Both layers are learnt, by back-propagating the cross-entropy."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    centre, scale = _scaling(rows)
    learner = MLPClassifier(
        (_HIDDEN_UNITS,), "logistic", solver="lbfgs", alpha=_WEIGHT_DECAY, max_iter=_MOST_ITERATIONS, random_state=0
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # stopping early is intended
        learner.fit((rows - centre) / scale, classes)
    hidden, output = (np.vstack(layer) for layer in zip(learner.coefs_, learner.intercepts_, strict=True))
    if output.shape[1] == 1:  # for two classes it keeps only the second's log odds
        output = np.hstack([np.zeros_like(output), output])
    return Network(centre, scale, hidden, output)


def _scaling(rows: Array) -> tuple[Array, Array]:
    """Brings all but outliers within ±1, where the sigmoids do not saturate."""
    return rows.mean(axis=0), 3 * rows.std(axis=0) + 1e-9


def _affine(rows: Array, weights: Array) -> Array:
    return rows @ weights[:-1] + weights[-1]

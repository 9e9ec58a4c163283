"""Four classic classifiers, each as one classifier for all classes or as a vote between one for every pair."""

import warnings
from collections.abc import Callable
from itertools import combinations
from typing import TypeAlias

import numpy as np

from gaitd.signals import Array

Predictor: TypeAlias = Callable[[Array], Array]  # rows to classes
Learner: TypeAlias = Callable[[Array, Array], Predictor]  # from rows and their classes, which are numbered from 0

_HIDDEN_UNITS = 20
_EPOCHS = 60
_BATCH_ROWS = 100


def nearest_neighbour(rows: Array, classes: Array) -> Predictor:
    halves = np.sum(rows**2, axis=1) / 2
    return lambda asked: classes[(halves - asked @ rows.T).argmin(axis=1)]


def perceptron(rows: Array, classes: Array) -> Predictor:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    learner = MLPClassifier(
        (_HIDDEN_UNITS,),
        "logistic",
        solver="sgd",
        learning_rate_init=0.3,
        momentum=0.2,
        nesterovs_momentum=False,
        batch_size=min(_BATCH_ROWS, len(rows)),
        max_iter=_EPOCHS,
        random_state=0,
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # stopping early is intended
        return learner.fit(rows, classes).predict


def support_vectors(rows: Array, classes: Array) -> Predictor:
    """For more than two classes, one machine against the rest for each: LIBSVM's own way is a vote between pairs."""
    from sklearn.multiclass import OneVsRestClassifier
    from sklearn.svm import SVC

    machine = SVC(C=1.0, tol=0.001)
    return (OneVsRestClassifier(machine) if classes.max() > 1 else machine).fit(rows, classes).predict


def entropy_tree(rows: Array, classes: Array) -> Predictor:
    from sklearn.tree import DecisionTreeClassifier

    return DecisionTreeClassifier(criterion="entropy", min_samples_leaf=2, random_state=1).fit(rows, classes).predict


def single(learner: Learner, rows: Array, classes: Array) -> Predictor:
    """Each feature is first standardised over these rows."""
    if not classes.any():
        return lambda asked: np.zeros(len(asked), int)
    centre, scale = rows.mean(axis=0), rows.std(axis=0) + 1e-6
    predict = learner((rows - centre) / scale, classes)
    return lambda asked: predict((asked - centre) / scale)


def one_against_one(learner: Learner, rows: Array, classes: Array) -> Predictor:
    """The class that wins most pairs. A tie goes to the one that won most pairs over all the rows asked about."""
    count, pairs = classes.max() + 1, {}
    for first, second in combinations(range(count), 2):
        chosen = (classes == first) | (classes == second)
        pairs[first, second] = single(learner, rows[chosen], (classes[chosen] == second).astype(int))

    def vote(asked: Array) -> Array:
        votes = np.zeros((len(asked), count))
        for (first, second), predict in pairs.items():
            second_wins = predict(asked)
            votes[:, first] += 1 - second_wins
            votes[:, second] += second_wins
        return (votes + votes.mean(axis=0) / count).argmax(axis=1)

    return vote

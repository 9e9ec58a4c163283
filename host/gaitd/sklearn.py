"""gaitd as a scikit-learn classifier. See docs/reference/python.md."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d

from gaitd.reading import Reading, Samples
from gaitd.recogniser import Recogniser
from gaitd.recognition.decisions import Decision
from gaitd.signals import Array

_NO_SCORE = -1e6  # for everyone, where there is no walk


class GaitClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]  # scikit-learn has no types
    """X is a list of walks of any length: arrays, DataFrames or paths. y says whose each is.

    `predict` gives the likeliest person. With `open_set`, it gives `unknown_` wherever `gaitd identify` names nobody.
    A recording with no walk in it is always `unknown_`. `reading` has further keywords of `Recogniser.identify`.
    """

    def __init__(
        self,
        sensor: str = "knee",
        rate_hz: float | None = None,
        *,
        method: str | None = None,
        open_set: bool = False,
        stranger_rate: float | None = None,
        reading: Reading | None = None,
    ) -> None:
        self.sensor, self.rate_hz, self.method = sensor, rate_hz, method
        self.open_set, self.stranger_rate, self.reading = open_set, stranger_rate, reading

    def fit(self, X: Iterable[Samples], y: ArrayLike) -> Self:
        walks, labels = _walks(X), column_or_1d(y)
        check_classification_targets(labels)
        if len(walks) != len(labels):
            raise ValueError(f"X has {len(walks)} walks and y has {len(labels)} labels; give a label for each walk")
        classes, numbers = np.unique(labels, return_inverse=True)
        names = _names(classes)
        recogniser = Recogniser(self.sensor, method=self.method, stranger_rate=self.stranger_rate)
        recogniser.enroll_all(zip((names[number] for number in numbers), walks, strict=True), **self._reading())
        self.classes_, self.recogniser_ = classes, recogniser
        # Of the labels' own type, or scikit-learn's metrics would refuse the mixture.
        self.unknown_ = min(-1, classes.astype(int).min() - 1) if classes.dtype.kind in "biuf" else ""
        return self

    def predict(self, X: Iterable[Samples]) -> Array:
        answers = self._answers(X)
        label_of = dict(zip(_names(self.classes_), self.classes_.tolist(), strict=True))
        names = [answer.person if self.open_set else answer.closest for answer in answers]
        return np.array([label_of.get(name or "", self.unknown_) for name in names])

    def decision_function(self, X: Iterable[Samples]) -> Array:
        """A score for each of `classes_`. With two, it is the second's less the first's, as scikit-learn expects."""
        scores = self._scores(X)
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    def predict_proba(self, X: Iterable[Samples]) -> Array:
        """Given that the walker is one of `classes_`. Only the default method's are calibrated."""
        return softmax(self._scores(X), axis=1)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def _reading(self) -> Reading:
        return {"rate_hz": self.rate_hz, **(self.reading or {})}

    def _answers(self, X: Iterable[Samples]) -> list[Decision]:
        check_is_fitted(self)
        return [self.recogniser_.identify(walk, **self._reading()) for walk in _walks(X)]

    def _scores(self, X: Iterable[Samples]) -> Array:
        answers = self._answers(X)
        rows = [[answer.scores.get(name, _NO_SCORE) for name in _names(self.classes_)] for answer in answers]
        return np.array(rows).reshape(len(answers), len(self.classes_))


def _walks(X: Iterable[Samples]) -> list[Samples]:
    if isinstance(X, str) or (getattr(X, "ndim", None) == 2 and hasattr(X, "columns")):
        raise ValueError("X must be a list of walks; put a single path or DataFrame in a list")
    return list(X)


def _names(classes: Array) -> list[str]:
    """Any label will do, though not every label is a valid name."""
    return [f"{number}: {ascii(label)[:80]}" for number, label in enumerate(classes.tolist())]

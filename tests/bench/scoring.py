"""Figures from a table of scores, for the benchmarks that do not go through `gaitd evaluate`."""

import numpy as np

from gaitd.evaluation.metrics import count_below, equal_error_rate


def eer_of(scores, own):
    """Tried at each genuine score: no threshold between them does better."""
    genuine, impostor = scores[own], scores[~own]
    thresholds = np.unique(genuine)
    false_accepts = 1 - count_below(impostor, thresholds) / len(impostor)
    return equal_error_rate(false_accepts, count_below(genuine, thresholds) / len(genuine))

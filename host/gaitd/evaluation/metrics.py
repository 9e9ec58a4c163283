"""Biometric measures on arrays. A higher score is more alike, and a score at the threshold is accepted."""

import numpy as np

from gaitd.signals import Array

NO_SCORE = -1e30  # below every real score
RELIABILITY_BINS = 10


def ranks(scores: Array, own: Array) -> Array:
    """Of the one true subject in each row, from 1. Ties count against it, and with no score it has no rank."""
    genuine = scores[own]
    return np.where(genuine > NO_SCORE, (scores >= genuine[:, None]).sum(axis=1), np.inf)


def match_curve(true_ranks: Array, subject_count: int) -> Array:
    """The share of probes at or within each rank (CMC)."""
    return np.searchsorted(np.sort(true_ranks), np.arange(1, subject_count + 1), side="right") / len(true_ranks)


def count_below(scores: Array, thresholds: Array) -> Array:
    return np.searchsorted(np.sort(scores), thresholds)


def equal_error_rate(false_accepts: Array, false_rejects: Array) -> Array:
    """The least that the greater of the two rates gets, along the last axis."""
    return np.maximum(false_accepts, false_rejects).min(axis=-1)


def detection_rate(false_alarms: Array, detections: Array, tolerated: float) -> Array:
    """The best detection and identification rate within a false alarm rate, along the last axis."""
    return np.where(false_alarms <= tolerated + 1e-12, detections, 0.0).max(axis=-1, initial=0.0)


def log_ratio_cost(log_ratios: Array, genuine: bool) -> Array:
    """In bits. Cllr is half its mean over genuine trials plus half its mean over impostor trials."""
    return np.logaddexp(0, -log_ratios if genuine else log_ratios) / np.log(2)


def confidence_bins(confidences: Array) -> Array:
    """For each confidence, a row that marks its bin."""
    return np.eye(RELIABILITY_BINS)[np.minimum((confidences * RELIABILITY_BINS).astype(int), RELIABILITY_BINS - 1)]

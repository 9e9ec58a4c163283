"""Euclidean distances between two sets of rows, by one matrix product."""

import numpy as np

from gaitd.signals import Array


def squared_distances(rows: Array, others: Array) -> Array:
    """As (row, other)."""
    return np.maximum(0, np.sum(rows**2, axis=1)[:, None] + np.sum(others**2, axis=1) - 2 * rows @ others.T)


def distances(rows: Array, others: Array) -> Array:
    return np.sqrt(squared_distances(rows, others))

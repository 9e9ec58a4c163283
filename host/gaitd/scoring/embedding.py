"""What a sensor tells the back end about a piece of walking."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gaitd.signals import Array


class FeatureBlock(NamedTuple):
    """Features that are whitened together."""

    size: int
    is_odd: bool = False  # they all change sign with the other leg or foot, and share a view with the block before


@dataclass(frozen=True)
class Embedding:
    features: Array  # the blocks side by side
    amount: float  # of walking: seconds, or steps on a mat
    log_pace: float  # on any scale, since only differences count
    tilt: Array | None = None  # the direction of gravity, for a sensor that is worn
    changes: Array | None = None  # rows whose scatter is how the features might have differed, as at another pace
    coarseness: float = 0.0  # of what the device sees, where devices differ much in that


class Batch(NamedTuple):
    """Embeddings, one to a row."""

    features: Array
    amounts: Array
    log_paces: Array
    tilts: Array

    @classmethod
    def of(cls, embeddings: Sequence[Embedding]) -> "Batch":
        rows = [(e.features, e.amount, e.log_pace, np.zeros(3) if e.tilt is None else e.tilt) for e in embeddings]
        return cls(*(np.array(column, np.float32) for column in zip(*rows, strict=True)))


def slices_of(blocks: Sequence[FeatureBlock]) -> list[slice]:
    ends = np.cumsum([block.size for block in blocks]).tolist()
    return [slice(end - block.size, end) for block, end in zip(blocks, ends, strict=True)]


def odd_mask(blocks: Sequence[FeatureBlock]) -> Array:
    return np.repeat([block.is_odd for block in blocks], [block.size for block in blocks])


def same_side(features: Array, odd: Array) -> Array:
    """Factors of 1 and −1 that mirror some of one person's rows, so that all show the same leg or foot."""
    lopsided = features[:, odd]
    agreement = np.linalg.eigh(lopsided @ lopsided.T)[1][:, -1]
    return np.where(odd & (agreement[:, None] < 0), np.float32(-1), np.float32(1))


def imagined_changes(embeddings: Sequence[Embedding], sides: Array) -> Array:
    """Rows whose scatter is the mean scatter of the embeddings' `changes`."""
    rows = [e.changes * side for e, side in zip(embeddings, sides, strict=False) if e.changes is not None]
    return np.vstack([sides[:0], *rows]) / np.sqrt(len(embeddings))

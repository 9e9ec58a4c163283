"""Converts the backgrounds that `gaitd refit` wrote before the sensors shared one back end.

Each keeps what the user's recordings taught about how walks vary. Its calibration was for scores that no longer
exist, so the shipped one takes its place.
"""

from collections.abc import Sequence

import numpy as np

from gaitd.scoring.embedding import FeatureBlock, odd_mask
from gaitd.scoring.settings import Settings
from gaitd.scoring.whitening import Variation, Whitening
from gaitd.sensors.background import Background, require_shape
from gaitd.signals import Array

_OLD_SPACING_ROWS = (1.0, 2.0, 4.0, 7.0, 11.0, 16.0)
_OLD_STRIDE_BLOCKS = 5


def upgraded_signature(old: Background, shipped: Background) -> Background:
    """The user's kernels and their whitening become the first block. A phone's file has them as its pocket part."""
    old = {name.removeprefix("pocket_"): array for name, array in old.items()}
    require_shape(old["kernels"], len(_OLD_SPACING_ROWS), None, *shipped["kernels"].shape[2:])
    require_shape(old["thresholds"], *old["kernels"].shape[:2])
    for name, rows in {"centre": (), "spread": (), "directions": (None,), "sites": (None,)}.items():
        require_shape(old[name], *rows, old["thresholds"].size)
    rest = slice(shipped["thresholds"].size, None)
    conditions = [np.r_[site, known[rest]] for site in old["sites"] for known in shipped["conditions"]]
    return shipped | {
        "kernels": old["kernels"],
        "thresholds": old["thresholds"],
        "spacings": np.array(_OLD_SPACING_ROWS),
        "centre": np.r_[old["centre"], shipped["centre"][rest]].astype(np.float32),
        "spread": np.r_[_rescaled(old["spread"], shipped["spread"][: rest.start]), shipped["spread"][rest]],
        "directions_0": old["directions"],
        "conditions": np.array(conditions, np.float32),
    }


def upgraded_stride(
    old: Background, shipped: Background, blocks: Sequence[FeatureBlock], settings: Settings
) -> Background:
    """Each set had a whitening of its own, whose inverse gives back its covariance. Later views are as shipped."""
    from scipy.linalg import block_diag

    blocks = blocks[:_OLD_STRIDE_BLOCKS]
    size = sum(block.size for block in blocks)
    sets = []
    for name in sorted(key.removesuffix("/centre") for key in old if key.endswith("/centre")):
        require_shape(old[f"{name}/centre"], size)
        require_shape(old[f"{name}/edges"], None)
        sizes = np.diff(old[f"{name}/edges"].astype(int))
        require_shape(old[f"{name}/whitening"], np.sum(sizes**2))
        views = zip(np.split(old[f"{name}/whitening"], np.cumsum(sizes**2)[:-1]), sizes, strict=True)
        rows = block_diag(*(np.linalg.inv(view.reshape(side, side)) for view, side in views))
        require_shape(rows, None, size)
        sets.append((np.where(odd_mask(blocks), 0, old[f"{name}/centre"]), rows))
    kernels = {name: old[name] for name in ("trunk_kernels", "limb_kernels")}
    for name, array in kernels.items():
        require_shape(array, *shipped[name].shape)
    return shipped | kernels | _pooled(sets, blocks, settings, shipped)


def upgraded_footprint(old: Background, shipped: Background) -> Background:
    """It was fitted on the simulator alone, so it holds nothing of the user's, and the shipped one does better."""
    require_shape(old["within"], None, None, None)
    return shipped


def _pooled(
    sets: Sequence[tuple[Array, Array]], blocks: Sequence[FeatureBlock], settings: Settings, shipped: Background
) -> Background:
    """From each set's centre, and rows whose scatter is its covariance within a person."""
    variations = [Variation(centre, rows, rows[:0]) for centre, rows in sets]
    whitening = Whitening.fitted(blocks, variations, [centre[None] for centre, _ in sets], settings)
    rest = slice(len(whitening.centre), None)
    conditions = [np.r_[site, known[rest]] for site in whitening.conditions for known in shipped["conditions"]]
    return whitening.arrays() | {
        "centre": np.r_[whitening.centre, shipped["centre"][rest]],
        "spread": np.r_[_rescaled(whitening.spread, shipped["spread"][: rest.start]), shipped["spread"][rest]],
        "conditions": np.array(conditions),
        "noise": shipped["noise"],
    }


def _rescaled(spread: Array, shipped: Array) -> Array:
    """To the shipped size, which the calibration and the gap between sites rely on. Its proportions are the user's."""
    if not (spread > 0).all():
        raise ValueError("a spread is not above 0")
    return (spread * np.exp(np.log(shipped).mean() - np.log(spread).mean())).astype(np.float32)

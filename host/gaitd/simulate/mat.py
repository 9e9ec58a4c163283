"""Synthetic footsteps: soft pads under a foot, loaded in turn from heel to toes, and sensed by any grid."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from gaitd.signals import Array
from gaitd.simulate import SimulatedWalks

CELL_M = 0.04
STRIDE_OVERLAP = 0.17  # of a contact, for which the other foot is down too

# A right foot. Along and across it, and the pad's radii, in foot lengths; its share of the load; and when in the
# step it bears most, and for how long.
_PADS = np.array(
    [
        # along, across, long, wide, share, when, lasting
        [0.08, 0.00, 0.045, 0.050, 0.70, 0.05, 0.17],  # back of the heel
        [0.17, 0.00, 0.060, 0.055, 1.00, 0.22, 0.20],  # heel
        [0.38, 0.07, 0.080, 0.035, 0.09, 0.38, 0.20],  # outer arch
        [0.53, 0.09, 0.070, 0.040, 0.12, 0.50, 0.22],
        [0.66, 0.14, 0.045, 0.035, 0.17, 0.60, 0.22],  # the five metatarsal heads
        [0.69, 0.07, 0.045, 0.035, 0.22, 0.66, 0.22],
        [0.72, 0.01, 0.045, 0.035, 0.30, 0.72, 0.21],
        [0.73, -0.05, 0.045, 0.035, 0.32, 0.75, 0.20],
        [0.71, -0.12, 0.050, 0.040, 0.30, 0.73, 0.19],
        [0.91, -0.11, 0.040, 0.035, 0.28, 0.92, 0.16],  # big toe
        [0.92, -0.01, 0.025, 0.025, 0.06, 0.92, 0.16],
        [0.86, 0.08, 0.030, 0.040, 0.05, 0.88, 0.16],
    ]
)
_BETWEEN_PEOPLE = np.array([0.012, 0.010, 0.12, 0.12, 0.40, 0.035, 0.12])
_BETWEEN_STEPS = np.array([0.005, 0.005, 0.06, 0.06, 0.20, 0.020, 0.06])
_IS_RATIO = np.array([False, False, True, True, True, False, True])
_POPULATION_MATS = {0.01: (32, 18), 0.02: (18, 11), 0.04: (11, 8), 0.07: (7, 5)}  # by cell size in m
_POPULATION_SEEDS = range(1000, 1120)


def _varied(pads: Array, spread: Array, rng: np.random.Generator) -> Array:
    # Part of each change is shared by neighbouring pads.
    draws = rng.normal(size=(len(pads) + 1, pads.shape[1]))
    change = spread * (0.9 * draws[1:] + 0.45 * draws[:-1])
    return np.where(_IS_RATIO, pads * np.exp(change), pads + change)


@dataclass(frozen=True, eq=False)
class MatGait:
    length_m: float
    weight_n: float
    contact_s: float
    pads: Array
    humps: Array  # the depth of the force's dip at mid-stance, the lean towards its second peak, the heel's blow

    @classmethod
    def from_seed(cls, seed: int) -> Self:
        rng = np.random.default_rng([seed, 88])
        size = rng.normal()
        pads = _varied(_PADS, _BETWEEN_PEOPLE, rng)
        pads[:, 1] *= np.exp(0.06 * rng.normal())
        pads[2:4, 4] *= np.exp(0.7 * rng.normal())  # a high arch or a flat foot
        return cls(
            length_m=0.25 * np.exp(0.06 * size),
            weight_n=680 * np.exp(0.12 * size + 0.13 * rng.normal()),
            contact_s=0.66 * np.exp(0.06 * rng.normal()),
            pads=pads,
            humps=np.array([0.30, 0.03, 0.25]) + np.array([0.05, 0.05, 0.08]) * rng.normal(size=3),
        )


def mat_step(
    gait: MatGait,
    grid: tuple[int, int],
    rate_hz: float,
    rng: np.random.Generator,
    *,
    cell_m: float = CELL_M,
    pace: float = 1.0,
    left: bool = False,
    centre: tuple[float, float] | None = None,
    angle_deg: float = 0.0,
) -> Array:
    """Newtons on each sensor, as (time, row, column). At no angle the toes point to the last row.

    `centre` is in cells from the mat's corner; without it the foot lands near the middle.
    """
    pace *= np.exp(0.03 * rng.normal())
    hurry = np.log(pace)
    along, across, long, wide, share, when, lasting = _varied(gait.pads, _BETWEEN_STEPS, rng).T
    share = share * np.exp(hurry * np.array([0.6, 0.3, -0.8, -0.8, -0.7, -0.5, -0.1, 0, 0.2, 0.8, 0.8, 0.6]))
    share *= np.exp(rng.normal() * 2.0 * across)  # rolling over the inner or the outer edge
    when = when - hurry * 0.12 * np.sin(np.pi * np.clip(when, 0, 1))
    phase = np.linspace(0, 1, round(gait.contact_s / pace**0.7 * rate_hz))[:, None]
    dip, lean, blow = gait.humps + hurry * np.array([0.45, -0.15, 0.3]) + 0.025 * rng.normal(size=3)
    force = (np.sin(np.pi * phase) + dip * np.sin(3 * np.pi * phase)) * (1 + lean * (2 * phase - 1) * 2)
    force = np.maximum(force + blow * np.exp(-(((phase - 0.03) / 0.015) ** 2)), 0)
    force *= gait.weight_n * 0.8 * np.exp(0.1 * hurry + 0.015 * rng.normal()) / force.mean()
    loads = share * np.exp(-0.5 * ((phase - when) / lasting) ** 2 - 0.05 * ((phase - when) / lasting) ** 4)
    loads *= force / loads.sum(axis=1, keepdims=True)

    fine = max(1, round(cell_m / 0.007))  # points on each side of a sensor
    middle = np.array(grid) / 2 + rng.uniform(-0.5, 0.5, 2) if centre is None else centre
    rows, columns = (
        ((np.arange(count * fine) + 0.5) / fine - at) * cell_m / gait.length_m
        for count, at in zip(grid, middle, strict=True)
    )
    place = (rows[:, None] + 1j * columns) * np.exp(-1j * np.radians(angle_deg))
    ahead, aside = place.real[..., None] + 0.5, place.imag[..., None] * (-1 if left else 1)
    density = np.exp(-0.5 * (((ahead - along) / long) ** 2 + ((aside - across) / wide) ** 2))
    density = np.where(density > 0.05, density, 0) / (2 * np.pi * long * wide) * (cell_m / fine / gait.length_m) ** 2
    sensed = density.reshape(grid[0], fine, grid[1], fine, -1).sum(axis=(1, 3))
    return np.tensordot(loads, sensed, (1, 2))


def mat_crossing(gait: MatGait, grid: tuple[int, int], rate_hz: float, rng: np.random.Generator) -> Array:
    """A step on each half of a long mat, the second landing before the first has left."""
    left = bool(rng.integers(2))
    first, second = (
        mat_step(
            gait,
            grid,
            rate_hz,
            rng,
            left=left != bool(half),
            centre=tuple(np.array(grid) * [0.25 + half / 2, 0.5] + rng.uniform(-0.7, 0.7, 2)),
            angle_deg=rng.normal(0, 6),
        )
        for half in range(2)
    )
    lands = round(len(first) * (1 - STRIDE_OVERLAP))
    both = np.zeros((lands + len(second), *grid))
    both[: len(first)] += first
    both[lands:] += second
    return both


def as_piezo(pressure: Array, rng: np.random.Generator, noise: float = 0.01) -> Array:
    """What piezo sensors give for this pressure: its change from sample to sample, and noise."""
    return np.diff(pressure, axis=0, prepend=0) + noise * rng.standard_normal(pressure.shape, dtype=np.float32)


def mat_population() -> Iterator[SimulatedWalks]:
    """What the shipped background is fitted on: steps at 100 Hz, with a set for each kind of mat."""
    for cell_m, grid in _POPULATION_MATS.items():
        for seed in _POPULATION_SEEDS:
            gait, rng = MatGait.from_seed(seed), np.random.default_rng(seed)
            paces = np.exp(np.r_[np.zeros(8), rng.normal(0, 0.22, 8)])
            steps = [
                mat_step(gait, grid, 100.0, rng, cell_m=cell_m, pace=pace, angle_deg=rng.normal(0, 6)) for pace in paces
            ]
            steps = [np.pad(step, ((1, 1), (0, 0), (0, 0))).astype(np.float32) for step in steps]
            yield SimulatedWalks(f"{100 * cell_m:g} cm", f"synthetic-{seed}", steps[:8], steps[8:])

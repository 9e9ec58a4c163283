"""Cuts a passage into single footsteps, and tells them from other loads."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from gaitd.sensors.base import Passage
from gaitd.sensors.mat.frontend import LONGEST_CONTACT_S, RATE_HZ
from gaitd.signals import Array

_CONTACT_SHARE = 0.02  # of the highest pressure
_SPECK_SHARE = 0.002  # of the largest patch's impulse
_LANDED_BY = 0.65  # of a foot's contact so far; the next heel comes at about 0.85
_LONGEST_HEEL_S = 0.42  # no walking step is this short, so the rest of the foot is still to come
_TOE_SHARE = 0.65  # of its contact, a toe is down with the rest of its foot; the next heel for far less
_SHORTEST_CONTACT_S = 0.3
_LEAST_FILL = 0.3  # mean force over peak force; a walking step has about 0.65
_LEAST_ROLL = 1.0  # travel of the centre of pressure over the footprint's radius; a walking step has about 1.9
_FEWEST_CELLS_TO_ROLL = 9
_CUT_SHARE = 0.5  # of the peak force, which a whole step is below at both ends


@dataclass(frozen=True)
class Step:
    """One foot from heel strike to toe-off, at 100 Hz, in the sensors that it touched."""

    pressure: Array  # (time, sensor)
    places: Array  # (sensor, 2): row and column
    grid: tuple[int, int]
    start_row: int  # in its passage

    @property
    def force(self) -> Array:
        return self.pressure.sum(axis=1)

    def roll(self) -> Array:
        """From the centre of pressure in the first quarter of the step to that in the last, in cells."""
        first, *_, last = (part.sum(axis=0) for part in np.array_split(self.pressure, 4))
        return last @ self.places / last.sum() - first @ self.places / first.sum()


@dataclass
class _Foot:
    patches: list[int]
    start: int
    stop: int
    place: Array


def steps_in(passage: Passage) -> list[Step]:
    """In the order in which they landed. Feet may overlap in time, if they do not touch."""
    images = passage.signal
    patches, _ = ndimage.label(images > _CONTACT_SHARE * images.max(), np.ones((3, 3, 3)))
    impulses = np.bincount(patches.ravel(), images.ravel())[1:]
    boxes = ndimage.find_objects(patches)
    feet: list[_Foot] = []
    # Labels rise with the time of first contact.
    for index in np.flatnonzero(impulses > _SPECK_SHARE * impulses.max(initial=0)).tolist():
        when, *where = boxes[index]
        place = np.array([side.start + side.stop for side in where]) / 2
        owners = [foot for foot in feet if _is_part_of(foot, when)]
        if not owners:
            feet.append(_Foot([index + 1], when.start, when.stop, place))
            continue
        foot = owners[int(np.argmin([np.linalg.norm(owner.place - place) for owner in owners]))]
        foot.patches.append(index + 1)
        foot.stop = max(foot.stop, when.stop)
    steps = (_cut(images, patches, foot) for foot in feet if foot.stop - foot.start >= _SHORTEST_CONTACT_S * RATE_HZ)
    return [step for step in steps if _is_step(step)]


def is_gait(passage: Passage) -> bool:
    return bool(steps_in(passage))


def _is_part_of(foot: _Foot, when: slice) -> bool:
    """An arch parts the heel from the ball, and the toes from both. Their timing tells them from the other foot."""
    rows = foot.stop - foot.start
    is_ball = when.start < foot.start + _LANDED_BY * rows or rows < _LONGEST_HEEL_S * RATE_HZ
    is_toe = foot.stop - when.start >= _TOE_SHARE * (when.stop - when.start)
    return bool(when.start <= foot.stop and (is_ball or is_toe))


def _cut(images: Array, patches: Array, foot: _Foot) -> Step:
    """The foot's patches, and the faint pressure next to them."""
    labels = patches[foot.start : foot.stop]
    own = np.isin(labels, foot.patches)
    near = ndimage.maximum_filter(own.any(axis=0), 3)
    pressure = (images[foot.start : foot.stop] * (own | (labels == 0)))[:, near]
    touched = pressure.any(axis=0)
    return Step(pressure[:, touched].astype(np.float64), np.argwhere(near)[touched], images.shape[1:], foot.start)


def _is_step(step: Step) -> bool:
    force = step.force
    if len(force) > LONGEST_CONTACT_S * RATE_HZ or force.mean() < _LEAST_FILL * force.max():
        return False
    if force[-1] > _CUT_SHARE * force.max() or (step.start_row == 0 and force[0] > 1.5 * _CUT_SHARE * force.max()):
        return False
    if np.prod(step.grid) < _FEWEST_CELLS_TO_ROLL:
        # A force plate shows no roll. A step is then known by its smooth force, which noise does not have.
        return bool(np.abs(np.diff(force)).sum() < 6 * force.max())
    weights = step.pressure.sum(axis=0) / force.sum()
    radius = np.sqrt(weights @ ((step.places - weights @ step.places) ** 2).sum(axis=1))
    return bool(np.linalg.norm(step.roll()) > _LEAST_ROLL * max(radius, 0.25))

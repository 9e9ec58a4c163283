"""Synthetic walkers and devices, for the demo and for tests."""

from typing import NamedTuple

from gaitd.signals import Array


class SimulatedWalks(NamedTuple):
    """One walker's, to fit a background on. They are already as the sensor's front end would give them."""

    dataset: str
    person: str
    enrolled: list[Array]
    probes: list[Array]

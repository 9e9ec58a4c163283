"""Labels each stride with its terrain, for any sensor that can describe a leg. See docs/guides/terrain.md."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import cast

from gaitd.registry import Registry
from gaitd.sensors.base import Method
from gaitd.sensors.terrain.strides import Leg

TERRAIN = "terrain"

_PAPER = "gaitd.sensors.terrain.paper"
_MAKERS = {
    "discriminant": "gaitd.sensors.terrain.discriminant:DiscriminantMethod",
    "paper": f"{_PAPER}:PaperMethod",
    "paper-mrmr": f"{_PAPER}:MRMR",
    "paper-relief": f"{_PAPER}:RELIEF",
    "paper-bp": f"{_PAPER}:BP",
    "paper-mrmr-bp": f"{_PAPER}:MRMR_BP",
    "paper-relief-bp": f"{_PAPER}:RELIEF_BP",
    "paper-all-bp": f"{_PAPER}:ALL_BP",
}


class TerrainTask(Registry[Method]):
    """Every terrain method, made for the `Leg` at "module:attribute"."""

    def __init__(self, leg_location: str) -> None:
        super().__init__("terrain method", _MAKERS)
        self._leg_location = leg_location

    @property
    def leg(self) -> Leg:
        return resolve_name(self._leg_location)

    def __getitem__(self, name: str) -> Method:
        return cast(Callable[[Leg], Method], super().__getitem__(name))(self.leg)

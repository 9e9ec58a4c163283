"""What is plugged in, by every driver."""

from collections.abc import Callable

from gaitd.drivers import DRIVERS
from gaitd.drivers.base import Device
from gaitd.errors import GaitdError


def discover(complain: Callable[[str], None]) -> list[tuple[str, Device]]:
    """Each with its driver's name. A driver that cannot look, for want of a library, is complained of."""
    found = []
    for name in DRIVERS:
        try:
            found += [(name, device) for device in DRIVERS[name].discover()]
        except GaitdError as error:
            complain(f"{name}: {error}")
    return found

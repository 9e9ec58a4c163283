"""Sensors turn samples into walks, and walks into evidence. They know nothing of ports."""

from typing import TYPE_CHECKING

from gaitd.registry import Registry

if TYPE_CHECKING:  # so that `gaitd --help` can list the sensors without loading NumPy
    from gaitd.sensors.base import Sensor

STRANGER_RATES = 1e-6, 0.5  # the lowest and the highest that may be asked for
STRANGER_RATES_IN_WORDS = f"from {STRANGER_RATES[0]:f} to {STRANGER_RATES[1]}"

SENSORS: "Registry[Sensor]" = Registry(
    "sensor",
    {
        "knee": "gaitd.sensors.knee:KNEE",
        "sonar": "gaitd.sensors.sonar:SONAR",
        "phone": "gaitd.sensors.phone:PHONE",
        "mat": "gaitd.sensors.mat:MAT",
        "joints": "gaitd.sensors.joints:JOINTS",
    },
)

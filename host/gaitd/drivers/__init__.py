"""Drivers turn bytes into timed blocks of samples. They know nothing of gait."""

from gaitd.drivers.base import Driver
from gaitd.registry import Registry

DRIVERS: Registry[type[Driver]] = Registry(
    "driver",
    {
        "serial": "gaitd.drivers.serial:SerialDriver",
        "audio": "gaitd.drivers.audio:AudioDriver",
        "wifi": "gaitd.drivers.wifi:WifiDriver",
        "nidaq": "gaitd.drivers.nidaq:NidaqDriver",
        "browser": "gaitd.drivers.browser.driver:BrowserDriver",
        "phyphox": "gaitd.drivers.phyphox:PhyphoxDriver",
        "sensor-logger": "gaitd.drivers.sensor_logger:SensorLoggerDriver",
        "file": "gaitd.drivers.file:FileDriver",
    },
)

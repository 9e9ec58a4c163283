"""Drivers turn bytes into timed blocks of samples. They know nothing of gait."""

from gaitd.drivers.base import Driver
from gaitd.registry import Registry

DRIVERS: Registry[type[Driver]] = Registry(
    "driver",
    {
        "serial": "gaitd.drivers.serial.driver:SerialDriver",
        "audio": "gaitd.drivers.audio.driver:AudioDriver",
        "wifi": "gaitd.drivers.wifi.driver:WifiDriver",
        "nidaq": "gaitd.drivers.nidaq.driver:NidaqDriver",
        "browser": "gaitd.drivers.browser.driver:BrowserDriver",
        "phyphox": "gaitd.drivers.phyphox.driver:PhyphoxDriver",
        "sensor-logger": "gaitd.drivers.sensor_logger.driver:SensorLoggerDriver",
        "file": "gaitd.drivers.file.driver:FileDriver",
    },
)

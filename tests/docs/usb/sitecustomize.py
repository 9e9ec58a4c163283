"""On $PYTHONPATH, this replaces the computer's USB serial ports with a Pico at $STAND_IN_PICO, or with none."""

import os

from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo


def _comports(*_):
    if not (url := os.environ.get("STAND_IN_PICO")):
        return []
    pico = ListPortInfo(url, skip_link_detection=True)
    pico.vid, pico.pid, pico.description = 0x2E8A, 0x0005, "Board in FS mode"
    return [pico]


list_ports.comports = _comports

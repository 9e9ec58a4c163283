"""Takes a Pico from MicroPython's prompt to giving the sonar's two tones."""

import re
from dataclasses import dataclass

from gaitd.boards import firmware_folder, pico
from gaitd.boards.micropython import Prompt
from gaitd.drivers.serial.driver import SONAR_GREETING

_TONES = re.compile(re.escape(SONAR_GREETING) + rb" emitter (\d+) Hz, oscillator (\d+) Hz")


@dataclass(frozen=True)
class Tones:
    """As the board works them out from its clock and its counters."""

    emitter_hz: int
    oscillator_hz: int


def flash(board: Prompt, replace: bool, report: pico.Report) -> Tones:
    """`replace` allows a knee node to be overwritten. Its settings stay on the board."""
    with board:
        pico.check_board(board, pico.SONAR, replace)
        report(f"copying the firmware to {board.port}")
        pico.install_main(board, firmware_folder("sonar") / "pico_tones.py", report)
        heard = bytearray()

        def tones_in(data: bytes) -> Tones | None:
            heard.extend(data)
            match = _TONES.search(heard)
            return Tones(int(match[1]), int(match[2])) if match else None

        return pico.await_hello(board, tones_in)

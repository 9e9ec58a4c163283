"""What flashing any Pico takes: finding it, installing MicroPython, replacing main.py and hearing it start."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from gaitd.boards import uf2
from gaitd.boards.micropython import REINSTALL, REINSTALL_ESP32, Prompt
from gaitd.drivers.serial.ports import PICO_USB_IDS, usb_ports
from gaitd.errors import GaitdError

# Each firmware's main.py starts with the line "# gaitd" and its role.
KNEE, SONAR = "knee node", "sonar"

_CHIPS = {KNEE: ("RP2040", "RP2350", "ESP32"), SONAR: ("RP2040",)}
_OLDEST_MICROPYTHON = (1, 25)
_START_S = 60
_RETRY_S = 0.5
_QUOTED_BYTES = 600

Report = Callable[[str], None]
_Hello = TypeVar("_Hello")


def connect(port: str | None, image: Path | None, drive: Path | None, report: Report) -> Prompt:
    """Finds the one board that is meant, and installs MicroPython on it if `image` is given."""
    if drive and not uf2.is_boot_drive(drive):
        raise GaitdError(
            f"{drive} is not a Pico's boot loader: hold BOOTSEL while plugging in, and look for RPI-RP2 or RP2350"
        )
    if port and not (image or drive):
        return Prompt(port)
    checked = uf2.read_uf2(image) if image else None
    drives, ports = [drive] if drive else uf2.boot_drives(), _pico_ports()
    boards = [*map(str, drives), *([] if image or drive else ports)]
    if len(boards) > 1:
        raise GaitdError(f"there are several boards ({', '.join(boards)}): choose one with --port or --drive")
    if drives:
        if not checked:
            raise GaitdError(f"the Pico at {drives[0]} is in its boot loader: {uf2.WHERE_TO_GET}, and add --uf2 FILE")
        report(f"installing {image} on {drives[0]}")
        uf2.install(checked, drives[0])
        return _await_board(port, others=ports)
    if boards:
        return Prompt(boards[0])
    if advice := uf2.mounting_advice():
        raise GaitdError(advice)
    if image:
        raise GaitdError(
            "no Pico is in its boot loader: hold BOOTSEL while plugging it in, or name its drive with --drive. "
            "If it has MicroPython already, leave out --uf2"
        )
    raise GaitdError(
        "found no Pico: plug it in with a data cable, or name it with --port, which an ESP32 always needs. "
        f"If a Pico is new, {REINSTALL}"
    )


def _pico_ports() -> list[str]:
    return [port.device for port in usb_ports() if (port.vid, port.pid) in PICO_USB_IDS]


def _await_board(port: str | None, others: list[str]) -> Prompt:
    deadline = time.monotonic() + _START_S
    problem = "no new port has appeared: plug the board in again, and repeat the command without --uf2"
    while time.monotonic() < deadline:
        time.sleep(_RETRY_S)
        for name in [port] if port else [name for name in _pico_ports() if name not in others]:
            try:
                return Prompt(name)
            except GaitdError as error:  # a new port gets its permissions a moment after its name
                problem = str(error)
    raise GaitdError(f"MicroPython was copied, but {problem}")


def check_board(board: Prompt, role: str, replace: bool) -> None:
    """Refuses a board that cannot take the role, and one that has the other role unless `replace` is set."""
    name, version, machine = board.evaluate(
        "(sys.implementation.name, sys.implementation.version, os.uname().machine)", imports="os, sys"
    )
    if not any(chip in machine.upper() for chip in _CHIPS[role]):
        chips = " or an ".join(_CHIPS[role])
        raise GaitdError(f"{board.port} is a {machine}: a {role} needs an {chips}; a Pico or Pico W will do")
    if name != "micropython" or version[:2] < _OLDEST_MICROPYTHON:
        found, needed = (".".join(map(str, each[:2])) for each in (version, _OLDEST_MICROPYTHON))
        cure = REINSTALL_ESP32 if "ESP32" in machine.upper() else REINSTALL
        raise GaitdError(f"{board.port} runs {name} {found} and needs MicroPython {needed} or later: {cure}")
    present = _role_of(board.read("main.py") or b"")
    if present not in (None, role) and not replace:
        board.resume()  # asking stopped it
        raise GaitdError(
            f"the Pico at {board.port} is a {present}, so it was left as it is: name another with --port, "
            f"or add --replace to make it a {role}"
        )


def _role_of(main: bytes) -> str | None:
    return next((role for role in (KNEE, SONAR) if main.splitlines()[:1] == [f"# gaitd {role}".encode()]), None)


def install_main(board: Prompt, source: Path, report: Report) -> None:
    if (main := board.read("main.py")) and not _role_of(main):
        report(f"the board's own main.py is kept as {board.set_aside('main.py')}")
    board.write("main.py", source.read_bytes())


def await_hello(board: Prompt, hello_in: Callable[[bytes], _Hello | None]) -> _Hello:
    """Starts the firmware, and hands what it sends to `hello_in`, piece by piece, until that finds its hello."""
    heard = b""
    for data in board.restart(_START_S):
        if (hello := hello_in(data)) is not None:
            return hello
        heard = (heard + data)[-_QUOTED_BYTES:]
        if b"Traceback" in heard and heard.endswith(b">>> "):
            break
    text = " ".join(heard.decode("ascii", "replace").split())
    raise GaitdError(
        f"the firmware was copied, but {board.port} sent no hello; its last words were {text!r}. "
        "Remove any boot.py from the board, plug it in again and repeat the command"
    )

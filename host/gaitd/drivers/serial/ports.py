"""Opens serial ports for one program alone, explains why it could not, and finds a USB board under a new name."""

import errno
import os
import sys
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from threading import Event, Thread
from typing import Any

import serial
from serial.tools import list_ports

from gaitd.errors import GaitdError

if sys.platform == "win32":
    PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)  # which SerialException is one of
else:
    import fcntl
    import termios

    PORT_ERRORS: tuple[type[Exception], ...] = (OSError, termios.error)

# USB vendor and product of RP2040 and RP2350 boards that run MicroPython. packaging/70-gaitd.rules has the same.
PICO_USB_IDS = {
    (0x2E8A, 0x0005),  # every Pico, and any board with a Pico's build
    (0x2E8A, 0x101F),  # Waveshare RP2040-Zero
    (0x239A, 0x80F8),  # Adafruit QT Py RP2040
}

_PSEUDO_TERMINALS = ("/dev/pts/", "/dev/ttys")
_QUEUED_URLS = ("rfc2217://", "cp2110://")  # with no time to wait, these hand over one byte or one packet a read
_GATHER_S = 0.02
_WINDOWS_BUFFER_BYTES = 1 << 20  # the default of 4096 holds 11 ms of a pressure mat


@dataclass(frozen=True)
class UsbBoard:
    """What stays the same when a board is plugged in again."""

    vendor: int
    product: int
    serial_number: str | None
    location: str | None

    @classmethod
    def at(cls, name: str) -> "UsbBoard | None":
        if "://" not in name:
            for port in usb_ports():
                if _same_port(port.device, name):
                    return cls(port.vid, port.pid, port.serial_number or None, port.location)
        return None

    def find(self, configured: str) -> str:
        """The board's present name. It is never confused with a board of another serial number."""
        identity = (self.vendor, self.product, self.serial_number)
        alike = [port for port in usb_ports() if (port.vid, port.pid, port.serial_number or None) == identity]
        # Cheap adapters have no serial number, and the ports of a multiple adapter share one.
        for candidates in (
            alike if self.serial_number else [],
            [port for port in alike if port.location == self.location],
            [port for port in alike if _same_port(port.device, configured)],
        ):
            if len(candidates) == 1:
                return str(candidates[0].device)
        if UsbBoard.at(configured):
            raise GaitdError(
                f"{configured} is now another board: plug the first one back in, or restart gaitd to use this one"
            )
        raise GaitdError(f"the board that was at {configured} is unplugged: plug it back in")


def usb_ports() -> list[Any]:
    try:
        ports = list_ports.comports()
    except TypeError:  # on Linux, if a device goes while pyserial reads about it
        ports = list_ports.comports()
    return sorted(port for port in ports if port.vid is not None)


def _same_port(first: str, second: str) -> bool:
    if sys.platform == "win32":
        return first.upper().removeprefix("\\\\.\\") == second.upper().removeprefix("\\\\.\\")
    else:
        return os.path.realpath(first) == os.path.realpath(second)


@contextmanager
def opened(name: str, baud: int, stop: Event) -> Iterator[Any]:
    """A port whose reads do not wait for data, or None if `stop` came first."""
    opening: Future[Any] = Future()

    def attempt() -> None:
        try:
            opening.set_result(_open(name, baud))
        except Exception as error:
            opening.set_exception(error)

    # A network or Bluetooth port can take many seconds to open, and `stop` must not wait for it.
    Thread(target=attempt, name=f"open {name}", daemon=True).start()
    try:
        while not (wait([opening], timeout=0.05).done or stop.is_set()):
            pass
        yield opening.result() if opening.done() else None
    finally:
        opening.add_done_callback(_release)


def _open(name: str, baud: int) -> Any:
    try:
        port = serial.serial_for_url(name, baudrate=baud, timeout=0, exclusive=True, do_not_open=True)
        if name.lower().startswith("socket://"):
            port.reset_input_buffer = lambda: None  # a new connection has nothing stale, only its first frames
        elif name.lower().startswith(_QUEUED_URLS):
            port.timeout = _GATHER_S
        port.open()
    except Exception as error:  # for a wrong URL or baud, each of pyserial's handlers raises what it likes
        raise GaitdError(_explain(name, error)) from error
    with suppress(*PORT_ERRORS):
        if sys.platform == "win32":
            if hasattr(port, "set_buffer_size"):
                port.set_buffer_size(rx_size=_WINDOWS_BUFFER_BYTES)
        elif hasattr(port, "fd") and not os.path.realpath(name).startswith(_PSEUDO_TERMINALS):
            # pyserial's lock stops only programs that ask for it. A pseudo-terminal is spared, because it would keep
            # this flag after being closed.
            fcntl.ioctl(port.fd, termios.TIOCEXCL)
    return port


def _release(opening: Future[Any]) -> None:
    if opening.exception() is None:
        with suppress(*PORT_ERRORS):
            opening.result().close()


def _explain(name: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    # On Windows pyserial gives the cause as text only, and a busy port is a PermissionError.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return f"{name} is busy: close the program that has it open (another gaitd, mpremote, Thonny, a serial monitor)"
    if code in (errno.EACCES, errno.EPERM):
        return (
            f"no permission to open {name}: join the group that owns it "
            "(`sudo usermod -aG dialout $USER`; uucp on Arch), then log in again"
        )
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in str(error):
        return f"{name} does not exist: plug the board in with a data cable; `gaitd devices` lists the ports"
    if "://" in name:
        return (
            f"cannot open {name} ({error}): check that the other end is running, "
            "and that `port` is a pyserial URL such as socket://HOST:PORT"
        )
    return f"cannot open {name} as a serial port ({error}): check `port` and `baud`; `gaitd devices` lists the ports"

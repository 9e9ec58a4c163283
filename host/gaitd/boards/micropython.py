"""A MicroPython board's prompt, through mpremote."""

import errno
import io
import struct
import time
from collections.abc import Iterator
from contextlib import redirect_stdout, suppress
from threading import Event
from typing import Any, Self

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from gaitd.boards.uf2 import WHERE_TO_GET
from gaitd.drivers.serial.ports import PORT_ERRORS, opened
from gaitd.errors import GaitdError

REINSTALL = f"{WHERE_TO_GET}, hold BOOTSEL while plugging the board in, and repeat the command with --uf2 FILE"
REINSTALL_ESP32 = "install it with esptool, as https://micropython.org/download/ESP32_GENERIC/ describes"

_BAUD = 115200
_SILENCE_S = 10
_CHUNK_BYTES = 1024
# struct.error is what mpremote raises when an answer stops halfway.
_LINK_ERRORS: tuple[type[Exception], ...] = (TransportError, struct.error, *PORT_ERRORS)
_OPEN_ERRORS: tuple[type[Exception], ...] = (TransportError, ValueError, *PORT_ERRORS)


class Prompt:
    """Opens the port. Inside a `with`, the board's program is stopped and any failure is a GaitdError."""

    def __init__(self, port: str) -> None:
        self.port = port
        try:
            self.transport = SerialTransport(port, _BAUD)
        except _OPEN_ERRORS as error:
            with opened(port, _BAUD, Event()):  # mpremote hides the cause, and this names it
                raise GaitdError(f"cannot open {port} ({error}): try again") from error

    def __enter__(self) -> Self:
        try:
            self.transport.serial.timeout = self.transport.serial.write_timeout = _SILENCE_S
            with redirect_stdout(io.StringIO()):  # mpremote prints whatever it heard instead of a prompt
                self.transport.enter_raw_repl()
        except _LINK_ERRORS as error:
            self.__exit__(None, None, None)
            raise GaitdError(
                f"{self.port} does not answer as MicroPython. Check that it is the Pico's own USB port and not a "
                f"radio's; if so, {REINSTALL}. On an ESP32, {REINSTALL_ESP32}"
            ) from error
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        with suppress(*PORT_ERRORS):
            self.transport.serial.close()
        if isinstance(error, _LINK_ERRORS):
            if getattr(error, "errno", None) == errno.ENOSPC:
                raise GaitdError(f"the board at {self.port} is full: remove files with `mpremote rm`") from error
            cause = error.error_output.strip().splitlines()[-1] if isinstance(error, TransportExecError) else error
            raise GaitdError(
                f"the board at {self.port} failed ({cause}): check the cable, and run the command again"
            ) from error

    def evaluate(self, expression: str, imports: str = "os") -> Any:
        self.transport.exec(f"import {imports}")
        return self.transport.eval(expression)

    def read(self, name: str) -> bytes | None:
        return bytes(self.transport.fs_readfile(name, _CHUNK_BYTES)) if self.transport.fs_exists(name) else None

    def write(self, name: str, contents: bytes) -> None:
        """A cable pulled halfway leaves the old file whole."""
        self.transport.fs_writefile("gaitd.tmp", contents, _CHUNK_BYTES)
        self.evaluate(f"os.rename('gaitd.tmp', {name!r})")

    def set_aside(self, name: str) -> str:
        """Renames a file, over no other, and gives its new name."""
        kept = f"{name}.old"
        while self.transport.fs_exists(kept):
            kept += ".old"
        self.evaluate(f"os.rename({name!r}, {kept!r})")
        return kept

    def resume(self) -> None:
        """Runs main.py, and waits only until the board has taken the order."""
        heard = b""
        for data in self.restart(_SILENCE_S):
            if b"soft reboot" in (heard := heard + data):
                return

    def restart(self, listen_s: float) -> Iterator[bytes]:
        """Runs main.py, and yields what the board sends."""
        self.transport.exit_raw_repl()
        self.transport.serial.write(b"\x04")  # Ctrl-D: a soft reset, which keeps the USB port
        self.transport.serial.timeout = 0.05
        deadline = time.monotonic() + listen_s
        while time.monotonic() < deadline:
            yield self.transport.serial.read(4096)

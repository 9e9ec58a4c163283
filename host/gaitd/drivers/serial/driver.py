"""A node that sends the frames of docs/reference/protocol.md over a serial port or URL. Nothing is written to it."""

import time
from collections.abc import Generator, Iterator
from contextlib import suppress
from threading import Event
from typing import Any

from pydantic import Field

from gaitd.drivers.base import Device, Driver, Message, Settings
from gaitd.drivers.frames import FrameReader
from gaitd.drivers.serial.ports import PICO_USB_IDS, PORT_ERRORS, UsbBoard, opened, usb_ports
from gaitd.errors import GaitdError
from gaitd.signals import Block, Quantity, StillBlock, StreamInfo

SONAR_GREETING = b"gaitd sonar:"  # starts the line that a sonar's Pico prints five times a second

# Waking costs more than the samples do, so a port is left alone until the rows that are wanted should have come.
_POLL_S = 0.01
_TICK_S = 0.02  # ports that are due wake together, and so interrupt recognition once
_USUAL_PAUSE_S = 0.03
_LONGEST_PAUSE_S = 0.4  # a driver must stop within half a second
_BUFFER_BYTES = 4095  # a terminal's, on Linux
_SOCKET_BUFFER_BYTES = 1 << 15  # less than any system gives
_READ_BYTES = 1 << 16
_QUOTED_BYTES = 80
_GREETING_WAIT_S = 1.0
_DEFAULT_BAUD = 115200


class SerialSettings(Settings):
    port: str = Field(
        min_length=1, description="a port such as /dev/ttyACM0 or COM3, or a pyserial URL such as socket://HOST:PORT"
    )
    baud: int = Field(
        default=_DEFAULT_BAUD, ge=50, le=100_000_000, description="the link's bits per second, such as 115200"
    )
    timeout_s: float = Field(
        default=4.0, gt=0, le=3600, description="seconds without samples before reconnecting: above 0, up to 3600"
    )


class SerialDriver(Driver):
    settings_type = SerialSettings
    settings: SerialSettings

    def __init__(self, settings: SerialSettings, quantity: Quantity) -> None:
        super().__init__(settings, quantity)
        self._board: UsbBoard | None = None

    def stream(self, stop: Event) -> Generator[Message, None, None]:
        name = self._board.find(self.settings.port) if self._board else self.settings.port
        board = UsbBoard.at(name)
        with opened(name, self.settings.baud, stop) as port:
            for message in self._listen(port, name, stop):
                self._board = board or self._board  # only a board that has proved to be a node is followed
                yield message

    def _listen(self, port: Any, name: str, stop: Event) -> Iterator[Message]:
        reader, info, is_still = FrameReader(), None, False
        # Since the last block: when it was, the frame count then, and the end of what has come.
        since_s, frames_before, heard = time.monotonic(), 0, b""
        while not stop.is_set():
            try:
                # A read that waits would throw away what it has gathered when the device goes.
                data = port.read(_READ_BYTES)
            except PORT_ERRORS as error:
                raise GaitdError(f"lost {name} ({error}): check the cable or link, and the board's power") from error
            flowing = False
            for message in reader.feed(data):
                if isinstance(message, Block):
                    flowing, is_still = True, isinstance(message, StillBlock)
                info = message if isinstance(message, StreamInfo) else info
                yield message
            if len(data) < _BUFFER_BYTES:  # or more may be waiting
                # A still node sends once a second, and the clock fit needs to know when that came.
                time.sleep(_USUAL_PAUSE_S if is_still else self._pause_s(info) if info else _POLL_S)
            if flowing:
                since_s, frames_before, heard = time.monotonic(), reader.frames_seen, b""
                continue
            heard = (heard + data)[-_QUOTED_BYTES:]
            if time.monotonic() - since_s > self.settings.timeout_s:
                cause = self._diagnose(heard, reader.frames_seen > frames_before, reader.has_hello)
                raise GaitdError(f"for {self.settings.timeout_s:g} s {name} has sent {cause}")

    def _pause_s(self, info: StreamInfo) -> float:
        due_s = rows / info.rate_hz if (rows := self.rows_lacking()) else _USUAL_PAUSE_S
        due_s += -(time.monotonic() + due_s) % _TICK_S
        buffer_bytes = _SOCKET_BUFFER_BYTES if self.settings.port.startswith("socket://") else _BUFFER_BYTES
        half_full_s = buffer_bytes / 2 / (2 * info.channels * info.rate_hz)
        return max(_POLL_S, min(due_s, half_full_s, _LONGEST_PAUSE_S, self.settings.timeout_s / 4))

    def _diagnose(self, heard: bytes, has_frames: bool, has_hello: bool) -> str:
        if has_frames and has_hello:
            return (
                "frames but no usable samples: check that its firmware is sampling, and sends whole rows; "
                "a knee node that is set to its UART needs `gaitd flash knee --link usb`"
            )
        if has_frames:
            return "frames but no hello: its firmware must send one at least every second"
        if not heard:
            return "nothing: check the port, the wiring and that the board runs gaitd firmware"
        if SONAR_GREETING in heard:
            return (
                "the greeting of a sonar's Pico, which only makes the tones: "
                'a sonar is read from its sound card, with `driver = "audio"`'
            )
        text = " ".join(heard.decode("ascii", "replace").split())
        if text and text.isascii() and text.isprintable():
            return f"text instead of frames, ending {text!r}: check that the board runs gaitd firmware"
        return (
            f"bytes that are not frames: check that `baud` ({self.settings.baud}) is the board's, "
            "and that it runs gaitd firmware"
        )

    @classmethod
    def discover(cls) -> list[Device]:
        return [_describe(port) for port in usb_ports()]


def _describe(port: Any) -> Device:
    usb_id, settings = f"(USB {port.vid:04x}:{port.pid:04x})", {"port": port.device}
    is_pico = (port.vid, port.pid) in PICO_USB_IDS
    if is_pico and _greets_as_a_sonar(port.device):
        return Device(f"A sonar's Pico, which sends no samples {usb_id}", settings, is_source=False)
    return Device(f"{port.description} {usb_id}", settings, likely_sensor="knee" if is_pico else None)


def _greets_as_a_sonar(name: str) -> bool:
    """Every Pico with MicroPython has the same USB identity, so this listens. A port that will not open says no."""
    reader, heard = FrameReader(), b""
    with suppress(GaitdError, *PORT_ERRORS), opened(name, _DEFAULT_BAUD, Event()) as port:
        deadline = time.monotonic() + _GREETING_WAIT_S
        while time.monotonic() < deadline and not reader.frames_seen:
            time.sleep(_POLL_S)
            data = port.read(_READ_BYTES)
            if SONAR_GREETING in (heard := heard[-_QUOTED_BYTES:] + data):
                return True
            list(reader.feed(data))  # a node's first frame ends the wait
    return False

"""The knee node: an accelerometer on a small board, sending the frames of docs/reference/protocol.md.

All timing counts frames of samples, so there is no clock here to wrap.
"""

import gc
import os
import time

import knee_settings
import machine
from knee_board import Guard, Led, battery_v
from knee_link import PACKET_BYTES, Link, open_link, usb_link
from knee_sender import Sender
from knee_sensor import AXES, open_sensor
from knee_settings import Settings
from knee_stillness import PausingSender

from gaitframe import Battery, Hello, Status

VERSION = "1.1.0"

_BATTERY_EVERY_S = 5
_BLINK_FRAMES = 3
_NAP_MS = 5
_ALARM_FLASH_MS = 100
_ALARM_FLASHES = 50


class Node:
    def __init__(self, settings: Settings, usb: Link, led: Led, guard: Guard, first_index: int) -> None:
        self._settings, self._led, self._guard = settings, led, guard
        self._sensor = sensor = open_sensor(settings)
        guard.check()  # starting a radio takes a second
        self._link = open_link(settings, usb)
        # USB always gets the greeting, which is how `gaitd flash knee` knows that a node with a radio has started.
        self._links = [usb] if self._link is usb else [self._link, usb]
        self._boot_id = int.from_bytes(os.urandom(4), "little")
        self._hello = Hello(
            self._boot_id,
            device_id=machine.unique_id().hex(),
            firmware=VERSION,
            sensor="knee",
            quantity="acceleration",
            channels=AXES,
            rate_hz=sensor.rate_hz,
            scale=sensor.scale,
            offset=sensor.offset,
        ).encode()
        kind = PausingSender if settings.pause_when_still else Sender
        self._sender = kind(sensor, self._link, self._boot_id, first_index)
        self._frames_per_s = round(sensor.rate_hz / sensor.rows)
        self._frame = 0  # since the battery was measured
        self._frames_since_drop = self._frames_per_s

    def run(self, first_transfer_count: int | None) -> None:
        try:
            if first_transfer_count is None:
                self._sensor.start()
            else:
                self._sensor.start(first_transfer_count)
            while True:
                self._guard.check()
                for _ in range(self._sensor.waiting()):
                    self._next_frame()
                    self._link.pump()  # a sensor may hold more frames than the link's queue does
                for link in self._links:
                    link.pump()
                time.sleep_ms(_NAP_MS)
        finally:
            self._sensor.stop()

    def _next_frame(self) -> None:
        sender, frames_per_s = self._sender, self._frames_per_s
        frame_of_second, dropped = self._frame % frames_per_s, sender.dropped
        if frame_of_second == 0 or (frame_of_second == frames_per_s // 2 and not sender.is_paused):
            sender.report()
            self._greet()
        sender.next_frame()
        self._frames_since_drop = min(self._frames_since_drop + 1, frames_per_s) if sender.dropped == dropped else 0
        self._led.show(frame_of_second < _BLINK_FRAMES or self._frames_since_drop < frames_per_s)
        self._frame = (self._frame + 1) % (_BATTERY_EVERY_S * frames_per_s)

    def _greet(self) -> None:
        greeting = self._hello + Status(self._boot_id, self._sender.dropped).encode()
        if self._frame == 0 and (volts := battery_v(self._settings)) is not None:
            greeting += Battery(self._boot_id, max(0, min(round(1000 * volts), 0xFFFF))).encode()
        for link in self._links:
            if link.has_room():
                link.put(greeting)


def _raise_alarm(message: str, guard: Guard, usb: Link, led: Led) -> None:
    """Five seconds of fast flashing, with the message as a line of text on USB every second."""
    for flash in range(_ALARM_FLASHES):
        guard.check()
        if flash % 10 == 0 and usb.has_room():
            line = (message + "\r\n").encode()
            usb.put(b" " * (-len(line) % PACKET_BYTES) + line)  # padding with zeros would stop the host from quoting it
        usb.pump()
        led.show(flash % 2 == 0)
        time.sleep_ms(_ALARM_FLASH_MS)


def main(first_index: int = 0, first_transfer_count: int | None = None) -> None:
    """Returns when the host asks for the prompt. The arguments start the counters just before they wrap."""
    settings, mistake = None, ""
    try:
        settings = knee_settings.load()
    except ValueError as error:
        mistake = f"{knee_settings.FILE}: {error}"
    on_wifi = bool(settings and settings.link == "wifi")
    if not on_wifi:
        gc.threshold(-1)  # main.py's frequent collections are for TLS
    usb = usb_link()
    led = Led(settings.led if settings else "LED")  # before the watchdog: a Pico W has to start its radio chip
    try:
        with Guard(long_pauses=on_wifi) as guard:
            while settings is None:  # guessing the pins or the link would give wrong data, or none, in silence
                _raise_alarm(mistake, guard, usb, led)
            try:
                Node(settings, usb, led, guard, first_index).run(first_transfer_count)
            except Exception as error:
                is_explained = isinstance(error, (OSError, ValueError))  # a missing sensor or file, in its own words
                _raise_alarm(str(error) if is_explained else f"restarting after {error!r}", guard, usb, led)
                machine.reset()
    except KeyboardInterrupt:
        led.show(False)

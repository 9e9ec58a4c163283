"""The Wi-Fi link of docs/reference/protocol.md. What it accepts arrives once and in order, across reconnections."""

import binascii
import errno
import json
import os
import struct
import time

from knee_backlog import POSITION_MASK, Backlog
from knee_link import PACKET_BYTES, Link
from knee_radio import Radio
from knee_settings import FRAMES_PER_S
from knee_tls import Connection, FalseDaemon, pinned_context

FILE = "wifi.json"

_GREETING = "<8s32s32s8sI"  # magic, node, credential, session, position
_MAGIC = b"gaitd/1\n"
_REFUSED = 0xFFFFFFFF

_HELD_S = 30  # an outage of 20 s, and then joining, DHCP and the handshake
_LARGEST_BACKLOG_BYTES = 56 * 1024  # what a Pico W can spare
_LARGEST_PUT_BYTES = 512
# Well below lwIP's heap of 8000 bytes. When that runs out, MicroPython waits for up to 10 s even on a socket that
# must not block.
_MOST_UNCONFIRMED_BYTES = 3072

_TURN_MS = 20
_BATCH_MS = 200  # between packets, so that the radio can sleep
_ANSWER_MS = 3000
_HANDSHAKE_MS = 10000
_CONFIRM_MS = 5000
_RETRY_MS = 1000
_LONGEST_RETRY_MS = 30000  # each refusal has cost a handshake


class _Refused(Exception):
    pass


class WifiLink:
    # Of the present connection; `_hang_up` starts them afresh.
    _has_greeted: bool
    _is_welcome: bool
    _outgoing: memoryview
    _heard: bytes
    _unconfirmed_bytes: int

    def __init__(self, rate_hz: int, usb: Link) -> None:
        try:
            with open(FILE, "rb") as file:
                given = json.loads(file.read(4096))
            self._node, self._credential = given["node"].encode(), binascii.unhexlify(given["credential"])
            self._host, self._port = given["host"], given["port"]
            self._context = pinned_context(binascii.a2b_base64(given["certificate"]))
            name, password = given["network"], given["password"]
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            raise ValueError(f"{FILE} is missing or broken: flash with --wifi") from None
        bytes_per_s = 6 * rate_hz + 17 * FRAMES_PER_S + 250  # counts, framing and greetings
        self._backlog = Backlog(min(_HELD_S * bytes_per_s, _LARGEST_BACKLOG_BYTES))
        self._radio = Radio(name, password)
        self._session = os.urandom(8)  # tells the daemon that positions start afresh
        self._usb = usb
        self._state = ""
        self._connection: Connection | None = None
        self._refusal_wait_ms = _RETRY_MS
        self._turn_ms = self._written_ms = time.ticks_ms()
        self._hang_up(0)

    def has_room(self) -> bool:
        return self._backlog.capacity_bytes - self._backlog.held_bytes >= _LARGEST_PUT_BYTES

    def put(self, frames: bytes) -> None:
        self._backlog.add(frames)

    def pump(self) -> None:
        if _since_ms(self._turn_ms) < _TURN_MS:
            return
        self._turn_ms = time.ticks_ms()
        if not self._radio.keep_joined():
            self._hang_up(0)
            self._tell(self._radio.state())
            return
        try:
            if self._connection:
                self._converse(self._connection)
            elif _since_ms(self._waiting_ms) >= self._patience_ms:
                self._connection = Connection(self._context, self._host, self._port)
                self._wait(_ANSWER_MS)
        except (FalseDaemon, _Refused) as error:
            self._hang_up(self._refusal_wait_ms)
            self._refusal_wait_ms = min(2 * self._refusal_wait_ms, _LONGEST_RETRY_MS)
            self._tell("not paired" if isinstance(error, _Refused) else "wrong certificate")
        except (OSError, MemoryError) as error:
            self._hang_up(_RETRY_MS)
            is_full = isinstance(error, MemoryError) or error.errno == errno.ENOMEM
            self._tell("out of memory" if is_full else "no daemon")

    def _converse(self, connection: Connection) -> None:
        if not self._has_greeted and connection.is_answered():
            self._has_greeted = True
            greeting = (_MAGIC, self._node, self._credential, self._session, self._backlog.position)
            self._outgoing = memoryview(struct.pack(_GREETING, *greeting))
            self._wait(_HANDSHAKE_MS)
        if self._is_welcome and not self._outgoing:
            self._take_next()
        if self._outgoing:
            self._outgoing = self._outgoing[connection.write(self._outgoing) :]
        if self._has_greeted and (self._is_welcome or not self._outgoing):
            self._hear(connection)
        if (self._unconfirmed_bytes or not self._is_welcome) and _since_ms(self._waiting_ms) > self._patience_ms:
            raise OSError("timed out")

    def _take_next(self) -> None:
        piece = self._backlog.peek(self._unconfirmed_bytes)
        is_behind = self._unconfirmed_bytes + len(piece) < self._backlog.held_bytes
        is_due = is_behind or _since_ms(self._written_ms) >= _BATCH_MS
        if piece and is_due and self._unconfirmed_bytes + len(piece) <= _MOST_UNCONFIRMED_BYTES:
            if not self._unconfirmed_bytes:
                self._wait(_CONFIRM_MS)
            self._outgoing, self._written_ms = piece, time.ticks_ms()
            self._unconfirmed_bytes += len(piece)

    def _hear(self, connection: Connection) -> None:
        """Each word from the daemon is the position up to which it has the bytes. The first is the welcome."""
        self._heard += connection.read(4 - len(self._heard))
        if len(self._heard) < 4:
            return
        position, self._heard = struct.unpack("<I", self._heard)[0], b""
        if position == _REFUSED:
            raise _Refused
        confirmed_bytes = (position - self._backlog.position) & POSITION_MASK
        if confirmed_bytes > self._unconfirmed_bytes - len(self._outgoing):
            raise OSError("confirmed what was not sent")
        self._backlog.release(confirmed_bytes)
        self._unconfirmed_bytes -= confirmed_bytes
        self._is_welcome, self._refusal_wait_ms = True, _RETRY_MS
        self._wait(_CONFIRM_MS)
        self._tell("connected")

    def _hang_up(self, retry_ms: int) -> None:
        """What is unconfirmed will be sent again, and the daemon skips what it has."""
        if self._connection:
            self._connection.close()
        self._connection = None
        self._has_greeted = self._is_welcome = False
        self._outgoing, self._heard, self._unconfirmed_bytes = memoryview(b""), b"", 0
        self._wait(retry_ms)

    def _wait(self, patience_ms: int) -> None:
        self._waiting_ms, self._patience_ms = time.ticks_ms(), patience_ms

    def _tell(self, state: str) -> None:
        """A line on USB, for `gaitd flash knee` or a terminal."""
        if state != self._state and self._usb.has_room():
            self._state = state
            line = f"gaitd wifi: {state}\r\n".encode()
            self._usb.put(b" " * (-len(line) % PACKET_BYTES) + line)


def _since_ms(then_ms: int) -> int:
    """A time so old that the ticks have wrapped counts as long ago."""
    return abs(time.ticks_diff(time.ticks_ms(), then_ms))

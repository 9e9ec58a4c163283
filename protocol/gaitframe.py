"""The frames that a sensor node sends to gaitd, as specified in docs/reference/protocol.md.

This file runs unchanged on CPython and MicroPython, so it has no dataclasses, enums or `typing`.
"""

import struct
from binascii import crc32

VERSION = 1
HELLO = 1
SAMPLES = 2
STATUS = 3
STILL = 4
BATTERY = 5

COUNTER_MASK = 0xFFFFFFFF
MAX_PAYLOAD_BYTES = 4100
MAX_COUNTS_BYTES = 4096  # in one samples frame
MAX_FRAME_BYTES = 4129  # on the wire, with both delimiters

_HEADER = "<BBI"  # version, type, boot id
_HEADER_AND_COUNTER = "<BBII"  # samples and status begin with one
_HEADER_BYTES = 6
_CRC_BYTES = 4
_CRC_RESIDUE = 0x2144DF1C  # the CRC of any bytes that end in their own CRC
_HELLO = "<fffHHHB"  # rate, scale, offset, channels, grid rows, grid columns, flags
_HELLO_BYTES = 19
_STILL = "<IHH"  # index, rows, kept rows
_STILL_BYTES = 8
_SIGNED = 0x01
_LONGEST_RUN = 254


class Hello:
    """What the node measures. A value in the quantity's unit is `count * scale + offset`."""

    def __init__(
        self,
        boot_id: int,
        *,
        device_id: str,
        firmware: str,
        sensor: str,
        quantity: str,
        channels: int,
        rate_hz: float,
        scale: float,
        offset: float = 0.0,
        signed: bool = False,
        grid: tuple[int, int] | None = None,
    ) -> None:
        self.boot_id = boot_id
        self.device_id = device_id
        self.firmware = firmware
        self.sensor = sensor
        self.quantity = quantity
        self.channels = channels
        self.rate_hz = rate_hz
        self.scale = scale
        self.offset = offset
        self.signed = signed
        self.grid = grid

    def encode(self) -> bytes:
        rows, columns = self.grid or (0, 0)
        flags = _SIGNED if self.signed else 0
        payload = struct.pack(_HELLO, self.rate_hz, self.scale, self.offset, self.channels, rows, columns, flags)
        for text in (self.quantity, self.sensor, self.device_id, self.firmware):
            encoded = text.encode()
            if len(encoded) > 255:
                raise ValueError("a text in a hello takes at most 255 bytes")
            payload += bytes([len(encoded)]) + encoded
        return encode_frame(HELLO, self.boot_id, payload)


class Samples:
    """Whole rows of little-endian 16-bit counts. `index` numbers the first row."""

    def __init__(self, boot_id: int, index: int, counts: bytes | bytearray | memoryview) -> None:
        self.boot_id = boot_id
        self.index = index
        self.counts = counts

    def encode(self) -> bytes:
        return encode_frame(SAMPLES, self.boot_id, struct.pack("<I", self.index & COUNTER_MASK) + bytes(self.counts))


class Status:
    """How many rows the node has dropped since it booted."""

    def __init__(self, boot_id: int, dropped: int) -> None:
        self.boot_id = boot_id
        self.dropped = dropped

    def encode(self) -> bytes:
        return encode_frame(STATUS, self.boot_id, struct.pack("<I", self.dropped & COUNTER_MASK))


class Still:
    """Stands for `rows` rows from `index` on, which were not sent because nothing moved. `counts` is their mean row.

    The node has measured `kept_rows` more since, which it holds back in case motion starts.
    """

    def __init__(self, boot_id: int, index: int, rows: int, kept_rows: int, counts: bytes | bytearray) -> None:
        self.boot_id = boot_id
        self.index = index
        self.rows = rows
        self.kept_rows = kept_rows
        self.counts = counts

    def encode(self) -> bytes:
        if not (0 < self.rows <= 0xFFFF and 0 <= self.kept_rows <= 0xFFFF):
            raise ValueError("a still frame stands for 1 to 65535 rows, and tells of at most 65535 kept ones")
        head = struct.pack(_STILL, self.index & COUNTER_MASK, self.rows, self.kept_rows)
        return encode_frame(STILL, self.boot_id, head + bytes(self.counts))


class Battery:
    """The voltage of the node's battery."""

    def __init__(self, boot_id: int, millivolts: int) -> None:
        self.boot_id = boot_id
        self.millivolts = millivolts

    def encode(self) -> bytes:
        if not 0 <= self.millivolts <= 0xFFFF:
            raise ValueError("a battery frame holds 0 to 65535 millivolts")
        return encode_frame(BATTERY, self.boot_id, struct.pack("<H", self.millivolts))


class Damaged:
    """Bytes between two delimiters that are not a frame."""


class OtherVersion:
    """An intact frame of a protocol version that this decoder cannot read."""

    def __init__(self, version: int) -> None:
        self.version = version


def encode_frame(frame_type: int, boot_id: int, payload: bytes) -> bytes:
    """A frame of any type, ready to send."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise ValueError("the payload is too long for one frame; send fewer rows at a time")
    body = struct.pack(_HEADER, VERSION, frame_type, boot_id & COUNTER_MASK) + payload
    return b"\0" + cobs_encode(body + struct.pack("<I", crc32(body))) + b"\0"


def cobs_encode(data: bytes) -> bytes:
    """Consistent overhead byte stuffing. The loop runs once for each zero, not for each byte."""
    stuffed = bytearray()
    ends_on_full_run = False
    for run in data.split(b"\0"):
        ends_on_full_run = False
        while len(run) >= _LONGEST_RUN:
            stuffed.append(_LONGEST_RUN + 1)
            stuffed.extend(run[:_LONGEST_RUN])
            run = run[_LONGEST_RUN:]
            ends_on_full_run = not run
        stuffed.append(len(run) + 1)
        stuffed.extend(run)
    return bytes(stuffed[:-1] if ends_on_full_run else stuffed)


def cobs_decode(stuffed: bytes) -> bytes:
    """Raises ValueError unless `stuffed` is valid COBS, without delimiters."""
    if not stuffed or b"\0" in stuffed:
        raise ValueError("not COBS")
    # Each code byte becomes a zero in place, except the first and those after a full run, which are cut out.
    data = bytearray(stuffed)
    pieces = []
    start, at, end = 1, 0, len(data)
    while at < end:
        code = data[at]
        data[at] = 0
        at += code
        if code > _LONGEST_RUN:
            pieces.append(bytes(data[start:at]))
            start = at + 1
    if at != end:
        raise ValueError("not COBS")
    last = bytes(data)[start:]
    return b"".join(pieces) + last if pieces else last


class Decoder:
    """Bytes in, however they are cut; frames out. It keeps at most MAX_FRAME_BYTES between calls."""

    def __init__(self) -> None:
        self._unfinished = b""

    def feed(self, data: bytes) -> list[Hello | Samples | Status | Still | Battery | Damaged | OtherVersion]:
        pieces = (self._unfinished + data).split(b"\0")
        self._unfinished = pieces.pop()[:MAX_FRAME_BYTES]  # what is cut short here is still too long to pass
        frames: list[Hello | Samples | Status | Still | Battery | Damaged | OtherVersion] = []
        for piece in pieces:
            if not piece:
                continue
            try:
                frame = _decode(piece)
            except ValueError:
                frames.append(Damaged())
            else:
                if frame is not None:
                    frames.append(frame)
        return frames


def _decode(stuffed: bytes) -> Hello | Samples | Status | Still | Battery | OtherVersion | None:
    """None for an unknown type."""
    if len(stuffed) > MAX_FRAME_BYTES - 2:
        raise ValueError("too long")
    data = cobs_decode(stuffed)
    if len(data) < _HEADER_BYTES + _CRC_BYTES or crc32(data) != _CRC_RESIDUE:
        raise ValueError("wrong CRC")
    version, frame_type, boot_id, counter = struct.unpack_from(_HEADER_AND_COUNTER, data)
    payload = data[_HEADER_BYTES:-_CRC_BYTES]
    if version != VERSION:
        return OtherVersion(version)
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise ValueError("too long")
    if frame_type == HELLO:
        return _decode_hello(boot_id, payload)
    if frame_type in (SAMPLES, STATUS):
        if len(payload) < 4:
            raise ValueError("the payload is cut short")
        return Samples(boot_id, counter, payload[4:]) if frame_type == SAMPLES else Status(boot_id, counter)
    if frame_type == STILL:
        index, rows, kept_rows = struct.unpack(_STILL, _field(payload, 0, _STILL_BYTES))
        return Still(boot_id, index, rows, kept_rows, payload[_STILL_BYTES:])
    if frame_type == BATTERY:
        return Battery(boot_id, struct.unpack("<H", _field(payload, 0, 2))[0])
    return None


def _decode_hello(boot_id: int, payload: bytes) -> Hello:
    rate_hz, scale, offset, channels, rows, columns, flags = struct.unpack(_HELLO, _field(payload, 0, _HELLO_BYTES))
    texts = []
    at = _HELLO_BYTES
    for _ in range(4):
        length = _field(payload, at, 1)[0]
        texts.append(_field(payload, at + 1, length).decode())
        at += 1 + length
    quantity, sensor, device_id, firmware = texts
    return Hello(
        boot_id,
        device_id=device_id,
        firmware=firmware,
        sensor=sensor,
        quantity=quantity,
        channels=channels,
        rate_hz=rate_hz,
        scale=scale,
        offset=offset,
        signed=bool(flags & _SIGNED),
        grid=(rows, columns) if rows or columns else None,
    )


def _field(payload: bytes, at: int, length: int) -> bytes:
    if at + length > len(payload):
        raise ValueError("the payload is cut short")
    return payload[at : at + length]

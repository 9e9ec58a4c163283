"""The capture process, which alone loads PortAudio.

PortAudio lists devices once, when it starts, and can hang for good on a dead one. A process of its own can be killed
and begun afresh without touching other sources. It runs as a script, and stays small by importing neither NumPy nor
the rest of gaitd.

It sends INPUTS, reads one line of JSON with the stream's settings, and sends SAMPLES until its input closes.
"""

import json
import os
import queue
import signal
import struct
import sys
import threading
import time
from contextlib import suppress
from enum import IntEnum
from typing import Any, BinaryIO

HEADER = struct.Struct("<BQII")  # kind, index of the first frame, overflows since the last packet, bytes that follow
BLOCK_S = 0.04
_CARD_BUFFER_S = 0.2
_BACKLOG_S = 2.0


class Kind(IntEnum):
    INPUTS = 1  # JSON
    SAMPLES = 2  # interleaved float32
    NO_LIBRARY = 3
    FAILED = 4  # text


class Backlog:
    """Takes blocks from PortAudio's thread without making it wait, and turns each loss into a jump in the index."""

    def __init__(self, rate_hz: float) -> None:
        self.blocks: queue.Queue[tuple[bytes, int, int]] = queue.Queue(round(_BACKLOG_S / BLOCK_S))
        self._rate_hz = rate_hz
        self._index = 0
        self._overflows = 0
        self._dropping = False
        self._latest = time.monotonic()

    def take(self, data: Any, frames: int, _times: Any, status: Any) -> None:
        now = time.monotonic()
        if status.input_overflow and self._index:
            # The card does not say how much it lost, so the clock has to.
            self._index += max(frames, round((now - self._latest) * self._rate_hz) - frames)
            self._overflows += 1
        self._latest = now
        try:
            self.blocks.put_nowait((bytes(data), self._index, self._overflows))
            self._overflows, self._dropping = 0, False
        except queue.Full:
            self._overflows += not self._dropping
            self._dropping = True
        self._index += frames


def _send(pipe: BinaryIO, kind: Kind, payload: bytes, index: int = 0, overflows: int = 0) -> None:
    pipe.write(HEADER.pack(kind, index, overflows, len(payload)) + payload)
    pipe.flush()


def _follow_parent(requests: queue.Queue[str]) -> None:
    """However the parent ends, the system closes its end of the pipe."""
    for line in sys.stdin:
        requests.put(line)
    os._exit(0)


def _inputs(sounddevice: Any) -> list[dict[str, Any]]:
    devices = []
    for host_api in sounddevice.query_hostapis():
        for index in host_api["devices"]:
            with suppress(UnicodeDecodeError):  # one such name would make sounddevice list nothing
                devices.append((index, host_api["name"], sounddevice.query_devices(index)))
    return [
        {
            "index": index,
            "name": device["name"],
            "host_api": host_api,
            "channels": device["max_input_channels"],
            "rate_hz": device["default_samplerate"],
            "is_default": index == sounddevice.default.device[0],
        }
        for index, host_api, device in devices
        if device["max_input_channels"]
    ]


def _capture(pipe: BinaryIO, requests: queue.Queue[str]) -> None:
    try:
        import sounddevice
    except OSError:
        _send(pipe, Kind.NO_LIBRARY, b"")
        return
    _send(pipe, Kind.INPUTS, json.dumps(_inputs(sounddevice)).encode())
    request = json.loads(requests.get())
    backlog = Backlog(request["samplerate"])
    stream = sounddevice.RawInputStream(
        **request,
        dtype="float32",
        blocksize=round(BLOCK_S * request["samplerate"]),
        latency=_CARD_BUFFER_S,
        callback=backlog.take,
    )
    stream.start()
    while True:
        _send(pipe, Kind.SAMPLES, *backlog.blocks.get())


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing a sound library prints lands among the samples
    requests: queue.Queue[str] = queue.Queue()
    threading.Thread(target=_follow_parent, args=(requests,), daemon=True).start()
    try:
        _capture(pipe, requests)
    except Exception as error:
        _send(pipe, Kind.FAILED, str(error).encode(errors="replace"))
    finally:
        os._exit(1)  # PortAudio's own clean-up may hang


if __name__ == "__main__":
    main()

"""The daemon's end of the capture process. Nothing here can wait for long, whatever the card does."""

import json
import queue
import subprocess
import sys
from contextlib import suppress
from threading import Event, Thread
from typing import NamedTuple

from gaitd.drivers.audio import child
from gaitd.drivers.audio.child import ENDING_S, HEADER, Kind, ToneRequest
from gaitd.errors import GaitdError

_POLL_S = 0.25
_EXIT_S = 0.3


class Packet(NamedTuple):
    kind: int
    first_frame: int
    overflows: int
    payload: bytes


class CaptureProcess:
    def __init__(self) -> None:
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", child.__file__],  # -P: its neighbours must not shadow other modules
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,  # ALSA complains of every device that it does not find
                start_new_session=True,  # Ctrl-C is for the daemon, which then ends this
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            raise GaitdError(f"cannot start the process that captures sound: {error}") from error
        self._packets: queue.Queue[Packet] = queue.Queue(4)  # the backlog is kept, and bounded, in the child
        self._closed = Event()
        self._plays = False
        Thread(target=self._read, name="audio-pipe", daemon=True).start()

    def request(self, device: int, channels: int, rate_hz: float, tone: ToneRequest | None) -> None:
        assert self._process.stdin
        self._plays = tone is not None
        line = json.dumps({"device": device, "channels": channels, "samplerate": rate_hz, "tone": tone}) + "\n"
        with suppress(OSError):  # if it has died, `receive` says so
            self._process.stdin.write(line.encode())
            self._process.stdin.flush()

    def receive(self, stop: Event, patience_s: float) -> Packet | None:
        """The next packet, or None after `stop`. Raises TimeoutError."""
        # Counting polls, not reading a clock, so that a suspended daemon does not blame the card.
        for _ in range(round(patience_s / _POLL_S)):
            if stop.is_set():
                return None
            with suppress(queue.Empty):
                return self._packets.get(timeout=_POLL_S)
        raise TimeoutError

    def close(self) -> None:
        assert self._process.stdin
        self._closed.set()
        with suppress(OSError):
            self._process.stdin.close()
        if self._plays:  # it fades the tone out, and ends by itself
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(ENDING_S)
        self._process.kill()
        with suppress(subprocess.TimeoutExpired):  # stuck in the kernel; subprocess reaps it later
            self._process.wait(_EXIT_S)

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe:
            while len(header := pipe.read(HEADER.size)) == HEADER.size:
                kind, first_frame, overflows, size = HEADER.unpack(header)
                if len(payload := pipe.read(size)) < size:
                    break
                self._hand_over(Packet(kind, first_frame, overflows, payload))
        self._hand_over(Packet(Kind.FAILED, 0, 0, b"the capture process ended"))

    def _hand_over(self, packet: Packet) -> None:
        while not self._closed.is_set():
            with suppress(queue.Full):
                return self._packets.put(packet, timeout=_POLL_S)

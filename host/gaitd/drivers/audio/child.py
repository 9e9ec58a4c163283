"""The capture process, which alone loads PortAudio.

PortAudio lists devices once, when it starts, and can hang for good on a dead one. A process of its own can be killed
and begun afresh without touching other sources. It runs as a script, and stays small by importing neither NumPy nor
the rest of gaitd.

It sends CARDS, reads one line of JSON with the streams' settings, and sends SAMPLES until its input closes. It also
plays the tone, if one is asked for, so that the tone cannot outlive the capture.
"""

import json
import math
import os
import queue
import signal
import struct
import sys
import threading
import time
from array import array
from contextlib import suppress
from enum import IntEnum
from typing import Any, BinaryIO, NamedTuple, NoReturn

HEADER = struct.Struct("<BQII")  # kind, index of the first frame, overflows since the last packet, bytes that follow
BLOCK_S = 0.1  # each wakes four threads, which is much of what an idle sonar costs
_CARD_BUFFER_S = 0.2
_BACKLOG_S = 2.0
FADE_S = 0.1  # a tone that starts or stops at once makes a click that everyone hears
_FLUSH_S = 2 * _CARD_BUFFER_S  # of silence, which pushes the fade through the card's buffer and a sound server's
ENDING_S = 0.9  # the longest that both are waited for
_STALLED_BLOCKS = round(3.0 / BLOCK_S)


class Kind(IntEnum):
    CARDS = 1  # JSON
    SAMPLES = 2  # interleaved float32
    NO_LIBRARY = 3
    FAILED = 4  # text
    NO_TONE = 5  # text


class ToneRequest(NamedTuple):
    device: int
    channels: int
    column: int  # only one speaker plays, since two would cancel each other in places
    rate_hz: int
    tone_hz: int
    amplitude: float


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


class Tone:
    """A sine that sounds only while it is kept alive, so it fades when the input is lost or the daemon is suspended."""

    def __init__(self, request: ToneRequest) -> None:
        self.stream: Any = None
        self._request = request
        self._period = request.rate_hz // math.gcd(request.rate_hz, request.tone_hz)  # frames
        step_rad = math.tau * request.tone_hz / request.rate_hz
        self._sine = array("f", (request.amplitude * math.sin(step_rad * at) for at in range(self._period)))
        self._fade_frames = round(FADE_S * request.rate_hz)
        self._phase = self._risen = self._alive_frames = self._silent_frames = 0  # all in frames
        self._unplayed_blocks = 0
        self._is_ending = False
        self._faded = threading.Event()

    def keep_alive(self) -> bool:
        """Called for each block that was handed over. False once the speaker has stopped taking samples."""
        self._alive_frames = round(_BACKLOG_S * self._request.rate_hz)
        self._unplayed_blocks += 1
        return self._unplayed_blocks <= _STALLED_BLOCKS

    def fill(self, data: Any, frames: int, _times: Any, _status: Any) -> None:
        is_wanted = self._alive_frames > 0 and not self._is_ending
        self._alive_frames, self._unplayed_blocks = max(0, self._alive_frames - frames), 0
        wave = self._sine[self._phase : self._phase + frames]
        wave += (self._sine * -((len(wave) - frames) // self._period))[: frames - len(wave)]
        self._phase = (self._phase + frames) % self._period
        block = array("f", bytes(4 * frames * self._request.channels))
        if is_wanted or self._risen:
            if not is_wanted or self._risen < self._fade_frames:
                self._fade(wave, 1 if is_wanted else -1)
            block[self._request.column :: self._request.channels] = wave
        elif self._is_ending:
            self._silent_frames += frames
            if self._silent_frames >= _FLUSH_S * self._request.rate_hz:
                self._faded.set()
        data[:] = block.tobytes()

    def end(self) -> None:
        """Returns when the fade has been heard; never, if the card is frozen."""
        self._is_ending = True
        self._faded.wait()

    def _fade(self, wave: "array[float]", step: int) -> None:
        for at in range(len(wave)):
            self._risen = min(max(self._risen + step, 0), self._fade_frames)
            wave[at] *= math.sin(math.pi / 2 * self._risen / self._fade_frames) ** 2


def _exit(tones: list[Tone], status: int) -> NoReturn:
    """Skips PortAudio's own clean-up, which may hang."""
    try:
        threading.Timer(ENDING_S, os._exit, (status,)).start()
        for tone in tones:
            tone.end()
    finally:
        os._exit(status)


def _send(pipe: BinaryIO, kind: Kind, payload: bytes, index: int = 0, overflows: int = 0) -> None:
    pipe.write(HEADER.pack(kind, index, overflows, len(payload)) + payload)
    pipe.flush()


def _follow_parent(requests: queue.Queue[str], tones: list[Tone]) -> None:
    """However the parent ends, the system closes its end of the pipe."""
    for line in sys.stdin:
        requests.put(line)
    _exit(tones, 0)


def _cards(sounddevice: Any) -> list[dict[str, Any]]:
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
            "channels": device[f"max_{side}_channels"],
            "rate_hz": device["default_samplerate"],
            "is_default": index == sounddevice.default.device[side],
            "side": side,
        }
        for index, host_api, device in devices
        for side in ("input", "output")
        if device[f"max_{side}_channels"]
    ]


def _play(sounddevice: Any, request: ToneRequest) -> Tone:
    """In a stream of its own: one for both ways would tie together two cards whose clocks differ."""
    tone = Tone(request)
    tone.stream = sounddevice.RawOutputStream(
        device=request.device,
        channels=request.channels,
        samplerate=request.rate_hz,
        dtype="float32",
        blocksize=round(BLOCK_S * request.rate_hz),
        latency=_CARD_BUFFER_S,
        callback=tone.fill,
    )
    tone.stream.start()
    return tone


def _capture(pipe: BinaryIO, requests: queue.Queue[str], tones: list[Tone]) -> None:
    try:
        import sounddevice
    except OSError:
        _send(pipe, Kind.NO_LIBRARY, b"")
        return
    _send(pipe, Kind.CARDS, json.dumps(_cards(sounddevice)).encode())
    request = json.loads(requests.get())
    if wanted := request.pop("tone"):
        try:
            tones.append(_play(sounddevice, ToneRequest(*wanted)))
        except sounddevice.PortAudioError as error:
            _send(pipe, Kind.NO_TONE, str(error).encode(errors="replace"))
            return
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
        if not all(tone.keep_alive() for tone in tones):
            _send(pipe, Kind.NO_TONE, b"it takes no samples")
            return


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing a sound library prints lands among the samples
    requests: queue.Queue[str] = queue.Queue()
    tones: list[Tone] = []  # the one that plays, if any
    signal.signal(signal.SIGTERM, lambda *_: _exit(tones, 1))
    threading.Thread(target=_follow_parent, args=(requests, tones), daemon=True).start()
    try:
        _capture(pipe, requests, tones)
    except Exception as error:
        _send(pipe, Kind.FAILED, str(error).encode(errors="replace"))
    finally:
        _exit(tones, 1)


if __name__ == "__main__":
    main()

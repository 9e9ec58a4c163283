"""Sound in WAV and FLAC files."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gaitd.errors import GaitdError
from gaitd.formats.files import SOUND, Reread, check_room, known_kind, read_head
from gaitd.formats.limits import MAX_CHANNELS, MAX_RECORDING_BYTES, SOUND_RATES_HZ, check_rate
from gaitd.formats.options import ReadOptions
from gaitd.signals import Array, Block, Quantity, Recording, StreamInfo

_BLOCK_SAMPLES = 1 << 16
_FULL_SCALE = 1 << 23  # 24 bits hold any card's samples exactly
_LONGEST_SILENCE_S = 10
_RESTART_SILENCE_S = 1
_FLAC_CHANNELS, _FLAC_RATE_HZ = 8, 655_350  # the most that libsndfile writes
_HEADER_BYTES = 1024
_FLAC_FRAME_ROWS = 4096
_DAMAGED = "is damaged or cut short; copy it again"
_UNWRITABLE = "cannot be written; check the space left on the disk"
# libsndfile reads a truncated WAV, RF64, Wave64 or AIFF file without complaint, and only notes it in its log.
_WRONG_LENGTH = re.compile(r"^\s*(?:data|Riff size|riff|SSND)\s*: (\d+) \(should be (\d+)\)", re.MULTILINE)
_UNKNOWN_LENGTH = 0x7FFF0000  # a recorder that writes to a pipe claims this or more
_UNCOUNTED_FRAMES = 2**63 - 1  # of a FLAC file that went to a pipe, or was never closed


def read(path: Path, options: ReadOptions) -> Recording:
    kind = known_kind(read_head(path, MAX_RECORDING_BYTES))
    if kind == SOUND:
        problem = "is damaged or cut short; copy it again, or export it as PCM WAV"
    else:
        problem = f"is {f'{kind}, ' if kind else ''}not a WAV or FLAC file; is the sensor right?"
    with _opened(path, problem) as file:
        rate_hz, channels, frames, log = file.samplerate, file.channels, file.frames, file.extra_info
    if (lengths := _WRONG_LENGTH.search(log)) and int(lengths[2]) < int(lengths[1]) < _UNKNOWN_LENGTH:
        raise GaitdError(f"{path}: is cut short, with {lengths[2]} of its {lengths[1]} bytes; copy it again")
    if not frames:
        raise GaitdError(f"{path}: has a header but no sound; record it again")
    check_rate(path, rate_hz, SOUND_RATES_HZ, "record at 16000 Hz or more")
    if channels > MAX_CHANNELS:
        raise GaitdError(f"{path}: has {channels} channels, over the limit of {MAX_CHANNELS}; export the sonar's alone")
    if options.channel and options.channel > channels:
        raise GaitdError(f"{path}: has no channel {options.channel}; give a --channel from 1 to {channels}")
    info = StreamInfo(Quantity.SOUND, float(rate_hz), 1 if options.channel else channels)
    return Recording(info, Reread(partial(_blocks, path, options.channel)))


def write(path: Path, info: StreamInfo, blocks: Iterable[Block]) -> float:
    """A loss becomes silence, so that what follows keeps its time."""
    rate_hz = round(info.rate_hz)
    frames, due = 0, None
    if path.suffix.lower() == ".flac" and (info.channels > _FLAC_CHANNELS or rate_hz > _FLAC_RATE_HZ):
        raise GaitdError(f"{path}: FLAC holds up to {_FLAC_CHANNELS} channels and {_FLAC_RATE_HZ} Hz; use a .wav")
    settings = {"mode": "w", "samplerate": rate_hz, "channels": info.channels, "subtype": "PCM_24"}
    with _opened(path, _UNWRITABLE, **settings) as file:
        for block in blocks:
            lost = 0 if due is None else block.index - due
            lost = _RESTART_SILENCE_S * rate_hz if lost < 0 else min(lost, _LONGEST_SILENCE_S * rate_hz)
            frames += lost + len(block.samples)
            check_room(path, _HEADER_BYTES + frames * info.channels * 3)
            steps = np.round(np.clip(np.nan_to_num(block.samples), -1, 1 - 1 / _FULL_SCALE) * _FULL_SCALE)
            file.write(np.pad(steps.astype(np.int32) << 8, ((lost, 0), (0, 0))))
            due = block.end_index
    if frames:
        with _opened(path, _UNWRITABLE) as file:  # libsndfile does not say if a FLAC file's ending found no room
            if file.frames != frames:
                raise GaitdError(f"{path}: {_UNWRITABLE}")
    return frames / rate_hz


def _blocks(path: Path, channel: int | None) -> Iterator[Block]:
    with _opened(path, _DAMAGED) as file:
        index = 0
        for samples in (_uncounted if file.frames == _UNCOUNTED_FRAMES else _counted)(path, file):
            yield Block(index, samples[:, [channel - 1]] if channel else samples)
            index += len(samples)
    if not index:
        raise GaitdError(f"{path}: {_DAMAGED}")


def _counted(_path: Path, file: Any) -> Iterator[Array]:
    while len(samples := file.read(_BLOCK_SAMPLES // file.channels, dtype="float32", always_2d=True)):
        yield samples


def _uncounted(path: Path, file: Any) -> Iterator[Array]:
    """Such a file may end within a FLAC frame. The same error is damage if there is sound beyond it."""
    from soundfile import SoundFileError

    file.seekable = lambda: False  # or soundfile seeks after each read, which fails at the end
    while True:
        samples, start = np.empty((_FLAC_FRAME_ROWS, file.channels), np.float32), file.tell()
        try:
            samples = file.read(out=samples)
        except SoundFileError:
            rows = file.tell() - start
            if rows == len(samples) or any(_reaches(path, start + (_FLAC_FRAME_ROWS << n)) for n in range(1, 5)):
                raise
            yield from [samples[:rows]] if rows else []
            return
        if not len(samples):
            return
        yield samples


def _reaches(path: Path, row: int) -> bool:
    with suppress(GaitdError), _opened(path, _DAMAGED) as file:
        return bool(file.seek(row) == row)
    return False


@contextmanager
def _opened(path: Path, problem: str, **settings: Any) -> Iterator[Any]:
    try:
        import soundfile
    except OSError as error:
        raise GaitdError("sound files need libsndfile; on Debian or Ubuntu: sudo apt install libsndfile1") from error
    if path.suffix.lower() == ".raw":  # soundfile would ask for the format
        raise GaitdError(f"{path}: raw sound states no rate or depth; convert it to WAV")
    try:
        # As bytes, because soundfile cannot encode a name that is not UTF-8.
        with soundfile.SoundFile(path if os.name == "nt" else os.fsencode(path), **settings) as file:
            yield file
    except soundfile.SoundFileError as error:
        raise GaitdError(f"{path}: {problem}") from error

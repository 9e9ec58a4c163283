"""Chooses the reader or writer by quantity. A new quantity is one module and one line here."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gaitd.errors import GaitdError
from gaitd.formats.acceleration import exports
from gaitd.formats.acceleration import table as acceleration
from gaitd.formats.angles import recording as angles
from gaitd.formats.files import File, Reread, explained
from gaitd.formats.mat import recording as mat
from gaitd.formats.options import ReadOptions
from gaitd.formats.sound import recording as sound
from gaitd.signals import Block, Quantity, Recording, StreamInfo


@dataclass(frozen=True)
class _Format:
    read: Callable[[Any, ReadOptions], Recording]  # of a Path; a table's reader takes any File
    write: Callable[[Path, StreamInfo, Iterable[Block]], float]
    suffixes: tuple[str, ...]  # that can be written, the usual one first


_FORMATS = {
    Quantity.ACCELERATION: _Format(exports.read, acceleration.write, (".csv",)),
    Quantity.ANGLE: _Format(angles.read, angles.write, (".csv",)),
    Quantity.PRESSURE: _Format(mat.read, mat.write, (".npz", ".csv")),
    Quantity.PRESSURE_CHANGE: _Format(mat.read, mat.write, (".npz", ".csv")),
    Quantity.SOUND: _Format(sound.read, sound.write, (".wav", ".flac")),
}
_NO_OPTIONS = ReadOptions()


def read_recording(path: File, quantity: Quantity, options: ReadOptions = _NO_OPTIONS) -> Recording:
    """Checks the start of the file now. Damage further in raises GaitdError when the blocks get there."""
    recording = _FORMATS[quantity].read(path, options)
    return Recording(recording.info, Reread(partial(_unless_a_channel_is_empty, path, recording)))


def _unless_a_channel_is_empty(path: File, recording: Recording) -> Iterator[Block]:
    """A row with a value missing is lost, so one empty channel would lose them all without a word."""
    has_values = np.zeros(recording.info.channels, bool)
    for block in recording.blocks:
        if not has_values.all():
            has_values |= np.isfinite(block.samples).any(axis=0)
        yield block
    if has_values.any() and not has_values.all():
        empty = int(has_values.argmin())
        if grid := recording.info.grid:
            raise GaitdError(
                f"{path}: the sensor in row {empty // grid[1]}, column {empty % grid[1]} (counted from 0) has no "
                "values; fill it with zeros if there is no sensor"
            )
        raise GaitdError(f"{path}: channel {empty + 1} of {len(has_values)} has no values; record or export it again")


def write_recording(path: Path, info: StreamInfo, blocks: Iterable[Block]) -> float:
    """Streams to a new file, and returns the seconds written.

    However it ends, what came before stays readable. If no sample was written, no file is left.
    """
    form = _FORMATS[info.quantity]
    if path.suffix.lower() not in form.suffixes:
        raise GaitdError(f"{path}: a recording of {info.quantity} needs a name ending in {' or '.join(form.suffixes)}")
    with explained(path, "write"):
        try:
            path.touch(mode=0o600, exist_ok=False)  # a walk is biometric data
        except FileExistsError:
            raise GaitdError(f"{path}: already exists; choose another name, or delete it first") from None
    rows = 0

    def filled() -> Iterator[Block]:
        nonlocal rows
        for block in blocks:
            if len(block.samples):
                yield block
                rows += len(block.samples)

    try:
        return form.write(path, info, filled())
    except GaitdError as error:
        if not rows:
            raise
        raise GaitdError(f"{error}. The file keeps what came before, about {rows / info.rate_hz:.1f} s") from error
    finally:
        if not rows:
            path.unlink(missing_ok=True)


def suffix_for(quantity: Quantity) -> str:
    """With its dot."""
    return _FORMATS[quantity].suffixes[0]

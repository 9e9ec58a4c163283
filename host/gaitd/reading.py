"""A path, an array or a DataFrame as a recording that a sensor can use."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from gaitd.errors import GaitdError
from gaitd.formats import ReadOptions
from gaitd.formats.arrays import NAME, read_samples
from gaitd.recognition.files import open_recording, usable_by
from gaitd.sensors import SENSORS
from gaitd.sensors.base import Sensor
from gaitd.signals import Array, Quantity, Recording

Samples: TypeAlias = str | os.PathLike[str] | ArrayLike  # a DataFrame is array-like


class Reading(TypedDict, total=False):
    """The keys of docs/reference/files.md, and two that only arrays need."""

    rate_hz: float | None
    times_s: ArrayLike | None
    signal: Literal["pressure", "piezo"]
    unit: str | None
    scale: float | None
    offset: float | None
    time_unit: str | None
    channel: int | None
    side: str | None
    columns: str | Sequence[str | int] | None
    where: str | Sequence[str] | None


@dataclass(frozen=True)
class Signal:
    """A whole recording, in gaitd's units."""

    samples: Array  # (rows, channels), or for a mat (frames, rows, columns); NaN where a value is missing
    times_s: Array  # from the first row; a loss is a gap
    rate_hz: float


def read(sensor: str, walk: Samples, **reading: Unpack[Reading]) -> Signal:
    """Reads a recording as the commands do, into memory."""
    recording = as_recording(SENSORS[sensor], walk, reading)
    info, blocks = recording.info, list(recording.blocks)
    times_s = [np.arange(b.index, b.end_index) / info.rate_hz if b.times_s is None else b.times_s for b in blocks]
    samples = np.concatenate([np.empty((0, info.channels), np.float32), *(block.samples for block in blocks)])
    return Signal(samples.reshape(-1, *(info.grid or [info.channels])), np.concatenate([[], *times_s]), info.rate_hz)


def origin_of(walk: Samples) -> str:
    return os.fspath(walk) if isinstance(walk, str | os.PathLike) else NAME


def as_recording(sensor: Sensor, walk: Samples, reading: Reading) -> Recording:
    if unknown := sorted(reading.keys() - Reading.__annotations__.keys()):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}; choose from {', '.join(Reading.__annotations__)}")
    given: dict[str, Any] = dict(reading)
    times_s, signal = given.pop("times_s", None), given.pop("signal", None)
    if isinstance(walk, str | os.PathLike):
        if times_s is not None or signal is not None:
            raise GaitdError(f"{os.fspath(walk)}: a file has its own times and signal; leave out times_s and signal")
        return open_recording(sensor, Path(walk), ReadOptions(**given))
    if signal not in (None, "pressure", "piezo"):
        raise GaitdError(f'signal must be "pressure" or "piezo", not {signal!r}')
    quantity = Quantity.PRESSURE_CHANGE if signal == "piezo" else sensor.quantity
    return usable_by(sensor, NAME, lambda options: read_samples(walk, quantity, options, times_s), ReadOptions(**given))

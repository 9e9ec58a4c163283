"""Samples that a program holds. A table of them takes the way of a file, so it gets the same checks and repairs."""

from dataclasses import replace
from typing import Any

import numpy as np

from gaitd.errors import GaitdError
from gaitd.formats.files import Sheet
from gaitd.formats.limits import MAX_CHANNELS, MAX_MAT_SENSORS, SOUND_RATES_HZ, TABLE_RATES_HZ, check_rate
from gaitd.formats.options import ReadOptions
from gaitd.formats.recordings import read_recording
from gaitd.formats.table.times import clock_of_seconds
from gaitd.signals import Array, Block, Quantity, Recording, StreamInfo

NAME = "the samples"
_NAMES = {Quantity.ACCELERATION: "x,y,z", Quantity.ANGLE: "hip,knee,ankle"}
_BLOCK_VALUES = 1 << 18


def read_samples(samples: Any, quantity: Quantity, options: ReadOptions, times_s: Any = None) -> Recording:
    """`samples` is an array or a pandas DataFrame."""
    if times_s is not None and options.rate_hz:
        raise GaitdError("rate_hz and times_s both say when the samples were taken; give only one")
    times_s = None if times_s is None else _times_s(times_s, samples)
    is_named = hasattr(samples, "to_csv") and any(isinstance(name, str) for name in getattr(samples, "columns", ()))
    if is_named and quantity != Quantity.SOUND:
        return read_recording(_frame_as_sheet(samples, times_s), quantity, options)
    if times_s is None and not options.rate_hz and len(options.columns) < 4:
        raise GaitdError("an array does not say when it was sampled; give rate_hz or times_s")
    values = _numbers(samples, NAME)
    if quantity in _NAMES:
        if options.columns and times_s is not None:  # which goes last, so that the columns keep their numbers
            options = replace(options, columns=(str(values.shape[-1] + 1), *options.columns[-3:]), time_unit="s")
        return read_recording(
            _array_as_sheet(values, times_s, "" if options.columns else _NAMES[quantity]), quantity, options
        )
    return _sound(values, options) if quantity == Quantity.SOUND else _frames(values, quantity, options, times_s)


def _numbers(given: Any, name: str) -> Array:
    try:
        values = np.asarray(given)
        if values.dtype.kind not in "iuf":
            values = values.astype(float) if values.dtype.kind in "Ob" else np.empty(0)
    except (TypeError, ValueError):
        values = np.empty(0)
    if not values.size or not values.ndim:
        raise GaitdError(f"{name} must be an array of real numbers, with a row for each moment")
    return values


def _times_s(given: Any, samples: Any) -> Array:
    times_s = _numbers(given, "times_s")
    if times_s.shape != np.shape(samples)[:1]:
        raise GaitdError(f"times_s has the shape {times_s.shape}; give one time for each row of the samples")
    return times_s.astype(float)


def _frame_as_sheet(frame: Any, times_s: Array | None) -> Sheet:
    if times_s is not None:
        frame = frame.assign(**{"elapsed time (s)": times_s})[["elapsed time (s)", *frame.columns]]
    is_timed = frame.index.dtype.kind in "mM"
    label = "time" if is_timed else frame.index.name
    return Sheet(NAME, frame.to_csv(index=bool(label), index_label=label).encode(errors="replace"))


def _array_as_sheet(values: Array, times_s: Array | None, header: str) -> Sheet:
    if values.ndim != 2 or (header and values.shape[1] != 3):
        raise GaitdError(
            f"{NAME} have the shape {values.shape}; give (rows, 3), or choose three columns with `columns`"
        )
    if times_s is not None:
        values, header = np.column_stack([values, times_s]), header and f"{header},time_s"
    lines = (",".join(map(repr, row)) for row in values.tolist())
    return Sheet(NAME, "\n".join([header, *lines, ""]).encode())


def _sound(values: Array, options: ReadOptions) -> Recording:
    if not options.rate_hz:
        raise GaitdError("sound is evenly sampled; give rate_hz")
    check_rate(NAME, options.rate_hz, SOUND_RATES_HZ, "give the sound's own rate_hz")
    if values.ndim > 2 or (values := values.reshape(len(values), -1)).shape[1] > MAX_CHANNELS:
        raise GaitdError(
            f"{NAME} have the shape {values.shape}; give (rows,), or (rows, up to {MAX_CHANNELS} channels)"
        )
    if values.dtype.kind in "iu":  # as in a WAV file
        half = 2.0 ** (8 * values.itemsize - 1)
        values = values / half - (values.dtype.kind == "u")
    if (options.channel or 1) > values.shape[1]:
        raise GaitdError(f"{NAME} have {values.shape[1]} channels; choose one of them with `channel`, from 1")
    values = values[:, [options.channel - 1]] if options.channel else values
    return Recording(StreamInfo(Quantity.SOUND, options.rate_hz, values.shape[1]), _blocks(values, None))


def _frames(values: Array, quantity: Quantity, options: ReadOptions, times_s: Array | None) -> Recording:
    if values.ndim != 3 or values[0].size > MAX_MAT_SENSORS:
        raise GaitdError(
            f"{NAME} have the shape {values.shape}; give (frames, rows, columns), of up to {MAX_MAT_SENSORS} sensors"
        )
    rate_hz = options.rate_hz or 0.0
    if times_s is not None:
        clock = clock_of_seconds(NAME, times_s)
        rate_hz, times_s = clock.rate_hz, clock.seconds(times_s)
    check_rate(NAME, rate_hz, TABLE_RATES_HZ, "give the mat's own rate_hz")
    scaled = (values.reshape(len(values), -1) - (options.offset or 0.0)) * (options.scale or 1.0)
    return Recording(StreamInfo(quantity, rate_hz, values[0].size, values.shape[1:]), _blocks(scaled, times_s))


def _blocks(values: Array, times_s: Array | None) -> list[Block]:
    rows, values = max(1, _BLOCK_VALUES // values.shape[1]), np.where(np.abs(values) < 1e30, values, np.nan)
    return [
        Block(at, values[at : at + rows].astype(np.float32), None if times_s is None else times_s[at : at + rows])
        for at in range(0, len(values), rows)
    ]

"""A mat's .npz while it is being recorded: one NumPy array with a record for each frame, valid wherever it stops.

A zip cannot be read until its ending is written, which a full disk or a kill prevents. `numpy.load` goes by a file's
content, so it reads this too, and the fields have the names of the archive's arrays.
"""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from gaitd.formats.files import appending
from gaitd.signals import Array


def record_type(grid: tuple[int, ...]) -> np.dtype[Any]:
    return np.dtype([("times_s", "<f8"), ("rate_hz", "<f8"), ("signal", "S8"), ("frames", "<f4", grid)])


def is_record_type(dtype: np.dtype[Any]) -> bool:
    return "frames" in (dtype.names or ()) and dtype == record_type(dtype["frames"].shape)


def write(path: Path, rate_hz: float, signal: str, grid: tuple[int, int], timed: Iterable[tuple[Array, Array]]) -> None:
    dtype, count = record_type(grid), 0
    with appending(path) as file:
        file.append(_header(dtype, count))
        for times_s, samples in timed:
            records = np.empty(len(samples), dtype)
            records["times_s"], records["rate_hz"], records["signal"] = times_s, rate_hz, signal
            records["frames"] = samples.reshape(-1, *grid)
            file.append(records.tobytes())
            count += len(records)
            file.replace_start(_header(dtype, count))


def _header(dtype: np.dtype[Any], count: int) -> bytes:
    """NumPy pads it, so that its length does not change with the count."""
    header = io.BytesIO()
    npy.write_array_header_1_0(header, {"descr": dtype.descr, "fortran_order": False, "shape": (count,)})
    return header.getvalue()

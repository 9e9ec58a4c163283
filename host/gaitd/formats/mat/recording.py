"""A mat's frames, in an .npz archive, a maker's export or a wide table."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from gaitd.errors import GaitdError
from gaitd.formats.files import File, Reread, read_head
from gaitd.formats.limits import MAX_LINE_CHARACTERS, MAX_RECORDING_BYTES
from gaitd.formats.mat import frames, npz
from gaitd.formats.options import ReadOptions
from gaitd.formats.table.packed import is_workbook, unpacked
from gaitd.formats.table.reader import open_table, opening_of
from gaitd.formats.table.series import Series
from gaitd.formats.table.writer import timed, write_series
from gaitd.signals import Array, Block, Quantity, Recording, StreamInfo

_CELL = re.compile(r"(?<![a-z])r(?:ow)?[ _.-]*(\d{1,5})[ _.,-]*c(?:ol|olumn)?[ _.-]*(\d{1,5})(?!\d)", re.IGNORECASE)
_MOST_TABLE_CELLS = MAX_LINE_CHARACTERS // 20


def read(path: File, options: ReadOptions) -> Recording:
    """The file says whether it holds pressure or its change."""
    head = read_head(path, MAX_RECORDING_BYTES)
    if isinstance(path, Path) and head.startswith((b"PK", np.lib.format.MAGIC_PREFIX)) and not is_workbook(path):
        return npz.read(path, options)
    sheet = unpacked(path)[0]
    if layout := frames.layout_of(opening := opening_of(sheet)):
        return frames.read(sheet, layout, opening, options)
    table = open_table(
        path, lambda names: any(map(_CELL.search, names)), "a column for each sensor, such as time_s,r0c0,r0c1"
    )
    columns: dict[tuple[int, int], int] = {}
    for at, name in enumerate(table.names):
        if (match := _CELL.search(name)) and (first := columns.setdefault((int(match[1]), int(match[2])), at)) != at:
            raise GaitdError(
                f"{path}: columns {table.names[first]!r} and {name!r} are the same sensor; number two mats as one grid"
            )
    (top, left), (bottom, right) = np.min(list(columns), axis=0), np.max(list(columns), axis=0)
    places = ((row, column) for row in range(top, bottom + 1) for column in range(left, right + 1))
    if missing := next((place for place in places if place not in columns), None):
        raise GaitdError(f"{path}: has no column r{missing[0]}c{missing[1]}; add it, with zeros if there is no sensor")
    series = Series(table, [columns[place] for place in sorted(columns)], options)
    kinds = {"piezo" in series.table.names[at].lower() for at in columns.values()}
    if len(kinds) > 1:
        raise GaitdError(f"{path}: only some of its sensors are named piezo; name all of them so, or none")
    quantity = Quantity.PRESSURE_CHANGE if kinds.pop() else Quantity.PRESSURE
    info = StreamInfo(quantity, series.rate_hz, len(columns), (int(bottom - top + 1), int(right - left + 1)))
    return Recording(info, Reread(partial(series.blocks, options.scale or 1.0, options.offset or 0.0)))


def write(path: Path, info: StreamInfo, blocks: Iterable[Block]) -> float:
    grid = info.grid or (1, info.channels)
    if path.suffix.lower() == ".npz":
        return npz.write(path, info, grid, timed(info.rate_hz, blocks)) / info.rate_hz
    if info.channels > _MOST_TABLE_CELLS:
        raise GaitdError(f"{path}: {info.channels} sensors are too many for a table; use a name ending in .npz")
    prefix = "piezo_" if info.quantity == Quantity.PRESSURE_CHANGE else ""
    names = (f"{prefix}r{row}c{column}" for row, column in np.ndindex(grid))
    return write_series(path, names, info.rate_hz, blocks, _wide_lines)


def _wide_lines(times_s: Array, samples: Array) -> Iterator[str]:
    """One format for a whole row. Nine digits bring a float32 back exactly."""
    line = "%.7f" + ",%.9g" * samples.shape[1] + "\n"
    return (line % tuple(row) for row in np.column_stack([times_s, samples]).tolist())

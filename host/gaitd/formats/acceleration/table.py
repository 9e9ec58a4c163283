"""Three-axis acceleration in a table."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from gaitd.errors import GaitdError
from gaitd.formats.acceleration.axes import Triple, accelerometers, gravity_columns
from gaitd.formats.acceleration.gravity import holds_gravity, scale_to_mps2
from gaitd.formats.files import File, Reread
from gaitd.formats.options import ReadOptions
from gaitd.formats.table.choice import open_chosen
from gaitd.formats.table.makers import Maker, maker_of, stated_unit
from gaitd.formats.table.packed import unpacked
from gaitd.formats.table.reader import Table, bare_table, listed, open_table, opening_of
from gaitd.formats.table.series import Series
from gaitd.formats.table.writer import write_series
from gaitd.formats.units import MPS2, UNSCALED, split_heading, unit_name
from gaitd.signals import Array, Block, Quantity, Recording, StreamInfo

_CHOOSE = "give them with --columns [TIME,]X,Y,Z, by name or by number from 1"
_JUDGED_ROWS = 2000


def read(path: File, options: ReadOptions) -> Recording:
    maker = maker_of(opening_of(unpacked(path)[0]))
    table, time_column, parts = _open(path, options, maker)
    columns = [at for part in parts for at in part]
    series = Series(table, columns, options, time_column)
    offset = options.offset or 0.0
    stated = _stated_scale(series.table, columns, options)
    scale = maker.sign * scale_to_mps2(table.path, _summed(_live_rows(series)) - offset, series.rate_hz, stated)

    def blocks() -> Iterator[Block]:
        for block in series.exact_blocks():
            values = np.where(block.samples.any(axis=1, keepdims=True), _summed(block.samples), np.nan)
            yield replace(block, samples=((values - offset) * scale).astype(np.float32))

    return Recording(StreamInfo(Quantity.ACCELERATION, series.rate_hz, 3), Reread(blocks))


def open_axes(path: File) -> tuple[Table, Triple]:
    """The table, and the columns of its first accelerometer."""
    table = _open_named(path, Maker())
    return table, accelerometers(table.names)[0]


def write(path: Path, info: StreamInfo, blocks: Iterable[Block]) -> float:
    return write_series(path, ("x_mps2", "y_mps2", "z_mps2"), info.rate_hz, blocks)


def _open(path: File, options: ReadOptions, maker: Maker) -> tuple[Table, int | None, list[Triple]]:
    """The table, its time column if that was chosen, and the columns that add up to acceleration with gravity."""
    if wanted := options.columns or maker.columns:
        table, columns = open_chosen(path, wanted, lambda names: bool(_candidates(names, maker)))
        return table, columns[0] if len(columns) == 4 else None, [columns[-3:]]
    table = _open_named(path, maker)
    found, gravity = _candidates(table.names, maker), gravity_columns(table.names)
    if len(found) == 1 and not gravity:
        return table, None, found
    series = Series(table, [at for triple in found for at in triple], options)
    heads = np.split(_live_rows(series), len(found), axis=1)
    total = [triple for triple, head in zip(found, heads, strict=True) if holds_gravity(head, series.rate_hz)]
    linear = [triple for triple, head in zip(found, heads, strict=True) if np.isfinite(head).any()]
    if maker.prefers:
        total = [each for each in total if re.search(maker.prefers, table.names[each[0]], re.IGNORECASE)] or total
    if len(total) > 1:
        first, second = ([table.names[at] for at in triple] for triple in total[:2])
        raise GaitdError(
            f"{path}: {listed(first)} and {listed(second)} give the same axis twice; "
            f"choose one with --columns [TIME,]X,Y,Z, from {listed(table.names)}"
        )
    return table, None, total or ([linear[0], gravity[0]] if len(linear) == len(gravity) == 1 else found[:1])


def _candidates(names: list[str], maker: Maker) -> list[Triple]:
    if (found := accelerometers(names)) or not maker.unnamed_axes:
        return found
    others = [at for at, name in enumerate(names) if not re.fullmatch(maker.unnamed_axes, name, re.IGNORECASE)]
    is_title = any(re.match(r"[-+\d]|y_unit|x_dim|notes", name, re.IGNORECASE) for name in names)
    return [others] if len(others) == 3 and not is_title else []


def _open_named(path: File, maker: Maker) -> Table:
    def is_header(names: list[str]) -> bool:
        return bool(_candidates(names, maker))

    return open_table(path, is_header, "columns x, y and z, such as time_s,x,y,z", _CHOOSE, otherwise=_without_header)


def _without_header(path: File) -> Table | None:
    """Only x, y, z, or those after a column that rises."""
    table = bare_table(path)
    if table is None or not table.names[0].isdigit() or len(table.names) not in (3, 4):
        return None
    if len(table.names) == 4 and not Series.rises(table, 0):
        return None
    return replace(table, names=["time", "x", "y", "z"][-len(table.names) :])


def _summed(values: Array) -> Array:
    return values if values.shape[1] == 3 else values[:, :3] + values[:, 3:]


def _live_rows(series: Series) -> Array:
    """The first that are not all zeros or empty, as a sleeping logger writes them."""
    parts = []
    for values in series.values():
        parts.append(values[np.nan_to_num(values).any(axis=1)])
        if sum(map(len, parts)) >= _JUDGED_ROWS:
            break
    return np.concatenate(parts)


def _stated_scale(table: Table, columns: list[int], options: ReadOptions) -> float | None:
    if options.scale:
        return options.scale
    units = {unit_name(options.unit)} if options.unit else {split_heading(table.names[at]).unit for at in columns}
    if not (named := sorted(unit for unit in units if unit)):
        named = [unit_name(stated_unit(opening_of(table.path, table.lines_above)) or "")]
        if named[0] not in (*MPS2, *UNSCALED):
            return None
    if len(named) > 1:
        raise GaitdError(f"{table.path}: its axes are labelled {' and '.join(named)}; give the true one with --unit")
    if named[0] in UNSCALED:
        raise GaitdError(
            f"{table.path}: volts and counts need the sensor's --scale and --offset: m/s² = (value − offset) × scale"
        )
    if named[0] not in MPS2:
        raise GaitdError(f"{table.path}: {named[0]!r} is no unit of acceleration; give the true one with --unit")
    return MPS2[named[0]]

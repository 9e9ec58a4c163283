"""Numeric columns of a table as timed blocks. A quantity's reader chooses the columns and their unit."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from gaitd.errors import GaitdError
from gaitd.formats.files import appending
from gaitd.formats.numbers import parse_number, read_numbers, thousands_mark
from gaitd.formats.options import ReadOptions
from gaitd.formats.table import Row, Table
from gaitd.formats.times import Clock, TimeColumn, find_time_column, fit_clock
from gaitd.signals import Array, Block

_BLOCK_CELLS = 1 << 15
_RESTART_GAP_S = 1.0
_SAMPLED_ROWS = 50  # that the decimal mark is judged from


class Series:
    """Reads the first block at once, to learn the rate and to give the reader `head` to judge the unit from."""

    def __init__(self, table: Table, columns: list[int], options: ReadOptions) -> None:
        time_column = None if options.rate_hz else find_time_column(table.names)
        if time_column is None and not options.rate_hz:
            raise GaitdError(f"{table.path}: has no time column; name one 'time', or give the rate with --rate")
        self._columns = columns
        self._used = columns if time_column is None else [*columns, time_column]
        self._block_rows = max(256, _BLOCK_CELLS // len(table.names))
        self._thousands: str | None = None
        self._head_stamps: Array | None = None
        if (numbers := table.plain_numbers(self._block_rows - 1)) is None:
            self.table = _with_units_row(table)
            dated = self._read_head(time_column)
        else:
            self.table, self.head, self._is_whole, dated = table, numbers.take(columns, axis=1), True, False
            self._head_stamps = None if time_column is None else numbers[:, time_column].copy()

        self._time: tuple[TimeColumn, Clock] | None = None
        self.rate_hz = options.rate_hz or math.nan
        self.origin_s = 0.0  # the first time, which the blocks count from
        if time_column is not None and self._head_stamps is not None:
            column = TimeColumn(self.table, time_column, self._thousands, dated)
            clock = fit_clock(column, self._head_stamps, options.time_unit)
            self._time, self.rate_hz = (column, clock), clock.rate_hz
            self.origin_s = clock.origin * clock.unit_s

    def _read_head(self, time_column: int | None) -> bool:
        """Cell by cell. Returns whether the times are dates."""
        with closing(self.table.rows(max(self._used) + 1)) as source:
            rows = list(islice(filter(self._is_data, source), self._block_rows))
        if not rows:
            raise GaitdError(f"{self.table.path}: has a header but no samples; record or export it again")
        self._is_whole = len(rows) < self._block_rows
        sampled = rows[:: len(rows) // _SAMPLED_ROWS + 1]
        self._thousands = thousands_mark(cells[column] for _, cells in sampled for column in self._used)
        self.head = self._values(rows)
        if time_column is None:
            return False
        dated = any(":" in cells[time_column] for _, cells in sampled)
        self._head_stamps = TimeColumn(self.table, time_column, self._thousands, dated).read(rows)
        return dated

    def blocks(self, scale: float, offset: float) -> Iterator[Block]:
        index = 0
        for values, stamps in [(self.head, self._head_stamps)] if self._is_whole else self._read():
            times_s = self._time[1].seconds(stamps) if self._time and stamps is not None else None
            yield Block(index, ((values - offset) * scale).astype(np.float32), times_s)
            index += len(values)

    def _read(self) -> Iterator[tuple[Array, Array | None]]:
        previous = math.nan
        with closing(self.table.rows(max(self._used) + 1)) as source:
            while rows := list(islice(filter(self._is_data, source), self._block_rows)):
                stamps = self._time[0].read(rows, previous) if self._time else None
                if stamps is not None and np.isfinite(stamps).any():
                    previous = stamps[np.isfinite(stamps)][-1]
                yield self._values(rows), stamps

    def _values(self, rows: list[Row]) -> Array:
        return np.column_stack([read_numbers(self.table, rows, at, self._thousands) for at in self._columns])

    def _is_data(self, row: Row) -> bool:
        """A remark or a spreadsheet's total begins with a word where a time or a number belongs."""
        _, cells = row
        first = cells[0]
        if not first[:1].isalpha() or parse_number(first) is not None:
            return True
        replaces_time = 0 in self._used and 0 not in self._columns and not any(map(str.isdigit, first))
        return not replaces_time and any(cell.strip() for cell in cells[1:])


def _shortest_lines(times_s: Array, samples: Array) -> Iterator[str]:
    """A float32 prints as the shortest text that reads back the same."""
    return (f"{t:.6f},{','.join(map(str, row))}\n" for t, row in zip(times_s, samples, strict=True))


def write_series(
    path: Path,
    names: Iterable[str],
    rate_hz: float,
    blocks: Iterable[Block],
    lines: Callable[[Array, Array], Iterable[str]] = _shortest_lines,
) -> float:
    """A time column and one for each channel. Returns the seconds written."""
    rows = 0
    with appending(path) as file:
        file.append(f"time_s,{','.join(names)}\n".encode())
        for times_s, samples in timed(rate_hz, blocks):
            file.append("".join(lines(times_s, samples)).encode())
            rows += len(samples)
    return rows / rate_hz


def timed(rate_hz: float, blocks: Iterable[Block]) -> Iterator[tuple[Array, Array]]:
    """Times from 0 and their samples. A loss stays a gap, and a restart becomes one."""
    shift_s, latest_s = None, 0.0
    for block in blocks:
        times_s = np.arange(block.index, block.end_index) / rate_hz if block.times_s is None else block.times_s
        if (known := np.isfinite(times_s)).any():
            first_s, last_s = times_s[known][[0, -1]]
            if shift_s is None:
                shift_s = -first_s
            elif first_s + shift_s < latest_s - 2 / rate_hz:
                shift_s = latest_s + _RESTART_GAP_S - first_s
            latest_s = last_s + shift_s
            yield times_s[known] + shift_s, block.samples[known]


def _with_units_row(table: Table) -> Table:
    """Loggers often put the units in a row of their own, under the names."""
    with closing(table.rows()) as rows:
        line, cells = next(rows, (0, []))
    if not cells or any(cell.lstrip(" +-−.,")[:1].isdigit() for cell in cells):
        return table
    units = (cell.strip(" ()[]") if parse_number(cell) is None else "" for cell in cells)
    names = [f"{name} ({unit})" if unit else name for name, unit in zip(table.names, units, strict=False)]
    return replace(table, names=names, lines_above=line)

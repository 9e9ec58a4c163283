"""Numeric columns of a table as timed blocks. A quantity's reader chooses the columns and their unit."""

import math
import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import islice, takewhile

import numpy as np

from gaitd.dsp.stamps import BurstClock, Rows, in_order
from gaitd.errors import GaitdError
from gaitd.formats.limits import TABLE_RATES_HZ, check_rate
from gaitd.formats.options import ReadOptions
from gaitd.formats.table.choice import check_one_sensor, no_row_matches, row_filter
from gaitd.formats.table.makers import stated_rate_hz
from gaitd.formats.table.numbers import parse_number, thousands_mark
from gaitd.formats.table.reader import Row, Table, listed, opening_of, read_numbers
from gaitd.formats.table.times import (
    Clock,
    TimeColumn,
    find_counter,
    find_time_column,
    fit_clock,
    fit_counter,
    time_of_day_s,
)
from gaitd.signals import Array, Block

_BLOCK_CELLS = 1 << 15
_SAMPLED_ROWS = 50  # that the decimal mark is judged from
_RISING_ROWS = 500
_SURVEYED_BLOCKS = 32  # hours of a slow logger
_AMPLE_RATE_HZ = 45.0
_MOST_UNIT_ROWS = 3
_STARTS_NUMBER = re.compile(r"[ +\-−.,]*\d").match
_HAS_NUMBER = re.compile(r"(?<![A-Za-z])\d")

_Time = tuple[TimeColumn, Clock]


class Series:
    """Reads the first block at once, as `head`, and goes on only as far as it must to learn the rate."""

    def __init__(self, table: Table, columns: list[int], options: ReadOptions, time_column: int | None = None) -> None:
        if options.rate_hz:
            time_column = None
        elif time_column is None:
            time_column = find_time_column(["" if at in columns else name for at, name in enumerate(table.names)])
        self._columns = columns
        self._used = columns if time_column is None else [*columns, time_column]
        self._block_rows = max(256, _BLOCK_CELLS // len(table.names))
        self._is_wanted = row_filter(table, options.where) if options.where else None
        self._thousands: str | None = None
        self._rows: list[Row] = []
        is_simple = len(self._used) == len(table.names) and not options.where
        self._numbers = table.plain_numbers(self._block_rows - 1) if is_simple else None
        if self._numbers is None:
            self.table = _with_units_row(table)
            self._read_head(options.where)
        else:
            self.table, self.head, self._is_whole = table, self._numbers.take(columns, axis=1), True

        self.rate_hz, self._time = self._timing(time_column, options)
        self.origin_s = self._time[1].origin * self._time[1].unit_s if self._time else 0.0  # the blocks count from it

    @staticmethod
    def rises(table: Table, column: int) -> bool:
        """Whether the start of a column could be a time."""
        with closing(table.rows()) as source:
            cells = [cells[column] for _, cells in islice(source, _RISING_ROWS)]
        thousands = thousands_mark(cells)
        values = [time_of_day_s(cell) if ":" in cell else parse_number(cell, thousands) for cell in cells]
        steps = np.diff(np.array(values, float))
        return bool(np.sum(steps < 0) <= 0.1 * np.sum(steps > 0))

    def _read_head(self, where: Sequence[str]) -> None:
        """Cell by cell."""
        with closing(self._row_blocks()) as blocks:
            self._rows = rows = next(blocks, [])
        if not rows and where:
            raise no_row_matches(self.table, where)
        if not rows:
            raise GaitdError(f"{self.table.path}: has a header but no samples; record or export it again")
        self._is_whole = len(rows) < self._block_rows
        sampled = rows[:: len(rows) // _SAMPLED_ROWS + 1]
        self._thousands = thousands_mark(cells[column] for _, cells in sampled for column in self._used)
        self.head = self._values(rows)
        check_one_sensor(self.table, rows, self.head, self._used)

    def _timing(self, time_column: int | None, options: ReadOptions) -> tuple[float, _Time | None]:
        """By --rate, else the time column, else the title rows. A counter shows losses that those would hide."""
        time = None
        if time_column is not None and (not self._rows or any(cells[time_column].strip() for _, cells in self._rows)):
            dated = any(":" in cells[time_column] for _, cells in self._rows[:: len(self._rows) // _SAMPLED_ROWS + 1])
            column = TimeColumn(self.table, time_column, self._thousands, dated)
            time = column, self._fastest_clock(column, options.time_unit)
            if time[1].burst_rows == 1:
                return time[1].rate_hz, time
        rate_hz = options.rate_hz or stated_rate_hz(opening_of(self.table.path, self.table.lines_above))
        if not (rate_hz := rate_hz or (time[1].rate_hz if time else None)):
            raise GaitdError(
                f"{self.table.path}: has no time column among {listed(self.table.names)}; "
                "give the rate with --rate, or put the time first in --columns"
            )
        check_rate(self.table.path, rate_hz, TABLE_RATES_HZ, "give the true one with --rate")
        if (at := find_counter(self.table.names)) is not None and at not in self._used:
            counter = TimeColumn(self.table, at, self._thousands, dated=False, counts=True)
            if clock := fit_counter(counter, counter.read(self._rows), rate_hz):
                return rate_hz, (counter, clock)
        return (time[1].rate_hz, time) if time else (rate_hz, None)

    def _fastest_clock(self, column: TimeColumn, time_unit: str | None) -> Clock:
        """A logger may idle slowly at first, so a slow start is not believed."""
        clocks, errors, origin = list[Clock](), [], math.nan
        with closing(self._read(column)) as blocks:
            for stamps, _ in islice(blocks, _SURVEYED_BLOCKS):
                origin = next(iter(stamps[np.isfinite(stamps)]), origin) if math.isnan(origin) else origin
                try:
                    clock = fit_clock(column, stamps, time_unit)
                except GaitdError as error:
                    errors.append(error)
                    continue
                if not clocks or clock.rate_hz > 1.5 * clocks[-1].rate_hz:
                    clocks.append(clock)
                if clock.rate_hz >= _AMPLE_RATE_HZ:
                    break
        if not clocks:
            raise errors[0]
        return replace(clocks[-1], origin=float(origin))

    def blocks(self, scale: float, offset: float) -> Iterator[Block]:
        return (replace(b, samples=((b.samples - offset) * scale).astype(np.float32)) for b in self.exact_blocks())

    def exact_blocks(self) -> Iterator[Block]:
        """In double precision, and in the order of the sampling clock."""
        index = 0
        for times_s, values in self._timed(*self._time) if self._time else ((None, each) for each in self.values()):
            if len(values):
                yield Block(index, values, times_s)
            index += len(values)

    def values(self) -> Iterator[Array]:
        """In the order of the file."""
        return iter([self.head]) if self._is_whole else map(self._values, self._row_blocks())

    def _timed(self, column: TimeColumn, clock: Clock) -> Iterator[Rows]:
        rows = in_order(((clock.seconds(stamps), values) for stamps, values in self._read(column)), clock.rate_hz)
        return BurstClock(clock.rate_hz, clock.burst_rows).whole(rows) if clock.burst_rows > 1 else rows

    def _read(self, column: TimeColumn) -> Generator[Rows, None, None]:
        if self._numbers is not None:
            yield self._numbers[:, column.column], self.head
            return
        previous = math.nan
        for rows in [self._rows] if self._is_whole else self._row_blocks():
            stamps = column.read(rows, previous)
            previous = next(iter(stamps[np.isfinite(stamps)][::-1]), previous)
            yield stamps, self.head if self._is_whole else self._values(rows)

    def _row_blocks(self) -> Generator[list[Row], None, None]:
        with closing(self.table.rows(max(self._used) + 1)) as source:
            wanted = filter(self._is_wanted, filter(self._is_data, source))
            while rows := list(islice(wanted, self._block_rows)):
                yield rows

    def _values(self, rows: list[Row]) -> Array:
        return np.column_stack([read_numbers(self.table, rows, at, self._thousands) for at in self._columns])

    def _is_data(self, row: Row) -> bool:
        """A remark or a spreadsheet's total begins with a word where a time or a number belongs."""
        _, cells = row
        first = cells[0]
        if not first.lstrip("*")[:1].isalpha() or parse_number(first) is not None:
            return True
        replaces_time = 0 in self._used and 0 not in self._columns and not _HAS_NUMBER.search(first)
        return not replaces_time and any(cell.strip() for cell in cells[1:])


def _with_units_row(table: Table) -> Table:
    """Loggers often put the units in a row of their own: the last of the few under the names that have no number."""
    with closing(table.rows()) as rows:
        wordy = list(takewhile(lambda row: not any(map(_STARTS_NUMBER, row[1])), islice(rows, _MOST_UNIT_ROWS)))
    if not wordy:
        return table
    line, cells = wordy[-1]
    units = (re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell.strip()) if parse_number(cell) is None else "" for cell in cells)
    names = [f"{name} ({unit})" if unit else name for name, unit in zip(table.names, units, strict=False)]
    return replace(table, names=names, lines_above=line)

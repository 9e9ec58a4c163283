"""The one table reader: finds the encoding, the separator and the header, then streams rows of text."""

import csv
import re
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, islice
from typing import TypeAlias

import numpy as np

from gaitd.errors import GaitdError
from gaitd.formats.files import File, read_head
from gaitd.formats.limits import MAX_RECORDING_BYTES, MAX_TITLE_LINES
from gaitd.formats.table.numbers import parse_number
from gaitd.formats.table.packed import unpacked
from gaitd.formats.table.text import detect_encoding, read_lines
from gaitd.signals import Array

SEPARATORS = "\t;,| "  # the comma is late, because it may be a decimal mark
_OPENING_CHARACTERS = 2000
_MOST_LISTED = 30
_TITLES_OF_NUMBERS = ("samples", "x0", "delta_x")  # LabVIEW gives these for each channel
_END = "\uffff"  # no text holds it, so it ends up within a cell only if a quote is left open


Row: TypeAlias = tuple[int, list[str]]  # the line number, and an untrimmed cell for each column


@dataclass(frozen=True)
class Table:
    path: File
    encoding: str
    separator: str
    names: list[str]
    lines_above: int  # titles and header
    last_line: int | None = None  # where another table follows

    def error(self, line: int, problem: str) -> GaitdError:
        return GaitdError(f"{self.path}, line {line}: {problem}")

    def rows(self, needed: int = 0) -> Generator[Row, None, None]:
        """Every row but empty ones and repeats of the header. A last row of fewer than `needed` cells was cut short."""
        width = len(self.names)
        short_line = None
        for line, cells in self._records():
            plain = cells and cells[0][:1].isdigit()  # spares most rows the slower questions
            if not plain and (not "".join(cells).strip() or self._is_header(cells) or _is_comment(cells)):
                continue
            short_line = line if len(cells) < needed and not cells[0][:1].isalpha() else None  # words are a footer
            if len(cells) < width:
                cells += [""] * (width - len(cells))
            elif len(cells) > width and "".join(cells[width:]).strip():
                raise self.error(
                    line,
                    f"has {len(cells)} cells for {width} columns; put quotes round a cell that holds "
                    f"{self.separator!r}, or save the table with another separator",
                )
            yield line, cells
        if short_line and self.last_line is None:
            raise self.error(short_line, "the file is cut short within this row; copy it again, or delete the row")

    def plain_numbers(self, most_rows: int) -> Array | None:
        """The whole table at once, if it is short and every cell is a plain number. Otherwise `rows` must judge it."""
        is_plain = re.compile(rf"[-+.0-9eE\n{re.escape(self.separator)}]*").fullmatch
        with closing(read_lines(self.path, self.encoding)) as lines:
            body = islice(lines, self.lines_above, self.last_line)
            first = next(body, "")
            if not (first.strip() and is_plain(first)):
                return None
            rows = [first, *islice(body, most_rows)]
        if len(rows) > most_rows or not is_plain("".join(rows)):
            return None
        try:
            values = np.loadtxt(rows, delimiter=self.separator, comments=None, ndmin=2)
        except ValueError:
            return None
        return values if values.shape[1] == len(self.names) and (np.abs(values) < 1e30).all() else None

    def _is_header(self, cells: list[str]) -> bool:
        return cells[0].strip() == self.names[0] and [cell.strip() for cell in cells] == self.names

    def _records(self) -> Iterator[Row]:
        with closing(read_lines(self.path, self.encoding)) as lines:
            body = chain(islice(lines, self.lines_above, self.last_line), [_END])
            reader = csv.reader(body, delimiter=self.separator, skipinitialspace=True)
            line = self.lines_above + 1
            try:
                for cells in reader:
                    if cells == [_END]:
                        return
                    if cells and cells[-1].endswith(_END):
                        break
                    yield line, cells
                    line = self.lines_above + reader.line_num + 1
            except csv.Error:  # a cell that has outgrown the module's limit
                pass
            raise self.error(line, 'a quote (") is opened and never closed; close or remove it')


def open_table(
    path: File,
    is_header: Callable[[list[str]], bool],
    expected: str,
    cure: str = "",
    *,
    otherwise: Callable[[File], Table | None] | None = None,
    max_bytes: int = MAX_RECORDING_BYTES,
) -> Table:
    """The table under the first line that `is_header` accepts. `expected` describes that line to the user.

    Of a workbook, it is the first sheet that has one. `otherwise` may still find a table that has no such line.
    """
    sheets = unpacked(path, max_bytes)
    found = (_under_header(sheet, is_header, max_bytes) for sheet in sheets)
    if table := next(filter(None, chain(found, map(otherwise, sheets) if otherwise else ())), None):
        return table
    if not (first := opening_of(sheets[0]).strip().partition("\n")[0]):
        raise GaitdError(f"{path}: holds only empty lines; record or copy it again")
    seen = f"the file begins {first[:80]!r}"
    if table := next(filter(None, map(bare_table, sheets)), None):
        is_named = not table.names[0].isdigit()
        seen = f"its columns are {listed(table.names)}" if is_named else f"{seen}, and has {len(table.names)} columns"
    raise GaitdError(f"{path}: found no header row with {expected}; {seen}" + (f"; {cure}" if cure else ""))


def _under_header(path: File, is_header: Callable[[list[str]], bool], max_bytes: int) -> Table | None:
    encoding = detect_encoding(path, read_head(path, max_bytes))
    for above, separator, cells in _first_rows(path, encoding):
        if is_header(cells):
            return Table(path, encoding, separator, cells, above + 1)
    return None


def bare_table(path: File) -> Table | None:
    """From the first row that is mostly numbers. Its columns are named by the line above, or else by numbers from 1."""
    encoding = detect_encoding(path, read_head(path, MAX_RECORDING_BYTES))
    earlier: dict[str, list[list[str]]] = {separator: [] for separator in SEPARATORS}
    for above, separator, cells in _first_rows(path, encoding):
        cells = cells[:-1] if cells and not cells[-1] else cells
        numbers = sum(any(map(str.isdigit, cell)) and parse_number(cell) is not None for cell in cells)
        if numbers >= 3 and not (cells[0][:1].isalpha() and cells[0].lower() in _TITLES_OF_NUMBERS):
            headers = [names for names in earlier[separator] if len(names) >= len(cells) and all(names[1 : len(cells)])]
            names = headers[-1] if headers else [str(number + 1) for number in range(len(cells))]
            return Table(path, encoding, separator, names, above)
        earlier[separator].append(cells)
    return None


def _first_rows(path: File, encoding: str) -> Iterator[tuple[int, str, list[str]]]:
    """Each line that could be a header, with the number above it, as each separator in it would split it."""
    with closing(read_lines(path, encoding)) as lines:
        for above, line in enumerate(islice(lines, MAX_TITLE_LINES + 1)):
            for separator in filter(line.__contains__, SEPARATORS):
                # NumPy and MATLAB write the header as a comment.
                yield above, separator, split_line(line.lstrip("#%"), separator)


def opening_of(path: File, line_count: int = MAX_TITLE_LINES) -> str:
    """The first lines, in which a maker says what the file is."""
    with closing(read_lines(path, detect_encoding(path, read_head(path, MAX_RECORDING_BYTES)))) as lines:
        return "\n".join(line[:_OPENING_CHARACTERS].strip() for line in islice(lines, line_count))


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(repr(name[:60]) for name in names[:_MOST_LISTED]) + more


def split_line(line: str, separator: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _is_comment(cells: list[str]) -> bool:
    """Or the fence of a table that was copied from Markdown."""
    return cells[0].startswith(("#", "```")) and (cells[0].startswith("# ") or not "".join(cells[1:]).strip())


def read_numbers(table: Table, rows: list[Row], column: int, thousands: str | None) -> Array:
    """One column as float64, with NaN where a value is missing or infinite."""
    try:
        values = None if thousands == "." else np.array([float(cells[column]) for _, cells in rows])
    except ValueError:
        values = None
    if values is None:
        values = np.array([_number(table, row, column, thousands) for row in rows])
    return np.where(np.abs(values) < 1e30, values, np.nan)


def _number(table: Table, row: Row, column: int, thousands: str | None) -> float:
    line, cells = row
    value = parse_number(cells[column], thousands)
    if value is None:
        cell, name = cells[column][:40], table.names[column]
        raise table.error(line, f"{cell!r} in column {name!r} is not a number; correct it or leave it empty")
    return value

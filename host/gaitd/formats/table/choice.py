"""The columns and rows that a user chooses with --columns and --where."""

from collections.abc import Callable, Sequence
from contextlib import closing
from itertools import islice

import numpy as np

from gaitd.errors import GaitdError
from gaitd.formats.files import File
from gaitd.formats.table.numbers import parse_number
from gaitd.formats.table.reader import Row, Table, bare_table, listed, open_table
from gaitd.formats.units import split_heading
from gaitd.signals import Array

_MOST_SENSORS = 16
_FEWEST_TURNS = 10
_CLEARLY_MORE = 2.0
_LISTED_ROWS = 5000


def open_chosen(path: File, wanted: Sequence[str], is_header: Callable[[list[str]], bool]) -> tuple[Table, list[int]]:
    """The table that has these columns, and where they are. `is_header` knows a usual header of this kind of table."""
    names = [each for each in wanted if not _is_number(each)]

    def has_them(cells: list[str]) -> bool:
        return all(_matches(cells, name) for name in names) if names else is_header(cells)

    expected = f"the columns {listed(names)}" if names else "names, nor a row of numbers"
    table = open_table(path, has_them, expected, otherwise=None if names else bare_table)
    columns = [find_column(table, each) for each in wanted]
    if len(set(columns)) < len(columns):
        raise GaitdError(f"{path}: --columns gives one column twice; its columns are {listed(table.names)}")
    return table, columns


def find_column(table: Table, wanted: str) -> int:
    if _is_number(wanted):
        found = [int(wanted) - 1] if 1 <= int(wanted) <= len(table.names) else []
    else:
        found = _matches(table.names, wanted)
    if len(found) != 1:
        problem = "has several columns" if found else "has no column"
        raise GaitdError(
            f"{table.path}: {problem} {wanted!r}; give a number from 1, or a name among {listed(table.names)}"
        )
    return found[0]


def _is_number(wanted: str) -> bool:
    return wanted.isascii() and wanted.isdigit() and len(wanted) < 9


def _matches(names: list[str], wanted: str) -> list[int]:
    """As it is written, or else in any case and without its unit."""
    stem = split_heading(wanted).stem
    exact = [at for at, name in enumerate(names) if name == wanted]
    return exact or [at for at, name in enumerate(names) if stem and split_heading(name).stem == stem]


def row_filter(table: Table, where: Sequence[str]) -> Callable[[Row], bool]:
    """A number matches however it is written."""
    tests = [(find_column(table, name.strip()), _key(value)) for name, _, value in (w.partition("=") for w in where)]
    return lambda row: all(_key(row[1][at]) == key for at, key in tests)


def _key(cell: str) -> object:
    number = parse_number(cell)
    return cell.strip().casefold() if number is None or np.isnan(number) else number


def no_row_matches(table: Table, where: Sequence[str]) -> GaitdError:
    with closing(table.rows()) as source:
        rows = list(islice(source, _LISTED_ROWS))
    found = []
    for name in (each.partition("=")[0].strip() for each in where):
        at = find_column(table, name)
        found.append(f"{name!r} has {listed(list(dict.fromkeys(cells[at].strip() for _, cells in rows)))}")
    return GaitdError(f"{table.path}: no row matches --where; near its start, {', and '.join(found)}")


def check_one_sensor(table: Table, rows: list[Row], values: Array, used: Sequence[int]) -> None:
    """Refuses rows that come from several sensors by turns, so that the values jump where another column changes."""
    values = np.nan_to_num(values)
    jumps = np.abs(np.diff(values, axis=0)).sum(axis=1)
    for at in sorted(set(range(len(table.names))) - set(used)):
        if len({cells[at] for _, cells in rows[: 4 * _MOST_SENSORS]}) > _MOST_SENSORS:
            continue
        labels, owners = np.unique([cells[at].strip()[:100] for _, cells in rows], return_inverse=True)
        is_turn = np.diff(owners) != 0
        if len(labels) <= _MOST_SENSORS and is_turn.sum() >= _FEWEST_TURNS:
            order = np.argsort(owners, kind="stable")
            own = np.abs(np.diff(values[order], axis=0)).sum(axis=1)[np.diff(owners[order]) == 0]
            if len(own) and np.quantile(jumps[is_turn], 0.25) > _CLEARLY_MORE * own.mean() > 0:
                name = str(at + 1) if table.names[at].isdigit() or not table.names[at] else table.names[at]
                raise GaitdError(
                    f"{table.path}: its rows are from several sensors, as column {name!r} shows: "
                    f"{listed(labels.tolist())}; choose one, as with --where {f'{name}={labels[0]}'!r}"
                )

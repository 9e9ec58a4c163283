"""Cells to numbers, with either decimal mark."""

import math
import re
from collections.abc import Iterable

_MISSING = {"", "-", "--", "?", "na", "n/a", "#n/a", "null", "none", "ovf"}
_TIDY = str.maketrans({"−": "-", "–": "-"} | dict.fromkeys(" \t\xa0\u202f\u2009'\u2019"))
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def thousands_mark(cells: Iterable[str]) -> str | None:
    """The mark that cannot be the decimal one, as the other is. This settles 1,234 and 1.234."""
    decimal = set()
    for cell in cells:
        mark = "," if cell.rfind(",") > cell.rfind(".") else "."
        if mark not in decimal and mark in cell and ":" not in cell and not _GROUPED[mark].fullmatch(cell.strip()):
            decimal.add(mark)
    return ({",", "."} - decimal).pop() if len(decimal) == 1 else None


def parse_number(cell: str, thousands: str | None = None) -> float | None:
    """NaN for a missing value, and None for text."""
    text = cell.translate(_TIDY).lower()
    if text in _MISSING:
        return math.nan
    for mark, grouped in _GROUPED.items():
        if (mark == thousands or text.count(",") + text.count(".") > 1) and grouped.fullmatch(text):
            text = text.replace(mark, "")
            break
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None

"""What is particular to a maker's tables. All else is found out from the file."""

import re
from dataclasses import dataclass

from gaitd.formats.table.numbers import parse_number

_NUMBER = r"(\d+(?:[.,]\d+)?(?:e-?\d+)?)"
_RATES = (  # best first
    r"(?:sampl\w*|update|output|measurement|data|frame)[ _]?(?:rate|freq\w*)(?: ?[(\[]hz[)\]])?"
    rf"[^\w\n]{{0,9}}{_NUMBER}(?![\d.]| ?k)",
    rf"(?:\bat|^\W*(?:rate|frequency|fs)\W{{0,9}}?) ?{_NUMBER} ?hz",
)
_PERIODS = {  # with the unit, in seconds
    rf"^\W*(?:delta_x|seconds_per_frame)\W+{_NUMBER}": 1.0,
    rf"time/picture: *{_NUMBER} *ms": 1e-3,
    rf"time/picture: *{_NUMBER} *s": 1.0,
}
_ROWS_OF_NUMBERS = re.compile(r"\n[-+.,;0-9\t \n]*\n")
_UNIT = r"^\W*y_unit_label\W+([^\t,;\n]+)"


@dataclass(frozen=True)
class Maker:
    mark: str = ""  # a pattern that the title rows or the header match
    columns: tuple[str, ...] = ()  # as --columns gives them, for a table with no header
    prefers: str = ""  # a pattern in the names of the accelerometer to read, where there are several
    unnamed_axes: str = ""  # a pattern for the columns that are not x, y and z, where those have any names
    sign: int = 1  # −1 where a device at rest reads −1 g upward


MAKERS = {
    "Apple": Maker(r"accelerometeracceleration|user[ _.]?acc", sign=-1),
    "GENEActiv": Maker(r"^\W*device type\W+geneactiv", columns=("1", "2", "3", "4")),
    "LabVIEW": Maker(r"^\W*(labview measurement|x_value\b)", unnamed_axes=r"x_value|comment|time.*|"),
    "Shimmer": Maker(r"accel_(ln|wr)_x", prefers=r"_wr_.*(?<!un)cal"),  # the low-noise one clips at 2 g
}


def maker_of(opening: str) -> Maker:
    """`opening` is the text of a file's first lines."""
    titles = _ROWS_OF_NUMBERS.sub("\n", opening)  # which are most of the text to search
    return next((maker for maker in MAKERS.values() if _find(maker.mark, titles)), Maker())


def stated_rate_hz(titles: str) -> float | None:
    for pattern in _RATES:
        if (found := _find(pattern, titles)) and (rate_hz := parse_number(found[1])):
            return rate_hz
    for pattern, unit_s in _PERIODS.items():
        if (found := _find(pattern, titles)) and (period := parse_number(found[1])):
            return float(f"{1 / (period * unit_s):.9g}")
    return None


def stated_unit(titles: str) -> str | None:
    found = _find(_UNIT, titles)
    return found[1].strip(' "') if found else None


def _find(pattern: str, text: str) -> re.Match[str] | None:
    return re.search(pattern, text, re.IGNORECASE | re.MULTILINE)

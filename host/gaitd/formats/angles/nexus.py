"""Vicon Nexus's CSV export: sections one under another, of which Model Outputs holds the joint angles."""

import math
import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice

from gaitd.errors import GaitdError
from gaitd.formats.angles.legs import StoredAngles, model_angles
from gaitd.formats.files import File, Reread, read_head
from gaitd.formats.limits import MAX_RECORDING_BYTES, TABLE_RATES_HZ, check_rate
from gaitd.formats.options import ReadOptions
from gaitd.formats.table.numbers import parse_number
from gaitd.formats.table.reader import SEPARATORS, Table, split_line
from gaitd.formats.table.series import Series
from gaitd.formats.table.text import detect_encoding, read_lines
from gaitd.formats.units import unit_name
from gaitd.signals import Block

_TELLING_LINE = re.compile(r"^\W*(model outputs\W*$|frame\W+sub frame|subject\W+context)", re.IGNORECASE | re.MULTILINE)
_TITLE = re.compile(r"\W*model outputs\W*", re.IGNORECASE)
_ANY_TITLE = re.compile(r'[ "]*[^\W\d][^,;\t|]*+\W*')  # words in the first cell, and nothing after it
_NOT_BLANK = re.compile(r"\w")


def is_export(opening: str) -> bool:
    return bool(_TELLING_LINE.search(opening))


def read(path: File, options: ReadOptions) -> StoredAngles:
    encoding = detect_encoding(path, read_head(path, MAX_RECORDING_BYTES))
    (_, rate), (_, labels), (_, axes), (units_line, units), last_line = _section(path, encoding)
    separator = next((mark for mark in SEPARATORS if mark in axes), ",")
    axis_names = split_line(axes, separator)
    if axis_names[0].lower() != "frame":
        raise GaitdError(
            f"{path}: Model Outputs lacks its rows of rate, names, Frame and units; export it again, unedited"
        )
    # A label stands above its first component, X, which Plug-in Gait makes flexion and dorsiflexion.
    names, unit_names = (
        (split_line(row, separator) + [""] * len(axis_names))[: len(axis_names)] for row in (labels, units)
    )
    columns = model_angles(path, names, options.side)
    if any(axis_names[at].upper() != "X" for at in columns):
        raise GaitdError(f"{path}: a joint's name does not stand above its X column; export it again, unedited")
    rate_hz = options.rate_hz or parse_number(split_line(rate, separator)[0]) or math.nan
    check_rate(path, rate_hz, TABLE_RATES_HZ, "it is the number under Model Outputs; correct it, or give --rate")
    table = Table(path, encoding, separator, ["Frame", *names[1:]], units_line, last_line)
    series = Series(table, [0, *columns], replace(options, rate_hz=rate_hz))

    def blocks() -> Iterator[Block]:
        first = next((frame for frame in series.head[:, 0] if math.isfinite(frame)), 0.0)
        for block in series.blocks(1.0, 0.0):
            yield Block(block.index, block.samples[:, 1:], (block.samples[:, 0].astype(float) - first) / rate_hz)

    return StoredAngles(rate_hz, Reread(blocks), [unit_name(unit_names[at]) or None for at in columns])


_Line = tuple[int, str]


def _section(path: File, encoding: str) -> tuple[_Line, _Line, _Line, _Line, int | None]:
    """The four numbered lines under the title, and the last line if another section follows."""
    with closing(read_lines(path, encoding)) as source:
        lines = ((number, line) for number, line in enumerate(source, 1) if _NOT_BLANK.search(line))
        if not any(_TITLE.fullmatch(line) for _, line in lines):
            raise GaitdError(f"{path}: has no Model Outputs; run a gait model in Nexus, and tick them in Export ASCII")
        header = list(islice(lines, 4))
        if len(header) < 4:
            raise GaitdError(f"{path}: is cut short under Model Outputs; export it again")
        last_line = next((number - 1 for number, line in lines if _ANY_TITLE.fullmatch(line)), None)
    return header[0], header[1], header[2], header[3], last_line

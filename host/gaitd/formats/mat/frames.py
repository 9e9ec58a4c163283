"""Mat makers' text exports, in which each frame is a grid of numbers under a line that numbers it."""

import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from gaitd.errors import GaitdError
from gaitd.formats.files import File, Reread, read_head
from gaitd.formats.limits import MAX_MAT_SENSORS, MAX_RECORDING_BYTES, TABLE_RATES_HZ, check_rate
from gaitd.formats.options import ReadOptions
from gaitd.formats.table.makers import stated_rate_hz
from gaitd.formats.table.numbers import parse_number
from gaitd.formats.table.reader import SEPARATORS, split_line
from gaitd.formats.table.text import detect_encoding, read_lines
from gaitd.formats.table.times import DAY_S, time_of_day_s
from gaitd.signals import Array, Block, Quantity, Recording, StreamInfo

_TIMED_FRAMES = 200
_NO_SENSOR = ("b", "")  # outside Tekscan's sensing area


@dataclass(frozen=True)
class Layout:
    """Patterns for the start of a line, in any case."""

    mark: str  # somewhere in the first lines
    frame: str  # with the frame's number
    other: str = "@@"  # after which numbers are no frame's, such as a summary's
    sensor: str | None = None  # begins each sensor's grid, where there may be several
    time: str | None = None  # has the frame's time of day
    is_labelled: bool = False  # rows and columns carry their numbers, and those with no load may be left out


LAYOUTS = {
    "Tekscan": Layout(r"\W*(ascii_data|seconds_per_frame)\b", r"\W*frame\W+(\d{1,9})\b"),
    "Novel emed": Layout(r".*pict-no\b", r".*pict-no\W+(\d{1,9})\b", other=r".*\b(page|mpp|mvp)\b", is_labelled=True),
    "XSENSOR": Layout(
        r"\W*sensels\b", r"\W*frame\W+(\d{1,9})\b", other=r"\W*group\b", sensor=r"\W*sensels\b", time=r"\W*time\b"
    ),
}
_SIZES = [re.compile(rf"^\W*{name}\W+(\d{{1,9}})", re.IGNORECASE | re.MULTILINE) for name in ("rows", "col(?:umn)?s")]
_MATRIX = re.compile(r"matrix\W*(\d{1,4}) ?x ?(\d{1,4})", re.IGNORECASE)


@dataclass
class _Frame:
    number: int
    line: int
    time_s: float | None = None
    grids: list[list[list[str]]] = field(default_factory=list)  # the cells of each sensor, or of each page


def layout_of(opening: str) -> Layout | None:
    marked = (
        each for each in LAYOUTS.values() if re.search(f"^(?:{each.mark})", opening, re.IGNORECASE | re.MULTILINE)
    )
    return next(marked, None)


def read(path: File, layout: Layout, opening: str, options: ReadOptions) -> Recording:
    encoding = detect_encoding(path, read_head(path, MAX_RECORDING_BYTES))

    def frames() -> Iterator[_Frame]:
        return _frames(path, encoding, layout)

    head = list(islice(frames(), _TIMED_FRAMES if layout.time else 1))
    if not head or not (layout.is_labelled or any(head[0].grids)):
        raise GaitdError(f"{path}: has a header but no frames; record or export it again")
    rate_hz = options.rate_hz or stated_rate_hz(opening) or _timed_rate_hz(path, head)
    check_rate(path, rate_hz, TABLE_RATES_HZ, "give the true one with --rate")
    sensor = 0 if layout.is_labelled else _chosen_sensor(path, len(head[0].grids), options.channel)
    grid = _labelled_size(path, frames(), opening) if layout.is_labelled else _plain_size(head[0].grids[sensor])
    stated = tuple(int(found[1]) for pattern in _SIZES if (found := pattern.search(opening)))
    if len(stated) == 2 and not sensor and stated != grid:
        raise _broken(path, head[0], f"it is not the {stated[0]} rows of {stated[1]} numbers that the header states")
    if not 0 < grid[0] * grid[1] <= MAX_MAT_SENSORS:
        raise GaitdError(f"{path}: has {grid[0]} × {grid[1]} sensors, and the limit is 1 to {MAX_MAT_SENSORS}; crop it")

    def blocks() -> Iterator[Block]:
        for index, frame in enumerate(frames()):
            image = _pasted(path, frame, grid) if layout.is_labelled else _plain(path, frame, sensor, grid)
            values = (image.reshape(1, -1) - (options.offset or 0.0)) * (options.scale or 1.0)
            yield Block(index, values.astype(np.float32), np.array([(frame.number - head[0].number) / rate_hz]))

    return Recording(StreamInfo(Quantity.PRESSURE, rate_hz, grid[0] * grid[1], grid), Reread(blocks))


def _frames(path: File, encoding: str, layout: Layout) -> Iterator[_Frame]:
    starts, other, sensor, time = (
        re.compile(pattern or "(?!)", re.IGNORECASE).match
        for pattern in (layout.frame, layout.other, layout.sensor, layout.time)
    )
    frame: _Frame | None = None
    rows: list[list[str]] | None = None  # that the next numbers belong to
    is_over, cell_count = True, 0
    with closing(read_lines(path, encoding)) as lines:
        for number, line in enumerate(lines, 1):
            cells = _cells(line)
            if any(cells) and _value(cells[0]) is not None:
                if rows is not None:
                    rows.append(cells)
                    if (cell_count := cell_count + len(cells)) > 8 * MAX_MAT_SENSORS:
                        raise GaitdError(
                            f"{path}, line {number}: a frame has more than {MAX_MAT_SENSORS} sensors; crop it"
                        )
            elif found := starts(line[:200]):
                if not (frame and frame.number == int(found[1]) and layout.is_labelled):
                    yield from filter(None, [frame])
                    frame, cell_count = _Frame(int(found[1]), number), 0
                rows, is_over = None if layout.sensor else [], False
                frame.grids += [] if rows is None else [rows]
            elif other(line[:200]):
                rows, is_over = None, True
            elif frame and not is_over and sensor(line):
                frame.grids.append(rows := [])
            elif frame and frame.time_s is None and time(line):
                frame.time_s = time_of_day_s(line)
    yield from filter(None, [frame])


def _cells(line: str) -> list[str]:
    separator = next((mark for mark in SEPARATORS if mark in line.strip()), ",")
    return split_line(line.strip().strip(separator), separator)


def _value(cell: str) -> float | None:
    return 0.0 if cell.lower() in _NO_SENSOR else parse_number(cell)


def _numbers(path: File, frame: _Frame, cells: list[str]) -> Array:
    try:
        values = np.array(cells, float)
    except ValueError:
        parsed = [_value(cell) for cell in cells]
        if None in parsed:
            raise _broken(path, frame, f"{cells[parsed.index(None)][:40]!r} is not a number") from None
        values = np.array(parsed)
    return np.where(np.abs(values) < 1e30, values, np.nan)


def _timed_rate_hz(path: File, head: list[_Frame]) -> float:
    first, last = head[0], head[-1]
    if first.time_s is None or last.time_s is None or not (span_s := (last.time_s - first.time_s) % DAY_S):
        raise GaitdError(f"{path}: does not say how many frames it has a second; give that with --rate")
    return float(f"{(last.number - first.number) / span_s:.4g}")


def _chosen_sensor(path: File, count: int, channel: int | None) -> int:
    if (channel is None and count > 1) or (channel or 1) > count:
        raise GaitdError(f"{path}: has {count} sensors in each frame; choose one with --channel, from 1")
    return (channel or 1) - 1


def _plain_size(rows: list[list[str]]) -> tuple[int, int]:
    return len(rows), max(map(len, rows), default=0)


def _plain(path: File, frame: _Frame, sensor: int, grid: tuple[int, int]) -> Array:
    rows = frame.grids[sensor] if sensor < len(frame.grids) else []
    if [len(cells) for cells in rows] != [grid[1]] * grid[0]:
        raise _broken(path, frame, f"it is not {grid[0]} rows of {grid[1]} numbers, like the first")
    return _numbers(path, frame, [cell for cells in rows for cell in cells])


def _pages(path: File, frame: _Frame) -> Iterator[tuple[int, Array, Array]]:
    """For each row of a frame: its number, its columns' numbers and its values. A row may end in its force."""
    for header, *rows in filter(None, frame.grids):
        labels = [cell for cell in header if cell and cell.lower() != "force"]
        for label, *cells in rows:
            if not all(re.fullmatch(r"[1-9][0-9]{0,3}", each) for each in (*labels, label)):
                raise _broken(path, frame, "its rows and columns are not numbered")
            if len(cells) < len(labels):
                raise _broken(path, frame, "a row is cut short")
            yield int(label), np.array(labels, int), _numbers(path, frame, cells[: len(labels)])


def _labelled_size(path: File, frames: Iterator[_Frame], opening: str) -> tuple[int, int]:
    """The stated one, whichever way round holds every number; or else the least that does."""
    rows = columns = 0
    for frame in frames:
        for row, labels, _ in _pages(path, frame):
            rows, columns = max(rows, row), max(columns, int(labels.max(initial=0)))
    wide, high = map(int, found.groups()) if (found := _MATRIX.search(opening)) else (0, 0)
    return next(
        (size for size in ((high, wide), (wide, high)) if size[0] >= rows and size[1] >= columns), (rows, columns)
    )


def _pasted(path: File, frame: _Frame, grid: tuple[int, int]) -> Array:
    image = np.zeros(grid)
    for row, labels, values in _pages(path, frame):
        image[row - 1, labels - 1] = values
    return image


def _broken(path: File, frame: _Frame, problem: str) -> GaitdError:
    return GaitdError(f"{path}, line {frame.line}: frame {frame.number} is damaged, as {problem}; export it again")

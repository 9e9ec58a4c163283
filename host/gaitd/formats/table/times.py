"""The time column: which one it is, what its cells mean, and the rate behind them."""

import math
import re
from dataclasses import dataclass

import numpy as np

from gaitd.dsp.stamps import Spacing, spacing_of
from gaitd.errors import GaitdError
from gaitd.formats.limits import TABLE_RATES_HZ, check_rate
from gaitd.formats.table.numbers import parse_number
from gaitd.formats.table.reader import Row, Table, read_numbers
from gaitd.formats.units import SECONDS, split_heading, unit_name
from gaitd.signals import Array

_STEMS = [  # best first
    re.compile(r"accelerometertimestamp.*"),  # the sensor's own, beside that of the app's logging
    re.compile(r"(seconds|time)?elapsed(time|seconds)?"),  # a spreadsheet ruins the Unix nanoseconds beside it
    re.compile(r"(rel|relative|sample)?time|zeit|temps|tiempo|tempo|tijd"),
    re.compile(r"t|ts|(unix|epoch|sensor|logging|date)?time(stamp)?s?(utc)?|zeitstempel|epoch|utc"),
    re.compile(r"timesince.*|xvalue|.*timestamp(sync)?(unix)?(cal)?"),
    re.compile(r"date|datum"),
]
_COUNTER = re.compile(r"(packet|pkt|sample|frame|seq(uence)?)(count(er)?|no|nr|num(ber)?|id|index)?|count(er)?|index")
_COUNTER_WRAPS = (1 << 8, 1 << 16, 1 << 32)
_TIME_OF_DAY = re.compile(r"(?:(\d\d?):)?(\d\d?):(\d\d)(?:[.,:](\d+))?\s*(?:([ap])\.?m)?", re.IGNORECASE)
DAY_S = 86_400
_USUAL_RATES_HZ = (9.5, 1100)  # narrower than the factor between two units, so at most one unit fits
_FINEST_S = 1e-6  # float64 holds a Unix time to a quarter of this


def find_time_column(names: list[str]) -> int | None:
    headings = [split_heading(name) for name in names]
    named = [at for stems in _STEMS for at, heading in enumerate(headings) if stems.fullmatch(heading.stem)]
    unit_only = [at for at, heading in enumerate(headings) if not heading.stem and heading.unit in SECONDS]
    return next(iter(named + unit_only), None)


def find_counter(names: list[str]) -> int | None:
    stems = [re.sub(r"\(.*|[\W_]", "", name.lower()) for name in names]  # `count` is no unit here
    return next((at for at, stem in enumerate(stems) if _COUNTER.fullmatch(stem)), None)


def time_of_day_s(text: str) -> float | None:
    if not (match := _TIME_OF_DAY.search(text)):
        return None
    hours, minutes, seconds, fraction, half = match.groups("")
    hour = int(hours or 0) % 12 + 12 * (half.lower() == "p") if half else int(hours or 0)
    return hour * 3600 + int(minutes) * 60 + float(f"{seconds}.{fraction}")


def unwrapped(counts: Array, previous: float) -> Array:
    """`previous` is the last good count before these, unwrapped."""
    known = np.isfinite(counts)
    if not known.any():
        return counts
    raw, added = counts[known], np.zeros(known.sum())
    for wrap in _COUNTER_WRAPS:
        before = np.r_[previous % wrap if raw.max() < wrap else np.nan, raw[:-1]]
        added += wrap * np.cumsum((before >= 0.75 * wrap) & (before < wrap) & (raw < 0.25 * wrap))
        if raw.max() < wrap:
            added += np.nan_to_num(previous - previous % wrap)
            break
    counts = counts.copy()
    counts[known] = raw + added
    return counts


@dataclass(frozen=True)
class TimeColumn:
    table: Table
    column: int
    thousands: str | None
    dated: bool
    counts: bool = False  # packets or rows, and not time

    def read(self, rows: list[Row], previous: float = math.nan) -> Array:
        """The stamps in the column's own unit. `previous` is the last good one before these rows."""
        if self.counts:
            return unwrapped(
                np.array([parse_number(row[1][self.column], self.thousands) for row in rows], float), previous
            )
        if not self.dated:
            return read_numbers(self.table, rows, self.column, self.thousands)
        # Only the time of day is used, so it never matters whether 01/02 is in January.
        stamps = np.array([self._time_of_day_s(row) for row in rows])
        known = np.isfinite(stamps)
        steps = np.nan_to_num(np.diff(stamps[known], prepend=previous))
        stamps[known] -= DAY_S * np.cumsum(np.round(steps / DAY_S))
        return stamps

    def _time_of_day_s(self, row: Row) -> float:
        line, cells = row
        cell = cells[self.column]
        if (time_s := time_of_day_s(cell)) is not None:
            return time_s
        if (value := parse_number(cell)) is not None and math.isnan(value):
            return value
        raise self.table.error(line, f"{cell[:40]!r} holds no time of day; correct it, or give --rate")


@dataclass(frozen=True)
class Clock:
    """Turns a column's stamps into seconds from the first."""

    origin: float
    unit_s: float
    rate_hz: float
    rounding_s: float
    burst_rows: float = 1.0  # that are stamped together

    def seconds(self, stamps: Array) -> Array:
        """Times that miss the grid only by the file's rounding are put back on it."""
        times_s = (stamps - self.origin) * self.unit_s
        if _on_grid(times_s[np.isfinite(times_s)], self.rate_hz, self.rounding_s):
            return np.round(times_s * self.rate_hz) / self.rate_hz
        return times_s


def fit_clock(column: TimeColumn, stamps: Array, time_unit: str | None) -> Clock:
    """From some thousands of stamps."""
    stamps = stamps[np.isfinite(stamps)]
    spacing = _spacing(column.table.path, stamps)
    unit = "s" if column.dated else unit_name(time_unit) if time_unit else _unit_of(column, spacing.step, stamps[0])
    return _clock(column.table.path, stamps, spacing, unit)


def clock_of_seconds(origin: object, times_s: Array) -> Clock:
    times_s = times_s[np.isfinite(times_s)]
    return _clock(origin, times_s, _spacing(origin, times_s), "s")


def _clock(path: object, stamps: Array, spacing: Spacing, unit: str) -> Clock:
    step, burst_rows = spacing
    times_s, period_s = (stamps - stamps[0]) * SECONDS[unit], step * SECONDS[unit]
    rounding_s = _rounding_s(times_s, period_s)
    rate_hz = float(f"{1 / period_s:.4g}") if burst_rows > 1 else _simplest_rate_hz(times_s, period_s, rounding_s)
    check_rate(path, rate_hz, TABLE_RATES_HZ, f"if its time is not in {unit}, give --time-unit or --rate")
    return Clock(float(stamps[0]), SECONDS[unit], rate_hz, rounding_s, burst_rows)


def fit_counter(column: TimeColumn, counts: Array, rate_hz: float) -> Clock | None:
    """None unless it counts rows or packets of them."""
    counts = counts[np.isfinite(counts)]
    steps = np.diff(counts)
    if not len(steps) or (counts % 1).any() or np.mean(steps < 0) > 0.2 or not (steps > 0).any():
        return None
    if np.median(steps[steps > 0]) != 1:
        return None
    packet_rows = float(np.median(np.diff(np.flatnonzero(steps)))) if np.count_nonzero(steps) > 1 else 1.0
    return Clock(float(counts[0]), packet_rows / rate_hz, rate_hz, _FINEST_S, packet_rows)


def _spacing(path: object, stamps: Array) -> Spacing:
    if len(stamps) < 2:
        raise GaitdError(f"{path}: has fewer than two rows with a time; record for longer, or give --rate")
    if np.mean(np.diff(stamps) < 0) > 0.5:
        raise GaitdError(f"{path}: its time runs backwards; sort the rows from oldest to newest")
    if not (spacing := spacing_of(stamps)) or spacing.burst_rows > _USUAL_RATES_HZ[1]:
        raise GaitdError(f"{path}: its times repeat, so they are too coarse to use; give the rate with --rate")
    return spacing


def _unit_of(column: TimeColumn, step: float, first: float) -> str:
    name = column.table.names[column.column]
    if (labelled := split_heading(name).unit) in SECONDS:
        return labelled
    low, high = _USUAL_RATES_HZ
    counts_rows = step == 1 and first < 1e11  # or milliseconds at 1 kHz, unless it is plainly Unix time
    for unit, unit_s in SECONDS.items():
        if low <= 1 / (step * unit_s) <= (TABLE_RATES_HZ[1] / 4 if unit == "s" else high) and not counts_rows:
            return unit
    raise GaitdError(
        f"{column.table.path}: column {name!r} advances by {step:g} a row, in no clear unit; "
        "give --time-unit (s, ms, us or ns), or --rate if it only counts rows"
    )


def _rounding_s(times_s: Array, period_s: float) -> float:
    """The last decimal place that the times were written with, if it is finer than the period."""
    for place_s in (1e-2, 1e-3, 1e-4, 1e-5):
        if place_s < 0.45 * period_s and _on_grid(times_s, 1 / place_s, 0):
            return place_s
    return _FINEST_S


def _simplest_rate_hz(times_s: Array, period_s: float, rounding_s: float) -> float:
    """The rate or period of fewest digits whose grid holds every time. With real jitter, three digits will do."""
    slots = np.concatenate([[0], np.cumsum(np.round(np.diff(times_s) / period_s))])
    slots -= slots.mean()
    fitted_s = float(slots @ times_s / (slots @ slots)) if slots.any() else period_s
    for digits in range(3, 13):
        for rate_hz in (float(f"{1 / fitted_s:.{digits}g}"), 1 / float(f"{fitted_s:.{digits}g}")):
            if _on_grid(times_s, rate_hz, rounding_s):
                return rate_hz
    return float(f"{1 / period_s:.3g}")


def _on_grid(times_s: Array, rate_hz: float, rounding_s: float) -> bool:
    misses_s = times_s - np.round(times_s * rate_hz) / rate_hz
    return bool(misses_s.max(initial=0) - misses_s.min(initial=0) <= rounding_s + _FINEST_S / 2)

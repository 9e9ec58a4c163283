"""Recovers the sampling clock from stamps that are out of order, repeated, set back, or written on arrival."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gaitd.dsp.quantiles import quick_median, quick_quantile
from gaitd.signals import Array

ORDER_S = 10.0  # a row may be this far from its place
SETTLE_S = 1.0  # within which some burst is taken to arrive promptly

_BUNCHED = 0.35  # of the mean step
_BUNCHED_SHARE = 0.4  # of the steps; bursts of two have a half
_FEWEST_BURSTS = 3  # fewer long steps are gaps
_STRETCH_STEPS = 50
_JITTER_S = 0.1
_CLOCK_CHANGE_S = 1800.0  # summer time and time zones move a clock by multiples of this

Rows = tuple[Array, Array]  # times, and a row of values for each


class Spacing(NamedTuple):
    step: float  # from one sample to the next, in the stamps' unit
    burst_rows: float = 1.0  # that are stamped together


def spacing_of(stamps: Array) -> Spacing | None:
    """Where the rate changes, that of the fastest stretch. None if the stamps hardly ever rise."""
    steps = np.diff(stamps)
    if not (rising := steps[steps > 0]).size:
        return None
    longest = 5 * quick_quantile(rising, 0.98)
    is_bunched = (steps >= 0) & (steps <= _BUNCHED * steps[(steps >= 0) & (steps <= longest)].mean())
    ends_burst = ~is_bunched[1:] & is_bunched[:-1]
    is_mostly_waiting = steps[is_bunched].sum() < steps[1:][ends_burst].clip(0, longest).sum()
    if is_bunched.mean() >= _BUNCHED_SHARE and is_mostly_waiting and ends_burst.sum() >= _FEWEST_BURSTS:
        return _of_bursts(stamps, np.flatnonzero(~is_bunched))
    if np.mean(steps == 0) > 0.9:
        return None
    rising = _fastest(rising)
    regular = np.abs(rising / quick_median(rising) - 1) < 0.55
    if regular.mean() < 0.75:  # so uneven that long steps make up for short ones
        regular = rising <= 5 * quick_quantile(rising, 0.98)
    return Spacing(float(rising[regular].mean()))


def _fastest(steps: Array) -> Array:
    stretches = np.array_split(steps, max(1, len(steps) // _STRETCH_STEPS))
    usual = np.array([quick_quantile(stretch, 0.75) for stretch in stretches])
    if usual.max() < 3 * usual.min():
        return steps
    return np.concatenate([each for each, step in zip(stretches, usual, strict=True) if step < 1.5 * usual.min()])


def _of_bursts(stamps: Array, ends: Array) -> Spacing | None:
    """The median of chords over a few bursts, which jitter and lost bursts hardly move."""
    apart = int(np.clip(len(ends) // 4, 1, 8))
    step = quick_median((stamps[ends[apart:]] - stamps[ends[:-apart]]) / (ends[apart:] - ends[:-apart]))
    return Spacing(float(step), float(np.mean(np.diff(ends)))) if step > 0 else None


def in_order(pieces: Iterable[Rows], rate_hz: float) -> Iterator[Rows]:
    """Late rows go to their place, and copies are dropped. After a change of the clock, time runs on."""
    ahead_rows, held_rows = round(rate_hz) + 2, round(ORDER_S * rate_hz)
    times_s, values, shift_s = np.empty(0), np.empty(0), 0.0
    for piece, is_last in _with_last(pieces):
        known = np.isfinite(piece[0])
        times_s = np.concatenate([times_s, piece[0][known] + shift_s])
        values = np.concatenate([values.reshape(-1, piece[1].shape[1]), piece[1][known]], dtype=piece[1].dtype)
        decided = len(times_s) if is_last else max(0, len(times_s) - ahead_rows)
        _mend_lone_stamps(times_s, rate_hz)
        steps_s = np.diff(times_s[:decided])
        for row in (np.flatnonzero((steps_s < -_JITTER_S) | _is_clock_change(steps_s)) + 1).tolist():
            if not _has_room(times_s[: row + ahead_rows], values, row, rate_hz):
                change_s = times_s[row - 1] + 1 / rate_hz - times_s[row]
                times_s[row:] += change_s
                shift_s += change_s
        order = _sorted_without_copies(times_s[:decided], values[:decided])
        done = len(order) if is_last else max(0, len(order) - held_rows)
        if done:
            yield times_s[order[:done]], values[order[:done]]
        kept = np.r_[order[done:], decided : len(times_s)]
        times_s, values = times_s[kept], values[kept]


def _with_last(pieces: Iterable[Rows]) -> Iterator[tuple[Rows, bool]]:
    rest = iter(pieces)
    piece = next(rest, None)
    while piece is not None:
        following = next(rest, None)
        yield piece, following is None
        piece = following


def _mend_lone_stamps(times_s: Array, rate_hz: float) -> None:
    """A wrong stamp between two that leave room for just one row."""
    middles_s, room = (times_s[2:] + times_s[:-2]) / 2, (times_s[2:] - times_s[:-2]) * rate_hz
    is_lone = (np.abs(room - 2) < 0.5) & (np.abs(times_s[1:-1] - middles_s) > ORDER_S)
    times_s[1:-1][is_lone] = middles_s[is_lone]


def _is_clock_change(steps_s: Array) -> Array:
    changes = np.round(steps_s / _CLOCK_CHANGE_S)
    return (changes > 0) & (np.abs(steps_s - changes * _CLOCK_CHANGE_S) < _JITTER_S)


def _has_room(times_s: Array, values: Array, row: int, rate_hz: float) -> bool:
    """Whether the rows from here on fit in among the earlier ones, as late ones do and a restarted clock's do not."""
    back_s = times_s[row - 1] - times_s[row]
    if not 0 < back_s <= ORDER_S:
        return False
    start_s = max(times_s[row], times_s[:row].min() - 1 / rate_hz)
    span_s = min(times_s[row - 1] - start_s, 1.0)
    there = np.flatnonzero((times_s >= start_s) & (times_s < start_s + span_s))
    distinct = np.unique(np.column_stack([times_s[there], values[there]]), axis=0)
    return start_s - times_s[row] < 2 * SETTLE_S and len(distinct) <= 1.5 * span_s * rate_hz + 1


def _sorted_without_copies(times_s: Array, values: Array) -> Array:
    order = np.argsort(times_s, kind="stable")
    repeats = np.flatnonzero(np.diff(times_s[order]) == 0) + 1
    is_copy = (values[order[repeats]] == values[order[repeats - 1]]).all(axis=1)
    # Within bursts that share a stamp, two samples are now and then alike by chance.
    return np.delete(order, repeats[is_copy]) if 2 * is_copy.sum() > len(repeats) else order


class BurstClock:
    """Times for rows that were stamped as they arrived, in bursts.

    No row arrives before it is measured, so the promptest of the next second shows the clock. A delay is made up by
    later bursts. A loss is not, and stays a gap.
    """

    def __init__(self, rate_hz: float, burst_rows: float) -> None:
        self._rate_hz = rate_hz
        self._ahead_rows = round(max(SETTLE_S * rate_hz, 2 * burst_rows))
        self._least_loss_s = max(0.75 * burst_rows, 2.5) / rate_hz
        self._held: Rows | None = None
        self._row = 0
        self._promptest_s = self._offset_s = np.nan

    def push(self, times_s: Array, values: Array, *, is_last: bool = False) -> Rows:
        from scipy.ndimage import minimum_filter1d

        if self._held:
            times_s, values = np.concatenate([self._held[0], times_s]), np.concatenate([self._held[1], values])
        done = len(times_s) if is_last else max(0, len(times_s) - self._ahead_rows)
        self._held = times_s[done:], values[done:]
        counted_s = (self._row + np.arange(len(times_s))) / self._rate_hz
        width = self._ahead_rows + 1
        promptest_s = minimum_filter1d(times_s - counted_s, width, mode="nearest", origin=-(width // 2))
        offsets_s = [self._follow(each_s) for each_s in promptest_s[:done].tolist()]
        self._row += done
        return counted_s[:done] + offsets_s, values[:done]

    def whole(self, pieces: Iterable[Rows]) -> Iterator[Rows]:
        return (self.push(*piece, is_last=is_last) for piece, is_last in _with_last(pieces))

    def _follow(self, promptest_s: float) -> float:
        """Slowly, so that jitter is left out and an error in the rate is not."""
        if not promptest_s - self._promptest_s < self._least_loss_s:
            rise_s = promptest_s - self._promptest_s
            self._offset_s = promptest_s if np.isnan(rise_s) else self._offset_s + rise_s
        self._promptest_s = promptest_s
        self._offset_s += (promptest_s - self._offset_s) / (2 * self._ahead_rows)
        return self._offset_s

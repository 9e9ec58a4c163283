"""Gait cycles and their heel-strike regions: section 2.2 of Hang et al. See docs/methods/papers.md."""

import numpy as np

from gaitd.sensors.base import Passage
from gaitd.sensors.knee.rhythm import band_pass, find_rhythm, highest_peaks, local_maxima, long_axis
from gaitd.signals import Array

CYCLE_POINTS = 1000
REGION_POINTS = 50
_CUTOFF_HZ = 1.5
_CUTOFF_STRIDE_RATES = 1.4  # between the stride rate and the step rate, which is twice that
_SEARCH_STRIDES = 0.2
_NOMINAL_PEAK_SHARE = 0.6
_CLOSEST_STRIDES = 0.65
_LENGTH_TOLERANCE = 0.18
_STRIKE_WIDTH_POINTS = 15


def steady_span(along: Array, stride_rows: float) -> tuple[int, int]:
    """The rows of the first and last peak above the paper's P, here a share of the typical stride's peak."""
    strides = np.array_split(along, max(1, int(len(along) / stride_rows)))
    nominal = _NOMINAL_PEAK_SHARE * np.median([stride.max() for stride in strides])
    peaks = local_maxima(along)
    peaks = peaks[along[peaks] > nominal]
    return (int(peaks[0]), int(peaks[-1])) if len(peaks) else (0, len(along))


def cycle_bounds(along: Array, rate_hz: float, stride_s: float) -> Array:
    """The first and last row of each steady cycle. A cycle runs from swing to swing, around one heel strike."""
    stride_rows = stride_s * rate_hz
    smooth = band_pass(along, rate_hz, 0.0, min(_CUTOFF_HZ, _CUTOFF_STRIDE_RATES / stride_s))
    peaks = highest_peaks(smooth, _CLOSEST_STRIDES * stride_rows)
    if len(peaks) < 2:
        return np.empty((0, 2), dtype=np.intp)
    reach = round(_SEARCH_STRIDES * np.median(np.diff(peaks)))
    searched = np.clip(peaks[:, None] + np.arange(-reach, reach + 1), 0, len(along) - 1)
    marks = searched[np.arange(len(peaks)), along[searched].argmax(axis=1)]
    bounds = np.column_stack([marks[:-1], marks[1:]])
    first, last = steady_span(along, stride_rows)
    edge_rows = stride_rows / 4  # the heel strike lies in the middle half
    steady = (bounds[:, 1] - edge_rows >= first) & (bounds[:, 0] + edge_rows <= last)
    steady &= np.abs(np.diff(marks) / stride_rows - 1) <= _LENGTH_TOLERANCE
    # On stairs no cycle may be steady, and uneven ones are better than none.
    return bounds[steady] if steady.any() else bounds


def normalised_cycles(along: Array, bounds: Array) -> Array:
    """The paper's G: 1000 points a cycle, with no mean and a power of one over all of them."""
    rows = np.linspace(bounds[:, 0], bounds[:, 1], CYCLE_POINTS, endpoint=False, axis=1)
    cycles = np.interp(rows, np.arange(len(along)), along)
    # The passage's mean would depend on how much standing it holds.
    return _unit_power(cycles - cycles.mean())


def regions_in(cycles: Array) -> Array:
    """The half of each cycle that is centred on its heel strike, in 50 points."""
    quarter = CYCLE_POINTS // 4
    # Smoothing keeps the centre from hopping between the near-equal peaks of a ringing or clipped strike.
    bell = np.exp(-0.5 * np.linspace(-4, 4, 8 * _STRIKE_WIDTH_POINTS + 1) ** 2)
    strikes = [quarter + np.convolve(cycle, bell, "same")[quarter:-quarter].argmax() for cycle in cycles]
    # The strike's height changes most with pace and shoes, and would otherwise rule every distance.
    softened = _unit_power(np.sign(cycles) * np.sqrt(np.abs(cycles)))
    regions = np.take_along_axis(softened, np.add.outer(strikes, np.arange(-quarter, quarter)), axis=1)
    return regions.reshape(len(cycles), REGION_POINTS, -1).mean(axis=2)


def heel_strike_regions(passage: Passage) -> Array:
    """One row of 50 points for each cycle of the passage, and none if it has no cycle."""
    rhythm = find_rhythm(passage.signal, passage.rate_hz)
    if rhythm is not None:
        along = long_axis(passage.signal)
        bounds = cycle_bounds(along, passage.rate_hz, rhythm.stride_s)
        if len(bounds):
            return regions_in(normalised_cycles(along, bounds))
    return np.empty((0, REGION_POINTS))


def _unit_power(cycles: Array) -> Array:
    return cycles / np.sqrt(np.mean(cycles**2))

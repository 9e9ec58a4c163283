"""Tells walking from stillness and handling. A pocket moves as a knee does; a hand shows steps more than strides."""

import numpy as np

from gaitd.sensors.base import Passage
from gaitd.sensors.knee import rhythm
from gaitd.sensors.knee.frontend import MotionFrontend
from gaitd.signals import STANDARD_GRAVITY_MPS2, Array

_SHORTEST_WALK_S = 3.0
_BAND_HZ = (0.7, 4.0)
_STEP_S = (0.33, 1.1)
_WEAKEST_BOB_MPS2 = 0.2  # the median size of the upward motion
_LEAST_UPWARD_SHARE = 0.3  # of the power in the band
_LEAST_REGULARITY = 0.55
_WINDOW_S = 3.0  # short enough to follow a change of pace


class GentleFrontend(MotionFrontend):
    """The arm cushions a phone, so less motion counts than on a leg."""

    start_rms, stop_rms = 0.55, 0.35


def is_gait(passage: Passage) -> bool:
    return rhythm.is_gait(passage) or _has_steps(passage)


def _has_steps(passage: Passage) -> bool:
    """Whether the phone bobs up and down, and most of the time each bob is like the last."""
    signal, rate_hz = passage.signal, passage.rate_hz
    if passage.duration_s < _SHORTEST_WALK_S:
        return False
    if not 0.5 < np.linalg.norm(signal.mean(axis=0)) / STANDARD_GRAVITY_MPS2 < 2.0:
        return False
    up = rhythm.long_axis(signal)
    bob = rhythm.band_pass(up, rate_hz, *_BAND_HZ)
    if min(np.median(np.abs(up - np.median(up))), np.median(np.abs(bob))) < _WEAKEST_BOB_MPS2:  # taps, or a buzz
        return False
    if bob.var() < _LEAST_UPWARD_SHARE * rhythm.band_pass(signal, rate_hz, *_BAND_HZ).var(axis=0).sum():
        return False
    windows = np.lib.stride_tricks.sliding_window_view(bob, round(_WINDOW_S * rate_hz))[:: round(rate_hz / 2)]
    regularity = np.median([_step_regularity(window, rate_hz) for window in windows])
    # Chance correlation falls with the square root of the time over which it is measured.
    return bool(regularity >= max(_LEAST_REGULARITY, 1.5 / np.sqrt(passage.duration_s)))


def _step_regularity(bob: Array, rate_hz: float) -> float:
    """The correlation one step later, or 0 if the motion repeats too quickly for a step."""
    shortest, longest = (round(step_s * rate_hz) for step_s in _STEP_S)
    head, tail = np.cumsum(bob**2)[::-1], np.cumsum(bob[::-1] ** 2)[::-1]
    correlation = (np.correlate(bob, bob, "full")[len(bob) - 1 :] / (np.sqrt(head * tail) + 1e-9))[: longest + 2]
    peaks = rhythm.local_maxima(correlation)
    quick, step = (correlation[peaks[side]].max(initial=0.0) for side in (peaks < shortest, peaks >= shortest))
    return 0.0 if quick > 0.8 * step else float(step)

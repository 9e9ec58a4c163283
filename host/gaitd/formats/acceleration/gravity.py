"""Gravity shows whether acceleration includes it, and in which unit it is written."""

import numpy as np

from gaitd.dsp.quantiles import quick_median
from gaitd.errors import GaitdError
from gaitd.formats.units import MPS2
from gaitd.signals import STANDARD_GRAVITY_MPS2, Array

_WINDOW_S = 2.0  # over two strides, the walker's own acceleration averages out
_SURELY_GRAVITY = (0.75, 1.35)  # in g, to settle a unit
_PLAUSIBLE_GRAVITY = (0.4, 2.5)  # in g, to believe a stated one
_WITH_GRAVITY = (
    "export acceleration with gravity (total or raw, not linear): 'Acceleration with g' in phyphox, "
    "or Sensor Logger's whole export with Gravity turned on"
)


def holds_gravity(values: Array, rate_hz: float) -> bool:
    """Or else is as steady as gravity, and about as large in some unit. A linear one at rest has only its bias."""
    values = values[np.isfinite(values).all(axis=1)]
    return bool(len(values)) and _is_mostly_steady(values, rate_hz) and _steady(values, rate_hz) > _SURELY_GRAVITY[0]


def scale_to_mps2(path: object, values: Array, rate_hz: float, stated: float | None) -> float:
    """Gravity checks a stated unit, and stands in for a missing one."""
    values = values[np.isfinite(values).all(axis=1)]
    if stated and (not len(values) or not np.ptp(values, axis=0).any()):
        return stated  # a dead sensor: there is no walk in it, which is for the sensor to say
    if not len(values):
        raise GaitdError(f"{path}: no row has all of x, y and z, so the unit is unknown; give --unit")
    steady = _steady(values, rate_hz)

    def fits(scale: float, bounds: tuple[float, float]) -> bool:
        return bounds[0] <= steady * abs(scale) / STANDARD_GRAVITY_MPS2 <= bounds[1]

    if stated and fits(stated, _PLAUSIBLE_GRAVITY):
        return stated
    if not _is_mostly_steady(values, rate_hz):
        raise GaitdError(f"{path}: gravity is left out, as the axes average to nearly zero; {_WITH_GRAVITY}")
    # 1000 could be mg, cm/s² or a 12-bit sensor's counts, so only these two are ever assumed.
    for unit in () if stated else ("m/s2", "g"):
        if fits(MPS2[unit], _SURELY_GRAVITY):
            return MPS2[unit]
    found = f"{steady * abs(stated):.3g} m/s², not 9.8" if stated else f"{steady:.4g}, neither 1 g nor 9.8 m/s²"
    raise GaitdError(
        f"{path}: gravity comes to {found}; give --unit, or --scale and --offset for volts and counts, "
        f"or {_WITH_GRAVITY}"
    )


def _steady(values: Array, rate_hz: float) -> float:
    windows = np.array_split(values, max(1, int(len(values) / rate_hz / _WINDOW_S)))
    return float(quick_median(np.linalg.norm([window.mean(axis=0) for window in windows], axis=1)))


def _is_mostly_steady(values: Array, rate_hz: float) -> bool:
    return bool(_steady(values, rate_hz) > 0.5 * quick_median(np.linalg.norm(values, axis=1)))

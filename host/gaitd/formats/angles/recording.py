"""One leg's hip, knee and ankle, in degrees, with flexion and dorsiflexion positive, from any file that holds them."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from gaitd.errors import GaitdError
from gaitd.formats.angles import c3d, nexus, table
from gaitd.formats.angles.legs import JOINTS, StoredAngles, survey
from gaitd.formats.files import File, Reread, read_head
from gaitd.formats.limits import MAX_RECORDING_BYTES
from gaitd.formats.options import ReadOptions
from gaitd.formats.table.packed import unpacked
from gaitd.formats.table.reader import opening_of
from gaitd.formats.table.writer import write_series
from gaitd.formats.units import DEGREES, unit_name
from gaitd.signals import Array, Block, Quantity, Recording, StreamInfo

_EXTREMES = (2, 98)  # percentiles, so that a swapped marker decides nothing
_FURTHEST_DEG = 180.0
_MOST_HYPEREXTENSION_DEG = 25.0


def read(path: File, options: ReadOptions) -> Recording:
    stored = _stored(path, options)
    rows = survey(stored.blocks, stored.rate_hz)
    if not len(rows):
        raise GaitdError(f"{path}: no row has all of hip, knee and ankle; fill the gaps, or try the other --side")
    extremes = np.percentile(rows, _EXTREMES, axis=0)
    scales = _to_degrees(path, stored, options, np.abs(extremes).max(axis=0))
    scales[1] *= _knee_sign(path, stored, *(extremes[:, 1] * scales[1]))
    return Recording(
        StreamInfo(Quantity.ANGLE, stored.rate_hz, 3),
        Reread(lambda: (replace(b, samples=(b.samples * scales).astype(np.float32)) for b in stored.blocks)),
    )


def write(path: Path, info: StreamInfo, blocks: Iterable[Block]) -> float:
    if info.channels != len(JOINTS):
        raise GaitdError(f"{path}: joint angles are hip, knee and ankle, but the source has {info.channels} channels")
    return write_series(path, (f"{joint}_deg" for joint in JOINTS), info.rate_hz, blocks)


def _stored(path: File, options: ReadOptions) -> StoredAngles:
    head = read_head(path, MAX_RECORDING_BYTES)
    if isinstance(path, Path) and c3d.is_c3d(head):
        return c3d.read(path, options)
    if path.name.lower().endswith(".c3d"):
        raise GaitdError(f"{path}: does not begin as a C3D file does; copy or export it again")
    first = unpacked(path)[0]
    if nexus.is_export(opening := opening_of(first)):
        return nexus.read(first, options)
    return table.read(path, options, opening)


def _to_degrees(path: File, stored: StoredAngles, options: ReadOptions, furthest: Array) -> Array:
    """No joint turns beyond π radians, and every walk bends the knee by more than π degrees."""
    given = unit_name(options.unit or "")
    evident = "rad" if furthest.max() <= np.pi else "deg"
    units = [given if given in DEGREES else unit or evident for unit in stored.units]
    for joint, unit, value in zip(JOINTS, units, furthest, strict=True):
        if unit not in DEGREES:
            raise GaitdError(f"{path}: the {joint} is in {unit!r}, no unit of angle; give the true one with --unit")
        if value * DEGREES[unit] > _FURTHEST_DEG:
            raise GaitdError(
                f"{path}: the {joint} reaches {value * DEGREES[unit]:.0f}°; "
                "export angles that are 0 when standing, or give the true unit with --unit"
            )
    return np.array([DEGREES[unit] for unit in units])


def _knee_sign(path: File, stored: StoredAngles, low_deg: float, high_deg: float) -> int:
    """A knee bends far one way only, so that way is flexion."""
    if low_deg >= -_MOST_HYPEREXTENSION_DEG:
        return 1
    if high_deg <= _MOST_HYPEREXTENSION_DEG:
        return -1
    if stored.states_knee_sign:
        return 1
    raise GaitdError(
        f"{path}: the knee runs from {low_deg:.0f}° to {high_deg:.0f}°, so which way is flexion is unclear; "
        "check the model's fit, or save the angles as plain CSV with flexion positive"
    )

"""Joint angles that a gait model has stored among the points of a C3D file."""

import io
import struct
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from gaitd.errors import GaitdError
from gaitd.formats.angles.legs import StoredAngles, model_angles
from gaitd.formats.files import read_head
from gaitd.formats.limits import MAX_C3D_BYTES, TABLE_RATES_HZ, check_rate
from gaitd.formats.options import ReadOptions
from gaitd.formats.units import DEGREES, unit_name
from gaitd.signals import Block

_RECORD_BYTES = 512
_KEY = 0x50
_INTEL, _DEC, _MIPS = 84, 85, 86
_PATIENCE_S, _PATIENCE_S_PER_MB = 20.0, 3.0


def is_c3d(head: bytes) -> bool:
    return len(head) > 1 and head[1] == _KEY and _processor(head) in (_INTEL, _DEC, _MIPS) and b"\0" in head[:512]


def _processor(head: bytes) -> int:
    at = (head[0] - 1) * _RECORD_BYTES + 3
    return head[at] if _RECORD_BYTES <= at < len(head) else 0


def read(path: Path, options: ReadOptions) -> StoredAngles:
    head = read_head(path, MAX_C3D_BYTES)
    if not find_spec("ezc3d"):
        raise GaitdError(f'{path}: reading C3D needs ezc3d; run pip install ".[c3d]" in a clone, or export it as CSV')
    damaged = GaitdError(f"{path}: is a C3D file that is damaged or cut short; copy or export it again")
    # ezc3d is native code that trusts the file, so it runs where a crash or an endless loop does no harm.
    command = [sys.executable, "-P", str(Path(__file__).with_name("c3d_loader.py")), str(path.absolute())]
    patience_s = _PATIENCE_S + _PATIENCE_S_PER_MB * path.stat().st_size / 1e6
    try:
        loaded = subprocess.run(command, capture_output=True, timeout=patience_s, check=True).stdout
    except subprocess.SubprocessError as error:
        raise damaged from error
    with np.load(io.BytesIO(loaded)) as content:
        labels, points = content["labels"].tolist(), content["points"]
        stated_hz, unit = float(content["rate_hz"]), unit_name(str(content["unit"]))
    first, last = struct.unpack_from(">HH" if _processor(head) == _MIPS else "<HH", head, 6)
    if len(points) < max(1, last - first + 1):
        raise damaged
    rate_hz = options.rate_hz or float(f"{stated_hz:.6g}")
    check_rate(path, rate_hz, TABLE_RATES_HZ, "give the true one with --rate")
    angles = points[:, model_angles(path, labels, options.side)]
    angles[~angles.any(axis=2)] = np.nan  # some programs write a gap as zeros
    # X is flexion and dorsiflexion in Plug-in Gait.
    return StoredAngles(rate_hz, [Block(0, angles[:, :, 0])], [unit if unit in DEGREES else None] * 3)

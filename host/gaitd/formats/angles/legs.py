"""What the readers of joint angles share: above all, which columns hold a leg, from their names."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gaitd.errors import GaitdError
from gaitd.formats.files import File
from gaitd.formats.table.reader import listed
from gaitd.formats.units import DEGREES, split_heading
from gaitd.signals import Array, Block

JOINTS = ("hip", "knee", "ankle")

_SURVEYED_S = 120.0
_SIDE = "left|right|lt|rt|l|r"
_FILLER = "angles?|joint|sagittal"
_DIRECTION = "(?:dorsi|plantar)(?:flex(?:ion)?)?|flex(?:ion)?|ext(?:ension)?"
_NAME = re.compile(
    rf"(?P<before>{_SIDE})?(?:{_FILLER})?(?P<joint>{'|'.join(JOINTS)})(?:{_FILLER})*(?P<within>{_SIDE})?"
    rf"(?P<direction>{_DIRECTION})?(?:{_DIRECTION}|{_FILLER})*(?P<axis>[xyz])?(?P<after>{_SIDE})?"
)


@dataclass(frozen=True)
class StoredAngles:
    """Hip, knee and ankle as a file has them, before their unit and the knee's sign are settled."""

    rate_hz: float
    blocks: Iterable[Block]  # can be iterated more than once
    units: list[str | None]
    states_knee_sign: bool = True  # whether flexion is positive unless the data shows otherwise


class Column(NamedTuple):
    at: int
    side: str  # "l", "r" or ""
    joint: str
    axis: str
    sign: int  # −1 if it is named for extension or plantarflexion


def survey(blocks: Iterable[Block], rate_hz: float) -> Array:
    """The first complete rows: enough of them to get past the standing that a trial begins with."""
    parts, rows = [], 0
    for block in blocks:
        parts.append(block.samples[np.isfinite(block.samples).all(axis=1)])
        if (rows := rows + len(parts[-1])) >= _SURVEYED_S * rate_hz:
            break
    return np.concatenate(parts, dtype=np.float64)


def joint_columns(names: list[str]) -> list[Column]:
    columns = []
    for at, name in enumerate(names):
        # Vicon writes Subject:RHipAngles, and OpenSim's states are /jointset/hip_r/hip_flexion_r/value.
        own = name.removesuffix("/value").rpartition("/" if name.startswith("/") else ":")[2]
        heading = split_heading(own)
        if heading.unit in (None, *DEGREES) and (match := _NAME.fullmatch(heading.stem)):
            side = match["before"] or match["within"] or match["after"] or ""
            sign = -1 if (match["direction"] or "").startswith(("ext", "plantar")) else 1
            columns.append(Column(at, side[:1], match["joint"], match["axis"] or "", sign))
    return columns


def has_leg(names: list[str]) -> bool:
    return {column.joint for column in joint_columns(names)} == set(JOINTS)


def choose_leg(path: File, names: list[str], side: str | None) -> list[list[Column]]:
    """Hip, knee and ankle, once for each axis that the file has of them."""
    columns = joint_columns(names)
    for letter in (side[0], "") if side else ("r", "l", ""):
        legs = []
        for axes in ([""], ["x", "y", "z"]):
            for axis in axes:
                leg = [[c for c in columns if (c.side, c.joint, c.axis) == (letter, joint, axis)] for joint in JOINTS]
                if all(leg):
                    legs.append([_only(path, names, candidates) for candidates in leg])
            if legs:
                return legs
    cure = f"export them, or try --side {'right' if side == 'left' else 'left'}" if side else "export all three"
    raise GaitdError(f"{path}: lacks the hip, knee or ankle angle of {f'the {side}' if side else 'either'} leg; {cure}")


def model_angles(path: File, labels: list[str], side: str | None) -> list[int]:
    """Where Plug-in Gait's outputs are among a lab's labels. A marker may be named RKNEE, so `Angle` is required."""
    angles = [label if "angle" in label.rpartition(":")[2].lower() else "" for label in labels]
    if not joint_columns(angles):
        raise GaitdError(f"{path}: has no joint angles such as RKneeAngles; run a gait model on it, and export again")
    return [column.at for column in choose_leg(path, angles, side)[0]]


def _only(path: File, names: list[str], candidates: list[Column]) -> Column:
    if len(candidates) > 1:
        both = " and ".join(repr(names[column.at][:60]) for column in candidates[:2])
        raise GaitdError(
            f"{path}: {both} are the same joint; choose with --columns [TIME,]HIP,KNEE,ANKLE from {listed(names)}"
        )
    return candidates[0]

"""Joint angles under one header row: plain CSV, and OpenSim's .mot and .sto."""

import re
from dataclasses import replace

import numpy as np

from gaitd.errors import GaitdError
from gaitd.formats.angles.legs import JOINTS, Column, StoredAngles, choose_leg, has_leg, joint_columns, survey
from gaitd.formats.files import File, Reread
from gaitd.formats.options import ReadOptions
from gaitd.formats.table.choice import open_chosen
from gaitd.formats.table.reader import Table, open_table
from gaitd.formats.table.series import Series
from gaitd.formats.units import split_heading

_IN_DEGREES = re.compile(r"^\W*indegrees\s*=\s*(yes|no)", re.IGNORECASE | re.MULTILINE)
_END_OF_HEADER = re.compile(r"^\W*endheader", re.IGNORECASE | re.MULTILINE)
_CLEARLY_MORE = 1.5


def read(path: File, options: ReadOptions, opening: str) -> StoredAngles:
    """`opening` is the text of the file's first lines."""
    table, time_column, leg = _open(path, options)
    series = Series(table, [column.at for column in leg], options, time_column)
    signs = np.array([column.sign for column in leg], np.float32)
    in_degrees = _IN_DEGREES.search(opening)
    declared = {"yes": "deg", "no": "rad"}[in_degrees[1].lower()] if in_degrees else None
    return StoredAngles(
        series.rate_hz,
        Reread(lambda: (replace(block, samples=block.samples * signs) for block in series.blocks(1.0, 0.0))),
        [split_heading(series.table.names[column.at]).unit or declared for column in leg],
        states_knee_sign=not _END_OF_HEADER.search(opening),
    )


def _open(path: File, options: ReadOptions) -> tuple[Table, int | None, list[Column]]:
    if options.columns:
        table, chosen = open_chosen(path, options.columns, has_leg)
        named = {column.at: column for column in joint_columns(table.names)}
        leg = [named.get(at) or Column(at, "", joint, "", 1) for at, joint in zip(chosen[-3:], JOINTS, strict=True)]
        return table, chosen[0] if len(chosen) == 4 else None, leg
    expected = "hip, knee and ankle angles, such as time_s,hip_deg,knee_deg,ankle_deg"
    table = open_table(path, has_leg, expected, "give them with --columns [TIME,]HIP,KNEE,ANKLE")
    return table, None, _sagittal(path, table, choose_leg(path, table.names, options.side), options)


def _sagittal(path: File, table: Table, legs: list[list[Column]], options: ReadOptions) -> list[Column]:
    """Flexion is x at Vicon, y at Eurobench and z by the ISB. But a knee is nearly a hinge, so it shows which."""
    if len(legs) == 1:
        return legs[0]
    series = Series(table, [knee.at for _, knee, _ in legs], options)
    knees = survey(series.blocks(1.0, 0.0), series.rate_hz)
    swings = knees.std(axis=0) if len(knees) else np.zeros(len(legs))
    second, first = np.argsort(swings)[-2:]
    if swings[first] <= _CLEARLY_MORE * swings[second]:
        raise GaitdError(
            f"{path}: the knee turns about no one axis, so which is flexion is unclear; keep only the flexion columns"
        )
    return legs[first]

"""Acceleration as phone apps export it: a table, a folder of them, or that folder zipped."""

import os
from collections.abc import Iterator
from itertools import islice
from pathlib import Path, PurePosixPath

from gaitd.errors import GaitdError
from gaitd.formats.acceleration import sensor_logger
from gaitd.formats.acceleration import table as acceleration
from gaitd.formats.files import ZIP, File, Member, explained, known_kind, open_archive, read_head
from gaitd.formats.limits import MAX_EXPORT_FILES, MAX_RECORDING_BYTES
from gaitd.formats.options import ReadOptions
from gaitd.formats.table.packed import is_workbook
from gaitd.formats.units import MPS2, split_heading
from gaitd.signals import Recording

_DEEPEST_FOLDER = 3
_MOST_TABLES = 40  # an export has one for each sensor
_OTHER_SENSORS = ("gravity", "gyro", "magnet", "orientation")


def read(path: File, options: ReadOptions) -> Recording:
    if not isinstance(path, Path):
        return acceleration.read(path, options)
    if os.path.isdir(path):
        kind, tables = "a folder", _tables(path, _in_folder(path))
    elif known_kind(read_head(path, MAX_RECORDING_BYTES)) == ZIP and not is_workbook(path):
        kind, tables = ZIP, _tables(path, _in_archive(path))
    else:
        siblings = sensor_logger.siblings(path)
        if not options.columns and sensor_logger.is_export(siblings):
            return sensor_logger.read(siblings, options, named=path.name.lower())
        return acceleration.read(path, options)
    if sensor_logger.is_export(tables):
        return sensor_logger.read(tables, options)
    return acceleration.read(_accelerometer(path, kind, list(tables.values())), options)


def _in_folder(path: Path) -> Iterator[tuple[tuple[str, ...], File]]:
    """The files of each level, down to the first that has a table."""
    for depth in range(_DEEPEST_FOLDER + 1):
        found = False
        with explained(path):
            for file in path.glob("*/" * depth + "*"):
                parts = file.relative_to(path).parts
                found = found or _is_table(parts)
                yield parts, file
        if found:
            return


def _in_archive(path: Path) -> Iterator[tuple[tuple[str, ...], File]]:
    with open_archive(path) as archive:
        entries = archive.infolist()
    for entry in entries:
        yield PurePosixPath(entry.filename.replace("\\", "/")).parts, Member(path, entry)


def _is_table(parts: tuple[str, ...]) -> bool:
    hidden = any(part == "__MACOSX" or part.startswith(".") for part in parts)
    return bool(parts) and not hidden and parts[-1].lower().endswith(".csv")


def _tables(path: Path, listing: Iterator[tuple[tuple[str, ...], File]]) -> dict[str, File]:
    """The topmost CSV files, by lower-case name. This skips a wrapping folder, and phyphox's `meta`."""
    files = list(islice(listing, MAX_EXPORT_FILES + 1))
    if len(files) > MAX_EXPORT_FILES:
        raise GaitdError(f"{path}: holds more than the limit of {MAX_EXPORT_FILES} files; name one recording")
    tables = {parts: file for parts, file in files if _is_table(parts)}
    depth = min(map(len, tables), default=0)
    topmost = sorted(parts for parts in tables if len(parts) == depth)
    if len({parts[:-1] for parts in topmost}) > 1 or len(topmost) > _MOST_TABLES:
        raise _several(path)
    return {parts[-1].lower(): tables[parts] for parts in topmost}


def _accelerometer(path: Path, kind: str, files: list[File]) -> File:
    """phyphox names its tables after the experiment, so the columns have to tell."""
    total, linear, problems = list[File](), list[File](), []
    for file in files:
        if file.name.lower().startswith(_OTHER_SENSORS):
            continue
        try:
            table, columns = acceleration.open_axes(file)
        except GaitdError as error:
            problems.append(error)
            continue
        heading = split_heading(table.names[columns[0]])
        if heading.unit in (None, *MPS2):
            (linear if "linear" in heading.stem + file.name.lower() else total).append(file)
    if len(found := total or linear) == 1:  # reading a linear one says what is wrong with it
        return found[0]
    if found:
        raise _several(path)
    if len(problems) == 1:
        raise problems[0]
    raise GaitdError(f"{path}: is {kind} with no CSV table of acceleration in it; export the recording as CSV")


def _several(path: Path) -> GaitdError:
    what = "is a folder of several recordings; name" if path.is_dir() else "holds several recordings; unzip it and name"
    return GaitdError(f"{path}: {what} the files in it")

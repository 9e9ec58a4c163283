"""Sensor Logger's export: a table for each sensor, and Metadata.csv. The live driver shares its conventions."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from gaitd.errors import GaitdError
from gaitd.formats.acceleration import table as acceleration
from gaitd.formats.files import File, Member, Reread
from gaitd.formats.options import ReadOptions
from gaitd.formats.table.reader import open_table
from gaitd.formats.table.series import Series
from gaitd.signals import Array, Block, Quantity, Recording, StreamInfo

TOTAL, LINEAR, GRAVITY, UNCALIBRATED = "totalacceleration", "accelerometer", "gravity", "accelerometeruncalibrated"
STREAMS = (TOTAL, LINEAR, GRAVITY, UNCALIBRATED)
GRAVITY_REACH_S = 0.1  # a thigh turns too fast for an older reading to serve

_FILE_STEMS = (
    *("TotalAcceleration", "Accelerometer", "Gravity", "AccelerometerUncalibrated", "Metadata", "Orientation"),
    *("Gyroscope", "GyroscopeUncalibrated", "Magnetometer", "MagnetometerUncalibrated"),
)
_MOST_IN_G = 3.0  # between 1 and 9.8


def best_stream(names: set[str]) -> str | None:
    """The one to take acceleration with gravity from. LINEAR stands for its sum with GRAVITY."""
    usable = names if GRAVITY in names else names - {LINEAR}
    return next((name for name in (TOTAL, LINEAR, UNCALIBRATED) if name in usable), None)


def is_in_g(samples: Array) -> bool:
    """Of a stream that includes gravity. Only an iPhone with standardisation off uses g."""
    lengths = np.linalg.norm(samples[np.isfinite(samples).all(axis=1)], axis=1)
    return bool(len(lengths) and np.median(lengths) < _MOST_IN_G)


def gravity_at(times_s: Array, known_s: Array, known: Array) -> Array:
    """Android stamps each sensor on its own, so gravity is interpolated. NaN where no reading is near."""
    good = np.flatnonzero(np.isfinite(known_s) & np.isfinite(known).all(axis=1))
    if not len(good):
        return np.full((len(times_s), 3), np.nan)
    known_s, order = np.unique(known_s[good], return_index=True)
    gravity = np.column_stack([np.interp(times_s, known_s, axis) for axis in known[good[order]].T])
    after = np.searchsorted(known_s, times_s)
    neighbours_s = known_s[np.clip([after - 1, after], 0, len(known_s) - 1)]
    gravity[~(np.abs(neighbours_s - times_s).min(axis=0) <= GRAVITY_REACH_S)] = np.nan
    return gravity


def siblings(path: Path) -> dict[str, File]:
    """The export's files by lower-case name, if this file is named like one of them."""
    names = {f"{stem.lower()}.csv": path.with_name(f"{stem}.csv") for stem in _FILE_STEMS}
    if path.name.lower() not in names:
        return {}
    return {name: file for name, file in (names | {path.name.lower(): path}).items() if file.is_file()}


def is_export(files: Mapping[str, File]) -> bool:
    """phyphox uses some of the same file names, but labels its columns with units."""
    for stream in _streams(files).values():
        try:
            table, _ = acceleration.open_axes(stream)
        except GaitdError:  # a sensor that gave nothing leaves an empty file
            continue
        names = {name.lower() for name in table.names}
        return {"x", "y", "z"} <= names and ("seconds_elapsed" in names or "metadata.csv" in files)
    return False


def read(files: Mapping[str, File], options: ReadOptions, named: str = "") -> Recording:
    """In m/s² and Android's signs. The `named` file is used if it includes gravity."""
    streams, chosen = _streams(files), named.removesuffix(".csv")
    if chosen not in (TOTAL, UNCALIBRATED):
        chosen = best_stream(set(streams)) or ""
    if not chosen and LINEAR not in streams:
        raise GaitdError(f"{streams[GRAVITY]}: holds gravity alone; keep Accelerometer.csv beside it")
    series = Series(*acceleration.open_axes(streams[chosen or LINEAR]), options)
    if chosen == LINEAR:
        gravity = Series(*acceleration.open_axes(streams[GRAVITY]), options)
        info = StreamInfo(Quantity.ACCELERATION, series.rate_hz, 3)
        recording = Recording(info, Reread(partial(_with_gravity, series, gravity)))
        if not np.isfinite(next(iter(recording.blocks)).samples).any():
            raise GaitdError(
                f"{streams[GRAVITY]}: has no values at Accelerometer.csv's times; use files of one recording"
            )
    else:  # this refuses a lone gravity-free table, and tells g from m/s²
        recording = acceleration.read(streams[chosen or LINEAR], options)
    flipped = _has_ios_signs(files.get("metadata.csv"))
    if flipped is None and UNCALIBRATED in streams:
        flipped = is_in_g(Series(*acceleration.open_axes(streams[UNCALIBRATED]), options).head)
    if not flipped:
        return recording
    return Recording(recording.info, Reread(lambda: (replace(b, samples=-b.samples) for b in recording.blocks)))


def _streams(files: Mapping[str, File]) -> dict[str, File]:
    """A sensor that the phone lacks leaves an empty file, which must not hide the others."""
    found = {name: files[f"{name}.csv"] for name in STREAMS if f"{name}.csv" in files}
    return {name: file for name, file in found.items() if _bytes(file) > len("time,seconds_elapsed,z,y,x\r\n")}


def _bytes(file: File) -> int:
    if isinstance(file, Member):
        return file.entry.file_size
    return file.stat().st_size if isinstance(file, Path) and file.exists() else 0


def _has_ios_signs(metadata: File | None) -> bool | None:
    if metadata is None:
        return None
    table = open_table(metadata, lambda names: "platform" in map(str.lower, names), "a column named platform")
    with closing(table.rows()) as rows:
        for _, cells in rows:
            facts = {name.lower(): cell.strip().lower() for name, cell in zip(table.names, cells, strict=False)}
            if facts["platform"] in ("ios", "android"):
                return facts["platform"] == "ios" and facts.get("standardisation") not in ("true", "1")
    raise GaitdError(f"{metadata}: its platform is neither ios nor android, so the signs are unknown; correct it")


def _with_gravity(linear: Series, gravity: Series) -> Iterator[Block]:
    def times_s(series: Series, block: Block) -> Array:
        counted_s = np.arange(block.index, block.end_index) / series.rate_hz
        return (counted_s if block.times_s is None else block.times_s) + (series.origin_s - linear.origin_s)

    known_s, known, ahead = np.empty(0), np.empty((0, 3)), gravity.blocks(1.0, 0.0)
    for block in linear.blocks(1.0, 0.0):
        wanted_s = times_s(linear, block)
        finite_s = wanted_s[np.isfinite(wanted_s)]
        while len(finite_s) and not (known_s >= finite_s[-1]).any() and (more := next(ahead, None)):
            known_s, known = np.concatenate([known_s, times_s(gravity, more)]), np.concatenate([known, more.samples])
            recent = known_s >= finite_s[0] - GRAVITY_REACH_S
            known_s, known = known_s[recent], known[recent]
        yield replace(block, samples=(block.samples + gravity_at(wanted_s, known_s, known)).astype(np.float32))

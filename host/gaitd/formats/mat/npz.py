"""A mat's frames in NumPy's .npz. Arrays are streamed, their sizes are checked first, and nothing is unpickled."""

import math
import os
import sys
import tempfile
import tokenize
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from gaitd.errors import GaitdError
from gaitd.formats.files import Reread, explained
from gaitd.formats.limits import MAX_MAT_SENSORS, MAX_RECORDING_BYTES, MAX_UNSTREAMED_BYTES, TABLE_RATES_HZ, check_rate
from gaitd.formats.mat import records
from gaitd.formats.options import ReadOptions
from gaitd.signals import Array, Block, Quantity, Recording, StreamInfo

HOW_TO_SAVE = 'save it with numpy.savez(FILE, frames=FRAMES, rate_hz=RATE, signal="pressure" or "piezo")'

_SIGNALS = {"pressure": Quantity.PRESSURE, "piezo": Quantity.PRESSURE_CHANGE}
_NAMES = ("frames", "rate_hz", "signal", "times_s")
_BLOCK_VALUES = 1 << 18
_MOST_SCALAR_BYTES = 256
_DAMAGE = (zipfile.BadZipFile, zlib.error, ValueError, EOFError, RuntimeError, SyntaxError, tokenize.TokenError)


@dataclass(frozen=True)
class _Member:
    """An array whose header has been read."""

    file: IO[bytes]
    shape: tuple[int, ...]
    by_column: bool
    dtype: np.dtype[Any]
    within: tuple[np.dtype[Any], str] | None = None  # the type of the records that it is a field of, and its name

    @property
    def size_bytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def take(self, count: int) -> Array:
        if self.within:
            record, name = self.within
            count //= math.prod(self.shape[1:])
            return np.frombuffer(self.file.read(count * record.itemsize), record, count)[name].ravel()
        return np.frombuffer(self.file.read(count * self.dtype.itemsize), self.dtype, count)

    def rows(self, each: int) -> Iterator[Array]:
        width = math.prod(self.shape[1:])
        whole = self.take(self.shape[0] * width).reshape(self.shape, order="F") if self.by_column else None
        for start in range(0, self.shape[0], each):
            count = min(each, self.shape[0] - start)
            yield (self.take(count * width) if whole is None else whole[start : start + count]).reshape(count, width)


@contextmanager
def _members(path: Path) -> Iterator[dict[str, _Member]]:
    try:
        with explained(path), ExitStack() as stack:
            is_array = stack.enter_context(path.open("rb")).read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX
            yield dict((_fields if is_array else _archived)(path, stack))
    except _DAMAGE as error:
        raise GaitdError(f"{path}: is damaged or cut short; copy or save it again") from error


def _archived(path: Path, stack: ExitStack) -> Iterator[tuple[str, _Member]]:
    archive = stack.enter_context(zipfile.ZipFile(path))
    for name in _NAMES:
        if f"{name}.npy" in archive.namelist():
            member = _begun(stack.enter_context(archive.open(f"{name}.npy")))
            if member.dtype.kind not in ("SU" if name == "signal" else "iuf") or min([0, *member.shape]):
                raise GaitdError(f"{path}: `{name}` holds the wrong type, {member.dtype}; {HOW_TO_SAVE}")
            yield name, member


def _fields(path: Path, stack: ExitStack) -> Iterator[tuple[str, _Member]]:
    """Of a recording that was never packed. After a power cut its header may count more than reached the disk."""
    for name in _NAMES:
        whole = _begun(stack.enter_context(path.open("rb")))
        if len(whole.shape) != 1 or not records.is_record_type(whole.dtype):
            raise GaitdError(f"{path}: is a bare array; {HOW_TO_SAVE}")
        present = (path.stat().st_size - whole.file.tell()) // whole.dtype.itemsize
        field, count = whole.dtype[name], max(0, min(whole.shape[0], present))
        shape = () if name in ("rate_hz", "signal") else (count, *field.shape)
        yield name, _Member(whole.file, shape, False, field.base, (whole.dtype, name))


def _begun(file: IO[bytes]) -> _Member:
    is_first_version = npy.read_magic(file) == (1, 0)
    return _Member(file, *(npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0)(file))


def read(path: Path, options: ReadOptions) -> Recording:
    with _members(path) as members:
        needed = ["frames", "signal", *([] if options.rate_hz else ["rate_hz"])]
        if missing := [name for name in needed if name not in members]:
            raise GaitdError(f"{path}: has no array `{missing[0]}`; {HOW_TO_SAVE}, or export a table as CSV")
        frames = members["frames"]
        if len(frames.shape) != 3 or not all(frames.shape):
            raise GaitdError(f"{path}: `frames` has the shape {frames.shape}; make it (time, row, column), none empty")
        count, rows, columns = frames.shape
        if rows * columns > MAX_MAT_SENSORS:
            raise GaitdError(
                f"{path}: {rows} × {columns} sensors are over the limit of {MAX_MAT_SENSORS}; "
                "put time first in `frames`, or crop the mat"
            )
        if frames.size_bytes > (most := MAX_UNSTREAMED_BYTES if frames.by_column else MAX_RECORDING_BYTES):
            cure = "save numpy.ascontiguousarray(frames)" if frames.by_column else "split it"
            raise GaitdError(f"{path}: unpacks to more than the limit of {most // 10**6} MB; {cure}")
        if "times_s" in members and members["times_s"].shape != (count,):
            raise GaitdError(f"{path}: `times_s` does not have one time for each frame; correct it or leave it out")
        rate_hz = options.rate_hz or float(_scalar(path, members, "rate_hz"))
        check_rate(path, rate_hz, TABLE_RATES_HZ, "correct `rate_hz`, or give --rate")
        signal = _scalar(path, members, "signal")
        signal = (signal.decode("ascii", "replace") if isinstance(signal, bytes) else signal).strip().lower()
        if signal not in _SIGNALS:
            raise GaitdError(f"{path}: its `signal` is {signal!r}; make it 'pressure' or 'piezo'")
    info = StreamInfo(_SIGNALS[signal], rate_hz, rows * columns, (rows, columns))
    return Recording(info, Reread(partial(_blocks, path, info, options)))


def _scalar(path: Path, members: dict[str, _Member], name: str) -> Any:
    if math.prod(members[name].shape) != 1 or members[name].size_bytes > _MOST_SCALAR_BYTES:
        raise GaitdError(f"{path}: `{name}` is not a single short value; {HOW_TO_SAVE}")
    value = members[name].take(1)
    if value.dtype.kind == "U" and value.view(value.dtype.str[0] + "u4").max() > sys.maxunicode:
        raise ValueError("not text")  # NumPy would make a string that Python cannot handle
    return value.item()


def _blocks(path: Path, info: StreamInfo, options: ReadOptions) -> Iterator[Block]:
    with _members(path) as members:
        each, index = max(1, _BLOCK_VALUES // info.channels), 0
        times = members["times_s"].rows(each) if "times_s" in members and not options.rate_hz else None
        for rows in members["frames"].rows(each):
            with np.errstate(invalid="ignore", over="ignore"):  # such values become lost samples
                values = (rows.astype(np.float64) - (options.offset or 0.0)) * (options.scale or 1.0)
                samples = np.where(np.abs(values) < 1e30, values, np.nan).astype(np.float32)
                times_s = None if times is None else next(times).ravel().astype(np.float64)
            yield Block(index, samples, times_s)
            index += len(rows)


def write(path: Path, info: StreamInfo, grid: tuple[int, int], timed: Iterable[tuple[Array, Array]]) -> int:
    """Returns the number of frames. They are written as records, and packed at the end if there is room."""
    signal = next(name for name, quantity in _SIGNALS.items() if quantity == info.quantity)
    try:
        records.write(path, info.rate_hz, signal, grid, timed)
    except BaseException:
        with suppress(GaitdError):  # what ended the recording says more
            _pack(path, info.rate_hz, signal)
        raise
    return _pack(path, info.rate_hz, signal)


def _pack(path: Path, rate_hz: float, signal: str) -> int:
    """The archive takes the place of the records only once it is whole and on the disk."""
    with explained(path, "pack"), tempfile.TemporaryDirectory(prefix="packing-", dir=path.parent) as folder:
        packed = Path(folder, path.name)
        packed.touch(mode=0o600)
        with _members(path) as members, explained(path, "pack"), packed.open("wb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                for name, value in (("rate_hz", rate_hz), ("signal", signal)):
                    with archive.open(f"{name}.npy", "w") as entry:
                        np.save(entry, value, allow_pickle=False)
                each = max(1, _BLOCK_VALUES // math.prod(members["frames"].shape[1:]))
                for name in ("frames", "times_s"):
                    with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                        _copy(members[name], entry, each)
            file.flush()
            os.fsync(file.fileno())
        packed.replace(path)
    return members["frames"].shape[0]


def _copy(member: _Member, entry: IO[bytes], each: int) -> None:
    npy.write_array_header_1_0(entry, {"descr": member.dtype.str, "fortran_order": False, "shape": member.shape})
    for rows in member.rows(each):
        entry.write(rows.tobytes())

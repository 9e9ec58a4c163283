"""Tables within gzip files, workbooks and TDMS files. Each then reads like a plain one."""

import subprocess
import sys
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from gaitd.errors import GaitdError
from gaitd.formats import files
from gaitd.formats.files import File, Gzip, Member, Sheet, explained, known_kind, open_archive, read_head
from gaitd.formats.limits import MAX_EXPORT_FILES, MAX_LOADED_BYTES, MAX_RECORDING_BYTES
from gaitd.formats.table.sheet_loader import TOO_LARGE_STATUS

_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_PATIENCE_S, _PATIENCE_S_PER_MB = 20.0, 10.0


def unpacked(path: File, max_bytes: int = MAX_RECORDING_BYTES) -> list[File]:
    """The file itself if it is not packed."""
    if not isinstance(path, Path):
        return [path]
    kind = known_kind(read_head(path, max_bytes))
    if kind == files.GZIP:
        return [Gzip(path, max_bytes)]
    if kind in (files.OLD_WORKBOOK, files.TDMS) or (kind == files.ZIP and is_workbook(path)):
        most_bytes = min(max_bytes, MAX_LOADED_BYTES)
        _check_size(path, kind, most_bytes)
        with explained(path):
            status = path.stat()
        return list(_sheets(path, kind, most_bytes, (path.absolute(), status.st_size, status.st_ctime_ns)))
    return [path]


def is_workbook(path: Path) -> bool:
    """Of the kinds that are zip archives."""
    with suppress(GaitdError), open_archive(path) as archive:
        return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())
    return False


def _check_size(path: Path, kind: str, most_bytes: int) -> None:
    size_bytes = path.stat().st_size
    if kind == files.ZIP:
        with open_archive(path) as archive:
            entries = archive.infolist()
        if len(entries) > MAX_EXPORT_FILES:
            raise GaitdError(f"{path}: holds more than the limit of {MAX_EXPORT_FILES} files; save its table as CSV")
        size_bytes = sum(files.unpacked_size(Member(path, entry)) for entry in entries)
    if size_bytes > most_bytes:
        raise _too_large(path, most_bytes)


@lru_cache(maxsize=1)  # a reader looks at a file more than once
def _sheets(path: Path, kind: str, most_bytes: int, _state: object) -> tuple[Sheet, ...]:
    loader = [sys.executable, "-P", str(Path(__file__).with_name("sheet_loader.py"))]
    command = [*loader, "tdms" if kind == files.TDMS else "workbook", str(path.absolute()), str(most_bytes)]
    patience_s = _PATIENCE_S + _PATIENCE_S_PER_MB * path.stat().st_size / 1e6
    try:
        printed = subprocess.run(command, capture_output=True, timeout=patience_s, check=True).stdout
    except subprocess.SubprocessError as error:
        if getattr(error, "returncode", None) == TOO_LARGE_STATUS:
            raise _too_large(path, most_bytes) from None
        raise GaitdError(
            f"{path}: is {kind} that is damaged, cut short or locked; copy it again, or save its table as CSV"
        ) from error
    parts = (part.partition(b"\n") for part in printed.split(b"\f")[1:])
    if sheets := [Sheet(f"{path}, {name.decode()[:80]!r}", text) for name, _, text in parts if text.strip()]:
        return tuple(sheets)
    raise GaitdError(f"{path}: is {kind} with no table in it; record or export it again")


def _too_large(path: Path, most_bytes: int) -> GaitdError:
    return GaitdError(f"{path}: unpacks to more than the limit of {most_bytes // 10**6} MB; save its table as CSV")

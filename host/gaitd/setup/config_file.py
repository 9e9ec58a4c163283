"""Replaces gaitd.toml whole or not at all."""

import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gaitd.config.reader import read_config_text
from gaitd.errors import GaitdError
from gaitd.setup.starter import HEAD


class ReadOnlyError(GaitdError):
    pass


def current_text(path: Path) -> str:
    return read_config_text(path) if os.path.lexists(path) else HEAD


def check_writable(path: Path) -> None:
    """A file that nobody may write is left alone by root too."""
    real = path.resolve()
    folder = next(folder for folder in real.parents if folder.exists())
    is_locked = real.exists() and not (os.access(real, os.W_OK) and real.stat().st_mode & 0o222)
    if is_locked or not os.access(folder, os.W_OK):
        raise ReadOnlyError(f"cannot write {path}: run this as its owner, or name another file with --config")


@contextmanager
def replacing(path: Path, text: str, *, adds_secret: bool = False) -> Iterator[None]:
    """The text is on the disk before the block runs, and takes the file's place only if the block succeeds.

    A symbolic link, the owner, the permissions and the line ends are kept; but others may not read a new secret.
    """
    check_writable(path)
    real, draft = path.resolve(), None
    try:
        with _explained(path):
            real.parent.mkdir(parents=True, exist_ok=True)
            descriptor, draft = tempfile.mkstemp(dir=real.parent, prefix=f".{real.name}.")
            line_end = "\r\n" if real.exists() and b"\r" in real.read_bytes() else "\n"
            with open(descriptor, "w", encoding="utf-8", newline=line_end) as file:
                if real.exists() and sys.platform != "win32":
                    old = real.stat()
                    for user, group in ((-1, old.st_gid), (old.st_uid, -1)):
                        with suppress(PermissionError):
                            os.fchown(descriptor, user, group)
                    os.fchmod(descriptor, stat.S_IMODE(old.st_mode) & ~(stat.S_IRWXO if adds_secret else 0))
                file.write(text)
                file.flush()
                os.fsync(descriptor)
        yield
        with _explained(path):
            os.replace(draft, real)
    finally:
        if draft:
            Path(draft).unlink(missing_ok=True)


def save(path: Path, text: str) -> None:
    with replacing(path, text):
        pass


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ReadOnlyError(f"cannot write {path}: {error.strerror}; it is as it was") from error

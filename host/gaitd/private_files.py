"""Writes files that hold secrets: for their owner only from the first byte, and whole or not at all."""

import os
import stat
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

from gaitd.errors import GaitdError

_STORE_ENTRIES = ("gaitd.sqlite", "calibrations.json", "daemons")  # SQLite does the same for its journal


def write_private(path: Path, content: bytes, replace: bool = True) -> None:
    """Makes the folder too. Without `replace`, a file that is there already stays, even if another process races."""
    try:
        _make_folder(path.parent)
        descriptor, draft = tempfile.mkstemp(dir=path.parent, suffix=".tmp")
        try:
            with open(descriptor, "wb") as file:
                _give_to_owner(path.parent, descriptor)
                file.write(content)
                file.flush()
                os.fsync(descriptor)
            with suppress(FileExistsError):
                (os.replace if replace else os.link)(draft, path)
        finally:
            Path(draft).unlink(missing_ok=True)
    except OSError as error:
        raise GaitdError(f"cannot write {path}: {error.strerror}; check that this user may write there") from error


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(mode=0o700, exist_ok=True)
        if sys.platform != "win32":
            descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
            try:
                _give_to_owner(folder.parent, descriptor)
            finally:
                os.close(descriptor)


def _give_to_owner(folder: Path, descriptor: int) -> None:
    """What root makes in a service's store must stay readable by the service."""
    if sys.platform != "win32" and os.geteuid() == 0:
        owner = folder.stat()
        os.fchown(descriptor, owner.st_uid, owner.st_gid)


def return_to_owner(store_folder: Path) -> None:
    """As root, gives what root has made in another user's store to that user. Otherwise it does nothing."""
    if sys.platform == "win32" or os.geteuid() != 0:
        return
    for name in _STORE_ENTRIES:
        with suppress(OSError), ExitStack() as stack:
            folder = os.open(store_folder, os.O_RDONLY | os.O_DIRECTORY)
            stack.callback(os.close, folder)
            owner = os.fstat(folder)
            # The owner could have put a link there, to a file of root's elsewhere.
            found = os.stat(name, dir_fd=folder, follow_symlinks=False)
            is_only_here = stat.S_ISDIR(found.st_mode) or (stat.S_ISREG(found.st_mode) and found.st_nlink == 1)
            if owner.st_uid != 0 and found.st_uid == 0 and is_only_here:
                # Not opened for reading: closing such a descriptor would drop this process's SQLite locks.
                os.chown(name, owner.st_uid, owner.st_gid, dir_fd=folder, follow_symlinks=False)

"""Keeps a service's store usable by the service after root has worked in it."""

import os
import stat
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

_STORE_ENTRIES = ("gaitd.sqlite", "calibrations.json", "daemons")  # SQLite does the same for its journal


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

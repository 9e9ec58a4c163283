"""Finds system programs, and waits for what other threads and programs do."""

import os
import shutil
import time

import pytest

from tests.support.commands import PATIENCE_S


def program(name):
    if not (path := shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")):
        pytest.skip(f"needs {name}; see hil/install-tools.sh")
    return path


def eventually(look):
    """The first true thing that `look` returns."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found

"""Flashing and calibrating the boards."""

from pathlib import Path

from gaitd.packaged import packaged_folder


def firmware_folder(board: str) -> Path:
    return packaged_folder("firmware") / board

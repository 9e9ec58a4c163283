"""Plays a recording in real time, as if a device sent it."""

import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import fields
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from gaitd.drivers.base import ConfigPath, Driver, Message, Settings
from gaitd.errors import GaitdError
from gaitd.formats import ReadOptions, read_recording
from gaitd.signals import Block, Recording

BLOCK_S = 0.05  # unless the listeners say how much they can wait for
_LONGEST_BLOCK_S = 0.2
_LONGEST_PAUSE_S = 5.0  # a longer gap stays in the times, but nobody has to sit through it
_READ_OPTIONS = [field.name for field in fields(ReadOptions)]


class FileSettings(Settings):
    path: ConfigPath = Field(description="a recording or a phone's export, relative to the configuration")
    loop: bool = Field(False, description="true to start again at the end, or false")
    speed: float = Field(1.0, gt=0, description="a number above 0; 1 is real time")
    rate_hz: float | None = Field(None, description="rows a second, for a table with no time column")
    unit: str | None = Field(None, description="m/s2, g, mg, cm/s2, ft/s2, V, mV, counts, deg or rad")
    scale: float | None = Field(None, description="m/s² for each volt or count; not 0")
    offset: float | None = Field(None, description="the volts or counts at zero acceleration")
    time_unit: str | None = Field(None, description="s, ms, us or ns")
    channel: int | None = Field(None, description="a channel of a sound file, from 1")
    side: str | None = Field(None, description="left or right, for joint angles")
    columns: str | list[str] | None = Field(None, description='a time and three values, or three: "t,ax,ay,az"')
    where: str | list[str] | None = Field(None, description='the rows to keep, such as "sensor=left", or a list')

    @field_validator(*_READ_OPTIONS)
    @classmethod
    def _readers_accept(cls, value: Any, info: ValidationInfo) -> Any:
        try:
            ReadOptions(**{str(info.field_name): value})
        except GaitdError as error:
            raise ValueError(str(error)) from None
        return value


class FileDriver(Driver):
    settings_type = FileSettings
    settings: FileSettings
    # Why it broke off, and the file's state then. Each retry would publish the walks before the damage again.
    _failure: tuple[str, object] | None = None

    def stream(self, stop: Event) -> Generator[Message, None, None]:
        options = ReadOptions(**self.settings.model_dump(include=set(_READ_OPTIONS)))
        due = time.monotonic()
        while not stop.is_set():
            state = _state_of(self.settings.path)
            if self._failure and self._failure[1] == state:
                raise GaitdError(self._failure[0])
            recording = read_recording(self.settings.path, self.quantity, options)
            yield recording.info
            try:
                for block, duration_s in _paced_blocks(recording, self.rows_lacking):
                    due += duration_s / self.settings.speed
                    if stop.wait(max(0.0, due - time.monotonic())):
                        return
                    yield block
            except GaitdError as error:
                self._failure = str(error), state
                raise
            if not self.settings.loop:
                return


def _state_of(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _paced_blocks(recording: Recording, rows_lacking: Callable[[], int]) -> Iterator[tuple[Block, float]]:
    """Short blocks, each with the time from the end of the one before to its own end."""
    rate_hz = recording.info.rate_hz
    reached_s = -1 / rate_hz
    for block in recording.blocks:
        start = 0
        while start < len(block.samples):
            rows = max(1, min(rows_lacking() or round(BLOCK_S * rate_hz), round(_LONGEST_BLOCK_S * rate_hz)))
            samples = block.samples[start : start + rows]
            times_s = None if block.times_s is None else block.times_s[start : start + rows]
            end_s = reached_s + len(samples) / rate_hz
            if times_s is not None and np.isfinite(times_s[-1]):
                end_s = float(times_s[-1])
            yield Block(block.index + start, samples, times_s), min(max(end_s - reached_s, 0.0), _LONGEST_PAUSE_S)
            start, reached_s = start + rows, end_s

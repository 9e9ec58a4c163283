"""Opens files for a sensor."""

import logging
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from gaitd.errors import GaitdError, or_error
from gaitd.formats import ReadOptions, read_recording
from gaitd.parallel import in_parallel
from gaitd.recognition.walks import passages_in
from gaitd.sensors.base import Sensor
from gaitd.signals import Quantity, Recording, in_memory

_SMALL_FILE_BYTES = 100_000

log = logging.getLogger(__name__)

Reader = Callable[[ReadOptions], Recording]


def open_recording(sensor: Sensor, path: Path, options: ReadOptions) -> Recording:
    """A file that this sensor can use. Every error names the file."""
    return usable_by(sensor, path, lambda given: read_recording(path, sensor.quantity, given), options)


def open_recordings(sensor: Sensor, paths: Sequence[Path], options: ReadOptions) -> list[Recording | GaitdError]:
    """Opening a small table is reading it, so those are shared among the cores."""

    def if_small(path: Path) -> Recording | None:
        is_small = os.path.isfile(path) and os.path.getsize(path) <= _SMALL_FILE_BYTES
        return in_memory(open_recording(sensor, path, options)) if is_small else None

    opened = or_error(partial(open_recording, sensor, options=options))
    return [small or opened(path) for path, small in zip(paths, in_parallel(or_error(if_small), paths), strict=True)]


def usable_by(sensor: Sensor, origin: object, read: Reader, options: ReadOptions) -> Recording:
    if sensor.quantity == Quantity.ANGLE and not (options.side or options.columns):
        left = replace(options, side="left")
        if not _has_gait(sensor, read, options) and _has_gait(sensor, read, left):
            log.warning("%s: the right leg has no whole stride, so the left is read", origin)
            options = left
    recording = read(options)
    try:
        sensor.check_stream(recording.info)
    except GaitdError as error:
        raise GaitdError(f"{origin}: {error}") from error
    return recording


def _has_gait(sensor: Sensor, read: Reader, options: ReadOptions) -> bool:
    with suppress(GaitdError):
        return next(passages_in(sensor, read(options)), None) is not None
    return False

"""Opens files for a sensor."""

from collections.abc import Iterator
from pathlib import Path

from gaitd.errors import GaitdError
from gaitd.formats import ReadOptions, read_recording
from gaitd.recognition.walks import passages_in
from gaitd.sensors.base import Passage, Sensor
from gaitd.signals import Recording


def open_recording(sensor: Sensor, path: Path, options: ReadOptions) -> Recording:
    """A file that this sensor can use. Every error names the file."""
    recording = read_recording(path, sensor.quantity, options)
    try:
        sensor.check_stream(recording.info)
    except GaitdError as error:
        raise GaitdError(f"{path}: {error}") from error
    return recording


def passages_in_file(sensor: Sensor, path: Path, options: ReadOptions) -> Iterator[Passage]:
    return passages_in(sensor, open_recording(sensor, path, options))

"""What every driver provides."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import Annotated, Any, ClassVar, TypeAlias

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo

from gaitd.network import parse_address
from gaitd.signals import Block, Quantity, StreamInfo


def _beside_configuration(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ".")) / path.expanduser()


def _is_address(text: str) -> str:
    parse_address(text)
    return text


ConfigPath = Annotated[Path, AfterValidator(_beside_configuration)]
ListenAddress = Annotated[str, AfterValidator(_is_address)]
_FEEDBACK_LASTS_S = 10.0


class Settings(BaseModel):
    """A driver's keys in a [[source]] table. Each field's description says what is allowed, for error messages."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


@dataclass(frozen=True)
class Faults:
    """Trouble since the last report. Lost samples need no report: they show as a jump in the index."""

    overruns: int = 0  # samples that the device says it dropped; 1 for each overflow where it cannot count them
    bad_frames: int = 0


@dataclass(frozen=True)
class BatteryLevel:
    volts: float


@dataclass(frozen=True)
class Device:
    """Something plugged in, with the settings that would select it."""

    description: str
    settings: dict[str, str | int]
    likely_sensor: str | None = None
    is_source: bool = True
    """False for a board that is known to send no samples."""


class Feedback:
    """What a device with a screen should show its wearer: the latest note on each subject. Notes soon lapse."""

    def __init__(self) -> None:
        self._notes: dict[str, tuple[float, dict[str, Any]]] = {}

    def show(self, subject: str, note: dict[str, Any]) -> None:
        self._notes[subject] = time.monotonic() + _FEEDBACK_LASTS_S, note

    def clear(self) -> None:
        self._notes = {}

    def current(self) -> dict[str, dict[str, Any]]:
        return {subject: note for subject, (end_s, note) in self._notes.copy().items() if time.monotonic() < end_s}


Message: TypeAlias = StreamInfo | Block | Faults | BatteryLevel


class Driver(ABC):
    """One device. The same object is asked to `stream` again after each failure, so it can remember the device."""

    settings_type: ClassVar[type[Settings]]
    restart_notice: ClassVar[str | None] = (
        "the device restarted; unless that was meant, check its power supply and cable"
    )
    """None where a new stream is the user's own doing, as with an app's new recording."""
    keeps_backlog: ClassVar[bool] = False
    """The device keeps what it cannot send during an outage, and sends it in a burst afterwards."""

    def __init__(self, settings: Any, quantity: Quantity) -> None:
        self.settings = settings
        self.quantity = quantity  # what the consumer expects; it chooses the columns of a table
        # Before anyone can use them, or 0 if that is not known. A driver that polls may sleep until they are due.
        self.rows_lacking: Callable[[], int] = lambda: 0
        self.feedback = Feedback()

    @abstractmethod
    def stream(self, stop: Event) -> Generator[Message, None, None]:
        """Connect, then yield a StreamInfo and its blocks as they arrive.

        Returns within half a second of `stop` (a second, if a tone must fade), or when a finite source has ended.
        Raises GaitdError when the device is missing, lost or silent. However it ends, the device is released.
        """

    @classmethod
    def discover(cls) -> list[Device]:
        """What is plugged in now, without opening it. Raises GaitdError if a library is missing."""
        return []

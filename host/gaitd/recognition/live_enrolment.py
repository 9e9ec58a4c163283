"""Gathers an enrolment from a live stream, for the command and for the console."""

import math
import time
import uuid
from collections import deque
from collections.abc import Iterable
from typing import Any

from gaitd.drivers.base import Message
from gaitd.drivers.reconnect import Disconnected
from gaitd.errors import GaitdError
from gaitd.recognition.walks import Progress, TrackerEvent, WalkTracker
from gaitd.sensors.base import Sensor
from gaitd.signals import Block, Recording, StreamInfo
from gaitd.store import NewRecording

PATIENCE_S = 120.0  # with no new walking
CONNECT_S = 45.0  # time to pick up a phone and start its app
LONGEST_S = 600.0
# Kept on both sides of the walking, for filters to settle and for a later release to cut differently.
_MARGIN_S = 2.0
_HELD_BACK_S = 10.0  # more than any front end keeps to itself
_STRIDING_S = 2.0  # since the last progress; a mat reports only once a crossing is over


class WalkCollector:
    """Keeps the samples around walking, and nothing of the waiting in between."""

    def __init__(self, sensor: Sensor) -> None:
        sensor.check_identifies()  # before anyone walks
        self._sensor = sensor
        self._recordings: list[Recording] = []
        self._stream: tuple[StreamInfo, WalkTracker] | None = None
        self._kept: list[Block] = []
        self._undecided: deque[Block] = deque()  # may yet turn out to be near walking
        self._undecided_rows = 0
        self._spans_s: list[tuple[float, float]] = []
        self._settled_s = 0.0

    @property
    def walking_s(self) -> float:
        return self._settled_s + (self._stream[1].unsettled_s if self._stream else 0.0)

    def push(self, message: StreamInfo | Block) -> None:
        if isinstance(message, StreamInfo):
            self.finish()
            self._stream = message, WalkTracker(self._sensor, message, early_looks=True)
        elif self._stream and len(message.samples):
            info, tracker = self._stream
            self._undecided.append(message)
            self._undecided_rows += len(message.samples)
            self._note(tracker.push(message))
            unsure_rows = (2 * self._sensor.passage_s + _MARGIN_S + _HELD_BACK_S) * info.rate_hz
            while self._undecided_rows - len(self._undecided[0].samples) > unsure_rows:
                self._decide_oldest(info)

    def finish(self) -> list[Recording]:
        """One recording for each stream that held any walking."""
        if self._stream:
            info, tracker = self._stream
            self._note(tracker.finish())
            while self._undecided:
                self._decide_oldest(info)
            if self._kept:
                self._recordings.append(Recording(info, self._kept))
        self._stream, self._kept, self._spans_s = None, [], []
        return self._recordings

    def _decide_oldest(self, info: StreamInfo) -> None:
        block = self._undecided.popleft()
        self._undecided_rows -= len(block.samples)
        end_s, length_s = block.end_s(info.rate_hz), len(block.samples) / info.rate_hz
        if any(start_s - _MARGIN_S <= end_s <= stop_s + _MARGIN_S + length_s for start_s, stop_s in self._spans_s):
            self._kept.append(block)

    def _note(self, events: Iterable[TrackerEvent]) -> None:
        for event in events:
            if isinstance(event, Progress) and event.settled:
                passage = event.passage
                self._settled_s += passage.duration_s
                self._spans_s.append((passage.start_s, passage.start_s + passage.duration_s))


class GuidedWalk:
    """A live enrolment: how far it has come, what it is waiting for, and when it is over."""

    def __init__(self, sensor: Sensor, source: str, seconds: float | None = None) -> None:
        if seconds and seconds > LONGEST_S:
            raise GaitdError(
                f"a live enrolment is limited to {LONGEST_S:.0f} seconds; "
                "several short walks on different days serve better"
            )
        self.wanted_s = seconds or sensor.enrol_s
        self.trouble: str | None = None  # why the device is not sending
        self._source, self._collector = source, WalkCollector(sensor)
        self._most_s, self._progressed_at = 0.0, time.monotonic()
        self._has_connected = False
        self._id = uuid.uuid4().hex

    @property
    def walked_s(self) -> float:
        """Never falls, although motion may turn out not to have been walking."""
        return min(self._most_s, self.wanted_s)

    @property
    def doing(self) -> str:
        if self._most_s and self._idle_s < _STRIDING_S:
            return "walking"
        return "waiting for steps" if self._has_connected and not self.trouble else "waiting for the device"

    @property
    def is_over(self) -> bool:
        """There is enough walking, or none has come for too long."""
        patience_s = PATIENCE_S if self._has_connected else CONNECT_S
        return self._collector.walking_s >= self.wanted_s or self._idle_s > patience_s

    def progress(self, state: str | None = None) -> dict[str, Any]:
        """For the device to show."""
        state = state or ("collecting" if not self.is_over else "saving" if self.walked_s else "failed")
        return {"id": self._id, "state": state, "walked_s": math.floor(self.walked_s), "wanted_s": self.wanted_s}

    def push(self, item: Message | Disconnected | None) -> None:
        if isinstance(item, Disconnected):
            self.trouble = item.reason
        elif isinstance(item, StreamInfo | Block):
            self._has_connected, self.trouble = True, None
            self._collector.push(item)
        if self._collector.walking_s > self._most_s:
            self._most_s, self._progressed_at = self._collector.walking_s, time.monotonic()

    def recordings(self, person: str) -> list[NewRecording]:
        if not (recordings := self._collector.finish()):
            cause = self.trouble or "no walking was found; check how the sensor is fitted or aimed"
            raise GaitdError(f"nothing was stored from {self._source!r}: {cause}")
        return [NewRecording(person, self._source, recording) for recording in recordings]

    @property
    def _idle_s(self) -> float:
        return time.monotonic() - self._progressed_at

"""Finds the walks in a stream, in bounded memory."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gaitd.dsp.timeline import Run, Timeline
from gaitd.sensors.base import Hop, Passage, Sensor
from gaitd.signals import Block, Recording, StreamInfo

# Someone who never stops gets a final answer this often, each as a new walk.
LONGEST_WALK_S = 60.0
# Evidence grows ever more slowly, so each look comes after at least this much more walking, and a quarter more.
LOOK_EVERY_S = 1.0
EAGER_LOOK_EVERY_S = 0.4
RECENT_EVERY_S = 0.4
RECENT_S = 6.0


@dataclass(frozen=True)
class Progress:
    """A walk has begun or grown."""

    passage: Passage
    settled: bool  # if not, it is a look at a passage that is still growing, and a later one replaces it


@dataclass(frozen=True)
class WalkEnded:
    """The walk is over. It may have had no settled passage, if what looked like walking was not."""


@dataclass(frozen=True)
class RecentMotion:
    """The last few seconds of unbroken motion, gait or not, wherever passages were cut."""

    recent: Passage
    has_stopped: bool


TrackerEvent = Progress | WalkEnded | RecentMotion


class WalkTracker:
    """Groups a front end's hops into passages, and passages into walks. All timing is in device time."""

    def __init__(self, sensor: Sensor, info: StreamInfo, *, early_looks: bool = False) -> None:
        sensor.check_stream(info)
        self._sensor, self._info, self._early_looks = sensor, info, early_looks
        self._timeline = Timeline(info.rate_hz, sensor.bridge_s)
        self._frontend = sensor.frontend(info)
        self._run_start_s: float | None = None
        self._run_rows = self._taken_rows = 0  # of this run: in its hops, and as they came in
        self._hops: list[Hop] = []
        self._open_rows = 0
        self._walked_s = 0.0
        self._idle_s = 0.0  # of the open hops, what the last look found not to be walking
        self._next_look_s = sensor.first_look_s
        self._last_gait_s: float | None = None  # None between walks
        self.wants_look: Callable[[float], bool] = lambda now_s: True  # a look that is not wanted costs nothing
        self.gives_recent_motion = False  # may be changed at any time
        self._recent: deque[Hop] = deque()
        self._rows_since_recent = 0
        self.gaps = 0  # too long to bridge
        self.moving_s = 0.0
        self.hop_rows = 0.0  # of the stream, that made the last hop

    def push(self, block: Block) -> list[TrackerEvent]:
        return list(self.follow(block))

    def finish(self) -> list[TrackerEvent]:
        """The stream has ended, and so has any walk."""
        return list(self.follow(None))

    def follow(self, block: Block | None) -> Iterator[TrackerEvent]:
        """As `push`, or `finish` for None, but one event at a time, so that each can sway `wants_look`."""
        for run in self._timeline.push(block) if block is not None else self._timeline.flush():
            yield from self._take_run(run)
        if block is None:
            yield from self._end_run()
            yield from self._end_walk()

    def begin_again(self, walked_s: float) -> None:
        """The walker has changed, and only this much of the walk is the new one's."""
        self._walked_s = self._next_look_s = walked_s

    def readings(self) -> dict[str, float]:
        return self._frontend.readings()

    @property
    def rows_wanted(self) -> int:
        """Fewer new rows than this can bring no event."""
        if not self.hop_rows:
            return self._frontend.rows_wanted
        quiet_hops = int(self._quiet_s() * self._info.rate_hz / self.hop_rows + 1e-6)
        held_rows = self._taken_rows - self._run_rows * self._info.rate_hz / self._sensor.rate_hz
        return self._frontend.rows_wanted + int(max(0, quiet_hops - 1 - held_rows // self.hop_rows) * self.hop_rows)

    def _quiet_s(self) -> float:
        """From the end of the last hop to that of the first which may bring an event."""
        open_s = self.open_s
        if self.gives_recent_motion:
            return 0.0
        quiet_s = self._sensor.shortest_walk_s - open_s if self._last_gait_s is None else 0.0
        if self._hops and (last := self._hops[-1]).lasts_s:
            until_s = min(self._next_look_s - self._walked_s, 2 * self._sensor.passage_s)
            quiet_s = max(quiet_s, min(last.lasts_s + len(last.signal) / self._sensor.rate_hz, until_s - open_s))
        return quiet_s

    @property
    def unsettled_s(self) -> float:
        """What seems to be walking, but is not yet in a settled passage."""
        return 0.0 if self._last_gait_s is None else self._open_rows / self._sensor.rate_hz - self._idle_s

    @property
    def open_s(self) -> float:
        """How far back the motion reaches that may yet turn out to be a walk."""
        return self._open_rows / self._sensor.rate_hz

    @property
    def _now_s(self) -> float:
        return (self._run_start_s or 0.0) + self._run_rows / self._sensor.rate_hz

    def _take_run(self, run: Run) -> Iterator[TrackerEvent]:
        if run.start_s is not None:
            if self._run_start_s is not None:
                self.gaps += 1
                yield from self._end_run()
                self._frontend = self._sensor.frontend(self._info)
                if abs(run.start_s - self._now_s) >= self._sensor.pause_s:
                    yield from self._end_walk()
            self._run_start_s, self._run_rows, self._taken_rows = run.start_s, 0, 0
        self._taken_rows += len(run.samples)
        for hop in self._frontend.push(run.samples):
            yield from self._take_hop(hop)

    def _end_run(self) -> Iterator[TrackerEvent]:
        if self._run_start_s is not None:
            for hop in self._frontend.flush():
                yield from self._take_hop(hop)
            yield from self._recent_motion(has_stopped=True)
            yield from self._settle(len(self._hops))

    def _take_hop(self, hop: Hop) -> Iterator[TrackerEvent]:
        if self._hops and hop.motion != self._hops[0].motion:
            yield from self._recent_motion(has_stopped=True)
            yield from self._settle(len(self._hops))
        if not self._hops and self._has_paused(self._now_s):
            yield from self._end_walk()
        self._run_rows += len(hop.signal)
        self.hop_rows = len(hop.signal) * self._info.rate_hz / self._sensor.rate_hz
        if hop.motion is None:
            return
        self.moving_s += len(hop.signal) / self._sensor.rate_hz
        if self.gives_recent_motion:
            self._recent.append(hop)
            self._rows_since_recent += len(hop.signal)
            if self._rows_since_recent >= RECENT_EVERY_S * self._sensor.rate_hz:
                yield from self._recent_motion(has_stopped=False)
        else:
            self._recent.clear()
        self._hops.append(hop)
        self._open_rows += len(hop.signal)
        open_s = self._open_rows / self._sensor.rate_hz
        if open_s >= 2 * self._sensor.passage_s:
            yield from self._settle(len(self._hops) // 2)
        elif self._early_looks and self._walked_s + open_s >= self._next_look_s - 1e-6:
            yield from self._look(open_s)

    def _look(self, open_s: float) -> Iterator[Progress]:
        parts: list[Passage] = []
        if self.wants_look(self._now_s):
            parts = self._sensor.walking_parts(self._passage(len(self._hops)))
            self._idle_s = open_s - sum(part.duration_s for part in parts)
        so_far_s = self._walked_s + open_s
        # Standing up may come first, so eagerness is counted in walking; but other motion must not keep it up.
        is_eager = max(so_far_s - self._idle_s + EAGER_LOOK_EVERY_S / 2, so_far_s / 2) < self._sensor.eager_s
        self._next_look_s = so_far_s + (EAGER_LOOK_EVERY_S if is_eager else max(LOOK_EVERY_S, so_far_s / 4))
        if parts:
            longest = max(parts, key=lambda part: part.duration_s)
            if self._last_gait_s is None:
                self._last_gait_s = longest.start_s
            yield Progress(longest, settled=False)

    def _recent_motion(self, *, has_stopped: bool) -> Iterator[RecentMotion]:
        if not self._recent:
            return
        rate_hz = self._sensor.rate_hz
        while sum(len(hop.signal) for hop in self._recent) > RECENT_S * rate_hz:
            self._recent.popleft()
        signal, motion = np.concatenate([hop.signal for hop in self._recent]), str(self._recent[-1].motion)
        self._rows_since_recent = 0
        if has_stopped:
            self._recent.clear()
        yield RecentMotion(Passage(signal, rate_hz, motion, self._now_s - len(signal) / rate_hz), has_stopped)

    def _passage(self, hop_count: int) -> Passage:
        signal = np.concatenate([hop.signal for hop in self._hops[:hop_count]])
        start_s = self._now_s - self._open_rows / self._sensor.rate_hz
        return Passage(signal, self._sensor.rate_hz, str(self._hops[0].motion), start_s, self._hops[0].wavelength_m)

    def _settle(self, hop_count: int) -> Iterator[TrackerEvent]:
        if not hop_count:
            return
        passage = self._passage(hop_count)
        del self._hops[:hop_count]
        self._open_rows -= len(passage.signal)
        self._idle_s = max(0.0, self._idle_s - passage.duration_s)
        parts = self._sensor.walking_parts(passage)
        for part in parts:
            if self._walked_s and self._has_paused(part.start_s):
                yield from self._end_walk()
            self._walked_s += part.duration_s
            self._last_gait_s = part.start_s + part.duration_s
            yield Progress(part, settled=True)
            if self._walked_s >= LONGEST_WALK_S:
                yield from self._end_walk()
        if not parts:
            self._next_look_s = self._walked_s + self._sensor.first_look_s
        if not self._walked_s or self._has_paused(passage.start_s + passage.duration_s):
            yield from self._end_walk()

    def _has_paused(self, until_s: float) -> bool:
        return self._last_gait_s is not None and until_s - self._last_gait_s >= self._sensor.pause_s

    def _end_walk(self) -> Iterator[TrackerEvent]:
        if self._last_gait_s is not None:
            yield WalkEnded()
        self._last_gait_s, self._walked_s, self._next_look_s = None, 0.0, self._sensor.first_look_s


def passages_in(sensor: Sensor, recording: Recording) -> Iterator[Passage]:
    """All the walking in a recording, found as the daemon would find it."""
    tracker = WalkTracker(sensor, recording.info)
    for block in recording.blocks:
        yield from (event.passage for event in tracker.push(block) if isinstance(event, Progress))
    yield from (event.passage for event in tracker.finish() if isinstance(event, Progress))

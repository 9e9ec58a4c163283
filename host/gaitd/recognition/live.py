"""Follows a live stream, and reports on each walk as its evidence grows, and on each stride's terrain."""

import math
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

from gaitd.learn.odds import Odds
from gaitd.recognition.changes import PIECE_S, OpenWalk, Walk
from gaitd.recognition.decisions import Decision, PooledEvidence
from gaitd.recognition.fusion import View
from gaitd.recognition.gallery import Gallery, identifies
from gaitd.recognition.sample_buffer import SampleBuffer
from gaitd.recognition.terrain import Stride
from gaitd.recognition.walks import Progress, RecentMotion, TrackerEvent, WalkTracker
from gaitd.sensors.base import Sensor
from gaitd.signals import Block, Recording, StreamInfo

_NAMED_GROWTH = 2.0  # of a walk, from an update with a name to the next look
_MARGIN_S = 1.0  # of samples around a walk, for filters to settle; no longer than any sensor's pause


@dataclass(frozen=True)
class Report:
    walk: str
    phase: Literal["update", "final"]
    decision: Decision
    start_s: float  # on the device's clock
    end_s: float
    view: View
    samples: Recording | None = field(default=None, compare=False)  # of a final: this walk's, and nobody else's


@dataclass(frozen=True)
class StrideReport:
    walk: str
    stride: Stride


class LiveRecogniser:
    """`gallery` is asked at every decision, so that enrolling and forgetting take effect in mid-walk."""

    def __init__(self, sensor: Sensor, info: StreamInfo, gallery: Callable[[], Gallery]) -> None:
        self.tracker = WalkTracker(sensor, info, early_looks=identifies(sensor))
        self.tracker.wants_look = self._wants_look
        self._sensor, self._gallery = sensor, gallery
        self._walk: str | None = None
        self._labelled_to_s = -math.inf
        self._recent_start_s = -math.inf
        self._open = OpenWalk(gallery())  # bounded by the longest walk
        self._last: Report | None = None
        self._buffer = SampleBuffer(info)

    def push(self, block: Block) -> list[Report | StrideReport]:
        self._buffer.push(block, keep_s=math.inf if self._open or self._last else self.tracker.open_s)
        self.tracker.gives_recent_motion = self._gallery().terrain is not None
        return [report for event in self.tracker.follow(block) for report in self._take(event)]

    def finish(self) -> list[Report | StrideReport]:
        return [report for event in self.tracker.follow(None) for report in self._take(event)]

    def _take(self, event: TrackerEvent) -> Iterator[Report | StrideReport]:
        self._open.use(gallery := self._gallery())
        if isinstance(event, RecentMotion):
            yield from self._label(event)
        elif isinstance(event, Progress):
            if identifies(self._sensor):
                yield from self._progress(event)
        else:
            if last := self._last:
                pooled, samples = self._open.pooled, self._samples(self._open.so_far()) if self._open else None
                yield replace(last, phase="final", decision=pooled.decide(), view=self._view(pooled), samples=samples)
            self._open, self._last, self._walk = OpenWalk(gallery), None, None

    def _label(self, motion: RecentMotion) -> Iterator[StrideReport]:
        recent, terrain = motion.recent, self._open.pooled.gallery.terrain
        if recent.start_s < self._recent_start_s - 1e-6:  # the device's clock has jumped back
            self._labelled_to_s = -math.inf
        self._recent_start_s = recent.start_s
        if terrain:
            for stride in terrain.new_strides(recent, self._labelled_to_s, has_stopped=motion.has_stopped):
                yield StrideReport(self._walk_at(stride.start_s), stride)
                self._labelled_to_s = stride.end_s

    def _walk_at(self, start_s: float) -> str:
        """The tracker ends only walks that it took for gait, so a pause after labelled strides ends one too."""
        if self._walk is None or (not self._last and start_s - self._labelled_to_s >= self._sensor.pause_s):
            self._walk = uuid.uuid4().hex
        return self._walk

    def _progress(self, event: Progress) -> Iterator[Report]:
        passage, start_s = event.passage, event.passage.start_s
        for ended in self._open.add(passage) if event.settled else ():
            walk = self._last.walk if self._last else self._walk_at(ended.start_s)
            view = self._view(ended.pooled)
            yield Report(walk, "final", ended.pooled.decide(), ended.start_s, ended.end_s, view, self._samples(ended))
            self._last, self._walk, start_s = None, None, self._open.so_far().start_s
            self.tracker.begin_again(self._open.walking_s)
        pooled = self._open.pooled if event.settled else self._open.pooled.plus(passage)
        decision, last = pooled.decide(early=True), self._last
        only_stairs_since = last and decision.stairs_s and decision.walking_s <= last.decision.walking_s
        if decision.decision != "no_gait" and not only_stairs_since:
            walk, start_s = (last.walk, last.start_s) if last else (self._walk_at(start_s), start_s)
            self._last = Report(
                walk, "update", decision, start_s, passage.start_s + passage.duration_s, self._view(pooled)
            )
            yield self._last

    def _wants_look(self, now_s: float) -> bool:
        """Looks are most of the work, and someone who has been named is no longer waiting for one."""
        last = self._last
        if not last or last.decision.person not in self._gallery().subjects:
            return True
        return now_s - last.start_s >= _NAMED_GROWTH * (last.end_s - last.start_s) - 1e-6

    def _view(self, pooled: PooledEvidence) -> View:
        kind, odds = self._sensor.kind, pooled.verdict
        return View(kind, pooled.gallery.subjects, odds) if isinstance(odds, Odds) else View(kind)

    def _samples(self, walk: Walk) -> Recording | None:
        before_s, after_s = (-PIECE_S / 2 if cut else _MARGIN_S for cut in (walk.follows_change, walk.ends_in_change))
        return self._buffer.cut(walk.start_s - before_s, walk.end_s + after_s)

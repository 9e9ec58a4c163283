"""One source inside the daemon: its samples in, its identity, label and status events out."""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from gaitd.config.reader import SourceConfig
from gaitd.daemon.capture import Capture
from gaitd.daemon.health import SignalHealth
from gaitd.daemon.inbox import BURST_BYTES, Item, TimedBlock, in_runs
from gaitd.daemon.scheduler import Scheduler
from gaitd.daemon.walks import WalkKeeper
from gaitd.daemon.zone import Zone
from gaitd.drivers.base import BatteryLevel
from gaitd.drivers.reconnect import Disconnected
from gaitd.dsp.clock import BacklogClockFit, ClockFit
from gaitd.errors import GaitdError
from gaitd.events import Identity, Label, SourceState, Status
from gaitd.outputs.zeromq import Publisher
from gaitd.recognition.gallery import Gallery
from gaitd.recognition.live import LiveRecogniser, Report, StrideReport
from gaitd.sensors.terrain import TERRAIN
from gaitd.signals import Block, StillBlock, StreamInfo, cut, joined

STATUS_EVERY_S = 5.0
_JOINED_S = 0.25
_NOTICE_S = 10.0  # for which a passing fault stays in the status

log = logging.getLogger(__name__)


class Source:
    """Captures in a thread of its own, so that it never waits, and recognises in the scheduler's.

    `config` and `zone` may be replaced while it runs, as long as the sensor, the driver and its settings stay.
    """

    def __init__(
        self,
        config: SourceConfig,
        capture: Capture,
        publisher: Publisher,
        gallery: Callable[[SourceConfig], Gallery],
        zone: Zone | None,
        walks: WalkKeeper,
        store_trouble: Callable[[], str | None],
        scheduler: Scheduler,
    ) -> None:
        self.config, self.zone = config, zone
        self.capture = capture
        self._walks = walks
        self._publisher, self._scheduler = publisher, scheduler
        self._gallery = lambda: gallery(self.config)
        self._walk_zone = zone  # a walk ends in the zone in which it began
        self._stop, self._ended = threading.Event(), threading.Event()
        self._thread = threading.Thread(
            target=capture.run, args=(self._stop,), name=f"capture {config.name}", daemon=True
        )
        self._inbox = self.capture.listen(lambda: scheduler.wake(self._take_turn))
        self._info: StreamInfo | None = None
        self._recogniser: LiveRecogniser | None = None
        self._clock = ClockFit()
        self._waiting: list[TimedBlock] = []  # until the clock is known
        self._waiting_bytes = 0
        self._late_s = 0.0
        self._is_still = False
        self._battery_v: float | None = None
        self._past_gaps = 0
        self._store_trouble = store_trouble
        self._health: SignalHealth | None = None
        self._notice, self._notice_until_s = "", 0.0
        self._open_walk: Report | None = None  # the last update of a walk that has had no final
        self._announce("connecting")

    def start(self) -> None:
        self._thread.start()
        self._scheduler.add(self.config.name, self._take_turn)

    def stop(self) -> None:
        self._stop.set()

    def wait_until_stopped(self, deadline_s: float) -> None:
        """Its device is then free and its walk closed, unless it is stuck. The deadline is on the monotonic clock."""
        if self._thread.is_alive():
            self._thread.join(max(0.0, deadline_s - time.monotonic()))
        self._ended.wait(max(0.0, deadline_s - time.monotonic()))

    def _take_turn(self) -> bool:
        """Recognises what has arrived. False when the source has ended."""
        arrivals = self._inbox.take(timeout_s=0)
        if arrivals is None or (not arrivals and self._stop.is_set()):  # a stuck driver will not close the inbox
            self._guarded(self._close_stream)
            self._announce("stopped" if self._stop.is_set() else "ended")
            self._ended.set()
            return False
        for run in in_runs(arrivals):
            self._guarded(self._take_blocks if isinstance(run, list) else self._take_news, run)
        self._guarded(self._end_turn)
        return True

    def _end_turn(self) -> None:
        if self._waiting and not self._clock.is_catching_up(time.monotonic()):
            self._take_waiting()
        self._keep_status()
        if self._recogniser:
            tracker = self._recogniser.tracker
            self._inbox.want(tracker.rows_wanted, then_rows=round(tracker.hop_rows))
        else:
            self._inbox.want(0)

    def _guarded(self, step: Callable[..., None], *arguments: object) -> None:
        try:
            step(*arguments)
        except GaitdError as error:  # this stream can never work; the next one may
            self._abandon_walk()
            self._info = None
            self._announce("failed", str(error))
        except Exception as error:  # this walk ends here; the next block starts afresh
            self._abandon_walk()
            detail = f"recognition failed with {type(error).__name__}: {error}; please report this"
            self._note(detail)
            if detail != self.status.detail:
                log.exception("%s: recognition failed", self.config.name)
                self._announce(self.status.state, detail)

    def _abandon_walk(self) -> None:
        """Subscribers and the zone wait for a final, so the last update becomes one."""
        report = self._open_walk
        self._retire_recogniser()
        try:
            self._publish_reports([replace(report, phase="final")] if report else [])
        except Exception:
            log.exception("%s: a walk could not be closed", self.config.name)
        self._open_walk = None

    def _note(self, notice: str) -> None:
        self._notice, self._notice_until_s = notice, time.monotonic() + _NOTICE_S

    def _trouble(self) -> str | None:
        """What is wrong although samples are arriving."""
        notice = self._notice if time.monotonic() < self._notice_until_s else None
        return notice or (self._health.trouble if self._health else None) or self._store_trouble()

    def _keep_status(self) -> None:
        if self.status.state == "streaming" and (trouble := self._trouble()) != self.status.detail:
            self._announce("streaming", trouble)
        elif time.monotonic() >= self._next_status_s or self._is_still != self.status.still:
            self._publish_status(self.status.state, self.status.detail)

    def _take_blocks(self, arrivals: list[TimedBlock]) -> None:
        if not self._info:
            return
        self._waiting += arrivals
        for block, arrival_s in arrivals:
            self._waiting_bytes += block.samples.nbytes
            if math.isfinite(device_s := block.sent_s(self._info.rate_hz)):
                self._clock.observe(device_s, arrival_s)
        if not self._clock.is_catching_up(time.monotonic()) or self._waiting_bytes > BURST_BYTES:
            self._take_waiting()

    def _take_waiting(self) -> None:
        waiting, self._waiting, self._waiting_bytes = self._waiting, [], 0
        if not self._info:
            return
        rate_hz = self._info.rate_hz
        if not self.capture.keeps_backlog:
            for block in joined((block for block, _ in waiting), _JOINED_S * rate_hz):  # the work is mostly per block
                self._guarded(self._take_block, block)
            return
        for block, arrival_s in waiting:
            for piece in cut(block, math.ceil(rate_hz)):  # one block may hold an old walk and a fresh one
                self._late_s = round(max(0.0, arrival_s - self._clock.host_s(piece.sent_s(rate_hz))), 1)
                self._guarded(self._take_block, piece)

    def _take_block(self, block: Block) -> None:
        if not self._info:
            return
        self._recogniser = self._recogniser or LiveRecogniser(self.config.sensor, self._info, self._gallery)
        self._publish_reports(self._recogniser.push(block))
        self._is_still = isinstance(block, StillBlock)
        if self._health and self._is_still:
            self._health.rest()
        elif self._health and self._health.push(block.samples):
            if self._health.is_void:  # the tracker's time stands still without valid samples
                self._finish_recogniser()
            self._keep_status()

    def _take_news(self, item: Item) -> None:
        if isinstance(item, Disconnected):
            self._guarded(self._close_stream)
            self._announce("disconnected", item.reason)
        elif isinstance(item, StreamInfo):
            if self._info and item.device_id and self.capture.restart_notice:  # a file that loops has no id
                self._note(self.capture.restart_notice)
            self._guarded(self._close_stream)
            self._info, self._clock = item, BacklogClockFit() if self.capture.keeps_backlog else ClockFit()
            self._recogniser = LiveRecogniser(self.config.sensor, item, self._gallery)
            self._health = SignalHealth(item)
            self._announce("streaming", self._trouble())
        elif isinstance(item, BatteryLevel):
            self._battery_v = item.volts

    def _close_stream(self) -> None:
        self._take_waiting()
        self._info, self._is_still = None, False
        self._finish_recogniser()

    def _finish_recogniser(self) -> None:
        if recogniser := self._retire_recogniser():
            self._publish_reports(recogniser.finish())

    def _retire_recogniser(self) -> LiveRecogniser | None:
        recogniser, self._recogniser = self._recogniser, None
        self._past_gaps += recogniser.tracker.gaps if recogniser else 0
        return recogniser

    def _publish_reports(self, reports: Iterable[Report | StrideReport]) -> None:
        for report in reports:
            if isinstance(report, StrideReport):
                self._publish_label(report)
                continue
            with self._walks.with_samples(report.walk, report.samples):
                event = self._publisher.publish(
                    Identity,
                    source=self.config.name,
                    sensor=self.config.sensor.kind,
                    walk=report.walk,
                    phase=report.phase,
                    started=self._wall_time(report.start_s),
                    ended=self._wall_time(report.end_s),
                    late_s=self._late_s,
                    **vars(report.decision),
                )
            if not self._open_walk:
                self._walk_zone = self.zone
            self._open_walk = report if report.phase == "update" else None
            if self._walk_zone:
                self._walk_zone.take(event, report.view)
            self.capture.feedback.show("walk", event.model_dump(include={"walk", "phase", "decision", "person"}))

    def _publish_label(self, report: StrideReport) -> None:
        self._publisher.publish(
            Label,
            source=self.config.name,
            sensor=self.config.sensor.kind,
            task=TERRAIN,
            label=report.stride.label,
            confidence=report.stride.confidence,
            walk=report.walk,
            started=self._wall_time(report.stride.start_s),
            ended=self._wall_time(report.stride.end_s),
        )

    def _wall_time(self, device_s: float) -> datetime:
        age_s = time.monotonic() - self._clock.host_s(device_s)
        return datetime.now(UTC) - timedelta(seconds=max(0.0, age_s))

    def _announce(self, state: SourceState, detail: str | None = None) -> None:
        log.log(logging.WARNING if detail else logging.INFO, "%s: %s", self.config.name, detail or state)
        self._publish_status(state, detail)

    def _publish_status(self, state: SourceState, detail: str | None) -> None:
        info, speed = self._info, self._clock.speed()
        tracker = self._recogniser.tracker if self._recogniser else None
        self._next_status_s = time.monotonic() + STATUS_EVERY_S
        self.status: Status = self._publisher.publish(
            Status,
            source=self.config.name,
            sensor=self.config.sensor.kind,
            state=state,
            detail=detail,
            device_id=info and info.device_id,
            firmware=info and info.firmware,
            rate_hz=info and info.rate_hz,
            measured_rate_hz=round(info.rate_hz * speed, 2) if info and speed else None,
            samples=self.capture.samples,
            lost_samples=self.capture.lost_samples,
            overruns=self.capture.overruns,
            bad_frames=self.capture.bad_frames,
            dropped_samples=self._inbox.dropped_samples,
            gaps=self._past_gaps + (tracker.gaps if tracker else 0),
            readings={k: v for k, v in tracker.readings().items() if math.isfinite(v)} if tracker else {},
            still=self._is_still,
            still_samples=self.capture.still_samples,
            battery_v=self._battery_v,
        )

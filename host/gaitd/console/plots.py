"""Live signals. Each is computed only while someone asks for it, and once for all who do."""

import itertools
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack

from gaitd.console.traces import TRACES, Piece, Trace
from gaitd.daemon.inbox import Arrival, in_runs
from gaitd.daemon.source import Source
from gaitd.drivers.reconnect import Disconnected
from gaitd.dsp.timeline import Timeline
from gaitd.errors import GaitdError
from gaitd.sensors.base import Frontend, Hop, Sensor
from gaitd.signals import Block, StreamInfo, joined

MOST_PLOTS = 16
WINDOW_S = 8.0  # that a plot shows
UNWATCHED_S = 3.0
_TICK_S = 0.2
_JOINED_S = 0.5

log = logging.getLogger(__name__)


class Plot:
    """One source's samples in, the pieces of its plot out. It has a front end of its own, and disturbs nothing."""

    def __init__(self, sensor: Sensor) -> None:
        self._sensor = sensor
        self._stream: tuple[StreamInfo, Timeline] | None = None
        self._run: tuple[Frontend, Trace] | None = None
        self._reached_s = 0.0

    def push(self, arrivals: Iterable[Arrival]) -> Iterator[Piece]:
        for run in in_runs(arrivals):
            if isinstance(run, list):
                yield from self._take([each.block for each in run])
            elif isinstance(run, StreamInfo | Disconnected):
                yield from self.finish()
                if isinstance(run, StreamInfo):
                    self._stream = run, Timeline(run.rate_hz, self._sensor.bridge_s)

    def finish(self) -> Iterator[Piece]:
        """The stream has ended: what the front end held back."""
        yield from self._end_run()
        self._stream = None

    def _take(self, blocks: list[Block]) -> Iterator[Piece]:
        if not self._stream:
            return
        info, timeline = self._stream
        for run in (run for block in joined(blocks, _JOINED_S * info.rate_hz) for run in timeline.push(block)):
            if run.start_s is not None:
                if self._run:
                    yield from self._end_run()
                    yield {"gap_s": round(min(abs(run.start_s - self._reached_s), WINDOW_S), 3)}
                try:
                    self._run = self._sensor.frontend(info), TRACES[self._sensor.quantity](self._sensor)
                except GaitdError:  # this sensor cannot use the stream, as the source's status says
                    self._stream = None
                    return
                self._reached_s = run.start_s
            self._reached_s += len(run.samples) / info.rate_hz
            if self._run:
                yield from self._draw(self._run[0].push(run.samples))

    def _end_run(self) -> Iterator[Piece]:
        if self._run:
            yield from self._draw(self._run[0].flush())
        self._run = None

    def _draw(self, hops: list[Hop]) -> Iterator[Piece]:
        if self._run and hops and (piece := self._run[1].push(hops)):
            yield piece


class _Watched:
    """A plot of a running source, and its last few seconds."""

    def __init__(self, source: Source, numbers: Iterator[int]) -> None:
        self.pieces: tuple[tuple[int, Piece], ...] = ()  # replaced whole: other threads read it
        self.source, self._numbers = source, numbers
        self._plot: Plot | None = Plot(source.config.sensor)
        self._held: deque[tuple[int, Piece]] = deque(maxlen=round(2 * WINDOW_S / _TICK_S))
        self._stack = ExitStack()
        self._inbox = self._stack.enter_context(source.capture.tap())

    def advance(self) -> None:
        arrivals = self._inbox.take(0.0)
        if not self._plot:
            return
        try:
            for piece in self._plot.finish() if arrivals is None else self._plot.push(arrivals):
                if "grid" in piece:
                    self._held.clear()
                self._held.append((next(self._numbers), piece))
        except Exception:  # the other plots go on
            log.exception("%s: its signal cannot be drawn", self.source.config.name)
            self._plot = None
        self.pieces = tuple(self._held)

    def close(self) -> None:
        self._stack.close()


class Plots:
    """Sources go by their place in the configuration. `run` takes a thread."""

    def __init__(self, sources: Callable[[], Sequence[Source]]) -> None:
        self._sources = sources
        self._asked_at: dict[int, float] = {}
        self._watched: dict[int, _Watched] = {}
        self._numbers = itertools.count(1)
        self._changed = threading.Condition()
        self._stopping = False

    @property
    def watched(self) -> int:
        return len(self._watched)

    def since(self, cursors: Mapping[int, int]) -> list[dict[str, object]]:
        """For each source asked about, the pieces after its cursor. Those beyond the limit are `crowded`."""
        answers: list[dict[str, object]] = []
        with self._changed:
            if cursors and not self._asked_at:
                self._changed.notify()
            for index, cursor in cursors.items():
                if not 0 <= index < len(self._sources()):
                    continue
                if index not in self._asked_at and len(self._asked_at) >= MOST_PLOTS:
                    answers.append({"source": index, "crowded": True})
                    continue
                self._asked_at[index] = time.monotonic()
                held = watched.pieces if (watched := self._watched.get(index)) else ()
                if pieces := [piece for number, piece in held if number > cursor]:
                    follows = any(number == cursor for number, _ in held)
                    answers.append({"source": index, "cursor": held[-1][0], "follows": follows, "pieces": pieces})
        return answers

    def run(self) -> None:
        while (wanted := self._next_wanted()) is not None:
            sources = {index: source for index, source in enumerate(self._sources()) if index in wanted}
            for index in [index for index, each in self._watched.items() if each.source is not sources.get(index)]:
                self._watched.pop(index).close()
            for index, source in sources.items():
                if index not in self._watched:
                    self._watched[index] = _Watched(source, self._numbers)
                self._watched[index].advance()
        while self._watched:
            self._watched.popitem()[1].close()

    def stop(self) -> None:
        with self._changed:
            self._stopping = True
            self._changed.notify()

    def _next_wanted(self) -> set[int] | None:
        with self._changed:
            if not self._stopping:
                self._changed.wait(_TICK_S if self._asked_at else None)
            oldest = time.monotonic() - UNWATCHED_S
            self._asked_at = {index: at for index, at in self._asked_at.items() if at > oldest}
            return None if self._stopping else set(self._asked_at)

"""The bounded queue between a device and whoever consumes its samples."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeAlias

from gaitd.drivers.base import Message
from gaitd.drivers.reconnect import Disconnected
from gaitd.signals import Block, StreamInfo

BACKLOG_S = 30.0
BURST_BYTES = 8_000_000  # for a device that keeps a backlog: nearly an hour of a knee at 200 Hz
_MOST_ITEMS = 100_000

Item: TypeAlias = Message | Disconnected


class Arrival(NamedTuple):
    item: Item
    at_s: float  # by `time.monotonic`


class TimedBlock(NamedTuple):
    block: Block
    at_s: float


def in_runs(arrivals: Iterable[Arrival]) -> Iterator[list[TimedBlock] | Item]:
    """Blocks that came in a row as one list, without the empty ones; and everything else singly."""
    run: list[TimedBlock] = []
    for item, at_s in arrivals:
        if not isinstance(item, Block):
            yield from (run, item) if run else (item,)
            run = []
        elif len(item.samples):
            run.append(TimedBlock(item, at_s))
    if run:
        yield run


class Inbox:
    """Never makes the producer wait: when it is full, new blocks are dropped and counted.

    A consumer either waits in `take`, or is told by `on_ready`, once for each `take`.
    """

    def __init__(self, on_ready: Callable[[], None] = lambda: None, *, takes_bursts: bool = False) -> None:
        self.dropped_samples = 0
        self._on_ready = on_ready
        self._items: deque[Arrival] = deque(maxlen=_MOST_ITEMS)
        self._rows = self._size_bytes = 0
        self._burst_bytes = BURST_BYTES if takes_bursts else 0
        self._rate_hz = 0.0
        self._end_s = math.nan  # of the last block, on the device's clock
        # Progress is counted in sample periods, so that a gap counts too.
        self._reached = self._taken = self._due = self._batch_rows = 0
        self._is_ready = self._closed = False
        self._changed = threading.Condition(threading.Lock())

    @property
    def rows_lacking(self) -> int:
        """Before the consumer next wants waking, or 0 if unknown."""
        lacking, batch_rows = self._due - self._reached, self._batch_rows
        return lacking if lacking > 0 else batch_rows and (lacking % batch_rows or batch_rows)

    def put(self, item: Item) -> None:
        with self._changed:
            if isinstance(item, StreamInfo):
                self._rate_hz, self._end_s = item.rate_hz, math.nan
            elif isinstance(item, Block) and self._is_full():
                self.dropped_samples += len(item.samples)
                return
            self._items.append(Arrival(item, time.monotonic()))
            if not (isinstance(item, Block) and self._advance(item) and self._reached < self._due):
                self._wake()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._wake()

    def want(self, rows: int, then_rows: int = 0) -> None:
        """Blocks alone need not wake the consumer until they reach `rows` beyond what it has taken.

        `then_rows` is the least that it will want after those.
        """
        with self._changed:
            self._due, self._batch_rows = self._taken + rows, then_rows
            if self._items and self._reached >= self._due:
                self._wake()

    def take(self, timeout_s: float | None = None) -> list[Arrival] | None:
        """All that is waiting. None once closed and empty."""
        with self._changed:
            self._changed.wait_for(lambda: self._is_ready, timeout_s)
            if self._closed and not self._items:
                return None
            items = list(self._items)
            self._items.clear()
            self._rows, self._size_bytes, self._taken, self._is_ready = 0, 0, self._reached, False
            if self._closed:  # there is still the end to be told
                self._wake()
            return items

    def _is_full(self) -> bool:
        has_burst_room = self._size_bytes < self._burst_bytes and len(self._items) < _MOST_ITEMS // 2
        return self._rows >= BACKLOG_S * self._rate_hz and not has_burst_room

    def _advance(self, block: Block) -> bool:
        """False if the block does not simply come later than the one before."""
        if not (rows := len(block.samples)):
            return True
        before_s, self._end_s = self._end_s, block.end_s(self._rate_hz)
        is_later = 0 < self._end_s - before_s < BACKLOG_S
        self._rows += rows
        self._size_bytes += block.samples.nbytes
        self._reached += max(rows, round((self._end_s - before_s) * self._rate_hz)) if is_later else rows
        return is_later

    def _wake(self) -> None:
        if not self._is_ready:
            self._is_ready = True
            self._changed.notify()
            self._on_ready()

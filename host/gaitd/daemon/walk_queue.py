"""The bounded queue between recognition and the thread that keeps its walks."""

import threading
from collections import deque
from collections.abc import Iterator

from gaitd.signals import Recording
from gaitd.store.history import PastWalk

_MOST_WALKS = 10_000
_MOST_BYTES = 64_000_000


class WalkQueue:
    """Never makes recognition wait. While the store is stuck, samples are dropped first, and then the oldest walks."""

    def __init__(self) -> None:
        self._walks: deque[tuple[PastWalk, Recording | None]] = deque(maxlen=_MOST_WALKS)
        self._size_bytes = self._put_count = self._done_count = 0
        self._closed = False
        self._changed = threading.Condition()

    def put(self, walk: PastWalk, samples: Recording | None) -> None:
        with self._changed:
            self._size_bytes += sum(block.samples.nbytes for block in samples.blocks) if samples else 0
            self._walks.append((walk, samples if self._size_bytes <= _MOST_BYTES else None))
            self._put_count += 1
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def batches(self, every_s: float) -> Iterator[list[tuple[PastWalk, Recording | None]]]:
        """All that is waiting, or nothing after `every_s`. A batch is done when the next is asked for."""
        is_last = False
        while not is_last:
            with self._changed:
                self._changed.wait_for(lambda: self._walks or self._closed, every_s)
                batch, count, is_last = list(self._walks), self._put_count, self._closed
                self._walks.clear()
                self._size_bytes = 0
            yield batch
            with self._changed:
                self._done_count = count
                self._changed.notify_all()

    def wait_until_done(self, timeout_s: float) -> None:
        """With what has been put so far."""
        with self._changed:
            count = self._put_count
            self._changed.wait_for(lambda: self._done_count >= count, timeout_s)

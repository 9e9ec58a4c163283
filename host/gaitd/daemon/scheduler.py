"""Runs the recognition of every source in one thread, in the order in which they became ready."""

import logging
import queue
import time
from collections.abc import Callable

IDLE_S = 1.0  # the longest that a source goes without a turn
_SWEEP_S = 0.25

Turn = Callable[[], bool]

log = logging.getLogger(__name__)


class Scheduler:
    """A thread each would spend more on handing the interpreter to and fro than on samples, and in no fair order."""

    def __init__(self) -> None:
        self._ready: queue.SimpleQueue[Turn | None] = queue.SimpleQueue()
        self._names: dict[Turn, str] = {}
        self._is_closing = False

    def add(self, name: str, turn: Turn) -> None:
        """From any thread. It gets turns until it answers False, which means that it has ended."""
        self._names[turn] = name
        self.wake(turn)

    def wake(self, turn: Turn) -> None:
        """From any thread."""
        self._ready.put(turn)

    def close(self) -> None:
        """`run` returns once all have ended."""
        self._is_closing = True
        self._ready.put(None)

    def run(self) -> None:
        # Once it has freed a block this large, glibc keeps what a decision frees, and need not fault it in again.
        bytes(4 << 20)
        idle_at_s: dict[Turn, float] = {}
        sweep_at_s = 0.0
        while self._names or not self._is_closing:
            try:
                turns = [self._ready.get(timeout=_SWEEP_S)]
            except queue.Empty:
                turns = []
            if (now_s := time.monotonic()) >= sweep_at_s:
                sweep_at_s = now_s + _SWEEP_S
                turns += [turn for turn, at_s in idle_at_s.items() if at_s <= now_s and turn not in turns]
            for turn in turns:
                if turn is None or turn not in self._names:
                    continue
                idle_at_s[turn] = now_s + IDLE_S
                if not _goes_on(self._names[turn], turn):
                    del idle_at_s[turn], self._names[turn]


def _goes_on(name: str, turn: Turn) -> bool:
    try:
        return turn()
    except Exception:  # the other sources must go on
        log.exception("%s: recognition has stopped; please report this, and restart the daemon", name)
        return False

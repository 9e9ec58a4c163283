"""Runs the recognition of every source in one thread, in the order in which they became ready."""

import logging
import queue
import time
from collections.abc import Callable, Mapping

IDLE_S = 1.0  # the longest that a source goes without a turn
_SWEEP_S = 0.25

log = logging.getLogger(__name__)


class Scheduler:
    """A thread each would spend more on handing the interpreter to and fro than on samples, and in no fair order."""

    def __init__(self) -> None:
        self._ready: queue.SimpleQueue[str] = queue.SimpleQueue()

    def wake(self, name: str) -> None:
        """From any thread."""
        self._ready.put(name)

    def run(self, turns: Mapping[str, Callable[[], bool]]) -> None:
        """Returns when each has answered False, which means that it has ended."""
        # Once it has freed a block this large, glibc keeps what a decision frees, and need not fault it in again.
        bytes(4 << 20)
        idle_at_s = dict.fromkeys(turns, time.monotonic() + IDLE_S)
        sweep_at_s = 0.0
        while idle_at_s:
            try:
                names = [self._ready.get(timeout=_SWEEP_S)]
            except queue.Empty:
                names = []
            if (now_s := time.monotonic()) >= sweep_at_s:
                sweep_at_s = now_s + _SWEEP_S
                names += [name for name, at_s in idle_at_s.items() if at_s <= now_s and name not in names]
            for name in names:
                if name in idle_at_s and _goes_on(name, turns[name]):
                    idle_at_s[name] = now_s + IDLE_S
                else:
                    idle_at_s.pop(name, None)


def _goes_on(name: str, turn: Callable[[], bool]) -> bool:
    try:
        return turn()
    except Exception:  # the other sources must go on
        log.exception("%s: recognition has stopped; please report this, and restart the daemon", name)
        return False

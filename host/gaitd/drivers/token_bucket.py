"""A token bucket, which bounds a rate and lets a burst through."""

import time
from collections.abc import Callable


class TokenBucket:
    def __init__(self, per_s: float, burst: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._per_s, self._burst, self._clock = per_s, burst, clock
        self._left, self._counted_s = burst, clock()

    def left(self) -> float:
        now_s = self._clock()
        self._left = min(self._burst, self._left + (now_s - self._counted_s) * self._per_s)
        self._counted_s = now_s
        return self._left

    def spend(self, amount: float) -> None:
        """It may be more than is left, and is then owed."""
        self._left = self.left() - amount

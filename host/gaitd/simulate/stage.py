"""The demo's round, played so that someone can be called out of turn to be enrolled."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from gaitd.signals import Array, Recording
from gaitd.simulate import scene

_KEPT_TURNS = 8  # more than any device lags behind the others


@dataclass
class _Call:
    seed: int
    kind: str
    begun: threading.Event = field(default_factory=threading.Event)


class Stage:
    """Every sensor sees the same walker. The first device to reach a turn settles whose it is."""

    def __init__(self, rounds: Mapping[str, Recording]) -> None:
        self._rounds = rounds
        self._lock = threading.Lock()
        self._turns: dict[int, tuple[int, _Call | None]] = {}  # a place in the round, and who called for it
        self._place = 0
        self._call: _Call | None = None

    @contextmanager
    def calling(self, seed: int, kind: str) -> Iterator[threading.Event]:
        """From the next turn, that walker keeps walking; and the round goes on with them, so that they are seen named.

        The event is set when the device of this kind has finished with the walker before.
        """
        self._call = call = _Call(seed, kind)
        try:
            yield call.begun
        finally:
            with self._lock:
                self._call = None if self._call is call else self._call

    def play(self, kind: str) -> Iterator[Array]:
        """One turn at a time, for ever."""
        info, (block,) = self._rounds[kind].info, self._rounds[kind].blocks
        starts = [round(place * scene.TURN_S * info.rate_hz) for place in range(1, len(scene.ROUND))]
        usual, number = np.split(block.samples, starts), 0
        while True:
            place, call = self._turn(number := number + 1)
            if call is None:
                yield usual[place]
                continue
            samples = scene.busy_turn(kind, call.seed, np.random.default_rng(number))
            if kind == call.kind:
                call.begun.set()
            yield samples

    def _turn(self, number: int) -> tuple[int, _Call | None]:
        with self._lock:
            if number not in self._turns:
                place = scene.ROUND.index(self._call.seed) if self._call else self._place
                self._place = place if self._call else (place + 1) % len(scene.ROUND)
                self._turns[number] = place, self._call
                self._turns.pop(number - _KEPT_TURNS, None)
            return self._turns[number]

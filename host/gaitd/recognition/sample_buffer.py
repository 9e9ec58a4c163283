"""The latest samples of a stream, from which a finished walk's are cut."""

from collections import deque

import numpy as np

from gaitd.signals import Block, Recording, StreamInfo

MOST_BYTES = 16_000_000  # a minute of sound; of a longer or finer walk, the end is kept
_HELD_BACK_S = 5.0  # by a front end, and as a margin


class SampleBuffer:
    def __init__(self, info: StreamInfo) -> None:
        self._info = info
        self._blocks: deque[Block] = deque()
        self._rows = 0

    def push(self, block: Block, *, keep_s: float) -> None:
        """Keeps so much of what came before, unless room runs out."""
        most_rows = min(MOST_BYTES / 4 / self._info.channels, (keep_s + _HELD_BACK_S) * self._info.rate_hz)
        while self._blocks and self._rows - len(self._blocks[0].samples) > most_rows:
            self._rows -= len(self._blocks.popleft().samples)
        self._blocks.append(block)
        self._rows += len(block.samples)

    def cut(self, start_s: float, end_s: float) -> Recording | None:
        """Between these times on the device's clock, the last time that it showed them."""
        kept: list[Block] = []
        for block in reversed(self._blocks):
            times_s = block.times_s
            if (
                times_s is None
                and start_s <= block.index / self._info.rate_hz < block.end_s(self._info.rate_hz) <= end_s
            ):
                kept.append(Block(block.index, block.samples))  # as most are, wholly within
                continue
            if times_s is None:
                times_s = np.arange(block.index, block.end_index) / self._info.rate_hz
            if len(rows := np.flatnonzero((times_s >= start_s) & (times_s < end_s))):
                part = slice(int(rows[0]), int(rows[-1]) + 1)
                stamps_s = None if block.times_s is None else times_s[part]
                kept.append(Block(block.index + part.start, block.samples[part], stamps_s))
            if kept and ((times_s < start_s).any() or (not len(rows) and (times_s >= end_s).any())):
                break
        return Recording(self._info, kept[::-1]) if kept else None

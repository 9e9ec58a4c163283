"""Writes timed blocks as a table."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from gaitd.formats.files import appending
from gaitd.signals import Array, Block

_RESTART_GAP_S = 1.0


def _shortest_lines(times_s: Array, samples: Array) -> Iterator[str]:
    """A float32 prints as the shortest text that reads back the same."""
    return (f"{t:.6f},{','.join(map(str, row))}\n" for t, row in zip(times_s, samples, strict=True))


def write_series(
    path: Path,
    names: Iterable[str],
    rate_hz: float,
    blocks: Iterable[Block],
    lines: Callable[[Array, Array], Iterable[str]] = _shortest_lines,
) -> float:
    """A time column and one for each channel. Returns the seconds written."""
    rows = 0
    with appending(path) as file:
        file.append(f"time_s,{','.join(names)}\n".encode())
        for times_s, samples in timed(rate_hz, blocks):
            file.append("".join(lines(times_s, samples)).encode())
            rows += len(samples)
    return rows / rate_hz


def timed(rate_hz: float, blocks: Iterable[Block]) -> Iterator[tuple[Array, Array]]:
    """Times from 0 and their samples. A loss stays a gap, and a restart becomes one."""
    shift_s, latest_s = None, 0.0
    for block in blocks:
        times_s = np.arange(block.index, block.end_index) / rate_hz if block.times_s is None else block.times_s
        if (known := np.isfinite(times_s)).any():
            first_s, last_s = times_s[known][[0, -1]]
            if shift_s is None:
                shift_s = -first_s
            elif first_s + shift_s < latest_s - 2 / rate_hz:
                shift_s = latest_s + _RESTART_GAP_S - first_s
            latest_s = last_s + shift_s
            yield times_s[known] + shift_s, block.samples[known]

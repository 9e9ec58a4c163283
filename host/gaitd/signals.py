"""What drivers and readers hand to sensors: a description of the stream, then blocks of samples."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

STANDARD_GRAVITY_MPS2 = 9.80665
_SHORT_BYTES = 4_000_000


class Quantity(StrEnum):
    """What the samples measure. Each has one unit inside gaitd."""

    ACCELERATION = "acceleration"  # m/s², gravity included
    SOUND = "sound"  # full scale is ±1
    PRESSURE = "pressure"  # the device's own scale
    PRESSURE_CHANGE = "pressure_change"  # a piezo sensor; the device's own scale
    ANGLE = "angle"  # degrees


@dataclass(frozen=True)
class StreamInfo:
    """Starts a stream. A second one means that the device restarted, and its index with it."""

    quantity: Quantity
    rate_hz: float  # nominal
    channels: int
    grid: tuple[int, int] | None = None  # rows and columns, when the channels form a mat
    sensor: str | None = None  # the kind that the device says it is
    device_id: str | None = None
    firmware: str | None = None
    resolution: float | None = None  # to which values are rounded, if that is so coarse that rest looks flat

    def to_json(self) -> str:
        # A stored recording is known by a digest of this text, so one without a resolution must not gain the key.
        return json.dumps({key: value for key, value in asdict(self).items() if key != "resolution" or value})

    @classmethod
    def from_json(cls, text: str) -> "StreamInfo":
        fields = json.loads(text)
        grid = fields["grid"] and tuple(fields["grid"])
        return cls(**fields | {"quantity": Quantity(fields["quantity"]), "grid": grid})


@dataclass(frozen=True)
class Block:
    """Consecutive samples. A jump in `index` from one block to the next is a loss."""

    index: int  # of the first row, counted by the device; never wraps
    samples: NDArray[np.float32]  # (rows, channels)
    times_s: NDArray[np.float64] | None = None  # the device's timestamps: for every block of a stream, or for none

    @property
    def end_index(self) -> int:
        return self.index + len(self.samples)

    def end_s(self, rate_hz: float) -> float:
        """Device time at the end of a block that is not empty."""
        return self.end_index / rate_hz if self.times_s is None else float(self.times_s[-1]) + 1 / rate_hz

    def sent_s(self, rate_hz: float) -> float:
        """Device time at which it was ready to be sent."""
        return self.end_s(rate_hz)


@dataclass(frozen=True)
class StillBlock(Block):
    """Rows that a device left out because nothing moved. Each holds their mean, so time goes on and nothing is lost."""

    kept_rows: int = 0  # that the device had measured since, and was holding back

    def sent_s(self, rate_hz: float) -> float:
        return (self.end_index + self.kept_rows) / rate_hz


@dataclass(frozen=True)
class Recording:
    """A finite stream. `blocks` can be iterated more than once, and may read from disk as it goes."""

    info: StreamInfo
    blocks: Iterable[Block]


def in_memory(recording: Recording) -> Recording | None:
    """With its blocks read, if it is short."""
    blocks, room_bytes = [], _SHORT_BYTES
    for block in recording.blocks:
        blocks.append(block)
        if (room_bytes := room_bytes - block.samples.nbytes) < 0:
            return None
    return Recording(recording.info, blocks)


def size_bytes(recording: Recording) -> int:
    return sum(block.samples.nbytes for block in recording.blocks)


def joined(blocks: Iterable[Block], enough_rows: float) -> Iterator[Block]:
    """Joins blocks that follow on, until each holds at least `enough_rows`. Every gap and StillBlock is kept."""
    held: list[Block] = []
    for block in blocks:
        if held and (
            block.index != held[-1].end_index
            or block.index - held[0].index >= enough_rows
            or isinstance(block, StillBlock)
            or isinstance(held[-1], StillBlock)
        ):
            yield _as_one(held)
            held = []
        held.append(block)
    if held:
        yield _as_one(held)


def cut(block: Block, most_rows: int) -> Iterator[Block]:
    """The reverse of `joined`. A StillBlock stays whole."""
    if isinstance(block, StillBlock):
        yield block
        return
    for first in range(0, len(block.samples), most_rows):
        rows = slice(first, first + most_rows)
        yield Block(block.index + first, block.samples[rows], None if block.times_s is None else block.times_s[rows])


def _as_one(blocks: list[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    times_s = [block.times_s for block in blocks if block.times_s is not None]
    samples = np.concatenate([block.samples for block in blocks])
    return Block(blocks[0].index, samples, np.concatenate(times_s) if times_s else None)

"""Samples and templates as bytes. Nothing is pickled."""

import io
import zipfile
import zlib
from collections.abc import Iterator

import numpy as np

from gaitd.signals import Array, Block, Recording, joined

_VALUES_PER_BLOCK = 1 << 18
_LARGEST_BLOCK_BYTES = 1 << 28  # far above any that is written


def large_blocks(recording: Recording) -> Iterator[Block]:
    return joined(recording.blocks, _VALUES_PER_BLOCK / recording.info.channels)


def pack_block(block: Block) -> tuple[int, bytes, bytes | None]:
    times_s = None if block.times_s is None else zlib.compress(block.times_s.astype("<f8").tobytes(), 1)
    return int(block.index), zlib.compress(block.samples.astype("<f4").tobytes(), 1), times_s


def unpack_block(index: int, samples: bytes, times_s: bytes | None, channels: int) -> Block:
    """Raises zlib.error or ValueError for a damaged one."""
    rows = np.frombuffer(_inflate(samples), "<f4").reshape(-1, channels)
    return Block(
        int(index), rows, None if times_s is None else np.frombuffer(_inflate(times_s), "<f8").reshape(len(rows))
    )


def _inflate(blob: bytes) -> bytes:
    inflater = zlib.decompressobj()
    content = inflater.decompress(blob, _LARGEST_BLOCK_BYTES)
    if not inflater.eof:
        raise ValueError("cut short, or too large")
    return content


def pack_arrays(arrays: dict[str, Array]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def unpack_arrays(blob: bytes) -> dict[str, Array] | None:
    """None if the blob is damaged, which the archive's checksums show."""
    try:
        with np.load(io.BytesIO(blob), allow_pickle=False) as archive:
            return dict(archive)
    except (zipfile.BadZipFile, ValueError, OSError, EOFError, TypeError, NotImplementedError, RuntimeError):
        return None

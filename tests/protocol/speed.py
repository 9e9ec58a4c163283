"""Prints the link load and the host's decoding cost: python tests/protocol/speed.py."""

import time

import numpy as np

from gaitd.drivers.frames import FrameReader
from gaitframe import Hello, Samples

SECONDS = 20

for name, channels, rate_hz, rows, highest in [
    ("knee", 3, 1000, 20, 4095),
    ("mat, 12-bit noise", 176, 1024, 8, 4095),
    ("mat, all zeros", 176, 1024, 8, 0),
]:
    counts = np.random.default_rng(0).integers(0, highest + 1, (SECONDS * rate_hz, channels), dtype="<u2")
    hello = Hello(
        1, device_id="", firmware="", sensor="", quantity="pressure", channels=channels, rate_hz=rate_hz, scale=1
    )
    wires = [Samples(1, at, counts[at : at + rows].tobytes()).encode() for at in range(0, len(counts), rows)]
    reader = FrameReader()
    start_s = time.process_time()
    for wire in [hello.encode(), *wires]:
        list(reader.feed(wire))
    load = (time.process_time() - start_s) / SECONDS
    print(f"{name}: {sum(map(len, wires)) / SECONDS:.0f} bytes/s, {load:.1%} of a core")

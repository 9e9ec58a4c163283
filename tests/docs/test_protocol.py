import re
import struct
import subprocess
import zlib

import pytest

from gaitframe import Decoder, Hello, Samples, cobs_decode
from tests.docs.ledger import follows
from tests.support.shared import ROOT
from tests.support.system import program

BOOT_ID = 0xC0FFEE
COUNTS = struct.pack("<60H", *range(0, 6000, 100))
C_PROGRAM = """
#include <stdio.h>
#include "gaitframe.h"
static void send(const uint8_t *bytes, int length) { fwrite(bytes, 1, (size_t)length, stdout); }
int main(void) {
    uint32_t boot_id = 0xC0FFEE, index = 40;
    uint16_t counts[60];
    for (int at = 0; at < 60; at++) counts[at] = (uint16_t)(100 * at);
    SNIPPET
}
"""


@follows("docs/reference/protocol.md", "The frame protocol")
def test_the_python_node_is_understood_for_a_second(reader):
    sent, rows_read = [], []

    def read_rows(rows):
        if sum(rows_read) >= 1000:
            raise KeyboardInterrupt
        rows_read.append(rows)
        return COUNTS[: 6 * rows]

    with pytest.raises(KeyboardInterrupt):
        exec(reader.take(), {"boot_id": BOOT_ID, "send": sent.append, "read_rows": read_rows})
    frames = Decoder().feed(b"".join(sent))
    assert [frame.boot_id for frame in frames] == [BOOT_ID] * len(sent)
    hello, *again = (frame for frame in frames if isinstance(frame, Hello))
    assert (frames[0], hello.sensor, hello.quantity, hello.channels) == (hello, "knee", "acceleration", 3)
    assert again
    samples = [(frame.index, bytes(frame.counts)) for frame in frames if isinstance(frame, Samples)]
    assert samples == [(index, COUNTS) for index in range(0, round(hello.rate_hz), 20)]


@follows("docs/reference/protocol.md", "Framing")
def test_the_layout_and_the_worked_example_are_the_codecs(reader):
    told = re.search(r"One row, \((.*)\), at index (\d+) with boot id `(\w+)`", reader.page.text)
    counts, index, boot_id = struct.pack("<3H", *map(int, told[1].split(","))), int(told[2]), int(told[3], 16)
    layout = re.fullmatch(r"00  COBS\((.*)\)  00\n", reader.take())[1].split(", ")
    before, wire = (bytes.fromhex(re.sub(r"^[a-zA-Z ]+?  ", "", line)) for line in reader.take().splitlines())

    assert Samples(boot_id, index, counts).encode() == wire
    assert cobs_decode(wire[1:-1]) == before
    fields = {"version": b"\1", "type": b"\2", "boot id": struct.pack("<I", boot_id)}
    fields |= {"payload": struct.pack("<I", index) + counts, "CRC": struct.pack("<I", zlib.crc32(before[:-4]))}
    assert b"".join(fields[name] for name in layout) == before


@follows("docs/reference/protocol.md", "The C encoder")
def test_the_c_snippet_compiles_and_its_frame_decodes(reader):
    source, folder = reader.write("node.c", C_PROGRAM.replace("SNIPPET", reader.take())), ROOT / "protocol/c"
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-I", folder]
    subprocess.run([program("gcc"), *flags, source, folder / "gaitframe.c", "-o", reader.bin / "node"], check=True)
    (frame,) = Decoder().feed(subprocess.run([reader.bin / "node"], check=True, capture_output=True).stdout)
    assert (frame.boot_id, frame.index, bytes(frame.counts)) == (BOOT_ID, 40, COUNTS)

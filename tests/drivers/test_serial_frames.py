import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitd.drivers.base import Faults
from gaitd.drivers.frames import MAX_EARLY_FRAMES, FrameReader
from gaitd.errors import GaitdError
from gaitd.signals import Block, Quantity, StreamInfo
from gaitd.simulate.node import frames
from gaitframe import Hello, Samples, Status
from tests.support.shared import ROOT


def hello(boot_id=1, **changes):
    fields = {"device_id": "d", "firmware": "f", "sensor": "knee", "quantity": "acceleration"}
    return Hello(boot_id, **fields | {"channels": 3, "rate_hz": 1000, "scale": 1} | changes).encode()


def rows(index, boot_id=1, count=10):
    return Samples(boot_id, index, b"\1\0" * 3 * count).encode()


def read(*parts):
    reader = FrameReader()
    return [message for part in parts for message in reader.feed(part)]


def outline(*parts):
    return [m.index if isinstance(m, Block) else "info" if isinstance(m, StreamInfo) else m for m in read(*parts)]


@pytest.mark.parametrize(("signed", "last"), [(True, -3.5), (False, 32764.5)])
def test_counts_become_units(signed, last):
    info, block = read(
        hello(signed=signed, scale=0.5, offset=-3, rate_hz=102.4, channels=2, grid=(2, 1), quantity="pressure"),
        Samples(1, 5, bytes.fromhex("0000 0100 0001 ffff")).encode(),
    )
    assert info == StreamInfo(Quantity.PRESSURE, 102.4, 2, (2, 1), "knee", "d", "f")
    assert block.samples.dtype == np.float32
    assert block.samples.tolist() == [[-3, -2.5], [125, last]]


STORIES = {
    "repeated hello": ([hello(), rows(0), hello(), rows(10)], ["info", 0, 10]),
    "late join": ([rows(0)[5:], rows(10), rows(20), hello(), rows(30)], ["info", 10, 30]),
    "loss": ([hello(), rows(0), rows(50)], ["info", 0, 50]),
    "wrap": ([hello(), rows(2**32 - 5), rows(5)], ["info", 2**32 - 5, 2**32 + 5]),
    "loss across the wrap": ([hello(), rows(2**32 - 50), rows(5)], ["info", 2**32 - 50, 2**32 + 5]),
    "reboot": ([hello(), rows(0), rows(70, 2), hello(2)], ["info", 0, "info", 70]),
    "reboot before any hello": ([rows(50), rows(0, 2), hello(2)], ["info", 0]),
    "index restarts": ([hello(), rows(500), rows(0), rows(10)], ["info", 500, "info", 0, 10]),
    "index restarts after a month": ([hello(), rows(3 << 30), rows(0)], ["info", 3 << 30, "info", 0]),
    "new rate": ([hello(), rows(0), hello(rate_hz=500), rows(10)], ["info", 0, "info", 10]),
    "frame sent twice": ([hello(), rows(0), rows(0), rows(10)], ["info", 0, 10]),
    "damage": ([hello(), rows(0), rows(10)[:-9], rows(20)], ["info", 0, Faults(bad_frames=1), 20]),
    "part of a row": ([hello(), Samples(1, 0, b"ab").encode()], ["info", Faults(bad_frames=1)]),
    "overruns": ([Status(1, n).encode() for n in (900, 900, 907, 0, 2)], [Faults(7), Faults(2)]),
    "overruns wrap": ([Status(1, n).encode() for n in (2**32 - 1, 3)], [Faults(4)]),
    "overruns after a reboot": ([Status(1, 9).encode(), Status(2, 4).encode()], [Faults(4)]),
}


@pytest.mark.parametrize("story", STORIES)
def test_story(story):
    parts, expected = STORIES[story]
    assert outline(*parts) == expected
    assert outline(*(bytes([byte]) for byte in b"".join(parts))) == expected


def test_only_the_latest_early_frames_are_kept():
    total = MAX_EARLY_FRAMES + 5
    _, block = read(*(rows(index, count=1) for index in range(total)), hello())
    assert (block.index, block.end_index) == (5, total)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"quantity": "smell"}, "'smell'.*acceleration"),
        ({"rate_hz": 0}, "rate of 0"),
        ({"rate_hz": np.nan}, "rate of nan"),
        ({"channels": 0}, "0 channels"),
        ({"grid": (2, 2)}, "2 by 2 for 3"),
        ({"scale": np.inf}, "scale inf"),
    ],
)
def test_a_senseless_hello_is_named(changes, words):
    with pytest.raises(GaitdError, match=words):
        read(hello(**changes))


def test_a_newer_protocol_asks_for_an_upgrade():
    streams = json.loads((ROOT / "protocol/vectors.json").read_text())["streams"]
    (wire,) = [stream["wire"] for stream in streams if stream["name"] == "version 2"]
    with pytest.raises(GaitdError, match=r"version 2.*upgrade gaitd"):
        read(bytes.fromhex(wire))


@given(st.integers(1, 900), st.sampled_from([20, 100, 1000]), st.sampled_from([0, 2**32 - 7]))
def test_simulated_frames_carry_eight_g(count, rate_hz, first_index):
    samples = np.random.default_rng(count).uniform(-79, 79, (count, 3))
    info, *blocks = read(frames(samples, rate_hz, first_index=first_index))
    assert (info.rate_hz, info.sensor) == (rate_hz, "knee")
    assert (blocks[0].index, blocks[-1].end_index) == (first_index, first_index + count)
    np.testing.assert_allclose(np.concatenate([block.samples for block in blocks]), samples, rtol=0, atol=0.0025)


def test_a_knee_node_fits_115200_baud():
    assert len(frames(np.ones((1000, 3)), 1000)) * 10 < 0.65 * 115200


@pytest.mark.parametrize("story", STORIES)
def test_joining_frames_changes_no_row_and_no_message(story):
    def row_by_row(messages):
        return [
            each for m in messages for each in (enumerate(m.samples.tolist(), m.index) if isinstance(m, Block) else [m])
        ]

    parts = STORIES[story][0]
    assert row_by_row(read(b"".join(parts))) == row_by_row(read(*parts))

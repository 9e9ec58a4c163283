"""However a recording ends, what came before can be read."""

import shutil
import sys
from contextlib import ExitStack

import numpy as np
import pytest

from gaitd.errors import GaitdError
from gaitd.formats import files, read_recording, write_recording
from gaitd.signals import Block, Quantity, StreamInfo
from tests.support.commands import gaitd, write_config
from tests.support.faults import full_disk
from tests.support.walkers import INFO, save, walk

SOUND, MAT = StreamInfo(Quantity.SOUND, 16000, 3), StreamInfo(Quantity.PRESSURE_CHANGE, 100, 3, (1, 3))
ROWS = 500  # in a block
FLAC_FRAME_ROWS = 4096

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs resource limits")
every_format = pytest.mark.parametrize(
    ("name", "info"), [("a.csv", INFO), ("a.wav", SOUND), ("a.flac", SOUND), ("mat.csv", MAT), ("mat.npz", MAT)]
)


def noise(info, blocks=40):
    """It does not compress."""
    values = np.random.default_rng(0).integers(-(2**23), 2**23, (blocks * ROWS, 3)) / 2**23
    return (values + ([0, 9.8, 0] if info is INFO else 0)).astype(np.float32)


def cut(samples):
    return (Block(at, samples[at : at + ROWS]) for at in range(0, len(samples), ROWS))


def rows_kept(path, info, samples):
    recording = read_recording(path, info.quantity)
    found = np.concatenate([block.samples for block in recording.blocks])
    assert recording.info == info
    np.testing.assert_array_equal(found, samples[: len(found)])
    return len(found)


@posix
@every_format
def test_a_full_disk_keeps_what_came_before_and_says_so(tmp_path, name, info):
    samples = noise(info)
    blocks = cut(samples)
    with pytest.raises(GaitdError, match=r"cannot (be written|write).*keeps what came") as caught, full_disk(100_000):
        write_recording(tmp_path / name, info, blocks)
    written = len(samples) - ROWS * (len(list(blocks)) + 1)
    assert str(caught.value).endswith(f"about {written / info.rate_hz:.1f} s")
    assert rows_kept(tmp_path / name, info, samples) >= written - FLAC_FRAME_ROWS * (name == "a.flac") > 0
    assert [path.name for path in tmp_path.iterdir()] == [name]


@posix
@pytest.mark.parametrize(("name", "info", "kept"), [("a.flac", SOUND, FLAC_FRAME_ROWS), ("mat.npz", MAT, 12 * ROWS)])
def test_no_room_for_the_ending_is_told_too(tmp_path, name, info, kept):
    samples = noise(info, 12)

    def blocks():
        yield from cut(samples)
        stack.enter_context(full_disk(40_000))

    with pytest.raises(GaitdError, match="keeps what came before"), ExitStack() as stack:
        write_recording(tmp_path / name, info, blocks())
    assert rows_kept(tmp_path / name, info, samples) == kept
    assert [path.name for path in tmp_path.iterdir()] == [name]


@every_format
def test_the_file_reads_while_it_is_written_and_so_after_a_kill(tmp_path, name, info):
    samples, left = noise(info, 10), tmp_path / f"killed-{name}"

    def blocks():
        yield from cut(samples)
        shutil.copy(tmp_path / name, left)

    write_recording(tmp_path / name, info, blocks())
    assert rows_kept(left, info, samples) == (FLAC_FRAME_ROWS if name == "a.flac" else len(samples))
    if name == "mat.npz":
        np.testing.assert_array_equal(np.load(left)["frames"][:, 0], samples)
        left.write_bytes(left.read_bytes()[:-50])  # after a power cut, the header may be ahead of the frames
        assert rows_kept(left, info, samples) == len(samples) - 2


@every_format
def test_a_recording_ends_at_the_size_that_can_be_read(tmp_path, monkeypatch, name, info):
    monkeypatch.setattr(files, "MAX_RECORDING_BYTES", 50_000)
    with pytest.raises(GaitdError, match="go on in another file"):
        write_recording(tmp_path / name, info, cut(noise(info)))
    assert rows_kept(tmp_path / name, info, noise(info))
    assert (tmp_path / name).stat().st_size <= 50_000


def test_a_name_without_an_ending_gets_the_usual_one(tmp_path):
    write_config({"name": "leg", "sensor": "knee", "driver": "file", "path": save(tmp_path / "in.csv", walk(1, 2))})
    assert "out.csv: 0.2 s" in gaitd("record", tmp_path / "out", "--source", "leg", "--seconds", 0.2).stdout
    assert (tmp_path / "out.csv").read_text().count("\n") == 21

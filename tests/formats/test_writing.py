import numpy as np
import pytest

from gaitd.errors import GaitdError
from gaitd.formats import read_recording, suffix_for, write_recording
from gaitd.signals import Block, Quantity, StreamInfo

KNEE = StreamInfo(Quantity.ACCELERATION, 128.0, 3)
SONAR = StreamInfo(Quantity.SOUND, 16000.0, 2)
MOTION = np.random.default_rng(0).normal([0, 9.8, 0], 1, (128, 3)).astype(np.float32)
SOUND = (np.random.default_rng(0).integers(-(2**23), 2**23, (800, 2)) / 2**23).astype(np.float32)


def test_a_table_reads_back_exactly_with_its_loss_and_restart(tmp_path):
    path = tmp_path / f"a{suffix_for(KNEE.quantity)}"
    assert write_recording(path, KNEE, [Block(1000, MOTION), Block(1138, MOTION), Block(0, MOTION)]) == 3
    recording = read_recording(path, KNEE.quantity)
    (block,) = recording.blocks
    assert recording.info == KNEE
    np.testing.assert_array_equal(block.samples, np.tile(MOTION, (3, 1)))
    np.testing.assert_array_equal(block.times_s * 128, np.r_[0:128, 138:266, 393:521])


@pytest.mark.parametrize("name", ["a.wav", "a.FLAC"])
def test_sound_reads_back_exactly_with_silence_for_a_loss(tmp_path, name):
    assert write_recording(tmp_path / name, SONAR, [Block(5, SOUND), Block(1605, SOUND)]) == 0.15
    (block,) = read_recording(tmp_path / name, SONAR.quantity).blocks
    np.testing.assert_array_equal(block.samples, np.concatenate([SOUND, 0 * SOUND, SOUND]))


@pytest.mark.parametrize(
    ("name", "info", "samples"), [("a.csv", KNEE, MOTION), ("a.wav", SONAR, SOUND), ("a.flac", SONAR, SOUND)]
)
def test_ctrl_c_leaves_a_readable_file(tmp_path, name, info, samples):
    def interrupted():
        yield Block(0, samples)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_recording(tmp_path / name, info, interrupted())
    (block,) = read_recording(tmp_path / name, info.quantity).blocks
    np.testing.assert_array_equal(block.samples, samples)


@pytest.mark.parametrize(
    ("name", "message"), [("a.wav", r"\.csv"), ("old.csv", "exists"), ("no/a.csv", "cannot write")]
)
def test_a_refusal_consumes_and_changes_nothing(tmp_path, name, message):
    (tmp_path / "old.csv").write_text("precious")
    blocks = iter([Block(0, MOTION)])
    with pytest.raises(GaitdError, match=message):
        write_recording(tmp_path / name, KNEE, blocks)
    assert len(list(blocks)) == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_no_samples_leave_no_file(tmp_path):
    assert write_recording(tmp_path / "a.wav", SONAR, []) == 0
    assert not list(tmp_path.iterdir())


def test_a_stream_too_wide_for_flac_is_refused(tmp_path):
    with pytest.raises(GaitdError, match=r"8 channels.*use a \.wav"):
        write_recording(tmp_path / "a.flac", StreamInfo(Quantity.SOUND, 16000, 9), [Block(0, np.zeros((9, 9)))])
    assert not list(tmp_path.iterdir())

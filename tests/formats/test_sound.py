import os
import sys
import wave

import numpy as np
import pytest
import soundfile

from gaitd.errors import GaitdError
from gaitd.formats import ReadOptions, read_recording
from gaitd.signals import Quantity, StreamInfo

NOISE = np.random.default_rng(0).integers(-32768, 32768, (50_000, 2), dtype=np.int16)


def load(path, **options):
    recording = read_recording(path, Quantity.SOUND, ReadOptions(**options))
    return recording.info, np.concatenate([block.samples for block in recording.blocks])


def test_channels(tmp_path):
    path = tmp_path / "a.wav"
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 2, 44100, 0, "NONE", ""))
        file.writeframes(NOISE.tobytes())
    info, samples = load(path)
    assert info == StreamInfo(Quantity.SOUND, 44100, 2)
    np.testing.assert_array_equal(samples, NOISE / 32768)
    np.testing.assert_array_equal(load(path, channel=2)[1], NOISE[:, 1:] / 32768)
    with pytest.raises(GaitdError, match="--channel from 1 to 2"):
        load(path, channel=3)


@pytest.mark.parametrize("name", ["a.wav", "a.flac"])
@pytest.mark.parametrize("kept", [20, 100_000])
def test_a_truncated_file(tmp_path, name, kept):
    path = tmp_path / name
    soundfile.write(path, NOISE, 16000)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(GaitdError, match=f"{name}.*cut short"):
        load(path)


def test_a_wav_that_was_written_to_a_pipe(tmp_path):
    path = tmp_path / "a.wav"
    soundfile.write(path, NOISE, 16000)
    content = path.read_bytes()
    path.write_bytes(content[:40] + b"\xff\xff\xff\x7f" + content[44:])
    np.testing.assert_array_equal(load(path)[1], NOISE / 32768)


def test_a_table_is_not_sound(tmp_path):
    (tmp_path / "a.csv").write_text("time,x,y,z\n0,1,2,3\n")
    with pytest.raises(GaitdError, match="not a WAV or FLAC"):
        load(tmp_path / "a.csv")


@pytest.mark.parametrize("kind", ["RF64", "W64", "AIFF"])
def test_a_truncated_file_of_another_kind(tmp_path, kind):
    soundfile.write(path := tmp_path / "a.wav", NOISE, 16000, format=kind)
    np.testing.assert_array_equal(load(path)[1], NOISE / 32768)
    path.write_bytes(path.read_bytes()[:100_000])
    with pytest.raises(GaitdError, match="cut short"):
        load(path)


def test_a_flac_that_was_written_to_a_pipe_reads_unless_it_is_damaged(tmp_path):
    soundfile.write(path := tmp_path / "a.flac", NOISE, 16000)
    content = bytearray(path.read_bytes())
    content[22:26] = bytes(4)  # the count of samples in STREAMINFO, where 0 is "unknown"
    path.write_bytes(content)
    np.testing.assert_array_equal(load(path)[1], NOISE / 32768)
    content[50_000:50_004] = b"junk"
    path.write_bytes(content)
    with pytest.raises(GaitdError, match="damaged"):
        load(path)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_name_in_a_legacy_code_page(tmp_path):
    soundfile.write(tmp_path / "a.wav", NOISE, 16000)
    assert len(load((tmp_path / "a.wav").rename(tmp_path / os.fsdecode(b"entr\xe9e.wav")))[1]) == len(NOISE)

"""Damaged input gives samples or a GaitdError, and nothing else. GAITD_FUZZ=50 makes fifty times the cases."""

import io
import os
import random
import re
import struct
import zipfile
from contextlib import suppress

import numpy as np
import pytest

from gaitd.drivers.frames import FrameReader
from gaitd.errors import GaitdError
from gaitd.formats import read_manifest, read_recording, write_recording
from gaitd.recognition.walks import WalkTracker
from gaitd.sensors import SENSORS
from gaitd.signals import Block, Quantity, StreamInfo
from gaitframe import Hello, Samples, Status, cobs_decode, encode_frame
from tests.formats.test_angles import SAVED, trial  # noqa: F401
from tests.formats.test_exports import TIMES, WALK, gravity, linear, logged, metadata, phyphox

SCALE = int(os.environ.get("GAITD_FUZZ", "1"))
TOKENS = [
    *b'nan inf -1 0 1e999 1e29 1e-320 99999999999999999999 " , ; : . # 12:61:00 \xc2\xb2 \xff\xfe'.split(),
    *(b"", b" ", b"\t", b"\n", b"\r", b"\0", b"\0" * 4, b"\xff" * 4, b"\xff\xff\xff\x7f"),
]
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def mutated(content, rng):
    data = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5])):
        near = rng.randrange(rng.choice([60, 300]))  # headers and directories are at the ends
        at = rng.choice([near, near, len(data) - near, rng.randrange(len(data) + 1)]) % (len(data) + 1)
        token = rng.choice(TOKENS)
        match rng.randrange(7):
            case 0 | 1:
                data[at : at + 1] = rng.randbytes(1)
            case 2:
                data[at : at + len(token)] = token
            case 3:
                data[at : at + rng.randrange(20)] = token
            case 4 | 5:
                if cell := re.compile(rb"[\w.+-]+").search(bytes(data), at):
                    data[cell.start() : cell.end()] = token
            case 6:
                data[at:] = rng.choice([b"", data[at // 2 :]])
    return bytes(data)


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def as_bytes(content):
    return content if isinstance(content, bytes) else content.encode()


MAT = StreamInfo(Quantity.PRESSURE, 100, 3, (1, 3))
SOUND = StreamInfo(Quantity.SOUND, 16000, 3)
LOGGER = {"Accelerometer.csv": logged(linear(TIMES)), "Gravity.csv": logged(gravity(TIMES)), **metadata("android")}
DATED = "time;x;y;z\n" + "".join(f"2026-03-02 08:15:{t:06.3f};0,1;0,2;9,8\n" for t in TIMES)
# By file name: the content, or the stream that gaitd writes it from.
FILES = {
    "knee.csv": (Quantity.ACCELERATION, StreamInfo(Quantity.ACCELERATION, 100, 3)),
    "dated.csv": (Quantity.ACCELERATION, DATED),
    "phyphox.csv": (Quantity.ACCELERATION, phyphox().encode("utf-16")),
    "logger.zip": (Quantity.ACCELERATION, zipped(LOGGER)),
    "angles.csv": (Quantity.ANGLE, SAVED["units row"]),
    "opensim.mot": (Quantity.ANGLE, SAVED["opensim, knee negative"]),
    "nexus.csv": (Quantity.ANGLE, SAVED["nexus"]),
    "mat.csv": (Quantity.PRESSURE, MAT),
    "mat.npz": (Quantity.PRESSURE, MAT),
    "sound.wav": (Quantity.SOUND, SOUND),
    "sound.flac": (Quantity.SOUND, SOUND),
}


def read_whole(path, quantity):
    recording = read_recording(path, quantity)
    assert 0 < recording.info.rate_hz < np.inf
    for block in recording.blocks:
        assert (block.samples.shape[1], block.samples.dtype) == (recording.info.channels, np.float32)
        assert block.times_s is None or len(block.times_s) == len(block.samples)


def fuzz(path, read, cases):
    content, failures = path.read_bytes(), {}
    read(path)
    for seed in range(cases * SCALE):
        rng = random.Random(seed)
        if content.startswith(b"PK") and seed % 2:  # past the archive's checksums
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                members = {name: archive.read(name) for name in archive.namelist()}
            name = rng.choice(list(members))
            path.write_bytes(zipped(members | {name: mutated(members[name], rng)}))
        else:
            path.write_bytes(mutated(content, rng))
        try:
            with suppress(GaitdError):
                read(path)
        except Exception as error:
            failures.setdefault(repr(error)[:60], (seed, error))
    if failures:
        raise ExceptionGroup(f"seeds {[s for s, _ in failures.values()]}", [error for _, error in failures.values()])


@pytest.mark.parametrize("name", FILES)
def test_recordings(tmp_path, name):
    path, (quantity, content) = tmp_path / name, FILES[name]
    if isinstance(content, StreamInfo):
        write_recording(path, content, [Block(0, (WALK / (20 if content is SOUND else 1)).astype(np.float32))])
    else:
        path.write_bytes(as_bytes(content))
    fuzz(path, lambda path: read_whole(path, quantity), 40)


@pytest.mark.parametrize("name", ["mat.npz", "sound.flac"])
def test_recordings_that_were_never_finished(tmp_path, name):
    def blocks():
        yield Block(0, np.resize(WALK / 20, (9000 if info is SOUND else 20, 3)).astype(np.float32))
        left.write_bytes((tmp_path / name).read_bytes())

    left, (quantity, info) = tmp_path / f"killed-{name}", FILES[name]
    write_recording(tmp_path / name, info, blocks())
    fuzz(left, lambda path: read_whole(path, quantity), 40)


@pytest.mark.parametrize("order", "<>")
def test_an_archive_whose_text_is_beyond_unicode(tmp_path, order):
    signal = np.frombuffer(b"\x7f" * 8, f"{order}U2")
    np.savez(tmp_path / "mat.npz", frames=np.ones((9, 2, 2)), rate_hz=100, signal=signal)
    with pytest.raises(GaitdError, match="damaged"):
        read_recording(tmp_path / "mat.npz", Quantity.PRESSURE)


def test_c3d(trial):  # noqa: F811
    fuzz(trial, lambda path: read_whole(path, Quantity.ANGLE), 1)


def test_manifests(tmp_path):
    (path := tmp_path / "m.csv").write_text("person,file,label\n" + '"Zoë, A",day1\\a.csv,level\n' * 5, "utf-8")
    fuzz(path, lambda path: read_manifest(path, labelled=True), 60)


def hello(**changes):
    fields = {"sensor": "knee", "quantity": "acceleration", "channels": 3, "rate_hz": 100, "scale": 0.01}
    return Hello(1, device_id="node", firmware="1", **fields | changes).encode()


def test_frames_damaged_on_the_wire_or_before_their_checksum():
    intact = [hello(), Status(1, 0).encode(), *(Samples(1, 10 * n, bytes(range(60))).encode() for n in range(4))]
    rows = 0
    for seed in range(400 * SCALE):
        rng, frames = random.Random(seed), list(intact)
        at = rng.choice([0, rng.randrange(len(frames))])
        _, kind, boot_id = struct.unpack_from("<BBI", body := cobs_decode(frames[at][1:-1]))
        frames[at] = (
            mutated(frames[at], rng) if seed % 3 == 0 else encode_frame(kind, boot_id, mutated(body[6:-4], rng))
        )
        with suppress(GaitdError):
            for message in FrameReader().feed(b"".join(frames)):
                if isinstance(message, StreamInfo):
                    tracker = WalkTracker(SENSORS["knee"], message)
                elif isinstance(message, Block):
                    assert np.isfinite(message.samples).all(), seed
                    tracker.push(message)
                    rows += len(message.samples)
    assert rows > 4000


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rate_hz": 1e30}, "5 to 20000 Hz"),
        ({"rate_hz": 1e-30}, "5 to 20000 Hz"),
        ({"quantity": "sound", "rate_hz": 1e6}, "8000 to 768000 Hz"),
        ({"quantity": "sound", "rate_hz": 16000, "channels": 65}, "1 to 64"),
        ({"channels": 2049}, "1 to 2048"),
        ({"scale": 1e38}, "finite"),
    ],
)
def test_a_hello_beyond_the_limits_is_refused(changes, words):
    with pytest.raises(GaitdError, match=words):
        list(FrameReader().feed(hello(**changes)))


@pytest.mark.parametrize("quantity", list(Quantity))
def test_an_oversized_file_is_refused_unread(tmp_path, quantity):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(4_000_000_001)
    with pytest.raises(GaitdError, match="limit of 4000 MB"):
        read_recording(tmp_path / "huge.csv", quantity)


@pytest.mark.parametrize("name", ["mat.csv", "mat.npz"])
def test_a_sensor_with_no_values_is_named(tmp_path, name):
    write_recording(tmp_path / name, MAT, [Block(0, (WALK * [1, np.nan, 1]).astype(np.float32))])
    if name == "mat.csv":
        (tmp_path / name).write_text((tmp_path / name).read_text().replace("nan", ""))
    with pytest.raises(GaitdError, match=r"row 0, column 1 .* no values; fill it with zeros"):
        read_whole(tmp_path / name, Quantity.PRESSURE)

"""Bad sensors of a mat and frozen joints are told, and good ones never are."""

import numpy as np
import pytest

from gaitd.daemon.health import SignalHealth
from gaitd.formats import read_manifest, read_recording
from gaitd.signals import Quantity, StreamInfo
from gaitd.simulate.joints import JointGait, joints_walk
from gaitd.simulate.mat import as_piezo
from tests.support.mat import padded, real, synthetic

PRESSURE = StreamInfo(Quantity.PRESSURE, 100, 88, (11, 8))
PIEZO = StreamInfo(Quantity.PRESSURE_CHANGE, 100, 88, (11, 8))
JOINTS = StreamInfo(Quantity.ANGLE, 100, 3)
STEPS = np.concatenate([padded(synthetic(take=take), 50, 80) for take in range(8)]).reshape(-1, 88)
CHANGES = as_piezo(STEPS, np.random.default_rng(0))
LEG = joints_walk(JointGait.from_seed(1), ["level"] * 6, 100, np.random.default_rng(0))
MID_SWING = 200 + int(np.diff(LEG[200:400, 1]).argmax())


def troubles(info, *pieces):
    health = SignalHealth(info)
    blocks = (piece[at : at + 37] for piece in pieces for at in range(0, len(piece), 37))
    return {health.trouble for block in blocks if health.push(block)} - {None}


def with_sensors(samples, columns, value):
    samples = samples.copy()
    samples[:, columns] = value
    return samples


def held(samples):
    return np.concatenate([samples, np.tile(samples[-1], (1500, 1))])


GOOD = {
    "steps": (PRESSURE, STEPS),
    "piezo": (PIEZO, CHANGES),
    "piezo, padded with zeros": (PIEZO, np.concatenate([CHANGES, 0 * CHANGES])),
    "an offset for each sensor": (PRESSURE, held(STEPS + np.arange(88))),
    "switches": (PRESSURE, 1.0 * (STEPS > 5)),
    "a box on a corner": (PRESSURE, with_sensors(STEPS, [0, 1], 20)),
    "someone standing": (PRESSURE, held(STEPS[:85])),
    "walking": (JOINTS, LEG),
    "encoders coming to rest": (JOINTS, held(np.round(LEG))),
    "a seated knee swing": (JOINTS, LEG * [0, 1, 0]),
}
BAD = {
    "r1c2 is stuck": (PRESSURE, with_sensors(STEPS, 10, 1000)),
    "r2c0 and 7 more are flat": (PIEZO, with_sensors(CHANGES, slice(16, 24), 0)),
    "frozen on one frame": (PIEZO, held(CHANGES[:1400])),
    "clipped under a step": (PRESSURE, np.minimum(STEPS, STEPS.max() / 3)),
    "are clipped": (PIEZO, np.maximum(CHANGES, CHANGES.min() / 5)),
    "frozen in mid-movement": (JOINTS, held(LEG[:MID_SWING])),
    "channel 3 is flat": (JOINTS, LEG * [1, 1, 0]),
}


@pytest.mark.parametrize("case", GOOD)
def test_no_false_alarm(case):
    assert not troubles(*GOOD[case])


@pytest.mark.parametrize("words", BAD)
def test_a_fault_is_named(words):
    (trouble,) = troubles(*BAD[words])
    assert words in trouble


def test_a_mended_sensor_is_forgiven():
    health = SignalHealth(PRESSURE)
    told = [health.trouble for row in [*BAD["r1c2 is stuck"][1], *STEPS] if health.push(row[None])]
    assert (any(told), told[-1]) == (True, None)


@pytest.mark.parametrize(
    ("name", "quantity", "rate_hz"), [("fine", PRESSURE.quantity, 100), ("88", PIEZO.quantity, 1024)]
)
def test_real_steps_raise_no_alarm(data, name, quantity, rate_hz):
    steps = [frames for _, frames in real(data / f"mat-{name}/enroll.csv")]
    info = StreamInfo(quantity, rate_hz, steps[0][0].size, steps[0].shape[1:])
    assert not troubles(info, *(frames.reshape(len(frames), -1).astype(np.float32) for frames in steps))


def test_real_joints_raise_no_alarm(data):
    rows = read_manifest(data / "terrain-joints/labels.csv")
    blocks = [block.samples for row in rows for block in read_recording(row.file, Quantity.ANGLE).blocks]
    assert not troubles(JOINTS, *blocks)

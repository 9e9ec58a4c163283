"""Which motion the knee and the phone take for walking."""

import csv

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gaitd.drivers.stamped import StampedStream
from gaitd.formats import ReadOptions
from gaitd.recognition.live_enrolment import WalkCollector
from gaitd.recognition.walks import Progress, WalkTracker, passages_in
from gaitd.sensors import SENSORS
from gaitd.sensors.knee.cues import cues
from gaitd.signals import Block, Quantity, Recording, StreamInfo
from gaitd.simulate.fidget import bounding, fidget, rattling
from gaitd.simulate.knee import KneeGait, knee_still, knee_walk
from gaitd.simulate.phone import PhoneGait, phone_walk
from tests.support.files import passages_in_file

KNEE, PHONE = SENSORS["knee"], SENSORS["phone"]
INFO = StreamInfo(Quantity.ACCELERATION, 100, 3)


def blocks(samples, rows=10**6):
    return [Block(start, samples[start : start + rows]) for start in range(0, len(samples), rows)]


def striding(seed, duration_s):
    """In full stride from the first row to the last."""
    walk = knee_walk(KneeGait.from_seed(seed), duration_s + 4, 100, np.random.default_rng(seed))
    return walk[100 : 100 + 100 * duration_s]


def up_and_go(seed):
    """Sits for 2 s, rises for 1, walks from 3 to 9 s, and sits down again."""
    flexion_deg = np.interp(np.arange(1200) / 100, [2, 3, 9, 10], [80, 0, 0, 80])
    still = knee_still(3, 100, np.random.default_rng(seed))
    upright = np.concatenate([still, striding(seed, 6), still])
    return Rotation.from_rotvec(np.outer(flexion_deg, (0, 1, 0)), degrees=True).apply(upright)


def spans_s(sensor, recording):
    return [(each.start_s, each.start_s + each.duration_s) for each in passages_in(sensor, recording)]


@pytest.mark.parametrize("sensor", [KNEE, PHONE], ids=["knee", "phone"])
@pytest.mark.parametrize("seed", range(3))
def test_standing_up_and_sitting_down_are_left_out_at_any_block_size(sensor, seed):
    (span_s,) = spans_s(sensor, Recording(INFO, blocks(up_and_go(seed))))
    assert span_s == pytest.approx((3, 9), abs=0.35)
    assert spans_s(sensor, Recording(INFO, blocks(up_and_go(seed), 7))) == [span_s]


def test_a_phone_that_is_turned_in_mid_walk_gives_a_passage_each_way():
    samples = striding(1, 10)
    samples[400:] = Rotation.from_rotvec((0, 0.5 * np.pi, 0)).apply(samples[400:])
    np.testing.assert_allclose(spans_s(PHONE, Recording(INFO, blocks(samples))), [(0, 4), (4, 10)], atol=0.6)


def test_a_live_enrolment_counts_only_the_walking():
    collector, counted_s = WalkCollector(KNEE), []
    for message in [INFO, *blocks(up_and_go(1), 20)]:
        collector.push(message)
        counted_s.append(collector.walking_s)
    assert counted_s[35] == pytest.approx(4, abs=0.3)  # at 7 s
    assert counted_s[-1] == pytest.approx(6, abs=0.5)


@pytest.mark.parametrize("seed", range(4))
def test_the_first_looks_come_after_two_seconds_of_walking(seed):
    held = phone_walk(PhoneGait.from_seed(seed), 5, 100, np.random.default_rng(seed))[100:400]
    for sensor, samples in ((KNEE, striding(seed, 3)), (PHONE, held)):
        events = WalkTracker(sensor, INFO, early_looks=True).push(Block(0, samples))
        looks_s = [event.passage.duration_s for event in events if isinstance(event, Progress)]
        assert looks_s == pytest.approx([2.0, 2.4], abs=0.11)


@pytest.mark.parametrize(("motion", "most"), [(fidget, 4), (bounding, 1), (rattling, 5)])
def test_fidgeting_and_running_are_seldom_walks(motion, most):
    rng = np.random.default_rng(1)
    recordings = [Recording(INFO, blocks(motion(rng.uniform(2, 6), rng))) for _ in range(100)]
    assert sum(bool(spans_s(PHONE, recording)) for recording in recordings) <= most


def test_the_cues_do_not_depend_on_how_the_sensor_is_turned_or_mirrored():
    signal = striding(2, 4)
    for turn in (-np.eye(3), Rotation.from_rotvec((2.0, 0.7, -1.1)).as_matrix()):
        np.testing.assert_allclose(cues(signal @ turn, 100), cues(signal, 100), atol=1e-6)


@pytest.mark.parametrize("sensor", [KNEE, PHONE], ids=["knee", "phone"])
def test_a_file_at_an_uneven_18_hz_gives_one_whole_walk(sensor, tmp_path):
    rng = np.random.default_rng(0)
    times_s = np.delete((np.arange(1, 144) + rng.uniform(-0.4, 0.4, 143)) / 18, [40, 90, 91, 92])
    rows = np.column_stack([times_s, striding(1, 8)[np.round(100 * times_s).astype(int)]])
    np.savetxt(tmp_path / "slow.csv", rows, delimiter=",", header="time,x,y,z", comments="")
    (passage,) = passages_in_file(sensor, tmp_path / "slow.csv", ReadOptions())
    assert passage.duration_s == pytest.approx(8, abs=0.4)


def test_a_live_phone_at_an_uneven_18_hz_is_never_refused():
    rng = np.random.default_rng(0)
    for _ in range(100):
        stream, times_s = StampedStream(), (np.arange(40) + rng.uniform(-0.4, 0.4, 40)) / 18
        PHONE.check_stream(next(info for pair in times_s.reshape(-1, 2) for info in stream.push(pair, np.ones((2, 3)))))


@pytest.mark.parametrize(
    ("sensor", "manifest", "is_walk"),
    [
        (PHONE, "phone-room/probe.csv", True),
        (KNEE, "knee-sessions/probe.csv", True),
        (KNEE, "knee-sport/still.csv", False),
    ],
    ids=["indoors", "shin", "exercise"],
)
def test_real_recordings(data, sensor, manifest, is_walk):
    with (data / manifest).open() as file:
        paths = [(data / manifest).parent / row["file"] for row in csv.DictReader(file)]
    assert [path for path in paths if any(passages_in_file(sensor, path, ReadOptions())) != is_walk] == []

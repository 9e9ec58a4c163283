from dataclasses import replace
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
import pytest

from gaitd.config.reader import parse_config
from gaitd.errors import GaitdError
from gaitd.recognition.decisions import decide
from gaitd.recognition.enrolment import enrol
from gaitd.recognition.gallery import Gallery, load_gallery, load_terrain
from gaitd.recognition.live import LiveRecogniser, Report, StrideReport
from gaitd.recognition.live_enrolment import WalkCollector
from gaitd.recognition.walks import passages_in
from gaitd.setup.checkup import check_setup
from gaitd.signals import Block
from gaitd.simulate import joints
from gaitd.store import Collection, NewRecording, Store
from tests.support import walkers
from tests.support.terrain import JOINTS, KNEE, scene, simulated_walks, thigh_terrain, thigh_walks, trained

SOURCE = {"name": "leg", "sensor": "joints", "driver": "serial", "port": "loop://"}


def follow(sensor, info, gallery, samples, block_rows=10):
    """Each report, with the time of the stream at which it came."""
    recogniser, reports = LiveRecogniser(sensor, info, lambda: gallery), []
    for row in range(0, len(samples), block_rows):
        block = Block(row, samples[row : row + block_rows].astype(np.float32))
        reports += [(report, block.end_s(info.rate_hz)) for report in recogniser.push(block)]
    return reports + [(report, len(samples) / info.rate_hz) for report in recogniser.finish()]


@pytest.fixture(scope="module")
def gallery():
    return Gallery(terrain=trained(JOINTS, simulated_walks()))


def test_every_stride_is_labelled_once_promptly_and_however_the_blocks_fall(gallery):
    samples = scene()[1].blocks[0].samples
    reports = follow(JOINTS, joints.JOINTS, gallery, samples)
    strides = [report.stride for report, _ in reports]
    assert len(strides) == len(joints.ROUND) * joints.ROUND_STRIDES - 1  # from swing to swing
    assert all(one.end_s == pytest.approx(two.start_s) for one, two in pairwise(strides))
    runs = [label for label, run in groupby(stride.label for stride in strides) if len(list(run)) >= 3]
    assert runs == list(joints.ROUND)
    assert max(at_s - report.stride.end_s for report, at_s in reports) < 1.0
    assert len({report.walk for report, _ in reports}) == 1
    assert [report.stride for report, _ in follow(JOINTS, joints.JOINTS, gallery, samples, 977)] == strides


def test_a_new_walk_has_a_new_id_even_if_the_clock_jumps_back(gallery):
    samples = scene()[1].blocks[0].samples
    recogniser = LiveRecogniser(JOINTS, joints.JOINTS, lambda: gallery)
    reports = [report for index in (0, len(samples), 0) for report in recogniser.push(Block(index, samples))]
    assert [len(list(run)) for _, run in groupby(report.walk for report in reports)] == [19, 19, 19]


def test_an_untrained_joints_source_says_nothing():
    assert follow(JOINTS, joints.JOINTS, Gallery(), scene()[1].blocks[0].samples) == []


def test_forgetting_erases_a_persons_strides_from_the_model():
    store = Store()
    assert load_terrain(store, JOINTS) is None
    examples = [NewRecording(label[:6], "simulated", walk, label) for _, label, walk in scene()[0][:3]]
    enrol(store, JOINTS, examples, "terrain")
    assert load_terrain(store, JOINTS).labels == ("level", "stairs_down", "stairs_up")
    store.forget("stairs")
    assert [label for label, _ in store.templates(Collection("joints", "terrain"), "discriminant")] == ["level"]
    assert load_terrain(store, JOINTS) is None


def test_the_joints_identify_nobody():
    for attempt in (
        lambda: enrol(Store(), JOINTS, [NewRecording("a", "simulated", scene()[1])]),
        lambda: WalkCollector(JOINTS),
        lambda: load_gallery(Store(), JOINTS),
        lambda: parse_config({"source": [SOURCE | {"zone": "hall"}]}, Path()),
    ):
        with pytest.raises(GaitdError, match="identifies nobody"):
            attempt()
    config = parse_config({"source": [SOURCE | {"method": "paper"}]}, Path())
    finding = next(each for each in check_setup(config, Store()) if each.check == "joints")
    assert finding.result.startswith("identifies nobody; terrain: not trained")


def test_real_stairs_give_no_evidence_and_level_walks_keep_theirs():
    gallery = Gallery(terrain=thigh_terrain())
    answers = [(walk.label, decide(gallery, walk.passages)) for walk in thigh_walks()[1] if walk.passages]
    assert np.mean([answer.decision == "no_gait" for label, answer in answers if label != "level"]) >= 0.9
    assert np.mean([answer.stairs_s == 0 for label, answer in answers if label == "level"]) >= 0.85


def test_only_stair_labels_leave_identity_alone():
    terrain = replace(thigh_terrain(), labels=("Stairs, gently", "downstairs", "UPSTAIRS"))
    (passage,) = thigh_walks()[1][0].passages
    assert next(terrain.off_stairs(passage)) is passage


def test_a_walk_that_reaches_stairs_is_judged_on_the_level_and_shares_its_id():
    def own(label, count):
        person = thigh_walks()[1][0].person
        return [w.passages[0].signal for w in thigh_walks()[1] if (w.person, w.label) == (person, label)][-count:]

    samples, gallery = np.concatenate([*own("level", 2), *own("stairs_up", 2)]), Gallery(terrain=thigh_terrain())
    reports = [report for report, _ in follow(KNEE, walkers.INFO, gallery, samples)]
    labels = [report.stride.label for report in reports if isinstance(report, StrideReport)]
    *updates, final = (report for report in reports if isinstance(report, Report))
    assert (labels[0], labels[-1]) == ("level", "stairs_up")
    assert len({report.walk for report in reports}) == 1
    assert final.decision == decide(gallery, passages_in(KNEE, walkers.recording(samples)))
    assert 8 <= final.decision.walking_s <= 12.5
    assert final.decision.walking_s + final.decision.stairs_s == pytest.approx(24, abs=0.1)
    assert max(update.end_s for update in updates) < 18

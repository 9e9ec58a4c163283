"""One walker for each walk."""

from itertools import product

import numpy as np
import pytest

from gaitd.formats import ReadOptions, read_manifest, write_recording
from gaitd.recognition.changes import likely_changes
from gaitd.recognition.decisions import Decision
from gaitd.recognition.diarisation import of_one_walker, walks_in
from gaitd.recognition.enrolment import enrol
from gaitd.recognition.files import open_recording
from gaitd.recognition.gallery import load_gallery
from gaitd.recognition.live import LiveRecogniser
from gaitd.recognition.sample_buffer import SampleBuffer
from gaitd.sensors import SENSORS
from gaitd.signals import Block
from gaitd.simulate import scene
from gaitd.store import NewRecording, Store
from tests.support.commands import gaitd, gaitd_json
from tests.support.played import one_after_another
from tests.support.walkers import INFO, enrol_walkers, recording, save, still, walk

KNEE = SENSORS["knee"]


@pytest.mark.parametrize("seed", range(5))
def test_the_proposed_changes_are_those_of_the_best_of_all_paths(seed):
    log_ratios = np.random.default_rng(seed).normal(0, 2, (7, 2))
    rows = np.column_stack([log_ratios, np.full(7, max(0, log_ratios.max(axis=1).mean() / 2))])
    best = max(
        product(range(3), repeat=7), key=lambda path: rows[range(7), path].sum() - np.count_nonzero(np.diff(path))
    )
    assert likely_changes(log_ratios) == (np.flatnonzero(np.diff(best)) + 1).tolist()


@pytest.mark.parametrize("pause_s", [3, 0])
def test_six_real_walkers_in_one_file_get_a_line_each(data, tmp_path, pause_s):
    def rows(name):
        return [
            (r.person, open_recording(KNEE, r.file, ReadOptions())) for r in read_manifest(data / "knee-days" / name)
        ]

    probes = dict(list(dict(rows("probe.csv")).items())[:6])
    enrol(Store(), KNEE, [NewRecording(person, "", each) for person, each in rows("enroll.csv") if person in probes])
    whole, spans_s = one_after_another(list(probes.values()), pause_s)
    write_recording(tmp_path / "six.csv", whole.info, whole.blocks)
    lines = gaitd_json("identify", "--sensor", "knee", "--walks", tmp_path / "six.csv")
    assert [line["person"] for line in lines] == list(probes)
    np.testing.assert_allclose([(line["start_s"], line["end_s"]) for line in lines], spans_s, atol=2.5)


@pytest.mark.parametrize("rows", [37, 10_000])
def test_the_daemon_cuts_where_the_timeline_does_however_the_samples_come(rows):
    enrol_walkers(Store(), one=1, two=2)
    gallery, samples = load_gallery(Store(), KNEE), np.concatenate([walk(1, 55), walk(4, 13), walk(2, 9)])
    live = LiveRecogniser(KNEE, INFO, lambda: gallery)
    blocks = [Block(at, samples[at : at + rows].astype(np.float32)) for at in range(0, len(samples), rows)]
    reports = [*(report for block in blocks for report in live.push(block)), *live.finish()]
    finals = [report for report in reports if report.phase == "final"]
    assert [final.decision.person for final in finals] == ["one", None, "two"]
    assert list(dict.fromkeys(report.walk for report in reports)) == [final.walk for final in finals]
    timeline = [(each.start_s, each.end_s) for each in walks_in(KNEE, recording(samples), gallery)]
    np.testing.assert_allclose([(final.start_s, final.end_s) for final in finals], timeline)
    np.testing.assert_allclose(timeline, [(0, 55), (55, 68), (68, 77)], atol=2)


def test_a_long_walk_is_one_line_and_a_file_with_none_says_so(tmp_path):
    enrol_walkers(Store(), one=1, two=2)
    files = save(tmp_path / "long.csv", still(5), walk(2, 100)), save(tmp_path / "still.csv", still(5))
    long, none = gaitd_json("identify", "--sensor", "knee", "--walks", *files)
    assert (long["person"], long["start_s"], long["walking_s"]) == (
        "two",
        pytest.approx(5, abs=1),
        pytest.approx(100, abs=1),
    )
    assert (none["decision"], none["start_s"]) == ("no_gait", None)


@pytest.mark.parametrize("pause_s", [3, 0])
def test_a_file_with_someone_else_in_it_is_not_verified(tmp_path, pause_s):
    enrol_walkers(Store(), one=1, two=2)
    files = [
        save(
            tmp_path / f"{seed}.csv",
            walk(1, 20),
            *([still(pause_s)] if pause_s else []),
            walk(seed, 8, 1),
            walk(1, 20, 2),
        )
        for seed in (1, 2, 4)
    ]
    assert [line["person"] for line in gaitd_json("identify", "--sensor", "knee", *files)] == ["one"] * 3
    lines = gaitd_json("verify", "--sensor", "knee", "one", *files)
    assert [(line["verified"], line["person"]) for line in lines] == [(True, "one"), (False, None), (False, None)]
    assert (
        "someone else seems to be walking from" in gaitd("verify", "--sensor", "knee", "one", files[2], status=1).stdout
    )


def test_a_strangers_steps_on_a_mat_tell_together():
    mat, rng = SENSORS["mat"], np.random.default_rng(0)
    enrol(Store(), mat, [NewRecording(str(seed), "", each) for seed in (1, 2) for each in scene.enrolment("mat", seed)])
    gallery = load_gallery(Store(), mat)
    for seeds, person in (((1, 1, 1), "1"), ((1, 4, 1), None)):
        crossings = scene.as_recording(scene.MAT, np.concatenate([scene.mat_turn(seed, 4, rng) for seed in seeds]))
        assert of_one_walker(Decision("known", "1"), mat, crossings, gallery).person == person


def test_samples_are_cut_from_the_latest_run_of_a_clock_that_jumped_back():
    buffer = SampleBuffer(INFO)
    for index, (start_s, value) in enumerate([(0, 1), (1, 1), (2, 1), (0.5, 2), (1.5, 2)]):
        block = Block(100 * index, np.full((100, 3), value, np.float32), start_s + np.arange(100) / 100)
        buffer.push(block, keep_s=np.inf)
    samples = np.concatenate([block.samples for block in buffer.cut(0, 2).blocks])
    assert (len(samples), samples.min()) == (150, 2)


def test_between_walks_only_the_last_seconds_are_held():
    buffer = SampleBuffer(INFO)
    for second in range(600):
        buffer.push(Block(100 * second, np.zeros((100, 3), np.float32)), keep_s=3)
    assert 3 < len(buffer.cut(0, 600).blocks) < 12

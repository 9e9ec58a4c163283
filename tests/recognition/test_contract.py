"""What every sensor and every method must do. A new one is covered once it names its synthetic `walkers`."""

from functools import cache
from itertools import pairwise
from pkgutil import resolve_name

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaitd.recognition.decisions import decide
from gaitd.recognition.gallery import Gallery, identifies
from gaitd.recognition.live import LiveRecogniser
from gaitd.recognition.walks import WalkTracker, passages_in
from gaitd.sensors import SENSORS
from gaitd.signals import Block, Recording
from gaitd.simulate import joints, scene
from gaitd.store.blobs import pack_arrays, unpack_arrays

METHODS = [(kind, method) for kind in SENSORS for method in SENSORS[kind].methods]
DEFAULTS = [(kind, SENSORS[kind].methods.resolve(None)) for kind in SENSORS if identifies(SENSORS[kind])]


def walkers(kind):
    assert SENSORS[kind].walkers, f"give the {kind} sensor its synthetic `walkers`"
    return resolve_name(SENSORS[kind].walkers)


@cache
def enrolment(kind, name):
    return [list(passages_in(SENSORS[kind], walk)) for walk in walkers(kind).recordings_to_enrol(scene.ENROLLED[name])]


@cache
def template(kind, method, name):
    return unpack_arrays(pack_arrays(SENSORS[kind].methods[method].summarise(enrolment(kind, name))))


@cache
def gallery(kind, method, names=tuple(scene.ENROLLED)):
    model = SENSORS[kind].methods[method].build([template(kind, method, name) for name in names])
    return Gallery(names, model, SENSORS[kind].stranger_rate)


@cache
def one_round(kind):
    if kind == "joints":
        return joints.terrain_scene(np.random.default_rng(7))[1]
    return walkers(kind).one_round(np.random.default_rng(7))


@cache
def first_turn(kind):
    return [passage for passage in passages_in(SENSORS[kind], one_round(kind)) if passage.start_s < scene.TURN_S - 1]


def live(kind, models, cuts=()):
    recording = one_round(kind)
    samples = recording.blocks[0].samples
    recogniser = LiveRecogniser(SENSORS[kind], recording.info, lambda: models)
    edges = [0, *sorted(round(cut * len(samples)) for cut in cuts), len(samples)]
    return [r for a, b in pairwise(edges) for r in recogniser.push(Block(a, samples[a:b]))] + recogniser.finish()


@cache
def in_one_block(kind, method):
    return live(kind, gallery(kind, method))


def finals(reports):
    return [report.decision for report in reports if report.phase == "final"]


@pytest.mark.parametrize(("kind", "method"), METHODS)
def test_the_walker_scores_highest_and_a_file_agrees_with_the_stream(kind, method):
    first, _, second = answers = finals(in_one_block(kind, method))
    assert [first.closest, second.closest] == list(scene.ENROLLED)
    assert all(0 <= answer.confidence <= 1 and np.isfinite(list(answer.scores.values())).all() for answer in answers)
    assert decide(gallery(kind, method), first_turn(kind)) == first


@pytest.mark.parametrize(("kind", "method"), DEFAULTS)
def test_a_stranger_is_unknown_with_two_one_or_nobody_enrolled(kind, method):
    first, second = scene.ENROLLED
    for reports, expected in [
        (in_one_block(kind, method), [first, None, second]),
        (live(kind, gallery(kind, method, (first,))), [first, None, None]),
        (live(kind, Gallery()), [None, None, None]),
    ]:
        answers = finals(reports)
        assert [answer.person for answer in answers] == expected
        assert [answer.decision for answer in answers] == ["known" if name else "unknown" for name in expected]


@pytest.mark.parametrize(("kind", "method"), DEFAULTS)
@settings(max_examples=5)
@given(cuts=st.lists(st.floats(0, 1), min_size=1, max_size=40))
def test_block_sizes_change_no_event(kind, method, cuts):
    for cut, whole in zip(live(kind, gallery(kind, method), cuts), in_one_block(kind, method), strict=True):
        assert (cut.phase, cut.start_s, cut.end_s) == (whole.phase, whole.start_s, whole.end_s)
        assert cut.decision.person == whole.decision.person
        assert cut.decision.scores == pytest.approx(whole.decision.scores, abs=1e-4)


@pytest.mark.parametrize(("kind", "method"), DEFAULTS)
def test_each_walk_has_one_id_updates_and_then_one_final(kind, method):
    reports = in_one_block(kind, method)
    walks = dict.fromkeys(report.walk for report in reports)
    assert len(walks) == 3
    for walk in walks:
        *early, last = (report.phase for report in reports if report.walk == walk)
        assert (set(early), last) == ({"update"}, "final")


@pytest.mark.parametrize("kind", list(SENSORS))
@pytest.mark.parametrize("value", [0.0, 1.0, np.nan])
@pytest.mark.parametrize("rows", [0, 1, 50_000])
def test_a_dead_signal_is_no_gait(kind, value, rows):
    info = one_round(kind).info
    dead = Recording(info, [Block(0, np.full((rows, info.channels), value, np.float32))])
    assert decide(Gallery(), passages_in(SENSORS[kind], dead)).decision == "no_gait"


@pytest.mark.parametrize("kind", list(SENSORS))
def test_fewer_rows_than_a_front_end_wants_bring_no_hop(kind):
    recording = one_round(kind)
    frontend, samples = SENSORS[kind].frontend(recording.info), recording.blocks[0].samples.astype(float)
    at = hops = 0
    while at < 4 * recording.info.rate_hz:
        last = at + frontend.rows_wanted - 1
        assert last == at or frontend.push(samples[at:last]) == []
        hops, at = hops + len(frontend.push(samples[last : last + 1])), last + 1
    assert hops


@pytest.mark.parametrize(("kind", "method"), DEFAULTS)
def test_fewer_rows_than_a_tracker_wants_bring_no_event(kind, method):
    recording = one_round(kind)
    tracker, samples = WalkTracker(SENSORS[kind], recording.info, early_looks=True), recording.blocks[0].samples
    at = events = 0
    while (last := at + tracker.rows_wanted - 1) < len(samples):
        assert tracker.push(Block(at, samples[at:last])) == []
        events, at = events + len(tracker.push(Block(last, samples[last : last + 1]))), last + 1
    assert events


@pytest.mark.parametrize(("kind", "method"), DEFAULTS)
def test_the_same_walks_score_the_same_after_minutes_of_use(kind, method):
    recording = one_round(kind)
    samples, recogniser = (
        recording.blocks[0].samples,
        LiveRecogniser(SENSORS[kind], recording.info, lambda: gallery(kind, method)),
    )
    reports = [report for turn in range(5) for report in recogniser.push(Block(turn * len(samples), samples))]
    best = np.array([max(answer.scores.values()) for answer in finals(reports + recogniser.finish())]).reshape(5, 3)
    assert best[-1] == pytest.approx(best[1], abs=0.5)

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from gaitd.errors import GaitdError
from gaitd.evaluation.motion import echo_in, heard_in, read_captures
from gaitd.formats import ReadOptions, read_manifest
from gaitd.learn.odds import Odds
from gaitd.recognition.decisions import decide
from gaitd.recognition.fusion import View, combine
from gaitd.recognition.gallery import Gallery
from gaitd.recognition.walks import passages_in
from gaitd.scoring.embedding import odd_mask
from gaitd.sensors.background import Walker
from gaitd.sensors.base import Passage
from gaitd.sensors.sonar import SONAR
from gaitd.sensors.sonar.body import follow_body
from gaitd.sensors.sonar.doppler import BASEBAND_HZ
from gaitd.sensors.sonar.limbs import SHARE_SPREADS, USUAL_SHARES
from gaitd.sensors.sonar.ridge import FRAME_HZ
from gaitd.sensors.sonar.stride import STRIDE, TWO_WALKERS, StrideMethod
from gaitd.sensors.sonar.views import _TAP_SPACINGS, BLOCKS, _taps, random_kernels, views_of
from gaitd.signals import Quantity, StreamInfo
from gaitd.simulate.figure import Clothes, dressed
from gaitd.simulate.room import Room
from gaitd.simulate.scene import as_recording
from gaitd.simulate.skeletons import imagined
from gaitd.simulate.sonar import SonarGait
from tests.support.files import passages_in_file
from tests.support.sonar import passages_of, walk

PEOPLE = ["p01", "p07", "p15", "p23"]


@cache
def passes(seed):
    rng = np.random.default_rng(seed)
    return [passages_of(walk(seed, rng, way)) for way in ("toward", "away") * 3]


@cache
def strangers():
    ways = ("toward", "away") * 12
    return [passages_of(walk(seed, np.random.default_rng(seed), way)) for seed, way in enumerate(ways, 40)]


@cache
def recorded(path):
    return list(passages_in_file(SONAR, path, ReadOptions()))


@cache
def home_of(data, walks=range(1, 7)):
    days = [[recorded(data / f"sonar-days/{person}/day1-{n:02}.wav") for n in walks] for person in PEOPLE]
    return STRIDE.build([STRIDE.summarise(day) for day in days])


def odds(model, passages):
    return model.verdict(sum(model.evidence(passage) for passage in passages))


def test_it_is_the_default_for_identity_alone():
    assert SONAR.methods[SONAR.methods.resolve(None)] is STRIDE
    assert not any("stride" in list(methods) for methods in SONAR.tasks.values())
    assert STRIDE.shipped_path().stat().st_size < 2_000_000


@pytest.mark.parametrize(("motion", "sign"), [("toward", 1), ("away", -1)])
@pytest.mark.parametrize("emitted_hz", [40_000, 20_000])
def test_the_trunk_and_steps_match_a_known_motion(motion, sign, emitted_hz):
    def trunk_mps(times_s):
        return 1.1 + 0.15 * np.cos(2 * np.pi * 1.8 * times_s)

    times_s = np.arange(16_000) / BASEBAND_HZ
    foot_mps = 1.5 - 1.3 * np.cos(2 * np.pi * 1.8 * times_s)
    turns = sign * np.cumsum([trunk_mps(times_s), foot_mps], axis=1) * 2 * emitted_hz / 343 / BASEBAND_HZ
    noise = np.random.default_rng(0).normal(size=(len(times_s), 2)) @ [0.02, 0.02j]
    signal = 10 + [1, 0.3] @ np.exp(2j * np.pi * turns) + noise
    body = follow_body(Passage(signal, BASEBAND_HZ, motion, wavelength_m=343 / emitted_hz))
    frames_s = np.arange(len(body.steps)) / FRAME_HZ
    assert np.abs(body.ridge.trunk_mps - trunk_mps(frames_s))[8:-8].mean() < 0.015 * 40_000 / emitted_hz
    assert body.step_hz == pytest.approx(1.8, abs=0.03)
    assert np.ptp((body.steps - 1.8 * frames_s)[40:-40]) < 0.05


@pytest.mark.parametrize("seed", range(3))
def test_steps_are_whole_just_after_the_thighs_widest_swing(seed):
    rng, room = np.random.default_rng(seed), Room(wander_ppm=30, walls=0.3)
    skeleton, steps = imagined(4, rng)
    (passage,) = heard_in(SONAR, room, room.echo(dressed(skeleton, Clothes.drawn(rng), 0.6, rng), "away", rng), rng)
    found = follow_body(passage).steps
    lags = np.interp(np.arange(len(found)) * 100 / FRAME_HZ, np.arange(400), steps) - found
    np.testing.assert_allclose(lags[40:-40] % 1, 0.15, atol=0.08)


@pytest.mark.parametrize("index", [0, 100, 200])
def test_the_network_reads_a_real_knees_speed_out_of_its_echo(data, index):
    """It was trained on no motion capture. While the knee with the markers swings, it is the faster one."""
    capture, room = read_captures(data)[index], Room(echo_db=-25, wander_ppm=30, walls=0.3, floor=0.3)
    capture = capture._replace(markers_m=capture.markers_m[80:400])
    (passage,) = heard_in(SONAR, room, echo_in(room, capture, "toward", 3.2, 0), np.random.default_rng(0))
    body, knee_mps = follow_body(passage), np.gradient(capture.markers_m[:, 2:4, 0].mean(axis=1)) * 100
    true_mps = np.interp(np.arange(len(body.steps)) * 100 / FRAME_HZ, np.arange(320), knee_mps)
    found_mps = (USUAL_SHARES[1] + SHARE_SPREADS[1] * body.limbs.speeds[1]) * body.ridge.pace_mps
    swings = true_mps > 1.3 * body.ridge.pace_mps
    assert np.median(np.abs(found_mps / true_mps - 1)[swings]) < 0.1


@pytest.mark.parametrize("step_hz", [1.1, 2.0, 2.77])
@pytest.mark.parametrize("frames", [37, 321])
def test_taps_are_interpolated_and_zero_beyond_the_ends(step_hz, frames):
    curves, at = np.random.default_rng(0).normal(size=(3, frames)), np.arange(frames)
    for spacing, taps in zip(_TAP_SPACINGS, _taps(curves, step_hz), strict=True):
        shifts = spacing * FRAME_HZ / step_hz * np.arange(-4, 5)
        expected = [np.interp(at + shift, at, curve, 0, 0) for curve in curves for shift in shifts]
        np.testing.assert_allclose(taps, expected, atol=1e-5)


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_pace_and_cadence_match_the_simulators(seed):
    gait, body = SonarGait.from_seed(seed), follow_body(passes(seed)[0][0])
    assert body.step_hz == pytest.approx(2 * gait.stride_hz, rel=0.05)
    assert np.median(body.ridge.pace_mps) == pytest.approx(gait.speed_mps, rel=0.05)


def test_gain_and_the_foot_counted_first_change_no_score():
    model, passage = STRIDE.build([STRIDE.summarise(passes(seed)[:4]) for seed in (1, 2)]), passes(1)[4][0]
    quiet = replace(passage, signal=passage.signal * 1e-4j)
    np.testing.assert_allclose(model.evidence(quiet), model.evidence(passage), atol=0.01)
    (embedding,) = model.extractor.embed(passage)
    mirrored = replace(embedding, features=np.where(odd_mask(BLOCKS), -1, 1) * embedding.features)
    np.testing.assert_allclose(model.home.evidence([mirrored]), model.evidence(passage)[:, :-1], atol=1e-3)


def test_the_blocks_are_those_of_the_views_and_the_odd_ones_change_sign_with_the_foot():
    body = follow_body(passes(1)[0][0])
    views, a_step_on = (views_of(each, random_kernels()) for each in (body, replace(body, steps=body.steps + 1)))
    sizes = [(sum(map(len, part)), part is view.odd) for view in views for part in view if part]
    assert sizes == BLOCKS
    features, swapped = (
        np.vstack([rows for view in each for part in view for rows in part]) for each in (views, a_step_on)
    )
    np.testing.assert_allclose(swapped, np.where(odd_mask(BLOCKS)[:, None], -features, features), atol=1e-3)


@pytest.mark.parametrize("size", [1, 2, 4])
def test_strangers_are_refused_where_everyone_is_unlike_the_background(size):
    """Stick figures are all far from real people, and so look alike."""
    model = STRIDE.build([STRIDE.summarise(passes(seed)[:4]) for seed in range(1, size + 1)])
    assert odds(model, passes(1)[4]).names_someone(SONAR.stranger_rate)
    unlike = [each for seed in (6, 7, 8) for each in passes(seed)]
    assert sum(odds(model, each).names_someone(SONAR.stranger_rate) for each in unlike) <= 1


def test_a_crowd_of_stick_figures_is_refused_at_about_the_stranger_rate():
    homes = [STRIDE.build([STRIDE.summarise(passes(seed)[:4]) for seed in range(1, end)]) for end in range(2, 6)]
    named = [odds(home, each).names_someone(SONAR.stranger_rate) for home in homes for each in strangers()]
    assert np.mean(named) < 2 * SONAR.stranger_rate  # one stranger, named in every home, makes 4%


@pytest.mark.parametrize("signal", [np.zeros(3600, complex), np.ones(3600, complex), passes(1)[0][0].signal[:3600]])
def test_the_shortest_or_emptiest_passage_gives_finite_odds(signal):
    passage = Passage(signal, BASEBAND_HZ, "toward")
    template = STRIDE.summarise([[passage]])
    for templates in ([template], [template] * 500):
        verdict = odds(STRIDE.build(templates), [passage])
        assert np.isfinite([*verdict.log_ratios, verdict.threshold(0.05)]).all()


def test_no_walking_and_too_few_people_are_refused(monkeypatch):
    monkeypatch.setattr("gaitd.sensors.sonar.conditions.simulated", lambda: pytest.fail("simulated first"))
    with pytest.raises(GaitdError, match="too little walking"):
        STRIDE.summarise([[]])
    with pytest.raises(GaitdError, match="too few people"):
        StrideMethod.fit([Walker("set", "one", passes(1)[:2], passes(1)[2:])])


def test_a_fitted_background_knows_people_it_has_not_seen(monkeypatch):
    monkeypatch.setattr("gaitd.sensors.sonar.conditions._SEEDS", range(1000, 1004))
    monkeypatch.setattr("gaitd.sensors.sonar.conditions._PASSES", 2)
    walkers = [Walker("sticks", str(seed), passes(seed)[:2], passes(seed)[2:4]) for seed in (3, 4, 6, 7, 8)]
    method = StrideMethod(StrideMethod.fit(walkers))
    model = method.build([method.summarise(passes(seed)[:4]) for seed in (1, 2)])
    assert [odds(model, passes(seed)[5]).log_ratios.argmax() for seed in (1, 2)] == [0, 1]


def test_people_enrolled_walking_toward_are_known_walking_away_on_another_day(data):
    model = home_of(data, walks=(1, 3, 5))
    right = [
        odds(model, recorded(data / f"sonar-days/{person}/day2-{n:02}.wav")).log_ratios.argmax() == index
        for index, person in enumerate(PEOPLE)
        for n in (2, 4, 6)
    ]
    assert sum(right) >= 10


def test_two_walkers_at_once_get_no_third_name_and_most_get_the_reason(data):
    folder = data / "sonar-hall"
    people = sorted(path.name for path in folder.glob("p??"))
    days = [[recorded(folder / f"{person}/day1-0{n}.wav") for n in range(1, 5)] for person in people]
    gallery, reasons = Gallery(tuple(people), STRIDE.build([STRIDE.summarise(day) for day in days]), 0.05), []
    for row in read_manifest(folder / "pairs.csv"):
        answer = decide(gallery, recorded(row.file))
        assert answer.person in (None, row.person, row.columns["other"])
        reasons.append(answer.reason)
    assert reasons.count(TWO_WALKERS) > len(reasons) / 2
    assert {decide(gallery, recorded(folder / f"{person}/day2-01.wav")).reason for person in people} == {None}


def test_a_zone_takes_no_name_from_a_sonar_that_hears_two_walkers():
    sure = Odds(np.array([9.0, -3.0]), -2.0, 1.0)
    crowded = View("sonar", ("ada", "lin"), replace(sure, objection=TWO_WALKERS))
    alone, _ = combine([crowded], 0.05)
    assert (alone.decision, alone.reason) == ("unknown", TWO_WALKERS)
    assert combine([crowded, View("knee", ("lin", "ada"), sure)], 0.05)[0].person == "lin"


def test_real_radar_walks_are_strangers(data):
    model = home_of(data)
    for name in ("walk0", "walk1"):
        verdict = odds(model, recorded(data / f"sonar-radar/anyone/{name}.wav"))
        assert not verdict.names_someone(SONAR.stranger_rate)
        assert verdict.objection is None


@pytest.mark.parametrize(("silent_rows", "tolerance"), [(8000, 0.03), (8437, 0.15), (9351, 0.15)])
def test_silence_and_another_sample_rate_move_scores_little(data, silent_rows, tolerance):
    """Silence of part of a hop also moves the ends of the passage."""
    model, path = home_of(data), data / "sonar-days/p01/day2-01.wav"
    audio = resample_poly(np.pad(soundfile.read(path)[0], silent_rows), 3, 1)
    moved = odds(model, passages_in(SONAR, as_recording(StreamInfo(Quantity.SOUND, 48_000.0, 1), audio)))
    plain = odds(model, recorded(path)).log_ratios
    np.testing.assert_allclose(moved.log_ratios, plain, atol=tolerance * np.ptp(plain))

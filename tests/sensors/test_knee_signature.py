from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from gaitd.errors import GaitdError
from gaitd.evaluation.refit import held_out_folds, read_sets, walkers_of
from gaitd.evaluation.splits import Split
from gaitd.sensors.background import Walker
from gaitd.sensors.base import WALKING, Passage
from gaitd.sensors.knee import KNEE
from gaitd.sensors.knee.method import SIGNATURE, SignatureMethod
from gaitd.sensors.phone import PHONE
from gaitd.simulate.knee import KneeGait, knee_walk


def walk(seed, duration_s=6, take=0):
    samples = knee_walk(KneeGait.from_seed(seed), duration_s, 100, np.random.default_rng([seed, take]))
    return Passage(samples[30:-30], 100, WALKING)


def enrolment(seed):
    return [[walk(seed, 12, take)] for take in (100, 101)]


@cache
def model():
    return SIGNATURE.build([SIGNATURE.summarise(enrolment(seed)) for seed in (1, 2, 3)])


def odds(model, *passages):
    return model.verdict(sum(map(model.evidence, passages)))


def ratios(signal):
    return odds(model(), replace(walk(1), signal=signal)).log_ratios


@given(st.integers(0, 1000), st.sampled_from([1, -1]))
def test_turning_or_mirroring_the_sensor_loses_only_what_a_matching_tilt_adds(seed, hand):
    turn = Rotation.from_quat(np.random.default_rng(seed).normal(size=4))
    plain, turned = walk(1).signal, turn.apply(walk(1).signal * (1, hand, 1))
    (before,), (after,) = (model().extractor.embed(replace(walk(1), signal=signal)) for signal in (plain, turned))
    untilted = [model().verdict(model().home.evidence([replace(each, tilt=None)])) for each in (before, after)]
    np.testing.assert_allclose(untilted[0].log_ratios, untilted[1].log_ratios, atol=0.05)
    np.testing.assert_allclose(ratios(turned), ratios(plain), atol=0.15 * np.ptp(ratios(plain)))


def test_a_later_start_or_twelve_bits_change_little():
    signal, step_mps2 = walk(1).signal, 6 * 9.81 / 4096
    for changed in (signal[1:], signal[10:], np.round(signal / step_mps2) * step_mps2):
        np.testing.assert_allclose(ratios(changed), ratios(signal), atol=0.12 * np.ptp(ratios(signal)))
    assert np.ptp(ratios(signal)) > 10


def test_two_unlike_ways_of_walking_are_both_named():
    both = SIGNATURE.build([SIGNATURE.summarise(enrolment(1) + enrolment(2))])
    assert [odds(both, walk(seed)).names_someone(KNEE.stranger_rate) for seed in (1, 2)] == [True, True]


def test_no_walking_and_too_few_people_are_refused(monkeypatch):
    monkeypatch.setattr("gaitd.sensors.knee.conditions.simulated", lambda: pytest.fail("simulated first"))
    with pytest.raises(GaitdError, match="no walking"):
        SIGNATURE.summarise([[]])
    with pytest.raises(GaitdError, match="too few people"):
        SignatureMethod.fit([Walker("synthetic", "1", enrolment(1), [[walk(1)]])])


def test_a_fit_repeats_and_serves_other_walkers(monkeypatch):
    monkeypatch.setattr("gaitd.sensors.knee.conditions._SEEDS", range(1000, 1002))
    walkers = [Walker("synthetic", str(s), enrolment(s), [[walk(s)], [walk(s, 8, 1)]]) for s in range(10, 16)]
    background, again = SignatureMethod.fit(walkers), SignatureMethod.fit(walkers)
    assert SignatureMethod(background).version == SignatureMethod(again).version != SIGNATURE.version
    method = SignatureMethod(background)
    fitted = method.build([method.summarise(enrolment(seed)) for seed in (1, 2, 3)])
    assert [odds(fitted, walk(seed)).log_ratios.argmax() for seed in (1, 2, 3)] == [0, 1, 2]


def test_few_strangers_are_named_with_one_person_enrolled_at_a_real_new_site(data):
    walkers = walkers_of(read_sets(PHONE, data, ["phone-hand"]))
    homes = [SIGNATURE.build([SIGNATURE.summarise(walker.enrolled)]) for walker in walkers]
    probes = [walker.probes[0] for walker in walkers]
    named = np.array([[odds(home, *probe).names_someone(KNEE.stranger_rate) for probe in probes] for home in homes])
    assert named[~np.eye(len(walkers), dtype=bool)].mean() < 0.15
    assert np.diag(named).mean() > 0.3


def test_real_people_whom_the_background_has_not_seen_are_ranked_first(data, monkeypatch):
    monkeypatch.setattr(SignatureMethod, "in_more_conditions", iter)  # which would take most of the time
    monkeypatch.setattr("gaitd.evaluation.refit.rendered_sets", lambda *_: {})
    sets = read_sets(KNEE, data, ["knee-days", "knee-pace"])
    sets = {name: Split(split.enrolled, split.probes[::3]) for name, split in sets.items()}
    fold = next(held_out_folds(SignatureMethod, sets, 3))
    for name, split in sets.items():
        people = sorted({walk.person for walk in split.enrolled})
        recordings = [[walk.passages for walk in split.enrolled if walk.person == person] for person in people]
        everyone = fold.method.build(list(map(fold.method.summarise, recordings)))
        probes = [walk for walk in split.probes if walk.person in fold.people[name] and walk.passages]
        assert np.mean([people[odds(everyone, *w.passages).log_ratios.argmax()] == w.person for w in probes]) >= 0.9

from dataclasses import replace

import numpy as np
import pytest

from gaitd.errors import GaitdError
from gaitd.scoring.embedding import Embedding
from gaitd.scoring.home import Home, enrol
from gaitd.scoring.training import train
from gaitd.sensors.sonar.stride import STRIDE
from tests.scoring.toy import BLOCKS, MIRROR, SETTINGS, SIZE, home_of, named, odds, pieces, subject, trained


@pytest.fixture(params=SETTINGS)
def kind(request):
    return request.param


def mirrored(walk):
    return [replace(piece, features=piece.features * MIRROR) for piece in walk]


@pytest.mark.parametrize("size", [1, 4, 12])
def test_members_are_named_on_other_days_and_few_strangers_are(kind, size):
    members, strangers = [], []
    for first in range(0, 72, 12):
        home = home_of(kind, [pieces(first + place) for place in range(size)])
        members += [named(home, pieces(first + n % size, 1, day=1 + n)) == n % size for n in range(12)]
        strangers += [named(home, pieces(100 + 5 * first + n, 1)) is not None for n in range(60)]
    assert np.mean(members) > 0.9
    assert np.mean(strangers) < 0.1


def test_mirroring_a_walk_or_an_enrolment_changes_no_score(kind):
    people, walk = [pieces(person) for person in range(3)], pieces(1, 2, day=1)
    plain = odds(home_of(kind, people), walk).log_ratios
    people[1] = people[1][:2] + mirrored(people[1][2:])
    people[2] = mirrored(people[2])
    for each in (walk, mirrored(walk), walk[:1] + mirrored(walk[1:])):
        np.testing.assert_allclose(odds(home_of(kind, people), each).log_ratios, plain, atol=1e-3 * np.ptp(plain))


def test_the_order_of_people_and_of_their_pieces_changes_no_score(kind):
    people, walk = [pieces(person, 3 + person) for person in range(5)], pieces(1, 1, day=1)
    order = [3, 1, 4, 0, 2]
    plain, shuffled = (odds(home_of(kind, each), walk) for each in (people, [people[n][::-1] for n in order]))
    np.testing.assert_allclose(shuffled.log_ratios, plain.log_ratios[order], atol=1e-3 * np.ptp(plain.log_ratios))
    assert shuffled.threshold(0.02) == pytest.approx(plain.threshold(0.02), abs=1e-2)


def test_evidence_adds_up_over_passages(kind):
    home, walk = home_of(kind, [pieces(0), pieces(1)]), pieces(1, 1, day=1) + pieces(1, 1, day=1, amount=8.0)
    np.testing.assert_allclose(home.evidence(walk), home.evidence(walk[:1]) + home.evidence(walk[1:]), atol=1e-3)


def test_a_short_new_look_counts_in_full_beside_a_long_old_enrolment(kind):
    """Walker 50 stands for walker 0 in other shoes."""
    others, walks = [pieces(person) for person in (1, 2, 3)], [pieces(50, 1, day=day) for day in range(1, 11)]
    old, new = pieces(0, 60), pieces(50, 3)
    homes = [home_of(kind, [own, *others]) for own in (old, new, old + new)]
    without, alone, both = (np.mean([odds(home, walk).log_ratios[0] for walk in walks]) for home in homes)
    assert both - without > 0.7 * (alone - without) > 0
    assert sum(named(homes[2], walk) == 0 for walk in walks) >= 8
    assert sum(named(homes[2], pieces(0, 1, day=day)) == 0 for day in range(1, 11)) >= 8


@pytest.mark.parametrize(
    "own",
    [pieces(0), pieces(0, 1), pieces(0, 1) * 5, [Embedding(np.zeros(SIZE), 1.0, 0.0)] * 3],
    ids=["one person", "one piece", "identical pieces", "blank pieces"],
)
@pytest.mark.parametrize("copies", [1, 2])
def test_the_barest_enrolments_give_finite_odds(kind, own, copies):
    for walk in (own, pieces(1, 1)):
        verdict = odds(home_of(kind, [own] * copies), walk)
        assert np.isfinite([*verdict.log_ratios, *verdict.posterior(), verdict.threshold(0.02)]).all()


def test_five_hundred_people_give_finite_odds_and_the_right_name(kind):
    whitening, calibration = trained(kind)
    people = [enrol(pieces(person, 4), whitening, SETTINGS[kind]) for person in range(500)]
    verdict = odds(Home(people, whitening, calibration, SETTINGS[kind]), pieces(321, 3, day=1))
    assert np.isfinite([*verdict.log_ratios, verdict.threshold(0.02)]).all()
    assert verdict.log_ratios.argmax() == 321


def test_people_enrolled_on_one_piece_each_can_be_fitted_on():
    """As on one pass before a sonar. It shows nothing of how a walk varies within a sitting."""
    people = [subject("a", person) for person in range(8)]
    _, calibration = train(BLOCKS, [replace(each, enrolled=each.enrolled[:1]) for each in people], STRIDE.settings)
    assert np.isfinite([*calibration.ratio_weights, *calibration.tail_weights.ravel()]).all()


def test_made_up_people_do_not_make_up_for_too_few_recorded_ones():
    made_up = [replace(subject("a", person), condition="simulated") for person in range(10, 20)]
    with pytest.raises(GaitdError, match="too few people"):
        train(BLOCKS, [*made_up, *(subject("a", person) for person in range(3))], SETTINGS["real"])

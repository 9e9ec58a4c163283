import numpy as np
import pytest

from gaitd.learn.odds import Odds, fuse


def normal_odds(z_scores, separation):
    """Strangers score N(0, 1) and the right person N(separation, 1), so the true log ratio is known."""
    log_ratios = (z_scores**2 - (z_scores - separation) ** 2) / 2
    return Odds(log_ratios, -(separation**2) / 2, separation)


def test_the_posterior_is_bayes_rule():
    # Priors of 1/4, 1/4 and 1/2 for the stranger, times 6, 2 and 1.
    assert Odds(np.log([6, 2]), 0, 1).posterior() == pytest.approx([0.6, 0.2])


@pytest.mark.parametrize("home", [1, 4, 500])
@pytest.mark.parametrize("sensors", [1, 2])
def test_the_stranger_rate_holds_for_any_home_and_after_fusion(home, sensors):
    walks = np.random.default_rng(1).standard_normal((4000, sensors, home))
    named = [fuse([normal_odds(z, 3 + k) for k, z in enumerate(walk)]).names_someone(0.05) for walk in walks]
    assert np.mean(named) == pytest.approx(0.05, abs=0.011)


def test_look_alikes_get_no_name():
    assert Odds(np.array([9.0, 2.0, 1.0]), -4, 2).names_someone(0.02)
    assert not Odds(np.array([9.0, 8.9, 8.8]), -4, 2).names_someone(0.02)

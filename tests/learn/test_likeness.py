import numpy as np
import pytest
from scipy.linalg import fractional_matrix_power

from gaitd.learn.likeness import Lineup, Norms, Whitener, unit


def test_whitening_is_the_inverse_root_of_the_shrunk_correlation():
    rng = np.random.default_rng(0)
    means, changes, vector = rng.normal(size=(3, 8)), rng.normal(size=(30, 8)) @ rng.normal(size=(8, 8)), np.ones(8)
    spread = np.sqrt(np.mean(changes**2, axis=0))
    shrunk = np.eye(8) + changes.T @ changes / 30 / np.outer(spread, spread)
    expected = fractional_matrix_power(shrunk, -0.5) @ ((vector - means.mean(axis=0)) / spread)
    np.testing.assert_allclose(Whitener.fitted(means, changes)(vector), expected, atol=1e-3)


def test_a_lineup_gives_cosines_in_its_metric_less_the_others():
    *templates, vector = np.random.default_rng(0).normal(1, 1, size=(4, 20))
    templates = np.array(templates)
    root = fractional_matrix_power(np.eye(20) + unit(templates).T @ unit(templates) / 0.5, -0.5)
    cosines = unit(templates @ root) @ unit(vector @ root)
    lineup = Lineup(templates, np.ones(3), np.ones((1, 20)), Norms(100, 0))
    np.testing.assert_allclose(lineup.scores(vector), cosines - (cosines.sum() - cosines) / 3.5, atol=1e-5)


@pytest.mark.parametrize("size", [1, 2, 4])
def test_a_new_sites_offset_does_not_lift_strangers(size):
    """This offset leaves the templates no longer than a known site's may be."""
    known, new, *people = unit(np.random.default_rng(0).normal(size=(40, 2000)))

    def scores(site):
        walkers = np.array(people) + site
        return Lineup(walkers[:size], np.ones(size), known[None], Norms(1.2, 0)).scores(walkers)

    at_known, at_new = scores(0.2 * known), scores(0.6 * new)
    assert at_new[size:].mean() < at_known[size:].mean() + 0.02
    assert np.diag(at_new).min() > at_new[size:].max() + 0.3

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag, fractional_matrix_power

from gaitd.scoring.embedding import Embedding, FeatureBlock, odd_mask, same_side
from gaitd.scoring.settings import Settings
from gaitd.scoring.whitening import Variation, Whitening

BLOCKS = [FeatureBlock(12), FeatureBlock(5, is_odd=True)]
WITHIN_ONLY = Settings(shared_weight=0.0)


def known_rows(count):
    """Their scatter is a covariance of strong correlations and unequal spreads."""
    rng = np.random.default_rng(0)
    return rng.normal(size=(count, 17)) @ rng.normal(size=(17, 17)) * rng.uniform(0.5, 2, 17) / count**0.5


def fitted(rows, settings):
    means = np.random.default_rng(1).normal(size=(3, 17))
    return Whitening.fitted(BLOCKS, [Variation(mean, rows, rows) for mean in means], [means], settings), means


@pytest.mark.parametrize("count", [2, 40], ids=["fewer rows than features", "more"])
@pytest.mark.parametrize("shrinkage", [0.05, 1.0])
def test_each_block_is_multiplied_by_the_inverse_root_of_its_shrunk_correlation(count, shrinkage):
    rows = known_rows(count)
    whitening, _ = fitted(rows, replace(WITHIN_ONLY, shrinkage=shrinkage))
    spread = np.linalg.norm(rows, axis=0)
    np.testing.assert_allclose(whitening.spread, spread, atol=0.01 * spread.mean())
    scaled = rows / whitening.spread
    shrunk = [np.eye(part.shape[1]) + part.T @ part / shrinkage for part in np.split(scaled, [12], axis=1)]
    expected = block_diag(*(fractional_matrix_power(each, -0.5) for each in shrunk))
    np.testing.assert_allclose(whitening.of_changes(np.diag(whitening.spread)), expected, atol=3e-3)


def test_with_little_shrinkage_a_known_covariance_becomes_white():
    rows, shrinkage = known_rows(40), 0.002
    whitening, _ = fitted(rows, replace(WITHIN_ONLY, shrinkage=shrinkage))
    white = whitening.of_changes(rows)[:, :12] / shrinkage**0.5
    assert np.linalg.cond(rows[:, :12].T @ rows[:, :12]) > 30
    np.testing.assert_allclose(white.T @ white, np.eye(12), atol=0.1)


def test_the_centre_is_the_mean_person_on_neither_side():
    whitening, means = fitted(known_rows(40), WITHIN_ONLY)
    centre = np.r_[means.mean(axis=0)[:12], np.zeros(5)]
    np.testing.assert_allclose(whitening([Embedding(centre, 1.0, 0.0)]).features, 0, atol=1e-6)


def test_storing_it_changes_nothing():
    rows = known_rows(40)
    whitening, _ = fitted(rows, Settings())
    again = Whitening.from_arrays(BLOCKS, whitening.arrays())
    np.testing.assert_array_equal(again.of_changes(rows), whitening.of_changes(rows))
    assert again.noise == whitening.noise


def test_rows_of_either_leg_are_brought_to_one_side():
    rng, odd = np.random.default_rng(0), odd_mask(BLOCKS)
    one_leg = 2 + rng.normal(0, 0.3, (9, 17))
    mixed = one_leg * np.where(odd & (np.arange(9)[:, None] % 3 == 0), -1, 1)
    sided = mixed * same_side(mixed, odd)
    np.testing.assert_allclose(sided * np.sign(sided[0]), one_leg)

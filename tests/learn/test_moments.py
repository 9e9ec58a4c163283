import numpy as np
import pytest

from gaitd.learn.kernels import TAPS, taps_of
from gaitd.learn.moments import MOMENTS, MomentBank

PAIRS = 6
BANK = MomentBank.drawn(2, 3, PAIRS)
SIGNAL = np.random.default_rng(0).exponential(size=(3, 400)) - 1


def test_they_are_the_moments_of_each_kernels_response():
    responses = np.einsum("ctr,ctk->kr", *taps_of(SIGNAL, [3.0]), BANK.weights[1].reshape(3, TAPS, -1))
    scores = (responses - responses.mean(axis=1, keepdims=True)) / responses.std(axis=1, keepdims=True)
    each = [np.log(responses.std(axis=1)), np.mean(scores * np.abs(scores), axis=1), np.abs(scores).mean(axis=1)]
    plain, sided, twins = np.split(np.array(each), 3, axis=1)
    even, odd = BANK.moments(SIGNAL, [2.0, 3.0])
    np.testing.assert_allclose(even[1], np.r_[plain, (sided + twins) / 2], atol=1e-4)
    np.testing.assert_allclose(odd[1], (sided - twins) / 2, atol=1e-4)


@pytest.mark.parametrize(
    ("signal", "peakedness"),
    [
        (np.random.default_rng(0).normal(size=(3, 40_000)), np.sqrt(2 / np.pi)),
        (np.sin(0.37 * np.arange(40_000) + np.c_[[0, 1, 2]]), np.sqrt(8) / np.pi),
    ],
    ids=["normal noise", "sine"],
)
def test_the_shape_of_a_known_signal(signal, peakedness):
    shapes = BANK.moments(signal, [2.0, 3.0])[0][0].reshape(2, MOMENTS, PAIRS)
    np.testing.assert_allclose(shapes[:, 1], 0, atol=0.03)
    np.testing.assert_allclose(shapes[:, 2], peakedness, atol=0.01)


def test_a_mirror_keeps_the_even_moments_and_negates_the_odd():
    (even, odd), (mirrored_even, mirrored_odd) = (BANK.moments(SIGNAL * np.c_[[1, 1, s]], [2, 3]) for s in (1, -1))
    np.testing.assert_allclose(np.hstack([mirrored_even, mirrored_odd]), np.hstack([even, -odd]), atol=1e-5)
    assert np.abs(odd).max() > 0.01


def test_a_flat_signal_gives_finite_moments():
    assert np.isfinite(np.hstack(BANK.moments(np.zeros((3, 50)), [2.0, 4.0]))).all()

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from gaitd.learn.kernels import TAPS, KernelBank, taps_of


def test_a_sine_is_over_half_its_height_a_third_of_the_time():
    weights = np.zeros((1, 2, 2, TAPS), np.float32)
    weights[0, 0, 0, TAPS // 2] = weights[0, 1, 1, TAPS // 2] = 1
    sine = np.sin(np.arange(6000) * 2 * np.pi / 600)
    shares = KernelBank(weights, np.full((1, 2), 0.5)).shares(np.array([sine, sine]), [1.0])[0]
    assert shares == pytest.approx([1 / 3, 2 / 3], abs=0.01)  # the last channel counts either way


@pytest.mark.parametrize("rows", [1, 37, 400])
def test_taps_are_a_blurred_signal_at_evenly_spaced_places(rows):
    signal = np.random.default_rng(0).normal(size=(2, rows))
    for spacing, step, taps in zip([5, 25], [2, 8], taps_of(signal, [5.0, 25.0]), strict=True):
        blurred = gaussian_filter1d(np.pad(signal, ((0, 0), (200, 200))), 0.4 * spacing, truncate=6)
        places = 200 + spacing * np.c_[-2:3] + np.arange(0, rows, step)
        np.testing.assert_allclose(taps, blurred[:, places], atol=3e-3)

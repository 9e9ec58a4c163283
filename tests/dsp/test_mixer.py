import numpy as np
import pytest

from gaitd.dsp.mixer import Mixer
from gaitd.dsp.resample import resample


@pytest.mark.parametrize("rate_hz", [11_025, 16_000, 16_001.3, 22_050, 44_100, 48_000, 96_000, 768_000])
@pytest.mark.parametrize("sizes", [[1], [1, 2, 700], [4410, 63, 9600, 1]])
def test_it_equals_an_oscillator_and_a_resampler(rate_hz, sizes):
    rng, mixer = np.random.default_rng(0), Mixer(rate_hz, 4000.0)
    pieces, frequencies_hz = [rng.uniform(-1, 1, size) for size in sizes], rng.uniform(3000, 5000, len(sizes))
    baseband = np.concatenate([*map(mixer.push, pieces, frequencies_hz), mixer.flush()])
    cycles = np.cumsum(np.r_[0, np.repeat(frequencies_hz, sizes)[:-1]]) / rate_hz
    expected = resample(2 * np.concatenate(pieces) * np.exp(-2j * np.pi * cycles), rate_hz, 4000.0)
    np.testing.assert_allclose(baseband, expected, atol=3e-6, strict=True)


def test_nothing_gives_nothing():
    assert len(Mixer(16_000, 4000.0).flush()) == 0


def test_the_largest_samples_stay_finite():
    square_wave = np.tile(np.repeat([1, -1], 40), 20) * np.finfo(np.float32).max
    assert np.isfinite(Mixer(16_000, 4000.0).push(square_wave, 0.0)).all()

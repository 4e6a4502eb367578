import numpy as np

from sklearn_lnc._correction.cut import is_resolved, lower_side


def test_a_flattened_parabola_is_resolved(rng, piece):
    x, noise = rng.uniform(size=(2, 1000))
    assert is_resolved(piece(x, x**2 + 1e-6 * noise)[0])


def test_a_fast_wave_is_halved_along_its_argument(rng, piece):
    x, noise = rng.uniform(size=(2, 1000))
    wave, points = piece(x, np.sin(100 * x) + 1e-6 * noise)
    assert not is_resolved(wave)
    assert np.array_equal(lower_side(wave, wave.widths), points[0] <= np.median(x))


def test_a_gap_between_branches_is_cut_through(rng, piece):
    x, noise = rng.uniform(size=(2, 1000))
    bands, points = piece(x, 10.0 * (rng.random(1000) < 0.3) + noise)
    assert np.array_equal(lower_side(bands, bands.widths), points[1] < 5)

"""Confidence intervals hold the truth over many samples."""

import numpy as np
import pytest

from sklearn_lnc import mutual_info_interval


def test_intervals_cover_where_the_noise_has_hard_edges(rng):
    found = [
        np.ravel(mutual_info_interval(x, (x + noise).ravel(), random_state=seed))
        for seed, (x, noise) in enumerate(rng.uniform(size=(200, 2, 300, 1)))
    ]
    low, high = np.transpose(found)
    truth = 0.5  # the entropy of the triangle that two unit uniforms add up to
    assert np.mean((low <= truth) & (truth <= high)) >= 0.9


@pytest.mark.parametrize("n_classes", [3, 12, 30])
@pytest.mark.parametrize("kept", [0, 0.5, 0.95])
def test_intervals_cover_where_classes_are_thinly_filled(rng, n_classes, kept):
    x, other = rng.integers(n_classes, size=(2, 60, 200))
    ys = np.where(rng.uniform(size=x.shape) < kept, x, other)
    found = [
        np.ravel(mutual_info_interval(a[:, None], b, discrete_features=True, discrete_target=True))
        for a, b in zip(x, ys)
    ]
    low, high = np.transpose(found)
    given_x = (1 - kept) / n_classes + kept * (np.arange(n_classes) == 0)
    truth = np.sum(given_x * np.log(given_x * n_classes))
    assert np.mean((low <= truth + 1e-12) & (truth <= high)) >= 0.9

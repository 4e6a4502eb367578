import numpy as np
import pytest
from scipy import stats

from sklearn_lnc import LNCMutualInfo, mutual_info_regression


@pytest.mark.parametrize("noise", [1, 0.3])
@pytest.mark.parametrize("n_levels", [30, 250])
def test_levels_that_each_have_their_own_mean_score_alike_for_every_k(rng, n_levels, noise):
    means, x = rng.normal(size=n_levels), rng.integers(n_levels, size=1500)
    y = (means[x] + noise * rng.normal(size=1500)).round(3)
    grid = np.linspace(-9, 9, 4001)
    density = stats.norm.pdf(grid[:, None], means, noise).mean(axis=1)
    truth = stats.entropy(density) + np.log(grid[1] - grid[0]) - stats.norm(0, noise).entropy()
    scores = [mutual_info_regression(x[:, None], y, n_neighbors=k)[0] for k in (3, 4, 5, 10)]
    assert np.ptp(scores) < 0.05
    assert scores[0] == pytest.approx(truth, abs=0.07)
    fitted = LNCMutualInfo().fit(x[:1200, None], y[:1200])
    assert fitted.score(x[1200:, None], y[1200:]) == pytest.approx(truth, abs=0.15)


@pytest.mark.parametrize("n_rows", [1000, 50_000])
def test_rounding_a_smooth_pair_adds_nothing(rng, n_rows):
    x, noise = rng.normal(size=(2, n_rows))
    score = mutual_info_regression(x.round(2)[:, None], (x + noise).round(2))
    assert score == pytest.approx(np.log(2) / 2, abs=2 / np.sqrt(n_rows))

"""P-values beyond the last draw, and the branches that long tables take."""

import numpy as np
import pytest
from scipy import stats

from sklearn_lnc import mutual_info_test, transfer_entropy_test
from sklearn_lnc._formulas.tail import log_tail_among
from sklearn_lnc._inference.statistics import _ROWS_TO_A_SLIGHT_TERM
from sklearn_lnc._regression.residualizer import Residualizer
from sklearn_lnc.exceptions import AccuracyWarning


@pytest.mark.parametrize("degrees_of_freedom", [3, 20])
def test_the_tail_of_chi_squared_draws(degrees_of_freedom):
    draws = stats.chi2.ppf((np.arange(5000) + 0.5) / 5000, degrees_of_freedom)
    found = log_tail_among(stats.chi2.isf(1e-4, degrees_of_freedom), draws, np.inf)
    assert found == pytest.approx(np.log(1e-4), abs=0.5)


def test_short_shifts_do_not_hide_coupled_phases(rng):
    pvalues = []
    for _ in range(5):
        source, target = np.cumsum(rng.normal(0.5, 0.3, 1000)), np.zeros(1000)
        for i, noise in enumerate(rng.normal(1, 0.1, 999)):
            target[i + 1] = target[i] + noise + 0.2 * np.sin(source[i] - target[i])
        pvalues.append(transfer_entropy_test(source % (2 * np.pi), target % (2 * np.pi)).pvalues)
    assert np.median(pvalues) < 1e-4


def test_transfer_entropy_warns_of_too_few_rows(rng):
    x, noise = rng.normal(size=(2, 40))
    with pytest.warns(AccuracyWarning, match="too few rows to take"):
        transfer_entropy_test(x, np.roll(x, 1) + 0.1 * noise, history=3)


def test_draws_keep_their_variance_from_where_they_are_only_centred(rng):
    n_rows = 10 * _ROWS_TO_A_SLIGHT_TERM + 1
    fit = Residualizer(np.zeros(n_rows, dtype=int), rng.normal(size=(10, n_rows)))
    draws = rng.normal(size=(50, n_rows))
    assert fit.centred(draws).var() == pytest.approx(fit.left_of(draws).var(), rel=0.03)


@pytest.mark.parametrize("n_rows", [5000, 20_000])
def test_long_tables_take_a_curved_confounder_out(rng, n_rows):
    Z = rng.normal(size=(n_rows, 3))
    x, y, other = np.tanh(Z.sum(axis=1)) + 0.5 * rng.normal(size=(3, n_rows))
    null, effect = mutual_info_test(np.c_[x, other + 0.1 * y], y, Z=Z).pvalues
    assert null > 0.01
    assert effect < 1e-4

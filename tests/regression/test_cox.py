"""Cox's score test, against sums over the risk sets."""

import numpy as np
import pytest

from sklearn_lnc import MutualInfoSelector
from sklearn_lnc._regression.cox import Cox


def censored_by(x, effect, rng):
    """Return events and times. Rows with a high x leave early."""
    times, ends = rng.exponential(np.exp(-effect * x)), rng.exponential(np.exp(-2 * x))
    return times < ends, np.minimum(times, ends)


def test_the_statistic_is_that_of_the_risk_sets(rng):
    x = rng.normal(size=150)
    events, times = censored_by(x, 0.5, rng)
    score, information, by_row = 0.0, 0.0, np.zeros(150)
    for i in np.flatnonzero(events):
        at_risk = times >= times[i]
        deviations = (x - x[at_risk].mean()) * at_risk
        score, information = score + deviations[i], information + x[at_risk].var()
        by_row -= deviations / at_risk.sum()
        by_row[i] += deviations[i]
    fit = Cox(events, np.argsort(np.argsort(times)))
    found = fit.score_statistic(x[None], np.zeros((0, 150)))
    assert found == pytest.approx(score**2 / max(information, by_row @ by_row))


@pytest.mark.filterwarnings("ignore:No feature is significant")
@pytest.mark.parametrize(("effect", "least", "most"), [(0, 0, 4), (0.5, 22, 30)])
def test_a_feature_that_also_drives_censoring(rng, effect, least, most):
    n_found = 0
    for X in rng.normal(size=(30, 400, 3)):
        y = np.rec.fromarrays(censored_by(X[:, 0], effect, rng), names="event,time")
        n_found += MutualInfoSelector(criterion="cmi").fit(X, y).pvalues_[0] <= 0.05
    assert least <= n_found <= most

"""The screen, the scans, the search and its loop, each by itself."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_lnc._regression.basis import as_columns
from sklearn_lnc._regression.candidates import Candidates
from sklearn_lnc._regression.forward import forward_steps
from sklearn_lnc._regression.model import Aspect, Target
from sklearn_lnc._regression.scans import Scanner
from sklearn_lnc._regression.stepwise import Step, Stepwise
from sklearn_lnc._selection.design_effects import design_effects
from sklearn_lnc._selection.shrinkage import Shrinkage


def search_of(X, y, **sampling):
    target = Target(stats.zscore(y)[None], **sampling)
    return Stepwise(Candidates.of_columns(as_columns(X.T)), target)


def test_the_screen_gives_the_information_of_a_partial_correlation(rng):
    a, b, noise = rng.normal(size=(3, 5000))
    search = search_of(np.c_[a, a + b], a + b + noise)
    search.take(search.plain_step(0))
    assert search.screen.of_all().gains[1] == pytest.approx(np.log(2) / 2, abs=0.02)
    assert search.screen.novelties() == pytest.approx([0, 0.5], abs=0.02)
    assert search.screen.of_one(1).gains == pytest.approx(search.screen.of_all().gains[1], rel=1e-4)


@pytest.mark.parametrize(
    ("scan", "signal", "owners"),
    [
        (Scanner.curves, lambda X: np.sin(15 * X[:, 4]), {4}),
        (Scanner.products, lambda X: X[:, 1] * X[:, 6], {1, 6}),
        (Scanner.products, lambda X: np.sign(X[:, :3].prod(axis=1)), {0, 1, 2}),
    ],
)
def test_a_scan_proposes_what_no_basis_function_shows(rng, scan, signal, owners):
    X = rng.normal(size=(2000, 8))
    search = search_of(X, signal(X) + rng.normal(size=2000))
    everything = np.ones(len(search.candidates.owners), dtype=bool)
    proposals = scan(Scanner(search.candidates, search.model), everything)
    assert set(min(map(search.test, proposals), key=lambda step: step.log_p).owners) == owners


def test_the_search_tells_the_mean_from_the_spread_and_then_stops(rng):
    X = rng.normal(size=(2000, 6))
    search, steps = search_of(X, 2 * X[:, 3] + np.exp(X[:, 1] / 3) * rng.normal(size=2000)), []
    while found := search.significant_steps(0.001):
        steps.append((found[0].owners, found[0].aspect))
        search.take(found[0])
    assert steps == [((3,), Aspect.MEAN), ((1,), Aspect.SPREAD)]
    assert search.without([3]).picks == [1]
    assert search.picks == [3, 1]


class Counting:
    """A rule that picks 0, 1, 2, ..., and finds its first pick useless."""

    def __init__(self, n_candidates):
        self.picks, self._left = [], list(range(n_candidates))

    def propose(self, most_new):
        return Step((self._left.pop(0),), None) if self._left else None

    def take(self, step):
        self.picks += step.owners

    def drop_useless(self):
        return 0 in self.picks and self.picks.remove(0) is None


@given(st.integers(1, 9), st.integers(1, 9))
def test_the_loop_fills_the_place_of_a_dropped_pick(n_candidates, limit):
    rule = Counting(n_candidates)
    list(forward_steps(rule, limit))
    assert rule.picks == list(range(1, n_candidates))[:limit]


def test_shrinkage_prefers_a_noisy_twin_of_a_pick_to_noise(rng):
    signal, X = rng.normal(size=60), rng.normal(size=(60, 200))
    X[:, :2] = signal[:, None] + 0.5 * X[:, :2]
    search = search_of(X, signal + 0.5 * rng.normal(size=60))
    list(forward_steps(Shrinkage(search, search.screen.of_all().log_p), 2))
    assert sorted(search.picks) == [0, 1]


def test_the_design_effect_is_kishs(rng):
    units = np.arange(200).repeat(10)
    X = np.c_[rng.normal(size=200)[units], rng.normal(size=2000)]
    y = rng.normal(size=200)[units] + rng.normal(size=2000)
    permutations = [(10 * rng.permutation(200)[:, None] + range(10)).ravel() for _ in range(2000)]
    found = design_effects(search_of(X, y, permutations=np.array(permutations)))
    assert_allclose(found, [1 + 9 * 0.5, 1], rtol=0.2)

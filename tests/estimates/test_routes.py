"""Each route wins where it should, and its stored summary scores new rows without a new fit."""

import pickle
from contextlib import nullcontext
from unittest import mock

import numpy as np
import pytest
from cases import blocks
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sklearn_lnc import AlphaCalibrator, KSGMutualInfo, LNCMutualInfo, MutualInfoSelector
from sklearn_lnc._columns.prepared import Columns
from sklearn_lnc._estimates.blocks.neighbours import NeighbourEstimator
from sklearn_lnc._estimates.blocks.routes import JOINT_ROUTES
from sklearn_lnc._estimates.conditions.conditional import conditional_estimate
from sklearn_lnc._estimates.conditions.routes import CONDITIONAL_ROUTES
from sklearn_lnc._estimates.estimate import Estimate
from sklearn_lnc._estimates.pairs.scores import Method
from sklearn_lnc._regression.crossfit import CrossFit

N = 4000


def bent(X, Y, truth):
    return blocks.monotone(X), blocks.monotone(Y), truth


def ring(rng):
    """Given x, y is one of four points. Neither its mean nor its spread depends on x."""
    X = rng.random((N, 8))
    y = (X[:, 0] + 0.01 * rng.random(N) + rng.integers(4, size=N) / 4) % 1
    return X, y, -np.log(0.04)


JOINT_CASES = {
    "prediction": lambda rng: blocks.one_target(rng, "a tree", N, 10, 0.2),
    "class probabilities": lambda rng: blocks.classes(rng, N, 10, 5),
    "linear": lambda rng: blocks.one_target(rng, "linear, three columns", N, 10, 1e-9),
    "additive": lambda rng: bent(*blocks.strong_blocks(rng, N, 3, 1, 7)[:2], 7),
    "chain of": lambda rng: blocks.shared_scale(rng, N, 6),
    "chain of columns": lambda rng: bent(*blocks.strong_blocks(rng, N, 2, 2, 10)[:2], 10),
    "best columns": ring,
}


@pytest.mark.parametrize("route", JOINT_CASES)
def test_a_joint_route_scores_new_rows_from_its_stored_summary(rng, route):
    X, y, truth = JOINT_CASES[route](rng)
    fitted = LNCMutualInfo().fit(X[:3000], y[:3000])
    assert fitted.summary_.startswith(route)
    stored = pickle.dumps(fitted)
    assert b"_estimates" not in stored
    assert b"_regression" not in stored
    # A chain keeps no model. It runs again, with the new rows held out.
    refuses_to_fit = mock.patch.object(CrossFit, "__init__", side_effect=AssertionError("refitted"))
    with nullcontext() if route.startswith("chain") else refuses_to_fit:
        scores = pickle.loads(stored).score_samples(X[3000:], y[3000:])
    assert [fitted.mi_, scores.mean()] == pytest.approx([truth] * 2, abs=0.12, rel=0.05)
    assert_allclose(fitted.score_samples(X[3000:3005], y[3000:3005]), scores[:5], atol=1e-6)


def test_a_summary_knows_labels_by_their_names_and_gaps_as_levels(rng):
    pd = pytest.importorskip("pandas")
    codes, x, noise = rng.integers(4, size=N), *rng.normal(size=(2, N))
    is_gap = rng.random(N) < 0.3
    frame = pd.DataFrame({"text": np.array(list("dbca"))[codes], "x": np.where(is_gap, np.nan, x)})
    frame["noise"] = rng.normal(size=N)
    y = codes + np.where(is_gap, 2, x) + 0.3 * noise
    fitted = LNCMutualInfo(nan_policy="level").fit(frame[:3000], y[:3000])
    new = frame[3000:].copy()
    new.iloc[0, :2] = (
        "a new label",
        1e6,
    )  # they shift the codes, and the value that stands for a gap
    scores = fitted.score_samples(new, y[3000:])
    assert_allclose(scores[1:], fitted.score_samples(frame[3001:], y[3001:]), atol=1e-6)
    assert scores[1:].mean() == pytest.approx(fitted.mi_, abs=0.12)


def columns_of(values, discrete=False):
    values = np.array(np.transpose(values), dtype=float, ndmin=2, order="C")
    return Columns.sort(values, np.full(len(values), discrete), np.zeros(len(values)))


@pytest.mark.parametrize(
    "case",
    [
        "small groups",
        "all columns",
        "blocks",
        *(f"residuals: {z}" for z in ("label", "two", "five")),
    ],
)
def test_each_conditional_route_is_taken_and_is_right(rng, case):
    route = case.split(":")[0]
    (u, v, w), Z = rng.normal(size=(3, N)), rng.normal(size=(N, 5))
    labels, groups, half = rng.integers(3, size=N), np.arange(N) // 8, np.log(2) / 2
    flags, total = rng.integers(2, size=N), Z.sum(axis=1)
    x, y, z, truth = {
        "small groups": (u + w[groups], u + v + w[groups], columns_of(groups, True), half),
        "all columns": (flags, flags ^ (labels > 0), columns_of(labels, True), np.log(2)),
        "blocks": (np.c_[u + total, w], u + v + total, columns_of(Z), half),
        "residuals: label": (u + labels, u + v + labels, columns_of(labels, True), half),
        "residuals: two": (u + Z[:, 0] ** 2, u + v + Z[:, 0], columns_of(Z[:, :2]), half),
        "residuals: five": (u + total, u + v + total, columns_of(Z), half),
    }[case]
    x, y = (columns_of(each, route == "all columns") for each in (x, y))
    found = conditional_estimate(x, y, z, NeighbourEstimator(Method(5), True))
    assert (found.route, found.warning) == (route, "")
    assert found.value == pytest.approx(truth, abs=0.06)


def test_the_manual_lists_the_routes_in_their_order(pytestconfig):
    page = (pytestconfig.rootpath / "docs" / "method.md").read_text()
    for heading, routes in [
        ("## Wide blocks", JOINT_ROUTES),
        ("## Conditions", CONDITIONAL_ROUTES),
    ]:
        section = page.split(f"\n{heading}\n")[1].split("\n## ")[0]
        rows = [line.split("|")[1].strip() for line in section.splitlines() if line[:2] == "| "]
        assert rows[2:] == [route.name for route in routes]


@given(st.integers(0, 999), st.floats(0, 0.3))
def test_an_estimate_beats_another_by_a_paired_standard_error(seed, lead):
    shared, noise = np.random.default_rng(seed).normal(size=(2, 100))
    first, second = (
        Estimate.uncorrected(9 * shared + noise + lead),
        Estimate.uncorrected(9 * shared),
    )
    assert first.beats(second) == (noise.mean() + lead > noise.std() / 10)


@pytest.mark.parametrize(
    "estimator",
    [LNCMutualInfo(), KSGMutualInfo(), MutualInfoSelector(1), AlphaCalibrator(n_trials=1000)],
)
def test_a_fit_that_raises_changes_nothing(rng, estimator):
    X = rng.normal(size=(100, 3))
    estimator.fit(X[:, :2], X[:, 2]).set_params(n_neighbors=100)
    before = dict(vars(estimator))
    with pytest.raises(ValueError, match="n_neighbors"):
        estimator.fit(X, X[:, 0])
    assert vars(estimator).keys() == before.keys()
    assert all(vars(estimator)[name] is value for name, value in before.items())

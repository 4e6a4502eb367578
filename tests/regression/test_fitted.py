"""What a fit keeps gives the same terms and predictions again."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from sklearn_lnc._regression import exact, recipes
from sklearn_lnc._regression.basis import as_columns
from sklearn_lnc._regression.boosting import boosted
from sklearn_lnc._regression.classes import Discriminant, Logit
from sklearn_lnc._regression.fitted import Linear, NewRows
from sklearn_lnc._regression.index import single_index
from sklearn_lnc._regression.predictors import Predictors

RECIPES = {
    "functions": lambda x: x.candidates.terms([0, 2]),
    "products": lambda x: recipes.Products.fit(x, np.array([[0, 1], [2, 4]])),
    "curve": lambda x: recipes.Curve.fit(x, 1, 6),
    "raw values": lambda x: recipes.RawValues.fit(x, np.array([1, 2])),
    "fine curve": lambda x: recipes.FineCurve.fit(x.values[0], 0, 5),
    "first terms": lambda x: recipes.Curve.fit(x, 0, 6).first(3),
    "index": lambda x: single_index(x.linear_terms([0, 1]), x.linear[:2].sum(0) ** 2)[0],
}


@given(st.integers(0, 999), st.sampled_from(sorted(RECIPES)), st.sampled_from([1e-200, 1, 1e200]))
def test_a_recipe_gives_its_terms_again_from_the_values_alone(seed, name, unit):
    X = unit * np.random.default_rng(seed).normal(size=(3, 400)).round(2)
    X[2, 0] *= 1e6  # so that its linear function is a normal score
    predictors = Predictors(as_columns(X))
    terms = RECIPES[name](predictors)
    size = len(terms.values)
    model = predictors.model_of([Linear(terms.recipes, np.eye(size + 1)[1:])], [np.eye(size)])
    assert_allclose(model.predict(X), terms.values, atol=1e-3)


def test_a_plane_goes_on_beyond_the_fitted_rows(rng):
    X, slopes = rng.normal(size=(3, 200)), np.array([[1, -2, 3]])
    y = slopes @ X
    model = exact.plane(Predictors(as_columns(X)), as_columns(y)).model
    assert_allclose(model.predict(50 * X), (50 * y - y.mean()) / y.std(), atol=1e-7)


def test_stored_trees_predict_the_mean_of_the_folds(rng):
    X = rng.normal(size=(3, 600))
    target = np.array([X[0] > 0.3, (X[1] > 0) & (X[2] > 0)]) + 0.1 * rng.normal(size=(2, 600))
    found = boosted(as_columns(X), [0, 1, 2], target, np.zeros((5, 2, 600)))
    assert_allclose(found.trees.predict(NewRows(X, {})), found.by_fold.mean(axis=0), atol=1e-9)


@pytest.mark.parametrize("model", [Discriminant, Logit])
def test_class_ratios_reach_the_information_on_fitted_and_new_rows(rng, model):
    classes = rng.integers(2, size=20_000)
    inputs = (2 * classes - 1 + rng.normal(size=20_000))[None] / 2
    truth = np.log(2) + stats.norm(1).expect(lambda x: special.log_expit(2 * x))
    fitted, log_ratios = model.fit(inputs[:, :10_000], classes[:10_000])
    new = fitted.log_ratios(inputs[:, 10_000:], classes[10_000:])
    assert [log_ratios.mean(), new.mean()] == pytest.approx([truth, truth], abs=0.02)

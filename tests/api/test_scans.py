import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_lnc import find_synergies, mutual_info_matrix, mutual_info_regression


def test_the_matrix_holds_each_pairs_score(rng):
    X = rng.normal(size=(300, 1)) + [1e-4, 1e-4, 1, 9] * rng.normal(size=(300, 4))
    X[:100, 1] = X[115:, 3] = np.nan
    matrix = mutual_info_matrix(X, min_samples=20)
    assert_array_equal(matrix, matrix.T)
    assert_allclose(matrix[0], mutual_info_regression(X, X[:, 0], nan_policy="omit"))
    assert np.argwhere(np.isnan(matrix)).tolist() == [[1, 3], [3, 1]]


def test_the_correlation_scale_is_r_for_normal_columns(rng):
    correlations = np.array([[1, 0.9, -0.6], [0.9, 1, -0.5], [-0.6, -0.5, 1]])
    X = rng.multivariate_normal(np.zeros(3), correlations, 5000)
    assert_allclose(mutual_info_matrix(X, scale="correlation"), np.abs(correlations), atol=0.04)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_frame_gives_a_frame(rng, library):
    x = rng.normal(size=500)
    columns = {"x": x, "sign": np.where(x > 0, "+", "-"), "id": [f"r{i}" for i in range(500)]}
    frame = pytest.importorskip(library).DataFrame(columns)
    matrix = mutual_info_matrix(frame)
    assert type(matrix) is type(frame)
    assert list(matrix.columns) == list(columns)
    assert_allclose(matrix.to_numpy()[1], [np.log(2), np.log(2), 0], atol=0.02)


def test_the_who_table_as_it_is_read(who):
    matrix = mutual_info_matrix(who.iloc[:, :60])
    assert list(matrix.index) == list(who.columns[:60])
    assert matrix["Country"].max() == 0


@pytest.mark.parametrize("rule", [np.multiply, lambda a, b: np.sign(a * b)])
def test_a_planted_triplet_comes_first(rng, rule):
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame(np.c_[rng.normal(size=(400, 8)), rng.poisson(2, (400, 6))]).add_prefix("x")
    frame["copy"], frame["constant"] = frame["x0"] + 1e-4 * rng.normal(size=400), 1
    frame["planted"] = rule(frame["x2"], frame["x5"]) + 0.05 * rng.normal(size=400)
    frame.loc[:49, "x2"] = np.nan
    first, second, _ = find_synergies(frame, top=3)
    assert first.columns == ("x2", "x5", "planted")
    assert first.n_samples == 350
    assert first.score > 2.5 > second.score
    assert first.score == pytest.approx(first.joint / max(*first.pairwise, 0.05 + 2 / 350**0.5))


def test_noise_has_no_synergy(rng):
    assert find_synergies(rng.normal(size=(100, 20)))[0].score < 2
    with pytest.raises(ValueError, match="needs 3 columns"):
        find_synergies(rng.normal(size=(100, 2)))

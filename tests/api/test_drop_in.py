"""scikit-learn's own tests of its two scorers, with ours swapped in."""

import numpy as np
import pytest
from scipy import sparse

import sklearn_lnc

theirs = pytest.importorskip("sklearn.feature_selection.tests.test_mutual_info")
CASES = [
    ("test_mutual_info_classif_discrete", [np.float64]),
    ("test_mutual_info_regression", [np.float64]),
    ("test_mutual_info_classif_mixed", [np.float64]),
    ("test_mutual_info_options", [np.float64, sparse.csr_array]),
    ("test_mutual_information_symmetry_classif_regression", [True, 42]),
    ("test_mutual_information_symmetry_classif_regression", [False, 42]),
    ("test_mutual_info_regression_X_int_dtype", [42]),
]


@pytest.mark.parametrize(("name", "arguments"), CASES)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_with_ours_swapped_in(monkeypatch, name, arguments):
    for scorer in ("mutual_info_classif", "mutual_info_regression"):
        monkeypatch.setattr(theirs, scorer, getattr(sklearn_lnc, scorer))
    getattr(theirs, name)(*arguments)

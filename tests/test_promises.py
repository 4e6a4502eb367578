"""Programs and pickles made with a released version keep working."""

import inspect
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import sklearn_lnc

STORED = Path(__file__).parent / "stored"
FIRST_FORMATS = {"MutualInfoSelectorCV": 5, "RedundancyThreshold": 5}  # of the later classes


def signatures(module, prefix=""):
    for name in module.__all__:
        member = getattr(module, name)
        if inspect.ismodule(member):
            yield from signatures(member, f"{name}.")
        elif not callable(member) or module is sklearn_lnc.exceptions:
            yield prefix + name
        else:
            yield prefix + name + parameters(member)
        for method in (
            "fit",
            "interval",
            "score",
            "score_samples",
            "transform",
            "from_data",
            "from_estimator",
            "plot",
        ):
            if inspect.isclass(member) and hasattr(member, method):
                yield f"{prefix}{name}.{method}{parameters(getattr(member, method))}"


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in found]))


def test_public_names_and_signatures():
    assert list(signatures(sklearn_lnc)) == (STORED / "signatures.txt").read_text().splitlines()


class PublicUnpickler(pickle.Unpickler):
    def find_class(self, module, name):
        assert module == "sklearn_lnc" or module.startswith("numpy"), "fitted state must be plain"
        return super().find_class(module, name)


@pytest.mark.parametrize("path", sorted(STORED.glob("*.pickle")), ids=lambda path: path.stem)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_stored_estimators_give_their_stored_results(path):
    with path.open("rb") as file:
        cases = PublicUnpickler(file).load()
    classes = {name for name in sklearn_lnc.__all__ if inspect.isclass(getattr(sklearn_lnc, name))}
    newer = {name for name, since in FIRST_FORMATS.items() if since > int(path.stem[-1])}
    assert {type(case[0]).__name__ for case in cases} == classes - newer
    for estimator, method, arguments, expected in cases:
        assert np.isfinite(expected).all()
        assert_allclose(getattr(estimator, method)(*arguments), expected, atol=1e-6)
        assert repr(estimator) == repr(refitted := clone(estimator))
        X, y = (*arguments, arguments[0][:, 0])[:2]
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            assert refitted.fit(X, y).n_features_in_ == estimator.fit(X, y).n_features_in_


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_the_report_of_a_stored_selector():
    old, new = (pickle.loads((STORED / f"format_{n}.pickle").read_bytes())[-1][0] for n in (1, 2))
    assert list(old.order_) == list(old.get_support(indices=True))
    assert "Not recorded" in pickle.loads(pickle.dumps(old)).stop_reason_
    with pytest.raises(AttributeError, match="Fit it again"):
        old.gains_  # noqa: B018
    with pytest.raises(AttributeError, match="before report_ existed"):
        new.report_  # noqa: B018
    assert new.order_[0] == 5
    assert list(new.pvalues_ < 0.01) == [False, True, True, True]
    assert new.gains_.sum() == pytest.approx(np.log(4) / 2, abs=0.15)

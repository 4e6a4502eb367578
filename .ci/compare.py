"""Store one build's scores, or check another's against them: compare.py store|check FILE."""

import sys
import warnings

import numpy as np
from sklearn.datasets import load_breast_cancer, load_diabetes

from sklearn_lnc import _kernels, mutual_info_classif, mutual_info_regression


def tables():
    """Return features and targets: real, thin, tied and with gaps."""
    rng = np.random.default_rng(0)
    y, noise = rng.normal(size=3000), rng.normal(size=(3000, 5))
    curves = np.sin(y[:, None] * [0.5, 1, 2, 3, 9]) + noise * [1, 1e-2, 1e-4, 1e-6, 1e-3]
    gappy = np.where(rng.random(curves.shape) < 0.2, np.nan, curves)
    real = [*load_diabetes(return_X_y=True), *load_breast_cancer(return_X_y=True)]
    return [*real, curves, y, curves.round(1), y.round(1), gappy, y, curves, y > 1]


def scores(arrays):
    warnings.simplefilter("ignore")
    found = []
    for X, y in zip(arrays[::2], arrays[1::2]):
        scorer = mutual_info_regression if y.dtype.kind == "f" else mutual_info_classif
        found += [scorer(X, y, nan_policy="omit", method=method) for method in ("lnc", "ksg")]
    return np.concatenate(found)


if __name__ == "__main__":
    action, path = sys.argv[1:]
    if not _kernels.Tree.__module__.endswith("_compiled"):
        sys.exit("The kernels are not compiled.")
    if action == "store":
        np.savez(path, scores(arrays := tables()), *arrays)
    else:
        expected, *arrays = np.load(path).values()
        error = np.abs(scores(arrays) - expected).max()
        print(f"Compiled kernels. {len(expected)} scores differ by at most {error:.1e}.")
        sys.exit(not error <= 1e-9)

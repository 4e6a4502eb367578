"""Store fitted estimators with their results: python tests/stored/store.py format_N.pickle

Add a file whenever the fitted state changes. Never replace that of a released format.
"""

import pickle
import sys
from pathlib import Path

import numpy as np

import sklearn_lnc

if __name__ == "__main__":
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(300, 2))
    y = X[:, 0] ** 2 + 1e-4 * rng.normal(size=300)
    labels = np.where(y > 0.3, "high", "low")
    cases = []
    for estimator, target, method in [
        (sklearn_lnc.LNCMutualInfo(), y, "score_samples"),
        (sklearn_lnc.LNCMutualInfo(correction="pca", preprocess="none"), y, "score_samples"),
        (sklearn_lnc.KSGMutualInfo(), labels, "score_samples"),
        (sklearn_lnc.KNNMutualInfo(alpha=0.2), y, "score_samples"),
        (sklearn_lnc.AlphaCalibrator(n_trials=1000), y, "transform"),
        (sklearn_lnc.MutualInfoSelector(1, criterion="mrmr"), y, "transform"),
    ]:
        estimator.fit(X[:250], target[:250])
        arguments = (X[250:],) if method == "transform" else (X[250:], target[250:])
        cases.append((estimator, method, arguments, getattr(estimator, method)(*arguments)))
    wide = rng.normal(size=(300, 12))
    total = wide[:, :3].sum(axis=1) + rng.normal(size=300)
    summarised = sklearn_lnc.LNCMutualInfo().fit(wide[:250], total[:250])
    selector = sklearn_lnc.MutualInfoSelector(criterion="cmi", include=[5]).fit(wide, total)
    cases.append((summarised, "score", (wide[:250], total[:250]), summarised.mi_))
    steps = np.sin(2 * wide[:, 0]) * (wide[:, 1] > 0) + 0.1 * rng.normal(size=300)
    for target in (total, steps, total > 0, wide[:, :2] + rng.normal(size=(300, 2)), wide.sum(1)):
        estimator = sklearn_lnc.LNCMutualInfo().fit(wide[:250], target[:250])
        arguments = wide[250:], target[250:]
        cases.append((estimator, "score_samples", arguments, estimator.score_samples(*arguments)))
    ratio = np.c_[np.ceil(40 * X), np.ceil(40 * X[:, 0]) / np.ceil(40 * X[:, 1])]
    total_correlation = sklearn_lnc.LNCMutualInfo().fit(ratio[:250])
    cases.append((total_correlation, "score", (ratio[250:],), total_correlation.score(ratio[250:])))
    pair = sklearn_lnc.LNCMutualInfo().fit(wide[:250, :1], total[:250])
    new_pairs = wide[250:, :1], total[250:]
    cases.append((pair, "score_samples", new_pairs, pair.score_samples(*new_pairs)))
    repeats = np.c_[wide, wide[:, 0] ** 2]
    for estimator in (sklearn_lnc.MutualInfoSelectorCV(), sklearn_lnc.RedundancyThreshold()):
        kept = estimator.fit_transform(repeats, total)
        cases.append((estimator, "transform", (repeats,), kept))
    cases.append((selector, "transform", (wide[250:],), selector.transform(wide[250:])))
    with (Path(__file__).parent / sys.argv[1]).open("xb") as file:
        pickle.dump(cases, file, protocol=4)

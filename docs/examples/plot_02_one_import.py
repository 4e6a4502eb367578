"""
Changing one import
===================

The scorers take scikit-learn's arguments, so ``SelectKBest`` works with either. Here they rank the
measurements of the breast cancer table, beside as many shuffled columns, which tell nothing.
"""

import time

import matplotlib.pyplot as plt
import numpy as np
from sklearn import feature_selection
from sklearn.datasets import load_breast_cancer

import sklearn_lnc

X, y = load_breast_cancer(return_X_y=True)
X = np.hstack([X, np.random.default_rng(0).permuted(X, axis=0)])
is_real = np.arange(60) < 30

scores = {}
for library in (feature_selection, sklearn_lnc):
    start = time.perf_counter()
    selector = feature_selection.SelectKBest(library.mutual_info_classif, k=10).fit(X, y)
    milliseconds = 1000 * (time.perf_counter() - start)
    scores[library] = selector.scores_
    highest = selector.scores_[~is_real].max()
    print(f"{library.__name__}: {milliseconds:.0f} ms; best shuffled column {highest:.3f} nats")

# %%
# The two agree on clear relationships. They differ near zero, where our scores have less noise, so
# a weak real column is more easily told from a useless one.

_, axes = plt.subplots(1, 2, figsize=(8, 3.8), layout="constrained")
for ax, title, limit in zip(axes, ["all columns", "the weakest"], [0.52, 0.06]):
    for name, chosen in [("real", is_real), ("shuffled", ~is_real)]:
        ax.scatter(*(each[chosen] for each in scores.values()), s=18, label=name)
    ax.axline((0, 0), slope=1, color="lightgrey", zorder=0)
    limits = -limit / 20, limit
    ax.set(xlim=limits, ylim=limits, title=title, xlabel="scikit-learn", ylabel="sklearn-lnc")
axes[0].legend()

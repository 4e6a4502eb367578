"""The main job beside scikit-learn: select features, then rank very strong ones."""

import argparse

import numpy as np
from common import print_table, timed
from sklearn import feature_selection
from sklearn.datasets import load_breast_cancer, load_diabetes

import sklearn_lnc
from sklearn_lnc.datasets import make_relationship

LIBRARIES = {"sklearn-lnc": sklearn_lnc, "scikit-learn": feature_selection}


def select_features():
    table, scores, seconds = load_breast_cancer(), [], []
    for library in LIBRARIES.values():
        selector = feature_selection.SelectKBest(library.mutual_info_classif, k=5)
        seconds.append(min(timed(selector.fit, table.data, table.target)[1] for _ in range(3)))
        scores.append(selector.scores_)
    best = np.argsort(-scores[0])[:5]
    rows = [[table.feature_names[j], scores[0][j], scores[1][j]] for j in best]
    print("The five best features of the breast cancer table, in nats:\n")
    print_table(["feature", *LIBRARIES], [*rows, ["milliseconds", *(1e3 * s for s in seconds)]])


def pick_features():
    table = load_diabetes(scaled=False)
    selector = sklearn_lnc.MutualInfoSelector(criterion="cmi").fit(table.data, table.target)
    names = np.array(table.feature_names)[selector.order_]
    print("The selector on the diabetes table, each pick given those before it:\n")
    print_table(
        ["pick", "gain", "p-value"],
        zip(names, selector.gains_, map("{:.0e}".format, selector.pvalues_)),
    )
    print(selector.stop_reason_, end="\n\n")


def rank_strong_features(picture):
    rows, noises = [], 0.1 ** np.arange(8)
    for noise in noises:
        X, y, truth = make_relationship("parabola", 5000, noise, random_state=0)
        rows.append([truth, *(each.mutual_info_regression(X, y)[0] for each in LIBRARIES.values())])
    print("A parabola with less and less noise, 5000 rows:\n")
    print_table(["noise", "true", *LIBRARIES], ([f"{n:.0e}", *row] for n, row in zip(noises, rows)))
    if picture:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6, 3.4), layout="constrained")
        ax, (truth, *lines) = figure.subplots(), np.transpose(rows)
        ax.semilogx(noises, truth, color="lightgrey", linewidth=9, label="true value")
        for name, line in zip(LIBRARIES, lines):
            ax.semilogx(noises, line, "o-", label=name)
        ax.set(xlabel="noise about a parabola, 5000 rows", ylabel="mutual information (nats)")
        ax.invert_xaxis()
        ax.legend()
        figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", help="also draw the second table into this file")
    pick_features()
    select_features()
    rank_strong_features(parser.parse_args().picture)

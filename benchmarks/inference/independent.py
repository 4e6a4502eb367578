"""How often confidence intervals hold the truth."""

import itertools

import numpy as np
from cases import truths
from common import main, print_table

from sklearn_lnc import (
    mutual_info_interval,
    mutual_info_regression,
)


def cover_and_width(draw, n_rows, n_runs):
    runs = []
    for seed in range(n_runs):
        x, y, truth = draw(n_rows)
        X = x.reshape(-1, 1)
        low, high = np.ravel(mutual_info_interval(X, y, random_state=seed))
        runs.append([low <= truth <= high, high - low, mutual_info_regression(X, y)[0]])
    covers, widths, scores = np.transpose(runs)
    return covers.mean(), widths.mean() / (3.92 * scores.std(ddof=1))


def intervals(arguments):
    """95% intervals: how often they cover, and their width over 3.92 standard deviations"""
    rng, rows = arguments.rng, []
    cases = {
        f"normal, noise {noise:g}": lambda n, noise=noise: truths.normal_pair(rng, n, noise)
        for noise in (3, 0.1, 1e-5)
    } | {
        f"{name}, uniform noise {noise:g}": lambda n, a=([f], noise): truths.curves(rng, n, *a)
        for name, f in [("line", np.positive), ("wave", lambda x: np.sin(7 * x) + x)]
        for noise in (1, 1e-4)
    }
    n_runs = 2 if arguments.quick else 100
    for name, draw in itertools.islice(cases.items(), 1 if arguments.quick else None):
        rows.append(
            [name, *cover_and_width(draw, 300, n_runs), *cover_and_width(draw, 2000, n_runs)]
        )
    print_table(["case", "cover, 300 rows", "width", "cover, 2000 rows", "width"], rows)


if __name__ == "__main__":
    main(__doc__, [intervals])

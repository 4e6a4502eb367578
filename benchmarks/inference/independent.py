"""P-values, intervals and table scans."""

import itertools
import math
import resource
from functools import partial

import numpy as np
from cases import tables, truths
from cases.messy import TIED_KINDS
from common import main, print_table, read_who, timed
from joblib import Parallel, delayed
from sklearn import feature_selection

from sklearn_lnc import (
    find_synergies,
    mutual_info_interval,
    mutual_info_matrix,
    mutual_info_regression,
    mutual_info_test,
)
from sklearn_lnc.datasets import RELATIONSHIPS, make_relationship


def noise_columns(rng, n_rows, n_columns):
    kinds = itertools.cycle([lambda v, rng: np.exp(2 * v), *TIED_KINDS.values()])
    return np.column_stack([next(kinds)(rng.normal(size=n_rows), rng) for _ in range(n_columns)])


def pvalues(arguments):
    """the share of p-values at or below 0.05 under independence, and what the test costs"""
    rng, rows = arguments.rng, []
    kinds = {"continuous": lambda v, rng: v, "binary": lambda v, rng: 1.0 * (v > 0), **TIED_KINDS}
    for name, make in kinds.items():
        found = []
        for seed in range(1 if arguments.quick else 50):
            y, *X = (make(rng.normal(size=300), rng) for _ in range(41))
            found.append(mutual_info_test(np.transpose(X), y, random_state=seed)[1])
        rows.append([name, np.size(found), np.mean(np.array(found) <= 0.05)])
    print_table(["columns", "tests", "share"], rows)
    X = rng.normal(size=(200 if arguments.quick else 2000, 200))
    y = X[:, :5].sum(axis=1) + rng.normal(size=len(X))
    once, test = (
        min(timed(f, X, y)[1] for _ in range(3)) for f in (mutual_info_regression, mutual_info_test)
    )
    print(f"999 permutations, 5 of 200 features relevant: {test / once:.0f} times one scoring")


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
        for noise in (3, 1, 0.1, 1e-2, 1e-5)
    } | {
        f"{name}, uniform noise {noise:g}": lambda n, a=([f], noise): truths.curves(rng, n, *a)
        for name, f in [("line", np.positive), ("wave", lambda x: np.sin(7 * x) + x)]
        for noise in (1, 0.1, 1e-4)
    }
    n_runs = 2 if arguments.quick else 200
    for name, draw in cases.items():
        rows.append(
            [name, *cover_and_width(draw, 300, n_runs), *cover_and_width(draw, 2000, n_runs)]
        )
    print_table(["case", "cover, 300 rows", "width", "cover, 2000 rows", "width"], rows)


def more_intervals(arguments):
    """the same over all relationships of make_relationship"""
    names, n_runs = (RELATIONSHIPS[:2], 2) if arguments.quick else (RELATIONSHIPS, 100)
    rows = []
    for noise, n_rows in itertools.product((0.7, 0.01), (300, 2000)):
        draws = (
            partial(make_relationship, name, noise=noise, random_state=rng)
            for name, rng in zip(names, arguments.rng.spawn(len(names)))
        )
        found = Parallel(-1)(delayed(cover_and_width)(draw, n_rows, n_runs) for draw in draws)
        covers, widths = np.transpose(found)
        counts = (f"{n}/{len(names)}" for n in (np.sum(covers >= 0.9), np.sum(widths <= 2)))
        worst = f"{covers.min():.2f}, {names[covers.argmin()]}"
        rows.append([f"{noise:g}", n_rows, np.median(covers), np.median(widths), *counts, worst])
    header = ["median cover", "median width", "cover of 0.9", "width within 2", "lowest cover"]
    print_table(["noise", "rows", *header], rows)


def matrix(arguments):
    """all pairs of the WHO table, beside a loop over scikit-learn timed on a sample of them"""
    if (table := read_who(arguments)) is None:
        return
    table = table.iloc[:, :30] if arguments.quick else table
    seconds = timed(mutual_info_matrix, table)[1]
    values = table.select_dtypes("number").to_numpy(float)
    pairs = np.column_stack(np.triu_indices(values.shape[1], 1))
    sample = arguments.rng.permutation(pairs)[:3000]

    def loop():
        for pair in sample:
            complete = values[:, pair][~np.isnan(values[:, pair]).any(axis=1)]
            if len(complete) >= 10:
                feature_selection.mutual_info_regression(complete[:, :1], complete[:, 1])

    theirs = timed(loop)[1] * len(pairs) / len(sample)
    print(f"{seconds:.1f} s against {theirs:.0f} s: {theirs / seconds:.0f} times as fast")


def triplets_of_a_panel(arguments):
    """the triplets of plm/Parity: their time over that of the table's matrix"""
    table = tables.load("plm/Parity").iloc[:, : 4 if arguments.quick else None]
    jobs = mutual_info_matrix, find_synergies
    pairs, triplets = (min(timed(job, table)[1] for _ in range(3)) for job in jobs)
    print(f"{triplets:.2f} s, which is {triplets / pairs:.0f} times the matrix.")


def synergies(arguments):
    """a planted triplet, and all triplets of the WHO table"""
    from method.paper import TRIPLETS

    rng, n_tables, n_found = arguments.rng, 1 if arguments.quick else 20, 0
    for _ in range(n_tables):
        a, b = rng.normal(size=(2, 500))
        X = np.c_[noise_columns(rng, 500, 15), a, b, a * b + 0.2 * rng.normal(size=500)]
        n_found += find_synergies(X, top=1)[0].columns == (15, 16, 17)
    print(f"The planted triplet is first in {n_found} of {n_tables} tables.\n")
    if (table := read_who(arguments)) is None:
        return
    table = table.iloc[:, :20] if arguments.quick else table
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    found, seconds = timed(find_synergies, table, top=100)
    growth = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1e3  # on Linux
    print(
        f"WHO, top=100, one thread: {seconds:.0f} s, and the peak memory grew by {growth:.0f} MB\n"
    )
    places = {frozenset(each.columns): rank for rank, each in enumerate(found, 1)}
    listed = [(rank, found[rank - 1]) for rank in (1, 2, 3, len(found))]
    # Further down, the scores of random triplets stand for the rest.
    drawn = (
        table.sample(3, axis=1, random_state=rng) for _ in range(20 if arguments.quick else 5000)
    )
    scores = np.array([max((s.score for s in find_synergies(x)), default=0) for x in drawn])
    for names in TRIPLETS.values() if not arguments.quick else []:
        (theirs,) = find_synergies(table[names])
        guess = np.mean(scores > theirs.score) * math.comb(table.shape[1], 3)
        listed.append((places.get(frozenset(names), f"about {round(guess, -3):,.0f}"), theirs))
    rows = ([rank, ", ".join(s.columns), s.score, s.joint, s.n_samples] for rank, s in listed)
    print_table(["rank", "columns", "score", "joint", "rows"], rows)


if __name__ == "__main__":
    main(__doc__, [pvalues, intervals, more_intervals, matrix, triplets_of_a_panel, synergies])

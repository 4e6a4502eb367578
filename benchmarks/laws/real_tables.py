"""Laws that any measure of information obeys, tried on real tables.

Nobody knows the information in a real table, but the same question can be asked in two ways. A law
breaks on a table if one of its comparisons misses by over 0.1 nats plus a fifth of the value.

The unseen sections use packages that nothing was tuned on. Change nothing in the library because
of what they print, or the tables are unseen no more.
"""

import warnings
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from cases import tables
from common import main, print_table
from joblib import Parallel, delayed

from sklearn_lnc import (
    LNCMutualInfo,
    MutualInfoSelector,
    RedundancyThreshold,
    conditional_mutual_info,
    mutual_info_matrix,
    mutual_info_regression,
    mutual_info_test,
)

FEWEST_ROWS, MOST_ROWS = 600, 4000
FEWEST_COLUMNS, MOST_FEATURES = 5, 24
QUICK_TABLES, QUICK_ROWS, QUICK_FEATURES = 2, 300, 5
FEWEST_TARGET_VALUES = 51
# An exact function has infinite information, and its estimate grows with the rows. So two values
# that both reach this many nats are not compared.
AS_IF_INFINITE = 2.5


def slack(first, second):
    """Return by how much two estimates of one quantity may differ, in nats."""
    return 0.1 + 0.2 * max(abs(first), abs(second))


class Comparison(NamedTuple):
    """Two values that should be equal, or of which the first should be at most the second."""

    about: str
    first: float
    second: float
    is_equality: bool

    @property
    def miss(self):
        difference = self.first - self.second
        return abs(difference) if self.is_equality else difference

    @property
    def is_broken(self):
        return np.isnan(self.miss) or self.miss > slack(self.first, self.second)


def equal(about, first, second):
    return Comparison(about, float(first), float(second), is_equality=True)


def at_most(about, first, second):
    return Comparison(about, float(first), float(second), is_equality=False)


def equal_by_column(X, first, second):
    return [equal(name, a, b) for name, a, b in zip(X.columns, first, second)]


def finite(comparisons):
    """Leave out the comparisons in which both values may stand for infinity."""
    return [
        each
        for each in comparisons
        if not (each.first >= AS_IF_INFINITE and each.second >= AS_IF_INFINITE)
    ]


def information(*blocks):
    """Return the information between two blocks, or the total correlation of one."""
    return LNCMutualInfo().fit(*blocks).mi_


def pair_score(X, name, y, **options):
    return mutual_info_regression(X[[name]], y, **options)[0]


def held_out_models(X, y, rng):
    """Fit one column, and then four, on 60% of the rows. Yield each model with the other rows."""
    is_fitted = rng.random(len(y)) < 0.6
    for width in (1, 4):
        block = X.iloc[:, :width]
        model = LNCMutualInfo().fit(block[is_fitted], y[is_fitted])
        yield ", ".join(block.columns), model, block[~is_fitted], y[~is_fitted]


# The laws. Each takes (X, y, rng) and returns comparisons. Its docstring is its printed name, and
# names the two values in the order in which they are printed.


def fewer_rows(X, y, rng):
    """70% of the rows score as all do"""
    is_kept = rng.random(len(y)) < 0.7
    on_some = mutual_info_regression(X[is_kept], y[is_kept])
    on_all = mutual_info_regression(X, y)
    return finite(equal_by_column(X, on_some, on_all))


def column_alone(X, y, rng):
    """a column scores alone as in its table"""
    alone = [pair_score(X, name, y) for name in X]
    together = mutual_info_regression(X, y)
    return finite(equal_by_column(X, alone, together))


def class_and_scorer(X, y, rng):
    """the class agrees with the scorer"""
    of_class = [LNCMutualInfo(n_neighbors=3).fit(X[[name]], y).mi_ for name in X]
    # The class takes rows as independent. So does the scorer, if each row is a group.
    of_scorer = mutual_info_regression(X, y, groups=np.arange(len(y)))
    return finite(equal_by_column(X, of_class, of_scorer))


def new_rows(X, y, rng):
    """new rows score as fitted ones"""
    return finite(
        equal(names, model.score(new_X, new_y), model.mi_)
        for names, model, new_X, new_y in held_out_models(X, y, rng)
    )


def copied_row(X, y, rng):
    """one copied row changes no filter"""
    with_copy = pd.concat([X, X.iloc[:1]])
    is_kept_after = RedundancyThreshold().fit(with_copy).get_support()
    is_kept_before = RedundancyThreshold().fit(X).get_support()
    changed = ", ".join(X.columns[is_kept_after != is_kept_before])
    # Of two columns that repeat each other, either may stay. Only the number kept must not move.
    change = is_kept_after.sum() - is_kept_before.sum()
    return [equal(f"change in the number kept: {changed}", change, 0)]


def true_covers(X, y, rng):
    """a cover tells what it covers"""
    report = pd.DataFrame(MutualInfoSelector(criterion="cmi").fit(X, y).report_)
    is_covered = (report.status == "redundant") & (report.covered_by != "")
    comparisons = []
    for row in report[is_covered].itertuples():
        # If all that a column tells of y passes through its cover, the two share at least as
        # much. This is the data processing inequality; half the score is asked for.
        shared = pair_score(X, row.covered_by, X[row.feature])
        comparisons.append(at_most(f"{row.feature} by {row.covered_by}", row.score / 2, shared))
    return comparisons


def gaps(X, y, rng):
    """a pair with gaps scores as on its complete rows"""
    comparisons = []
    for name in X:
        # Over half the rows stay. On fewer, the scorer takes off the sampling error on purpose.
        is_present = rng.random(len(y)) < 0.7
        gappy = X[name].where(is_present).to_frame()
        with_gaps = pair_score(gappy, name, y, nan_policy="omit")
        on_complete = pair_score(X[is_present], name, y[is_present])
        comparisons.append(equal(name, with_gaps, on_complete))
    return finite(comparisons)


def one_answer(X, y, rng):
    """the matrix, the test and the selector agree with the scorer"""
    matrix = mutual_info_matrix(np.column_stack([X, y]))
    answers = {
        "matrix": matrix[:-1, -1],
        "test": mutual_info_test(X, y, n_permutations=19).scores,
        "selector": MutualInfoSelector(n_neighbors=3).fit(X, y).scores_,
    }
    of_scorer = mutual_info_regression(X, y)
    return finite(
        equal(f"{name}, in the {source}", answer, score)
        for source, scores in answers.items()
        for name, answer, score in zip(X.columns, scores, of_scorer)
    )


def shuffled_target(X, y, rng):
    """new rows with a shuffled target score 0 or less"""
    return [
        at_most(names, model.score(new_X, rng.permutation(new_y)), 0)
        for names, model, new_X, new_y in held_out_models(X, y, rng)
    ]


def growing(values_by_width):
    """Compare the value at each number of columns with that at the next."""
    return [
        at_most(f"{narrow} columns, then {wide}", values_by_width[narrow], values_by_width[wide])
        for narrow, wide in pairwise(values_by_width)
    ]


def wider_blocks(X, y, rng):
    """wider blocks share no less"""
    left, right = X.iloc[:, 0::2], X.iloc[:, 1::2]
    widths = sorted({min(width, left.shape[1]) for width in (1, 2, 4, MOST_FEATURES)})
    shared = {width: information(left.iloc[:, :width], right.iloc[:, :width]) for width in widths}
    return finite(growing(shared))


def more_columns(X, y, rng):
    """total correlation grows with columns"""
    widths = [width for width in (2, 4, 7, MOST_FEATURES) if width <= X.shape[1]]
    return growing({width: information(X.iloc[:, :width]) for width in widths})


def noise_as_condition(X, y, rng):
    """noise as a condition changes nothing"""
    first_four = X.iloc[:, :4]
    given_noise = mutual_info_regression(first_four, y, Z=rng.normal(size=len(y)))
    plain = mutual_info_regression(first_four, y)
    return finite(equal_by_column(first_four, given_noise, plain))


def chain_rule(X, y, rng):
    """the chain rule: I(A, B; y) = I(A; y) + I(B; y given A)"""
    A, B, both = X.iloc[:, :2], X.iloc[:, 2:4], X.iloc[:, :4]
    at_once = information(both, y)
    in_turn = information(A, y) + conditional_mutual_info(B, y, A)
    return finite([equal(", ".join(both.columns), at_once, in_turn)])


PAIR_LAWS = (
    fewer_rows,
    column_alone,
    class_and_scorer,
    new_rows,
    copied_row,
    true_covers,
    gaps,
    one_answer,
    shuffled_target,
)
BLOCK_LAWS = (wider_blocks, more_columns)
CONDITION_LAWS = (noise_as_condition, chain_rule)


def features_and_target(table, seed):
    """Return numeric features and a target, on complete rows in random order; None if too few.

    The target is the last column of many values.
    """
    numbers = table.select_dtypes("number")
    numbers = numbers.loc[:, numbers.notna().mean() > 0.9].astype(float)
    numbers = numbers[np.isfinite(numbers).all(axis=1)]
    numbers = numbers.sample(min(len(numbers), MOST_ROWS), random_state=seed, ignore_index=True)
    numbers = numbers.loc[:, numbers.nunique() > 2]
    targets = numbers.columns[numbers.nunique() >= FEWEST_TARGET_VALUES]
    if len(numbers) < FEWEST_ROWS or numbers.shape[1] < FEWEST_COLUMNS or targets.empty:
        return None
    X = numbers.drop(columns=targets[-1])
    X = X.sample(min(X.shape[1], MOST_FEATURES), axis="columns", random_state=seed)
    return X, numbers[targets[-1]].to_numpy()


def each_case(packages, seed):
    """Yield (name, X, y) for each table of the packages that is large enough."""
    index = tables.catalogue()
    index = index[index.Package.isin(packages)]
    index = index[(index.Rows >= FEWEST_ROWS) & index.Cols.between(7, 200)]
    for name in index.Package + "/" + index.Item:
        table = tables.load(name)
        case = None if table is None else features_and_target(table, seed)
        if case is not None:
            yield name, *case


def try_laws(laws, X, y, seed):
    """Return the comparisons of each law. Each draws its own numbers, whatever ran before it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return [law(X, y, np.random.default_rng(seed)) for law in laws]


def report(laws, packages, arguments):
    """Print the share of tables that break each law, and the worst comparison of each."""
    cases = each_case(packages, arguments.seed)
    if arguments.quick:
        cases = (
            (name, X.iloc[:QUICK_ROWS, :QUICK_FEATURES], y[:QUICK_ROWS])
            for name, X, y in islice(cases, QUICK_TABLES)
        )
    cases = list(cases)
    results = Parallel(-1)(delayed(try_laws)(laws, X, y, arguments.seed) for _, X, y in cases)

    shares, breaks = [], []
    for law, by_table in zip(laws, zip(*results)):
        # A table counts only if it gave the law something to compare.
        n_tried = sum(1 for comparisons in by_table if comparisons)
        n_broken = 0
        for (name, _, _), comparisons in zip(cases, by_table):
            broken = [each for each in comparisons if each.is_broken]
            if broken:
                n_broken += 1
                worst = max(broken, key=lambda each: each.miss)
                breaks.append([law.__name__, name, worst.about, worst.first, worst.second])
        shares.append([law.__doc__, n_tried, n_broken / max(n_tried, 1)])

    breaking_tables = {name for _, name, *_ in breaks}
    print(f"One or more laws break on {len(breaking_tables)} of {len(cases)} tables.\n")
    print_table(["law", "tables", "share broken"], shares)
    if breaks:
        print_table(["law", "table", "worst comparison", "first", "second"], breaks)


def pairs(arguments):
    """the laws of a pair, on the tuning packages"""
    report(PAIR_LAWS, tables.TUNING_PACKAGES, arguments)


def blocks(arguments):
    """the laws of many columns, on the tuning packages"""
    report(BLOCK_LAWS, tables.TUNING_PACKAGES, arguments)


def conditions(arguments):
    """the laws of a condition, on the tuning packages"""
    report(CONDITION_LAWS, tables.TUNING_PACKAGES, arguments)


def unseen_pairs(arguments):
    """the laws of a pair, on packages that nothing was tuned on"""
    report(PAIR_LAWS, tables.UNSEEN_PACKAGES, arguments)


def unseen_blocks(arguments):
    """the laws of many columns, on packages that nothing was tuned on"""
    report(BLOCK_LAWS, tables.UNSEEN_PACKAGES, arguments)


def unseen_conditions(arguments):
    """the laws of a condition, on packages that nothing was tuned on"""
    report(CONDITION_LAWS, tables.UNSEEN_PACKAGES, arguments)


if __name__ == "__main__":
    main(__doc__, [pairs, blocks, conditions, unseen_pairs, unseen_blocks, unseen_conditions])

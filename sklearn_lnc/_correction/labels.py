"""Labels scored for what they predict, without the upward bias of counting.

After Hernandez and Samengo (Entropy, 2019): each label draws its class probabilities from a
Dirichlet law about the overall shares. The table as a whole tells that law's concentration, and
the estimate is the expected divergence of a label's probabilities from those shares.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import digamma, gammaln, softmax

from .._columns.prepared import Columns, number_cells
from .._formulas.counting import Cells, entropy_of_levels
from .._typing import Floats, Groups, Ints

# The prior is uniform on these logs of the concentration. They reach from "each label has one
# class" to "labels tell nothing", and lie densest where the estimate changes most.
_LOG_CONCENTRATIONS = 1 + 2.5 * np.sinh(np.linspace(-np.arcsinh(3.2), np.arcsinh(6.4), 64))


class Posterior(NamedTuple):
    concentrations: Floats  # one for each table
    divergences: Floats  # one for each label


def coverage(n_recurring: Floats | float, n_rows: Floats | int) -> Floats:
    """Return the factor for labels that mostly occur once, and so will not come again.

    What the recurring ones tell is credited to as many rows again, and no more.
    """
    return np.minimum(1.0, 2 * n_recurring / np.maximum(n_rows, 1))


def _oriented(cells: Cells, n_tables: int) -> tuple[Cells, Floats]:
    """Put second, as the classes, each table's side of lower entropy. Return that entropy too."""
    of_first, of_second = (cells.entropies(side, n_tables) for side in (cells.first, cells.second))
    swaps = (of_first < of_second)[cells.table]
    first, second = cells.first, cells.second + cells.first.max(initial=0) + 1
    labels, classes = np.where(swaps, [second, first], [first, second])
    oriented = Cells(cells.table, _renumber(labels), _renumber(classes), cells.counts)
    return oriented, np.minimum(of_first, of_second)


def left_out_means(cells: Cells, n_tables: int) -> Floats:
    """Return what each row's label tells of its class, judged by the other rows.

    Unlike the estimate, this is low whether or not a Dirichlet law suits the table.
    """
    table, labels, classes, counts = cells = _oriented(cells, n_tables)[0]
    n_rows, concentrations = cells.total(counts, n_tables), _fit(cells, table, n_tables)[0][table]
    shares = np.bincount(classes, counts)[classes] / n_rows[table]
    n_others = np.bincount(labels, counts)[labels] - 1
    ratios = (concentrations + (counts - 1) / shares) / (concentrations + n_others)
    return cells.total(counts * np.log(ratios), n_tables) / np.maximum(n_rows, 1)


def debiased_means(cells: Cells, n_tables: int) -> Floats:
    """Return the estimate for each table."""
    cells, entropies = _oriented(cells, n_tables)
    labels, divergences = cells.first, _fit(cells, cells.table, n_tables).divergences
    n_rows = cells.total(cells.counts, n_tables)
    recurs = np.bincount(labels, cells.counts)[labels] > 1
    means = cells.total(cells.counts * divergences[labels], n_tables) / np.maximum(n_rows, 1)
    means = np.minimum(means, entropies)
    return means * coverage(cells.total(cells.counts * recurs, n_tables), n_rows)


def debiased_terms(columns: Columns, groups: Groups, condition: Sequence[int] = ()) -> Floats:
    """Return the terms of a total correlation, as a chain of each group against those before."""
    n, strata = columns.n_fitted, number_cells(columns.levels[list(condition)])
    variables = [number_cells(columns.levels[[*condition, *group]]) for group in groups]
    variables.sort(key=lambda levels: -entropy_of_levels(levels[:n]))
    earlier, terms = variables[0], np.zeros(columns.n_rows)
    for i, variable in enumerate(variables[1:], 1):
        offers = [earlier]
        if i > 1:  # many columns together make every row unique, but one of them may still tell
            cells = Cells.of_pairs([(other[:n], variable[:n]) for other in variables[:i]])
            offers.append(variables[np.argmax(debiased_means(cells, i))])
        found = (_pair_terms(labels, variable, strata, n) for labels in offers)
        terms += max(found, key=lambda each: each[:n].sum())
        earlier = number_cells(np.array([earlier, variable]))
    return terms


def _pair_terms(labels: Ints, classes: Ints, strata: Ints, n: int) -> Floats:
    """Return a term for each row; the first ``n`` are fitted. Both sides nest in the strata."""
    joint = number_cells(np.array([labels, classes]))
    n_joint, n_label, n_class, n_stratum = (
        np.bincount(each[:n], minlength=each.max() + 1)[each]
        for each in (joint, labels, classes, strata)
    )
    _, rows, counts = np.unique(joint[:n], return_index=True, return_counts=True)
    cells = Cells(np.zeros_like(rows), _renumber(labels[rows]), _renumber(classes[rows]), counts)
    (concentration,), divergences = _fit(cells, _renumber(strata[rows]), 1)
    shares = np.maximum(n_class, 1) / np.maximum(n_stratum, 1)
    predicted = (concentration * shares + n_joint) / (concentration + n_label)
    terms = np.where(n_class > 0, np.log(predicted / shares), 0)
    # A fitted row has helped to predict itself, so each label's terms move to their expected mean.
    owners = _renumber(labels[:n])
    terms[:n] += (divergences - np.bincount(owners, terms[:n]) / np.bincount(owners))[owners]
    terms[:n] -= max(np.mean(terms[:n] + np.log(shares[:n])), 0)
    return terms * coverage(int(np.sum(n_label[:n] > 1)), n)


def _fit(cells: Cells, strata: Ints, n_tables: int) -> Posterior:
    """Take labels from ``first`` and classes from ``second``, with shares within each stratum."""
    table, labels, classes, counts = cells
    of_label, of_class = _one_cell_each(labels), _one_cell_each(classes)
    sizes = np.bincount(labels, counts)
    shares = np.bincount(classes, counts) / np.bincount(strata, counts)[strata[of_class]]
    evidence = _log_rising(shares, classes, counts, table, n_tables)
    evidence -= _log_rising(
        np.ones(1), 0 * of_label, sizes.astype(np.intp), table[of_label], n_tables
    )
    # A matrix product would round differently in batches of different sizes.
    concentrations = np.exp((softmax(evidence, axis=1) * _LOG_CONCENTRATIONS).sum(axis=1))

    def weighed(pseudo_counts: Floats, log_shares: Floats) -> Floats:
        return pseudo_counts * (digamma(pseudo_counts + 1) - log_shares)

    # Every class adds its prior part, and those that a label was seen with add the rest.
    priors, logs = concentrations[table[of_class]] * shares, np.log(shares)
    unseen = weighed(priors, logs)
    seen = weighed(priors[classes] + counts, logs[classes]) - unseen[classes]
    sums = np.bincount(labels, seen) + np.bincount(strata[of_class], unseen)[strata[of_label]]
    totals = concentrations[table[of_label]] + sizes
    return Posterior(concentrations, sums / totals - digamma(totals + 1))


def _log_rising(shares: Floats, owners: Ints, counts: Ints, table: Ints, n_tables: int) -> Floats:
    """Sum log Gamma(b q + n) - log Gamma(b q) over each table, for each concentration b."""
    distinct, places = np.unique(shares, return_inverse=True)
    width = int(counts.max(initial=0)) + 1
    keys, kinds = np.unique(places[owners] * width + counts, return_inverse=True)
    priors = distinct[:, None] * np.exp(_LOG_CONCENTRATIONS)
    values = (
        gammaln(priors[keys // width] + (keys % width)[:, None]) - gammaln(priors)[keys // width]
    )
    return sparse.coo_array((np.ones(len(table)), (table, kinds)), (n_tables, len(keys))) @ values


def _renumber(labels: Ints) -> Ints:
    return (np.cumsum(np.bincount(labels) > 0) - 1)[labels]


def _one_cell_each(labels: Ints) -> Ints:
    cells = np.empty(labels.max(initial=-1) + 1, dtype=np.intp)
    cells[labels] = np.arange(len(labels))
    return cells

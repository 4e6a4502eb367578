"""The default estimate of any measure of a joint sample."""

from collections.abc import Sequence

import numpy as np
from scipy.special import digamma

from .._columns.prepared import Columns
from .._correction.blocks import corrected_terms, default_alpha
from .._correction.labels import debiased_terms
from .._formulas.counting import cell_sizes, counted_terms
from .._formulas.ksg import bound_for, rank_terms, second_form_rank_terms
from .._typing import Floats, Groups
from .pairs.scores import Method


def information(
    columns: Columns, method: Method, groups: Groups, condition: Sequence[int] = ()
) -> float:
    """Estimate the total correlation of the groups, given the condition."""
    return float(pointwise_information(columns, method, groups, condition)[0].mean())


def pointwise_information(
    columns: Columns,
    method: Method,
    groups: Groups,
    condition: Sequence[int] = (),
    is_second_form: bool = False,
) -> Floats:
    """Return that estimate row by row, and the same before any correction: shape (2, n_rows)."""
    if len(groups) < 2 or not all(groups):
        return np.zeros((2, columns.n_rows))
    if columns.discrete.all():
        count = debiased_terms if method.debiased else counted_terms
        return np.tile(count(columns, groups, condition), (2, 1))
    bound, n_jobs = bound_for(method.k), method.n_threads
    if is_second_form:  # the paper's equation, which takes no condition
        plain = terms = second_form_rank_terms(columns, method.k, groups, n_jobs)
    else:
        plain = terms = rank_terms(columns, bound, groups, condition, n_jobs=n_jobs)
    if method.corrected:
        alpha = default_alpha(method.k, columns.n_numeric)
        settings = method.flattening(
            alpha, method.seed, n_jobs=n_jobs, k=method.k, most_cuts=method.most_cuts
        )
        terms = corrected_terms(columns, terms, bound, settings, groups, condition)
    if method.debiased:
        terms = without_label_bias(columns, terms, groups, condition)
    return np.array([terms, plain])


def without_label_bias(
    columns: Columns, terms: Floats, groups: Groups, condition: Sequence[int] = ()
) -> Floats:
    """Mend neighbour terms for what they count among labels, and keep them below the entropy."""
    n, held_out = columns.n_fitted, np.arange(columns.n_rows) >= columns.n_fitted
    given = [j for j in condition if columns.discrete[j]]
    labels = [part for group in groups if (part := [j for j in group if columns.discrete[j]])]

    def log_count(*which: int) -> Floats:
        return digamma(cell_sizes(columns, [*which, *given]) + held_out)

    if len(labels) > 1:
        counted = log_count(*np.concatenate(labels)) + (len(labels) - 1) * log_count()
        counted -= sum(log_count(*part) for part in labels)
        terms = terms - counted + debiased_terms(columns, labels, given)
    for group in groups if len(groups) == 2 else ():
        if columns.discrete[list(group)].all():
            entropy = np.mean(np.log(n / cell_sizes(columns, group)[:n]))
            terms = terms - max(terms[:n].mean() - entropy, 0)
    return terms

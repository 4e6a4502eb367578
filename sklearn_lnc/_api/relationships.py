"""The strongest pairs of a table, and how each is related."""

from typing import Any

import numpy as np

from .._estimates.matrix import all_pairs
from .._estimates.problem import read_method
from .._input import parameters
from .._input.table import Table
from .._selection.relationships import best_pairs, described, qvalues
from .._typing import Ints
from .matrix import read_for_pairs


def find_relationships(
    X: Any,
    *,
    top: int = 20,
    min_samples: int = 10,
    discrete_features: Any = "auto",
    n_neighbors: int = 3,
    method: str = "lnc",
    nan_policy: str = "omit",
    repeated_rows: str = "auto",
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: int = 0,
    groups: Any = None,
    ordered: bool = False,
) -> dict[str, Any]:
    """List the strongest pairs of columns, with their direction, shape and significance.

    Read more in the :doc:`guide </guide/explore>`.

    Parameters
    ----------
    X : array-like or data frame of shape (n_samples, n_features)
        Columns may be of any mix of types. A constant one is in no pair.
    top : int, default=20
        The most pairs to return.
    min_samples : int, default=10
        Pairs with fewer complete rows are skipped.
    groups, ordered
        As in :func:`mutual_info_test`. The predictions are then judged on whole groups, or on
        stretches of the series.
    discrete_features, n_neighbors, method, nan_policy, repeated_rows, random_state, n_jobs, verbose
        As in :func:`mutual_info_matrix`.

    Returns
    -------
    relationships : dict of arrays
        An entry for each pair, the strongest first, so that ``pandas.DataFrame`` shows it.

        ``x``, ``y``, ``n_samples``
            The names or indices of the two columns, in the table's order, and their complete rows.
        ``score``
            Their mutual information in nats, as in :func:`mutual_info_matrix`.
        ``qvalue``
            The p-value of :func:`mutual_info_test`, with Benjamini and Hochberg's correction for
            all the pairs that were scored. Pairs beyond ``top`` count as not significant, which
            can only raise it.
        ``x_predicts``, ``y_predicts``
            How much of the other column each predicts on held-out rows, from 0 to 1. That is the
            R2 of a number's ranks, or of the indicators of a label.
        ``spearman``
            The rank correlation, or NaN if either is a label.
        ``pattern``
            "copy", if each is an exact recoding of the other; else "labels", if either is a label;
            "rising"; "falling"; "curved", for a function that turns; "spread", if the scale changes
            and the centre does not; or "other".

    See Also
    --------
    mutual_info_matrix : Scores every pair of columns.
    find_synergies : Finds columns that are related only in threes.
    sklearn_lnc.plot.RelationshipsDisplay : Draws the strongest pairs.

    References
    ----------
    S. Gao, G. Ver Steeg and A. Galstyan, "Efficient estimation of mutual information for
    strongly dependent variables", AISTATS, 2015.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_lnc import find_relationships
    >>> a, b, noise = np.random.default_rng(0).normal(size=(3, 500))
    >>> found = find_relationships(np.c_[a, a**2, b, noise - b], top=2)
    >>> found["pattern"].tolist(), found["x_predicts"] > 0.9, found["y_predicts"] > 0.1
    (['curved', 'falling'], array([ True, False]), array([False,  True]))
    """
    return relationships_with_table(**locals())[0]


def relationships_with_table(X: Any, **options: Any) -> tuple[dict[str, Any], Table, Ints]:
    """Also return the table as it was read, and the places of each pair's columns in it."""
    top = parameters.check_count("top", options["top"])
    min_samples = parameters.check_count("min_samples", options["min_samples"])
    n_jobs, verbose = options["n_jobs"], options["verbose"]
    method = read_method(options["n_neighbors"], options["method"], options["random_state"], n_jobs)
    reading = "discrete_features", "nan_policy", "repeated_rows", "groups", "ordered"
    table, columns, sampling = read_for_pairs(X, method, *(options[name] for name in reading))
    if len(table) < 2 or table.n_rows < min_samples:
        raise ValueError(
            f"A search needs 2 columns and min_samples={min_samples} rows, but X has shape "
            f"({table.n_rows}, {len(table)}). Lower min_samples or supply more data."
        )
    scores = all_pairs(columns, sampling, method, min_samples, n_jobs, verbose)
    pairs, n_tried = best_pairs(scores, columns, top)
    found = described(table, scores, pairs, sampling, method, n_jobs, verbose)
    names = np.fromiter(table.names, dtype=object) if table.names else np.arange(len(table))
    first = {
        "x": names[pairs[:, 0]],
        "y": names[pairs[:, 1]],
        "n_samples": found.pop("n_samples"),
        "score": scores[tuple(pairs.T)],
        "qvalue": qvalues(found.pop("pvalue"), n_tried),
    }
    return first | found, table, pairs

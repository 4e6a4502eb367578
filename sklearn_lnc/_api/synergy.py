"""The paper's search for triplets that depend on one another more than any two of them do."""

from typing import Any

from .._columns.copies import drop_copies
from .._columns.prepared import Columns
from .._estimates.problem import read_method
from .._input import parameters
from .._input.reading import read_table
from .._selection.triplets import Synergy, best_triplets


def find_synergies(
    X: Any,
    *,
    top: int = 10,
    min_samples: int = 50,
    discrete_features: Any = "auto",
    n_neighbors: int = 5,
    method: str = "lnc",
    nan_policy: str = "omit",
    repeated_rows: str = "auto",
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> list[Synergy]:
    """Find the triplets of columns that say much more together than in pairs.

    The score is that of Gao et al. (2015): the total correlation of the three, over the largest
    mutual information of two. The divisor is at least 0.05 + 2 / sqrt(rows), so that noise over
    noise cannot win. Pairwise links alone explain a score of about 2.

    Every triplet is screened by KSG on up to 1000 rows, a shortlist is estimated roughly, and
    the ``top`` of those in full.

    Parameters
    ----------
    X : array-like or data frame of shape (n_samples, n_features)
    top : int, default=10
        The most triplets to return.
    min_samples : int, default=50
        Triplets with fewer complete rows are skipped.
    n_neighbors : int, default=5
        The paper's k.
    discrete_features, method, nan_policy, repeated_rows, random_state, n_jobs, verbose
        As in :func:`mutual_info_matrix`.

    Returns
    -------
    synergies : list of named tuples
        The best first; ``pandas.DataFrame(synergies)`` makes a table. Each has ``columns`` (names
        or indices), ``score``, ``joint``, ``pairwise`` (first and second, first and third, second
        and third) and ``n_samples``, the complete rows that all these were estimated on.

    See Also
    --------
    mutual_info_matrix : Scores every pair of columns.

    References
    ----------
    S. Gao, G. Ver Steeg and A. Galstyan, "Efficient estimation of mutual information for
    strongly dependent variables", AISTATS, 2015.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_lnc import find_synergies
    >>> X = np.random.default_rng(0).uniform(size=(500, 6))
    >>> X[:, 4] = (X[:, 1] + X[:, 2]) % 1
    >>> find_synergies(X, top=1)[0].columns
    (1, 2, 4)
    """
    parameters.check_count("top", top)
    settings = read_method(n_neighbors, method, random_state, n_jobs)
    min_samples = max(parameters.check_count("min_samples", min_samples), settings.k + 1)
    parameters.check_reading(nan_policy, repeated_rows)
    table = read_table(X, discrete=discrete_features, nan_policy=nan_policy)
    if len(table) < 3 or table.n_rows < min_samples:
        raise ValueError(
            f"A search needs 3 columns and min_samples={min_samples} rows, but X has shape "
            f"({table.n_rows}, {len(table)}). Lower min_samples or supply more data."
        )
    columns = Columns.of(drop_copies(table, repeated_rows))
    best = best_triplets(columns, settings, top, min_samples, n_jobs, verbose)
    names = table.names or range(len(table))
    return [each._replace(columns=tuple(names[j] for j in each.columns)) for each in best]

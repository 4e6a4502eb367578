"""A selector that drops columns which repeat others, and needs no target."""

from numbers import Real
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._columns.copies import drop_copies
from .._columns.serials import serial_numbers
from .._estimates.pairs.scores import Method
from .._estimates.problem import Problem, read_method
from .._input import parameters
from .._input.choices import read_include
from .._input.reading import read_table
from .._input.survival import read_survival
from .._input.table import Table
from .._messages import join_names, silenced, warn
from .._selection.redundancy import RedundancyFilter
from .._selection.sources import SourceSearch, exact_sources
from .._selection.targets import Reading, estimates_of
from .._typing import Floats, Ints, Mask
from ..exceptions import DataWarning
from .features import check_features
from .selecting import BaseSelector
from .stored import unchanged_on_error


class RedundancyThreshold(BaseSelector):
    """Drop each column of which a kept one tells nearly all.

    This is a correlation filter that also sees logarithms, folds, bins, recoded labels, and flags
    that were derived from a number. Of two such columns it keeps the one that determines the
    other; else, given y, the one with the better score; else the earlier. Read more in the
    :doc:`guide </guide/redundancy>`.

    Parameters
    ----------
    threshold : float, default=0.9
        A column is dropped if a kept one tells this much of it, on the normalized scale. For a
        normal pair that is the size of r, and 1 drops only copies and exact functions. The kept
        column must also predict it on held-out rows, nearly as well as in such a pair.
    max_sources : int, default=1
        Above 1, a number or a flag is also dropped if up to so many kept ones predict it together,
        by a weighted sum or a product of powers. Examples are a total, a difference, a ratio, and
        the last of some shares or dummies. ``threshold`` is then the correlation with the
        prediction, by ranks.
    include : list of int or str, default=None
        Indices or names of columns that are always kept, and come first.
    nan_policy : {"omit", "level", "raise"}, default="omit"
        Under "omit" a pair is scored on its complete rows, and a column counts for less where it
        has gaps that the other has not. "level" counts a gap as a value of its own.
    discrete_features, discrete_target, n_neighbors, repeated_rows, random_state, n_jobs, verbose
        As in :func:`mutual_info_test`.

    Attributes
    ----------
    report_ : dict of arrays
        An entry for each column of X, so that ``pandas.DataFrame(report_)`` shows it. ``feature``
        is its name, and ``status`` is "kept" or "redundant". ``covered_by`` names the kept column
        that tells enough of it, or several with commas between them. ``redundancy`` is the most
        that they were found to tell of it, and 0 if none came near the threshold. Given y,
        ``score`` is its mutual information with that.
    support_ : ndarray of shape (n_features,)
        Whether each column is kept.

    See Also
    --------
    mutual_info_matrix : Scores every pair of columns.
    MutualInfoSelectorCV : Keeps the columns that a target needs.

    Notes
    -----
    Pairs are screened by Chatterjee's rank coefficient, and only those that pass are
    estimated. A constant column repeats no other, so it is kept.

    References
    ----------
    S. Chatterjee, "A new coefficient of correlation", Journal of the American Statistical
    Association 116, 2021.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_lnc import RedundancyThreshold
    >>> a, b = np.random.default_rng(0).normal(size=(2, 500))
    >>> X = np.column_stack([a**2, a, a > 1, b, np.exp(b)])
    >>> RedundancyThreshold().fit(X).report_["covered_by"].tolist()
    ['x1', '', 'x1', '', 'x3']
    """

    def __init__(
        self,
        threshold: float = 0.9,
        *,
        max_sources: int = 1,
        include: Any = None,
        discrete_features: Any = "auto",
        discrete_target: bool | str = "auto",
        n_neighbors: int = 3,
        nan_policy: str = "omit",
        repeated_rows: str = "auto",
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.threshold = threshold
        self.max_sources = max_sources
        self.include = include
        self.discrete_features = discrete_features
        self.discrete_target = discrete_target
        self.n_neighbors = n_neighbors
        self.nan_policy = nan_policy
        self.repeated_rows = repeated_rows
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the columns that repeat others.

        Parameters
        ----------
        X : array-like, data frame or sparse matrix of shape (n_samples, n_features)
            Columns may be of any mix of types. A lazy table is read whole.
        y : array-like of shape (n_samples,) or (n_samples, n_targets), default=None
            It only decides which of two columns is kept.

        Returns
        -------
        self : object
        """
        threshold = self._checked_threshold()
        max_sources = parameters.check_count("max_sources", self.max_sources)
        method = read_method(self.n_neighbors, "lnc", self.random_state, self.n_jobs)
        parameters.check_reading(self.nan_policy, self.repeated_rows)
        table = read_table(X, discrete=self.discrete_features, nan_policy=self.nan_policy)
        parameters.check_enough_rows(table.n_rows, method.k)
        forced = read_include(self.include, table)
        scores = None if y is None else self._scores(X, y, method)
        preferred = np.arange(len(table)) if scores is None else np.argsort(-scores, kind="stable")

        table = drop_copies(table, self.repeated_rows)
        sources = exact_sources(table, max_sources, preferred, forced, method.seed, self.verbose)
        search = RedundancyFilter(table, threshold, method)
        covered_by, redundancy = search.cover(preferred, forced, sources, self.n_jobs, self.verbose)
        _warn_of_identifiers(table, covered_by)
        covers = [[j] if j >= 0 else [] for j in covered_by.tolist()]
        if max_sources > 1:
            several = SourceSearch(table, covered_by < 0, max_sources, threshold, method.seed)
            for rebuilt in several.run(preferred, [*forced, *covered_by], self.verbose):
                covers[rebuilt.column], redundancy[rebuilt.column] = rebuilt.sources, rebuilt.told
        with unchanged_on_error(self):
            check_features(self, X, reset=True)
            names, self.support_ = self._names_in(), np.array([not each for each in covers])
            self.report_ = {
                "feature": names,
                "status": np.where(self.support_, "kept", "redundant").astype(object),
                "covered_by": np.array([", ".join(names[each]) for each in covers], dtype=object),
                "redundancy": redundancy,
                **({} if scores is None else {"score": scores}),
            }
        return self

    def _checked_threshold(self) -> float:
        value = self.threshold
        if not isinstance(value, Real) or parameters.is_flag(value) or not 0 < float(value) <= 1:
            raise parameters.reject("threshold", value, "a number above 0 and up to 1")
        return float(value)

    def _scores(self, X: Any, y: Any, method: Method) -> Floats:
        survival = read_survival(y)
        is_survival = survival is not None
        problem = Problem.read(
            X,
            survival if is_survival else y,
            method,
            discrete_features=self.discrete_features,
            discrete_target=False if is_survival else self.discrete_target,
            nan_policy=self.nan_policy,
            repeated_rows=self.repeated_rows,
            n_jobs=self.n_jobs,
            accept_many=True,
        )
        no_counters = np.zeros(len(problem.features), dtype=bool)
        reading = Reading(
            problem, is_survival, parameters.is_auto(self.discrete_target), no_counters
        )
        problem, found = estimates_of(reading, self.verbose)
        with silenced():  # its warnings ask for groups, and these scores only break ties
            return problem.finish(found)[0]

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self, "support_")
        return self.support_


def _warn_of_identifiers(table: Table, covered_by: Ints) -> None:
    covering = np.unique(covered_by[covered_by >= 0])
    if len(covering) and (is_serial := serial_numbers(table[covering])).any():
        names = join_names([table.label(j) for j in covering[is_serial]])
        warn(
            f"Columns were dropped in favour of {names}, which looks like a row identifier. If it "
            "is one, drop it first: it determines them only because the rows are sorted.",
            DataWarning,
        )

"""What the three estimator classes share: reading, fitting, and scoring held-out rows."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._columns.joint import (
    drop_constants,
    is_complete,
    usable_rows,
    warn_if_too_many_dimensions,
    within_unit_range,
)
from .._columns.prepared import Columns, number_cells
from .._columns.shift import warn_if_shifted
from .._columns.spreading import spread, standardise
from .._formulas import ksg
from .._formulas.counting import counted_terms
from .._input import frames, lazy, parameters
from .._input.alignment import check_rows_correspond
from .._input.reading import check_same_length, read_classes, read_table
from .._input.table import Table
from .._messages import warn
from .._typing import Floats, Groups, Ints
from ..exceptions import AccuracyWarning
from .calibrator import warn_if_calibrator_output
from .features import check_features
from .stored import Upgradable, unchanged_on_error


class BaseMutualInfo(Upgradable, ABC):
    """The fitted state is the rows themselves, as plain arrays, so that pickles last."""

    n_neighbors: int | str
    preprocess: str
    discrete_features: Any
    discrete_target: bool | str
    nan_policy: str
    repeated_rows: str
    random_state: Any
    n_jobs: int | None

    @abstractmethod
    def _fit_columns(self, columns: Columns, groups: Groups) -> Floats:
        """Return the terms of the fitted rows, and set the subclass's own attributes."""

    @abstractmethod
    def _neighbour_terms(self, columns: Columns, groups: Groups) -> Floats:
        """Return the terms of fitted and held-out rows; some column is numeric."""

    def _check_parameters(self) -> None:
        parameters.check_neighbors(self.n_neighbors, n_dims=1)
        parameters.check_option("preprocess", self.preprocess, "auto", "none")
        parameters.check_option("discrete_target", self.discrete_target, "auto", True, False)
        parameters.check_reading(self.nan_policy, self.repeated_rows)
        parameters.check_jobs(self.n_jobs)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Estimate I(X; y), or without ``y`` the total correlation of the columns of X.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            With ``y``, the columns count as one variable.
        y : array-like of shape (n_samples,) or (n_samples, n_targets), default=None
            The other variable.

        Returns
        -------
        self : object
        """
        with unchanged_on_error(self):
            self._fit(X, y)
        return self

    def _fit(self, X: Any, y: Any) -> None:
        self._check_parameters()
        self._seed = parameters.draw_seed(self.random_state)
        tables = self._read(X, y, self.discrete_features, self.discrete_target)
        check_features(self, X, reset=True)
        warn_if_calibrator_output(tables[0])
        rows = usable_rows(tables, self._repeated_rows())
        tables = [each.take_rows(rows) for each in tables]
        table = Table.join(tables)
        k = parameters.fit_neighbors(self.n_neighbors, len(table), len(rows), table.discrete.all())

        self._vectors, self._discrete = [each.plain() for each in table.data], table.discrete
        self.n_neighbors_, self.rows_used_ = k, rows
        columns, groups = self._group(Columns.of(table))
        self._warn_of_width(columns, groups)
        self.local_mi_ = self._fit_columns(columns, groups)
        self.mi_ = float(self.local_mi_.mean())

    def score_samples(self, X: Any, y: Any = None) -> Floats:
        """Return the pointwise mutual information of each row, with the fitted rows as neighbours.

        A row equal to a fitted row is taken to be that row, and is not its own neighbour.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
        y : array-like of shape (n_samples,) or (n_samples, n_targets), default=None
            Without it, the result is about the columns of X alone, as after ``fit(X)``.

        Returns
        -------
        scores : ndarray of shape (n_samples,)
            In nats. A row with a gap has no score, and gets NaN.
        """
        tables = self._read_like_fitted(X, y)
        rows = np.flatnonzero(is_complete(tables))
        scores = np.full(tables[0].n_rows, np.nan)
        if len(rows):
            scores[rows] = self._score_rows(tables, rows)
        return scores

    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean of ``score_samples``, without the rows that ``fit`` would leave out.

        On new rows this is a held-out estimate; on the fitted rows it equals ``mi_``. Of a tied
        pair, as many rows as chance would make equal to fitted ones count as new. It warns if the
        rows plainly come from another population, as the unshuffled folds of a sorted table do.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
        y : array-like of shape (n_samples,) or (n_samples, n_targets), default=None

        Returns
        -------
        score : float
        """
        tables = self._read_like_fitted(X, y)
        rows = usable_rows(tables, self._repeated_rows(), quiet=True)
        if not len(rows):
            raise ValueError("Every row has a gap, so none can be scored. Pass complete rows.")
        return float(self._score_rows(tables, rows, is_an_estimate=True).mean())

    def _repeated_rows(self) -> str:
        is_as_given = self.preprocess == "none" and self.repeated_rows == "auto"
        return "keep" if is_as_given else self.repeated_rows

    def _read(self, X: Any, y: Any, discrete_features: Any, discrete_target: Any) -> list[Table]:
        policy = self.nan_policy
        tables = [read_table(X, discrete=discrete_features, nan_policy=policy)]
        if y is not None:
            # Beside one column, ranks keep tied levels apart by themselves, and symmetrically.
            is_plain_pair = len(tables[0]) == 1 and self.preprocess == "auto"
            discrete = (
                False if is_plain_pair and parameters.is_auto(discrete_target) else discrete_target
            )
            tables.append(read_classes(y, "y", discrete, policy))
            check_same_length(tables[0].n_rows, tables[1])
            check_rows_correspond(X, y=y)
        return tables

    def _read_like_fitted(self, X: Any, y: Any) -> list[Table]:
        check_is_fitted(self, "mi_")
        of_x, of_y = np.split(self._discrete, [self.n_features_in_])
        if y is not None and not len(of_y):
            raise ValueError("The estimator was fitted without y. Leave y out, or fit with it.")
        if lazy.is_lazy(X) or frames.is_structured(X) or len(getattr(X, "shape", ())) == 2:
            check_features(self, X, reset=False)
        tables = self._read(X, y, *(mask if mask.any() else False for mask in (of_x, of_y)))
        for table, fitted in zip(tables, (of_x, of_y)):
            if len(table) != len(fitted):
                raise ValueError(
                    f"{table.title} has {len(table)} features, but {type(self).__name__} is "
                    f"expecting {len(fitted)} features as input."
                )
        return tables

    def _score_rows(self, tables: list[Table], rows: Ints, is_an_estimate: bool = False) -> Floats:
        n_columns, n = sum(map(len, tables)), len(self.local_mi_)
        stored = Table.of_vectors(self._vectors[:n_columns], self._discrete[:n_columns])
        fitted, known = Columns.of(stored), self.local_mi_
        stacked = Columns.of(stored.append([table.take_rows(rows) for table in tables]))
        # Beside huge new values, all fitted ones can pass for one value and its rounding errors.
        is_merged = fitted.levels.any(axis=1) & (np.ptp(stacked.levels[:, :n], axis=1) == 0)
        for j in np.flatnonzero(is_merged):
            stacked.levels[j] = np.unique(stacked.values[j], return_inverse=True)[1]
        stacked = replace(stacked, precision=stored.precision(), n_held_out=len(rows))
        if is_an_estimate:
            warn_if_shifted(stacked)
        if n_columns < len(self._vectors):
            known = self._terms(*self._group(fitted))
        # A row that equals some fitted rows gets the mean of their terms.
        cells = number_cells(stacked.levels)
        sizes = np.bincount(cells[:n], minlength=cells.max() + 1)[cells[n:]]
        sums = np.bincount(cells[:n], known, minlength=cells.max() + 1)[cells[n:]]
        if sizes.all():
            return sums / sizes
        # Where a model is fitted, an equal row has the model's own output, so its term is the best.
        is_pair = is_an_estimate and n_columns == 2
        as_fitted = (sizes > 0) * (_share_fitted(cells[:n], sizes) if is_pair else 1)
        if n_columns == len(self._vectors):
            unknown = self._terms_of_new_rows(self._group(fitted)[0], *self._group(stacked))
        else:
            unknown = self._terms(*self._group(stacked))[n:]
        return as_fitted * sums / np.maximum(sizes, 1) + (1 - as_fitted) * unknown

    def _group(self, columns: Columns) -> tuple[Columns, Groups]:
        n_targets = len(columns) - self.n_features_in_
        sizes = [self.n_features_in_, n_targets] if n_targets else [1] * len(columns)
        columns, groups = drop_constants(columns, sizes)
        return columns, [group for group in groups if group]

    @property
    def uses_neighbors_(self) -> bool:
        """Whether any neighbours were counted, so that ``n_neighbors`` can change the estimate."""
        check_is_fitted(self, "mi_")
        return not self._discrete.all() and bool(self.local_mi_.any())

    @property
    def _has_target(self) -> bool:
        return len(self._vectors) > self.n_features_in_

    def _warn_of_width(self, columns: Columns, groups: Groups) -> None:
        warn_if_too_many_dimensions(columns.n_numeric, columns.n_rows)

    def _terms_of_new_rows(self, fitted: Columns, stacked: Columns, groups: Groups) -> Floats:
        """Return the terms of the held-out rows of ``stacked``, in the way that ``fit`` chose."""
        return self._terms(stacked, groups)[fitted.n_rows :]

    def _terms(self, columns: Columns, groups: Groups) -> Floats:
        if len(groups) < 2:
            return np.zeros(columns.n_rows)
        if columns.discrete.all():
            return self._label_terms(columns, groups)
        return self._neighbour_terms(columns, groups)

    def _label_terms(self, columns: Columns, groups: Groups) -> Floats:
        return counted_terms(columns, groups)

    def _ksg_terms(self, columns: Columns, groups: Groups, variant: int) -> Floats:
        k, n_jobs = self.n_neighbors_, self.n_jobs
        if self.preprocess == "auto" and variant == 1:
            return ksg.rank_terms(columns, k, groups, n_jobs=n_jobs)
        if self.preprocess == "auto":
            return ksg.second_form_rank_terms(columns, k, groups, n_jobs)
        if variant == 1 or columns.discrete.any():
            return ksg.first_form_terms(within_unit_range(columns), k, groups, n_jobs)
        return ksg.second_form_terms(within_unit_range(columns), k, groups, n_jobs)

    def _as_points(self, columns: Columns) -> Columns:
        """Return the values that volumes are measured in."""
        if self.preprocess == "none":
            return within_unit_range(columns)
        points = spread(columns, self._seed).points
        return replace(columns, values=standardise(points, columns.n_fitted))

    def _set_ceiling(self, ceiling: float, estimate: float, columns: Columns) -> None:
        self.ceiling_ = ceiling
        if columns.n_numeric > 1 and estimate > max(0.85 * ceiling, 1):
            warn(
                f"The estimate, {estimate:.2f}, is close to the ceiling of {ceiling:.2f} that "
                f"{type(self).__name__} has at this sample size. The true value may be far "
                "higher: use LNCMutualInfo.",
                AccuracyWarning,
            )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.nan_policy != "raise"
        return tags


def _share_fitted(fitted_cells: Ints, n_equals: Ints) -> float:
    """Among the scored rows that equal a fitted row, return the share that are that row.

    ``n_equals`` counts the fitted rows that equal each scored one. A new row has an equal about as
    often as a fitted row has another (Good, 1953). Only the matches beyond that are fitted rows.
    """
    by_chance = np.mean(np.bincount(fitted_cells)[fitted_cells] > 1)
    observed = np.mean(n_equals > 0)
    return (
        float((observed - by_chance) / (1 - by_chance) / observed) if observed > by_chance else 0.0
    )

"""The paper's three estimators."""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._columns.joint import warn_if_too_wide
from .._columns.prepared import Columns
from .._columns.spreading import normalise
from .._correction.blocks import corrected_terms, default_alpha
from .._correction.labels import debiased_terms
from .._estimates.blocks.joint import as_scored, fit_joint
from .._estimates.blocks.model_routes import CLASS_PROBABILITIES
from .._estimates.blocks.neighbours import NeighbourEstimator
from .._estimates.blocks.routes import ALL_COLUMNS, MOST_DIMENSIONS
from .._estimates.blocks.summaries import Summary
from .._estimates.blocks.total import fit_total
from .._estimates.estimate import Estimate
from .._estimates.measures import without_label_bias
from .._estimates.pairs.scores import Method
from .._formulas import ksg
from .._formulas.alpha import check_pca_is_defined
from .._formulas.counting import counted_terms
from .._formulas.density import naive_ceiling, naive_terms
from .._formulas.pca import ball_correction, pca_correction
from .._inference.halving import FOR_MODELS, FOR_PAIRS, check_rows_for_quarters, variability_of
from .._input import parameters
from .._input.table import Table
from .._parallel import count_workers
from .._typing import Floats, Groups, Ints
from .base import BaseMutualInfo
from .calibrator import check_alpha, resolve_alpha
from .migration import flattening_of, refitted_summary
from .stored import FORMAT, as_plain, from_plain, is_readable


class LNCMutualInfo(BaseMutualInfo):
    """Mutual information by KSG with a local non-uniformity correction.

    Unlike KSG it is not capped near log(n_samples), so it tells strong relationships from very
    strong ones (Gao, Ver Steeg and Galstyan, 2015). While ``alpha``, ``correction`` and
    ``preprocess`` are "auto", it estimates many columns by models and a chain rule, and a pair
    gets the value that :func:`mutual_info_regression` gives independent rows at the same k.

    Parameters
    ----------
    n_neighbors : int or "auto", default="auto"
        The paper's k. "auto" is the number of columns in X and y, plus 3.
    alpha : "auto", "paper", float or AlphaCalibrator, default="auto"
        The volume ratio below which data count as thin; 0 turns the correction off. "auto" is
        calibrated for this k and dimension, and "paper" is the authors' table.
    correction : {"auto", "pca"}, default="auto"
        "auto" flattens thin curves and surfaces, and is the more accurate.
        "pca" is the paper's Algorithm 1, which needs at least as many neighbours as dimensions.
    preprocess : {"auto", "none"}, default="auto"
        "auto" makes raw columns safe against ties, units, outliers and copied rows. "none"
        takes the values exactly as given.
    discrete_features : "auto", bool or array-like, default="auto"
        The columns of X that hold labels, as a mask, indices or names. Text, categorical and
        boolean columns always do.
    discrete_target : "auto" or bool, default="auto"
        The same for y. Against several columns, "auto" also takes numbers with up to 20
        distinct values for classes.
    nan_policy : {"raise", "omit", "level"}, default="raise"
        "omit" leaves out the rows with a gap. "level" counts a gap in X as a value of its own.
    repeated_rows : {"auto", "keep", "once"}, default="auto"
        As in :func:`mutual_info_regression`. With ``preprocess="none"``, "auto" is "keep".
    random_state : int, random generator or None, default=None
        Seeds the spreading of tied values. None gives the same result every time.
    n_jobs : int, default=None
        The number of threads for neighbour searches. It does not change the result.

    Attributes
    ----------
    mi_ : float
        The estimate in nats. It is not clipped, and may fall a little below zero.
    local_mi_ : ndarray of shape (n_rows_used,)
        The term of each row used; their mean is ``mi_``.
    rows_used_ : ndarray of shape (n_rows_used,)
        The indices of those rows: all but copies and rows with a gap.
    summary_ : str
        What the estimate was made on, such as "all columns", "prediction" or "chain".
        "nothing" if no summary of a wide block showed any dependence.
    n_neighbors_ : int
        The number of neighbours, as used on all columns. Under "auto", a summary takes its own.
    uses_neighbors_ : bool
        False where no neighbours were counted, so that a search over ``n_neighbors`` cannot
        matter: among labels alone, and for the summaries "class probabilities" and "nothing".
    alpha_ : float
        The threshold, as used on all columns.
    correction_ : float
        What the correction for thin structure added to KSG's estimate.
    corrected_fraction_ : float
        The share of the rows whose term was corrected.

    See Also
    --------
    mutual_info_regression : Scores each feature against a numeric target.
    KSGMutualInfo : The uncorrected estimator.
    AlphaCalibrator : Calibrates the threshold of the correction.

    References
    ----------
    S. Gao, G. Ver Steeg and A. Galstyan, "Efficient estimation of mutual information for
    strongly dependent variables", AISTATS, 2015.

    Examples
    --------
    >>> from sklearn_lnc import LNCMutualInfo
    >>> from sklearn_lnc.datasets import make_relationship
    >>> X, y, truth = make_relationship("parabola", 5000, noise=1e-6, random_state=0)
    >>> round(truth, 1), round(LNCMutualInfo().fit(X, y).mi_, 1)
    (13.5, 13.5)
    """

    def __init__(
        self,
        n_neighbors: int | str = "auto",
        *,
        alpha: Any = "auto",
        correction: str = "auto",
        preprocess: str = "auto",
        discrete_features: Any = "auto",
        discrete_target: bool | str = "auto",
        nan_policy: str = "raise",
        repeated_rows: str = "auto",
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.alpha = alpha
        self.correction = correction
        self.preprocess = preprocess
        self.discrete_features = discrete_features
        self.discrete_target = discrete_target
        self.nan_policy = nan_policy
        self.repeated_rows = repeated_rows
        self.random_state = random_state
        self.n_jobs = n_jobs

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Return a confidence interval for the information that ``mi_`` estimates.

        It estimates again on halves and quarters of the fitted rows, as
        :func:`mutual_info_interval` does, which takes about ten times as long as the fit. For
        three columns or more, ``mi_`` aims at a lower bound, and this is an interval for that
        bound: dependence that no model follows lies above it.

        Parameters
        ----------
        confidence : float, default=0.95
            The share of such intervals that should hold the true value.

        Returns
        -------
        low, high : float
            In nats. They hold ``mi_``, and are not negative unless that is.
        """
        check_is_fitted(self, "mi_")
        parameters.check_share("confidence", confidence)
        columns = Columns.of(Table.of_vectors(self._vectors, self._discrete))
        k = self._estimator.pair_method.k if self._is_default else self.n_neighbors_
        check_rows_for_quarters(columns.n_rows, 4 * (k + 1))

        def score(rows: Ints) -> Floats:
            on_part = copy(self)
            on_part.n_neighbors_ = min(self.n_neighbors_, len(rows) - 1)
            return np.array([on_part._estimate(*self._group(columns.take_rows(rows)))[0].value])

        value, effort = np.array([self.mi_]), FOR_PAIRS if len(columns) == 2 else FOR_MODELS
        found = variability_of(score, value, np.arange(columns.n_rows), effort, self._seed)
        # Parts that all find nothing agree, but an effect of this size could hide from them.
        found = found._replace(errors=np.maximum(found.errors, 1 / columns.n_rows))
        (low,), (high,) = found.bounds(value, confidence)
        return min(max(float(low), 0.0), self.mi_), float(high)

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_alpha(self.alpha, "auto", "paper")
        parameters.check_option("correction", self.correction, "auto", "pca")

    def _fit_columns(self, columns: Columns, groups: Groups) -> Floats:
        k, n_dims = self.n_neighbors_, columns.n_numeric
        if self.correction == "pca":
            check_pca_is_defined(k, n_dims)
        if self.correction == "auto" and parameters.is_auto(self.alpha):
            # So wide a block is never corrected whole, and a rare k takes a second to calibrate.
            is_wide = n_dims > MOST_DIMENSIONS and self._is_default
            self.alpha_ = default_alpha(n_dims + 3 if is_wide else k, n_dims)
        else:
            self.alpha_ = resolve_alpha(self.alpha, k, n_dims)
        self._format = FORMAT
        found, summary = self._estimate(columns, groups)
        self.summary_, self._summary = found.route, as_plain(summary)
        self.correction_ = float(np.mean(found.corrections))
        self.corrected_fraction_ = float(np.mean(found.corrections != 0))
        return found.pointwise

    def _estimate(self, columns: Columns, groups: Groups) -> tuple[Estimate, Summary | None]:
        """Return the estimate, and what scores new rows if that is not the same formula."""
        if self._is_summarised(columns, groups):
            return fit_joint(*self._blocks(columns, groups))
        if self._is_default and len(groups) > 2:
            return fit_total(columns, self._estimator)
        if len(groups) < 2 or not columns.n_numeric:
            return Estimate.uncorrected(self._terms(columns, groups))._replace(
                route=ALL_COLUMNS
            ), None
        plain = self._ksg_terms(columns, groups, variant=2)
        terms = self._correct(columns, groups, plain)
        found = Estimate(terms, terms - plain, route=ALL_COLUMNS)
        return as_scored(found, columns, self._method) if self._is_default else (found, None)

    @property
    def uses_neighbors_(self) -> bool:
        return super().uses_neighbors_ and self.summary_ != CLASS_PROBABILITIES

    @property
    def _is_default(self) -> bool:
        return all(map(parameters.is_auto, (self.alpha, self.correction, self.preprocess)))

    @property
    def _estimator(self) -> NeighbourEstimator:
        return NeighbourEstimator(self._method, parameters.is_auto(self.n_neighbors))

    def _is_summarised(self, columns: Columns, groups: Groups) -> bool:
        return self._is_default and self._has_target and len(groups) == 2 < len(columns)

    @property
    def _method(self) -> Method:
        return Method(
            self.n_neighbors_,
            seed=self._seed,
            n_threads=count_workers(self.n_jobs),
            flattening=flattening_of(self),
        )

    def _blocks(
        self, columns: Columns, groups: Groups
    ) -> tuple[Columns, Columns, NeighbourEstimator]:
        x, y = (columns.shared(list(group)) for group in groups)
        return x, y, self._estimator

    def _warn_of_width(self, columns: Columns, groups: Groups) -> None:
        if self._is_default:
            warn_if_too_wide(len(columns), columns.n_rows)
        else:
            super()._warn_of_width(columns, groups)

    def _terms_of_new_rows(self, fitted: Columns, stacked: Columns, groups: Groups) -> Floats:
        if self._summary is not None and is_readable(self._summary):
            summary = from_plain(self._summary)
        else:
            summary = refitted_summary(self, fitted, groups)
        if summary is None:
            return super()._terms_of_new_rows(fitted, stacked, groups)
        return summary.of_new_rows(fitted, stacked, self._method)

    def _neighbour_terms(self, columns: Columns, groups: Groups) -> Floats:
        return self._correct(columns, groups, self._ksg_terms(columns, groups, variant=2))

    def _correct(self, columns: Columns, groups: Groups, terms: Floats) -> Floats:
        k, n_jobs, is_prepared = self.n_neighbors_, self.n_jobs, self.preprocess == "auto"
        if self.correction == "pca":
            points = self._as_points(columns)
            return terms + pca_correction(points, k, self.alpha_, groups, is_prepared, n_jobs)
        settings = flattening_of(self)(self.alpha_, self._seed, is_prepared, n_jobs=n_jobs, k=k)
        terms = corrected_terms(columns, terms, ksg.bound_for(k), settings, groups)
        return without_label_bias(columns, terms, groups)

    def _label_terms(self, columns: Columns, groups: Groups) -> Floats:
        return (debiased_terms if self.correction == "auto" else counted_terms)(columns, groups)


class KSGMutualInfo(BaseMutualInfo):
    """Mutual information by the estimator of Kraskov, Stögbauer and Grassberger (2004).

    Parameters
    ----------
    n_neighbors : int, default=5
        The paper's k.
    variant : {1, 2}, default=2
        2 is the equation in Gao et al., and 1 is Kraskov's first form. With
        ``preprocess="auto"`` either is applied to the ranks of the values.
    preprocess, discrete_features, discrete_target, nan_policy, repeated_rows, random_state, n_jobs
        As in :class:`LNCMutualInfo`.

    Attributes
    ----------
    mi_, local_mi_, rows_used_, n_neighbors_, uses_neighbors_
        As in :class:`LNCMutualInfo`.
    ceiling_ : float
        The most that this estimator can report at this sample size. An estimate above 85% of
        it warns.

    See Also
    --------
    LNCMutualInfo : The default estimate for a set of columns.

    References
    ----------
    A. Kraskov, H. Stögbauer and P. Grassberger, "Estimating mutual information", Physical Review
    E 69, 2004.

    Examples
    --------
    >>> from sklearn_lnc import KSGMutualInfo
    >>> from sklearn_lnc.datasets import make_relationship
    >>> X, y, truth = make_relationship("line", 5000, noise=0.1, random_state=0)
    >>> estimator = KSGMutualInfo().fit(X, y)
    >>> abs(estimator.mi_ - truth) < 0.1, round(estimator.ceiling_, 1)
    (True, 6.8)
    """

    def __init__(
        self,
        n_neighbors: int = 5,
        *,
        variant: int = 2,
        preprocess: str = "auto",
        discrete_features: Any = "auto",
        discrete_target: bool | str = "auto",
        nan_policy: str = "raise",
        repeated_rows: str = "auto",
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.variant = variant
        self.preprocess = preprocess
        self.discrete_features = discrete_features
        self.discrete_target = discrete_target
        self.nan_policy = nan_policy
        self.repeated_rows = repeated_rows
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        super()._check_parameters()
        parameters.check_option("variant", self.variant, 1, 2)

    def _fit_columns(self, columns: Columns, groups: Groups) -> Floats:
        terms = self._terms(columns, groups)
        bound = ksg.bound_for(self.n_neighbors_, self.variant)
        ceiling = ksg.ceiling(columns.n_rows, bound, max(len(groups), 2))
        self._set_ceiling(ceiling, terms.mean(), columns)
        return terms

    def _neighbour_terms(self, columns: Columns, groups: Groups) -> Floats:
        return self._ksg_terms(columns, groups, self.variant)


class KNNMutualInfo(BaseMutualInfo):
    """Mutual information as a difference of nearest-neighbour entropies: the naive estimator.

    Parameters
    ----------
    n_neighbors : int, default=5
        The paper's k.
    alpha : None, "auto", "paper", float or AlphaCalibrator, default=None
        If given, the paper's PCA correction is added with this threshold, and lifts the ceiling.
    preprocess, discrete_features, discrete_target, nan_policy, repeated_rows, random_state, n_jobs
        As in :class:`LNCMutualInfo`.

    Attributes
    ----------
    mi_, local_mi_, rows_used_, n_neighbors_, uses_neighbors_
        As in :class:`LNCMutualInfo`.
    ceiling_ : float
        The most that this estimator can report at this sample size. An estimate above 85% of
        it warns.
    alpha_ : float or None
        The threshold, as used.

    See Also
    --------
    LNCMutualInfo : The default estimate for a set of columns.
    KSGMutualInfo : The uncorrected estimator.

    References
    ----------
    L. F. Kozachenko and N. N. Leonenko, "Sample estimate of the entropy of a random vector",
    Problems of Information Transmission 23, 1987.

    S. Gao, G. Ver Steeg and A. Galstyan, "Efficient estimation of mutual information for
    strongly dependent variables", AISTATS, 2015.

    Examples
    --------
    >>> from sklearn_lnc import KNNMutualInfo
    >>> from sklearn_lnc.datasets import make_relationship
    >>> X, y, truth = make_relationship("line", 5000, noise=0.1, random_state=0)
    >>> abs(KNNMutualInfo().fit(X, y).mi_ - truth) < 0.1
    True
    """

    def __init__(
        self,
        n_neighbors: int = 5,
        *,
        alpha: Any = None,
        preprocess: str = "auto",
        discrete_features: Any = "auto",
        discrete_target: bool | str = "auto",
        nan_policy: str = "raise",
        repeated_rows: str = "auto",
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.alpha = alpha
        self.preprocess = preprocess
        self.discrete_features = discrete_features
        self.discrete_target = discrete_target
        self.nan_policy = nan_policy
        self.repeated_rows = repeated_rows
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_alpha(self.alpha, None, "auto", "paper")

    def _fit_columns(self, columns: Columns, groups: Groups) -> Floats:
        k, dims = self.n_neighbors_, [int(np.sum(~columns.discrete[list(g)])) for g in groups]
        self.alpha_ = None
        if self.alpha is not None:
            check_pca_is_defined(k, sum(dims))
            self.alpha_ = resolve_alpha(self.alpha, k, sum(dims))
        terms = self._terms(columns, groups)
        ceiling = naive_ceiling(columns.n_rows, k, dims if len(dims) > 1 else [1, 1])
        self._set_ceiling(ceiling, 0 if self.alpha_ else terms.mean(), columns)
        return terms

    def _neighbour_terms(self, columns: Columns, groups: Groups) -> Floats:
        k, points, n_jobs = self.n_neighbors_, self._as_points(columns), self.n_jobs
        space = points.values
        if self.preprocess == "auto":
            space = normalise(space, columns.n_fitted, self._seed)
        terms = naive_terms(replace(points, values=space), k, groups, n_jobs)
        if self.alpha_:
            terms += ball_correction(points, space, k, self.alpha_, groups, n_jobs)
            for block in map(list, groups):
                parts = ksg.each_alone(len(block))
                terms -= ball_correction(points[block], space[block], k, self.alpha_, parts, n_jobs)
        return terms

"""The paper's Algorithm 2 as a transformer."""

from functools import lru_cache
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._formulas import alpha
from .._formulas.pca import log_volume_ratios
from .._input import parameters
from .._input.reading import read_table
from .._input.table import Table
from .._messages import warn
from .._typing import Floats
from ..exceptions import DataWarning
from .features import check_features
from .stored import unchanged_on_error

_HIGHEST_LOG_RATIO = 1.5  # a PCA box is seldom much larger than the axis box


class AlphaCalibrator(TransformerMixin, BaseEstimator):
    """Calibrate the threshold below which a neighbourhood counts as thin.

    This is Algorithm 2 of Gao, Ver Steeg and Galstyan (2015): ``alpha_`` is the ratio of the PCA
    box to the axis box below which a share ``epsilon`` of uniform neighbourhoods fall.

    To estimate with that threshold, pass the calibrator as ``alpha=``. As a step of a pipeline it
    replaces X by two local features; a ``FeatureUnion`` with "passthrough" puts them beside X.

    Parameters
    ----------
    n_neighbors : int or "auto", default="auto"
        The size of a neighbourhood; "auto" is the number of columns plus 3. Fewer neighbours
        than columns always lie in a plane, and raise an error.
    epsilon : float, default=0.005
        The share of uniform neighbourhoods that may be taken for thin.
    n_trials : int, default=500_000
        The number of simulated neighbourhoods.
    random_state : int, random generator or None, default=None
        Seeds the simulation. None gives the same result every time.
    n_jobs : int, default=None
        The number of joblib workers. It does not change the result.

    Attributes
    ----------
    alpha_ : float
        The threshold.
    n_neighbors_ : int
        The size of a neighbourhood, as used.

    See Also
    --------
    LNCMutualInfo : The default estimate for a set of columns.

    References
    ----------
    S. Gao, G. Ver Steeg and A. Galstyan, "Efficient estimation of mutual information for
    strongly dependent variables", AISTATS, 2015.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_lnc import AlphaCalibrator
    >>> X = np.random.default_rng(0).uniform(size=(500, 2))
    >>> calibrator = AlphaCalibrator(n_trials=50_000).fit(X)
    >>> round(calibrator.alpha_, 1)
    0.3
    >>> calibrator.transform(X).shape
    (500, 2)
    """

    def __init__(
        self,
        n_neighbors: int | str = "auto",
        *,
        epsilon: float = alpha.EPSILON,
        n_trials: int = alpha.N_TRIALS,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.epsilon = epsilon
        self.n_trials = n_trials
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Calibrate for the number of columns in X, and keep its rows for ``transform``.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Numeric columns, taken as given: bring them to one scale first.
        y : ignored

        Returns
        -------
        self : object
        """
        points = _read_numbers(X)
        n_dims, n_rows = points.shape
        with unchanged_on_error(self):
            check_features(self, X, reset=True)
            k = parameters.fit_neighbors(self.n_neighbors, n_dims, n_rows)
            self.alpha_ = self._calibrate(k, n_dims)
            self.n_neighbors_, self._points = k, points.copy()
        return self

    def transform(self, X: Any) -> Floats:
        """Measure each row's neighbourhood among the fitted rows, the row itself left out.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)

        Returns
        -------
        measures : ndarray of shape (n_samples, 2)
            ``log_volume_ratio``, and ``correction``: minus that where the ratio is below
            ``alpha_``, and otherwise 0.
        """
        check_is_fitted(self, "alpha_")
        queries = _read_numbers(X)
        check_features(self, X, reset=False)
        ratios = log_volume_ratios(self._points, queries, self.n_neighbors_, self.n_jobs)
        return np.column_stack([ratios, np.where(np.exp(ratios) < self.alpha_, -ratios, 0)])

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """Return the names of the two columns of ``transform``."""
        check_is_fitted(self, "alpha_")
        OneToOneFeatureMixin.get_feature_names_out(self, input_features)  # checks the names
        return np.array(["log_volume_ratio", "correction"], dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _calibrate(self, k: int, n_dims: int) -> float:
        epsilon = parameters.check_share("epsilon", self.epsilon)
        n_trials = parameters.check_count("n_trials", self.n_trials, 1, parameters.MAX_TRIALS)
        parameters.check_jobs(self.n_jobs)
        seed = parameters.draw_seed(self.random_state)
        return _remembered_calibration(k, n_dims, epsilon, n_trials, seed, self.n_jobs)


# A search clones its estimator for every fold, and each clone would simulate afresh.
_remembered_calibration = lru_cache(maxsize=256)(alpha.calibrate)


def _read_numbers(X: Any) -> Floats:
    table = read_table(X)
    for j in np.flatnonzero(table.discrete):
        if table.column(j).labels is not None:
            raise ValueError(f"AlphaCalibrator needs numbers, but {table.label(j)} holds labels.")
    return table.numbers()


def warn_if_calibrator_output(table: Table) -> None:
    """In a pipeline the calibrator replaces X by two measures, which is seldom what was meant."""
    if len(table) != 2 or table.discrete.any():
        return
    ratios, corrections = table.numbers()
    is_thin = corrections != 0
    if is_thin.any():
        is_output = np.array_equal(corrections[is_thin], -ratios[is_thin])
        is_output = is_output and ratios[is_thin].max() < ratios[~is_thin].min(initial=0)
    else:
        is_output = bool(ratios.max() < _HIGHEST_LOG_RATIO and ratios.min() <= 0)
    if is_output:
        warn(
            "X looks like the output of AlphaCalibrator.transform, which replaces the columns by "
            "two measures of their neighbourhoods. To estimate with its threshold, pass the "
            "original X, and alpha=AlphaCalibrator().",
            DataWarning,
        )


def check_alpha(value: Any, *words: str | None) -> None:
    is_word = isinstance(value, str | None) and value in words
    is_number = isinstance(value, int | float | np.number) and 0 <= value <= 1
    if not (is_word or is_number or isinstance(value, AlphaCalibrator)):
        listed = ", ".join(map(repr, words))
        raise parameters.reject("alpha", value, f"{listed}, from 0 to 1, or an AlphaCalibrator")


def resolve_alpha(value: Any, k: int, n_dims: int) -> float:
    """Return the threshold that a checked ``alpha`` parameter stands for."""
    if not isinstance(value, str | AlphaCalibrator):
        return float(value)
    if n_dims < 2:
        return 0.0
    if isinstance(value, str):
        return (alpha.automatic_alpha if value == "auto" else alpha.published_alpha)(k, n_dims)
    if not parameters.is_auto(value.n_neighbors) and value.n_neighbors != k:
        raise ValueError(
            f"The AlphaCalibrator has n_neighbors={value.n_neighbors}, but the estimator uses "
            f"{k}. Make them equal, or leave the calibrator's at 'auto'."
        )
    if hasattr(value, "alpha_") and (value.n_neighbors_, value.n_features_in_) == (k, n_dims):
        return value.alpha_
    return value._calibrate(k, n_dims)

"""Score tests of further terms against the residual of a fit."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, gammaln

from .._formulas.tail import log_tail_among
from .._typing import Floats
from .basis import principal_axes

SLACK = 3  # in the log of a p-value; the quick bound is up to twenty times too high
EXACT = 1e-12  # of the target's variance; a smaller residual is the rounding of the basis


class Evidence(NamedTuple):
    gain: float  # the Gaussian conditional information in nats, less what chance would give
    log_p: float


class NullDraws(NamedTuple):
    """Permutations of a residual that keep related rows together."""

    shuffled: Floats  # in single precision, with shape (n_directions, n_draws, n_rows)
    # The share of each permuted residual that the design leaves. The real one is left whole, so
    # the null is scaled up by this (Freedman and Lane, 1983).
    shares_left: Floats


def log_tail(statistic: float, degrees_of_freedom: float) -> float:
    """Return the log of chi-squared's upper tail, also where the tail itself underflows."""
    if (tail := chdtrc(degrees_of_freedom, statistic)) > 1e-300:
        return float(np.log(tail))
    return float(
        (degrees_of_freedom / 2 - 1) * np.log(statistic / 2)
        - statistic / 2
        - gammaln(degrees_of_freedom / 2)
    )


def quick_log_tail(statistic: Floats, degrees_of_freedom: Floats) -> Floats:
    """Return Chernoff's bound on that, which is enough to rank by."""
    ratio = np.maximum(statistic / (degrees_of_freedom + 1e-9), 1)
    return degrees_of_freedom * (1 + np.log(ratio) - ratio) / 2


def bennett_factor(ratio: Floats) -> Floats:
    """Return what a squared z overstates, if a few rows carry it (Bennett, 1962).

    ``ratio`` is the summed squares of the rows' products, over what independence would give. For
    rare events, dividing by the factor gives Poisson's deviance.
    """
    excess = np.maximum(ratio - 1, 1e-4)
    return excess**2 / (2 * (1 + excess) * np.log1p(excess) - 2 * excess)


class Residual:
    """A residual scaled so that its squared products with a new direction follow chi-squared.

    Numbers are decorrelated, as in Pillai's trace. The indicators of labels keep their sizes, as
    in the Brier score: a class that is told apart already has no more information to give.

    Attributes
    ----------
    white : ndarray of shape (n_directions, n_rows)
        The scaled residual, its largest direction first.
    degrees_of_freedom : float
        The degrees of freedom of a test of one term.
    n_free : int
        The rows, less the terms of the design.
    """

    def __init__(self, values: Floats, n_terms: int, is_label: bool = False) -> None:
        squares, axes = principal_axes(values @ values.T)
        kept = squares > EXACT * values.shape[1]
        squares, axes = squares[kept], axes[:, kept]
        shares = np.ones(len(squares))
        if is_label and len(squares):
            shares = squares * squares.sum() / (squares @ squares)  # Satterthwaite's match
        self.white = ((axes * np.sqrt(shares / squares)).T @ values)[::-1]
        self.degrees_of_freedom = float(shares.sum())
        self.n_free = max(values.shape[1] - n_terms, 1)

    def statistic(self, squares: Floats | float, n_new: Floats | int) -> Floats:
        """Return the likelihood ratio, from the summed squares of the products with ``white``."""
        share = np.minimum(squares / max(self.degrees_of_freedom, 1), 1 - 1e-15)
        return (
            -np.maximum(self.n_free - n_new / 2 - 1, 0) * self.degrees_of_freedom * np.log1p(-share)
        )

    def test(
        self,
        new: Floats,
        is_robust: bool = False,
        null: NullDraws | None = None,
        roots: Floats | None = None,
    ) -> Evidence:
        """Test orthonormal directions that the design does not span.

        A robust test holds however the noise varies between rows (White, 1980). The other only
        allows for a few rows that carry the evidence. ``null`` is for rows that are not
        independent. ``roots`` are those of the rows' weights.
        """
        shared = new @ self.white.T
        if (squares := float(np.vdot(shared, shared))) < 1e-300:
            return Evidence(0.0, 0.0)
        statistic = float(self.statistic(squares, len(new)))
        degrees_of_freedom = len(new) * self.degrees_of_freedom
        by_row = np.einsum("ij,ij->j", shared.T @ new, self.white)
        bennett = float(bennett_factor(len(by_row) * (by_row @ by_row) / squares))
        inflation = self._variance_ratio(shared, new) / squares if is_robust else 1
        if roots is not None:
            inflation = max(inflation, self._weighted_variance(shared.T @ new, roots) / squares)
        log_p = log_tail(statistic / max(inflation, bennett), degrees_of_freedom)
        expected = degrees_of_freedom
        if null is not None:
            of_draws = np.sum((null.shuffled @ new.T.astype(np.float32)) ** 2, axis=(0, 2))
            null_statistics = self.statistic(of_draws / null.shares_left, len(new))
            log_p = max(log_p, self._log_p_among(statistic, null_statistics, degrees_of_freedom))
            expected = max(float(null_statistics.mean()), degrees_of_freedom)
        # Squared error overrates a column that isolates one rare class, so discount a gain that
        # rests on few rows.
        statistic /= bennett if len(self.white) > 1 else 1
        return Evidence(max(statistic - expected, 0) / (2 * self.n_free), log_p)

    def _weighted_variance(self, fitted: Floats, roots: Floats) -> float:
        """Return the variance that the weights give if the terms are independent of all else.

        A few heavy rows cannot show how much the terms vary, but all rows together can.
        """
        unweighted_squares = np.mean((fitted / roots) ** 2, axis=1)
        return float(len(roots) * unweighted_squares @ (self.white**2 @ roots**2))

    def _variance_ratio(self, shared: Floats, new: Floats) -> float:
        """Weigh each row by its leave-one-out error, so that no effect passes for noise (HC3)."""
        fitted, leverage = shared.T @ new, np.einsum("ij,ij->j", new, new)
        by_row = np.einsum("ij,ij->j", fitted, self.white - fitted) / (1 - leverage + 1e-9)
        return float(len(by_row) * (by_row @ by_row))

    def _log_p_among(self, statistic: float, null: Floats, degrees_of_freedom: float) -> float:
        """The more the null exceeds that of independent rows, the fewer draws are distinct."""
        design_effect = null.mean() / degrees_of_freedom
        n_distinct = 1 / (1 / len(null) + 2 * design_effect / self.white.shape[1])
        # Terms that span all the units leave a null without variance. So it is given at least that
        # of chi-squared with twice the degrees of freedom.
        least_variation = np.sqrt(1 / (9 * degrees_of_freedom))
        return log_tail_among(statistic, null, n_distinct, least_variation)

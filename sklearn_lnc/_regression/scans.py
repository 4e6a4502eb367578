"""Quick looks for what no single basis function shows. A careful test judges what they find."""

from collections.abc import Iterator
from itertools import combinations
from math import comb, log

import numpy as np
from scipy import fft

from .._input.table import BATCH_CELLS
from .._parallel import cut, stop_if_interrupted
from .._typing import Floats, Ints, Mask
from .basis import N_DEGREES
from .candidates import Candidates
from .evidence import SLACK, quick_log_tail
from .model import Aspect, Model
from .recipes import Curve, Products
from .screen import FEW_TARGETS, Proposal

N_BEST = 3  # of a screen or a scan, that get the careful test
MOST_IN_PAIRS, MOST_IN_TRIPLES = 2048, 40  # functions; the work is their square, or their cube
_CURVED_FACTORS = 512  # up to so many, products of quadratic and cubic functions are scanned too
_WORTH_A_TEST = 1.5  # times the log Bonferroni factor; the best squared z of noise is twice it
_PRODUCTS, _FEWEST_ROWS = 5e8, 1000  # multiplications in a scan, and the rows that it always gets
_BLOCK = 256  # factors, so that the products of a block stay in the cache
_CURVE_ROWS = 5000  # they show a fast curve of 0.01 nats
_MOST_KNOTS = 150


class Scanner:
    """Proposes fast curves and products against a model's current residual.

    ``is_eligible`` marks basis functions. ``multiplicity`` is a further Bonferroni factor.
    """

    def __init__(self, candidates: Candidates, model: Model) -> None:
        self._candidates, self._model = candidates, model

    def curves(self, is_eligible: Mask, multiplicity: float = 1) -> Iterator[Proposal]:
        """Yield splines of the columns along which the residual still bends."""
        candidates, residual, log_bonferroni = self._candidates, self._residual(), log(multiplicity)
        has_many_levels = candidates.columns[is_eligible & (candidates.degrees == N_DEGREES - 1)]
        linear = np.flatnonzero(is_eligible & candidates.is_dense & (candidates.degrees == 0))
        linear = linear[np.isin(candidates.columns[linear], has_many_levels)]
        if not (len(linear) and len(residual)):
            return
        log_p, n_cosines = smooth_tests(self._in_batches(linear), residual)
        for i in least(np.where(log_p + log_bonferroni < -SLACK, log_p, np.inf), N_BEST):
            n_knots = min(n_cosines[i] * 3 // 2, candidates.n_rows // 8 + 2, _MOST_KNOTS)
            terms = Curve.fit(candidates, int(linear[i]), n_knots)
            yield Proposal((int(candidates.owners[linear[i]]),), terms, log_bonferroni)

    def products(self, is_eligible: Mask, multiplicity: float = 1) -> Iterator[Proposal]:
        """Yield the best products of two basis functions, and of three linear ones."""
        candidates, residual = self._candidates, self._residual()
        eligible = np.flatnonzero(is_eligible)
        eligible = eligible[np.argsort(candidates.degrees[eligible], kind="stable")]
        n_linear = int(np.sum(candidates.degrees[eligible] == 0))
        in_pairs = eligible[: min(max(n_linear, _CURVED_FACTORS), MOST_IN_PAIRS)]
        in_triples = eligible[: n_linear if n_linear <= MOST_IN_TRIPLES else 0]
        # A column of three values, such as a gene, may act through its middle one alone.
        degrees, columns = candidates.degrees[eligible], candidates.columns[eligible]
        of_three_values = eligible[(degrees == 1) & ~np.isin(columns, columns[degrees == 2])]
        if n_linear + len(of_three_values) <= MOST_IN_TRIPLES:
            in_triples = np.r_[in_triples, of_three_values]
        for n_factors, functions in [(2, in_pairs), (3, in_triples)]:
            owners = candidates.owners[functions]
            log_bonferroni = log(max(comb(len(functions), n_factors), 1) * multiplicity)
            can_be_significant = (
                candidates.n_rows >= 4 * log_bonferroni
            )  # a squared z is at most the rows
            if len(set(owners)) < n_factors or not can_be_significant or not len(residual):
                continue
            batches = self._in_batches(functions)
            for score, places in best_products(batches, owners, residual, n_factors, N_BEST):
                if score > _WORTH_A_TEST * log_bonferroni + SLACK:
                    terms = Products.fit(candidates, functions[places][None])
                    yield Proposal(tuple(owners[places].tolist()), terms, log_bonferroni)

    def _residual(self) -> Floats:
        return self._model.fit.weighted(self._model.residuals[Aspect.MEAN].white[:FEW_TARGETS])

    def _in_batches(self, functions: Ints) -> Iterator[Floats]:
        for part in cut(len(functions), BATCH_CELLS // self._candidates.n_rows):
            yield self._candidates.take(functions[part], np.float32)


def least(values: Floats, count: int) -> list[int]:
    """List the places of the least finite values, in order."""
    places = np.flatnonzero(np.isfinite(values))
    return places[np.argsort(values[places], kind="stable")][:count].tolist()


def best_products(
    batches: Iterator[Floats], owners: Ints, residual: Floats, n_factors: int, n_best: int
) -> list[tuple[float, list[int]]]:
    """Return the products of 2 or 3 factors that go best with a residual, with their squared z.

    The factors come in batches. No two factors of a product have the same owner. A *head* is all
    of a product but its last factor.
    """
    heads = np.array(list(combinations(range(len(owners)), n_factors - 1)), dtype=int)
    if len(owners) < n_factors:
        return []
    work = len(heads) * len(owners) * (len(residual) + 1) / n_factors
    rows, residual = _telling_rows(residual, max(int(_PRODUCTS / work), _FEWEST_ROWS))
    factors, found = np.concatenate([batch[:, rows] for batch in batches]), []
    squares, sizes = factors**2, np.mean(residual**2, axis=0)
    heads = heads[np.argsort(heads[:, -1], kind="stable")]
    for part in cut(len(heads), _BLOCK):
        stop_if_interrupted()
        head, first = heads[part], heads[part.start, -1]
        left = factors[head].prod(axis=1)
        # The squared z of each head times each later factor, by White's (1980) variance.
        scores = sum(((left * each) @ factors[first:].T) ** 2 for each in residual)
        scores /= (left**2 * sizes) @ squares[first:].T + 1e-20
        # Keep the products whose factors have different owners, and count each once.
        scores *= (owners[head][:, :, None] != owners[first:]).all(axis=1)
        scores *= head[:, -1:] < np.arange(first, len(factors))
        lasts, best = scores.argmax(axis=1), scores.max(axis=1)
        for i in np.argsort(-best, kind="stable")[:n_best]:
            found.append((float(best[i]), [*head[i].tolist(), int(first + lasts[i])]))
    return sorted(found, reverse=True)[:n_best]


def _telling_rows(residual: Floats, most: int) -> tuple[Ints | slice, Floats]:
    """Sample rows by the size of their residual, and weight them so that sums stay unbiased."""
    residual = residual / np.abs(residual).max()
    if residual.shape[1] <= most:
        return slice(residual.shape[1]), residual.astype(np.float32)
    sizes = np.linalg.norm(residual, axis=0)
    chances = np.minimum(sizes * most / sizes.sum(), 1)
    rows = np.flatnonzero(np.diff(np.cumsum(chances) // 1, prepend=0))
    return rows, (residual[:, rows] / chances[rows]).astype(np.float32)


def smooth_tests(variables: Iterator[Floats], residual: Floats) -> tuple[Floats, Ints]:
    """Return the log p-value of the residual's finer curves along each variable, and their size.

    This is Neyman's smooth test, with the number of cosines chosen by the data (Fan, 1996). The
    variables come in batches of shape (n_variables, n_rows).
    """
    rows = np.random.default_rng(0).permutation(residual.shape[1])[:_CURVE_ROWS]  # breaks ties
    sampled = residual[:, rows] - residual[:, rows].mean(axis=1, keepdims=True)
    sampled = (sampled / (sampled.std(axis=1, keepdims=True) + 1e-300)).astype(np.float32)
    n_cosines = 2 ** np.arange(3, max(int(np.log2(len(rows) / 8)), 3) + 1)
    found: list[Floats] = [np.zeros((0, len(n_cosines)))]
    for batch in variables:
        along = _stable_order(batch.take(rows, axis=1))
        power = sum(fft.dct(each[along], norm="ortho")[:, : n_cosines[-1]] ** 2 for each in sampled)
        sums = np.cumsum(power, axis=1)[:, np.minimum(n_cosines, len(rows)) - 1]
        found.append(quick_log_tail(sums, len(sampled) * (n_cosines - 1.0)))
    log_p = np.concatenate(found)
    # A few misfits in a tail show at every size, and need few knots.
    return log_p.min(axis=1), n_cosines[np.argmin(log_p + len(sampled) * n_cosines, axis=1)]


def _stable_order(variables: Floats) -> Ints:
    """A plain sort of integer keys is several times quicker than a stable argsort."""
    bits = variables.view(np.int32).astype(np.int64)
    keys = np.where(bits < 0, -(bits & 0x7FFFFFFF), bits) * 2**20 + np.arange(variables.shape[1])
    return np.sort(keys, axis=1) & (2**20 - 1)

"""Quick looks for what no single basis function shows. A careful test judges what they find."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy import fft

from .._parallel import cut
from .._typing import Floats, Ints
from .evidence import quick_log_tail

MOST_IN_PAIRS, MOST_IN_TRIPLES = 2048, 40  # functions; the work is their square, or their cube
_PRODUCTS, _FEWEST_ROWS = 5e8, 1000  # multiplications in a scan, and the rows that it always gets
_BLOCK = 256  # factors, so that the products of a block stay in the cache
_FOLDED_ROWS = 5000  # they show a fold of 0.01 nats


def best_products(
    batches: Iterator[Floats], owners: Ints, residual: Floats, degree: int, n_best: int
) -> list[tuple[float, list[int]]]:
    """Return the products of 2 or 3 factors that go best with a residual, with their squared z.

    The factors come in batches. No two factors of a product have the same owner.
    """
    heads = np.array(list(combinations(range(len(owners)), degree - 1)), dtype=int)
    if len(owners) < degree:
        return []
    work = len(heads) * len(owners) * (len(residual) + 1) / degree
    rows, residual = _telling_rows(residual, max(int(_PRODUCTS / work), _FEWEST_ROWS))
    factors, found = np.concatenate([batch[:, rows] for batch in batches]), []
    squares, sizes = factors**2, np.mean(residual**2, axis=0)
    heads = heads[np.argsort(heads[:, -1], kind="stable")]
    for part in cut(len(heads), _BLOCK):
        head, first = heads[part], heads[part.start, -1]
        left = factors[head].prod(axis=1)
        scores = sum(((left * each) @ factors[first:].T) ** 2 for each in residual)
        scores /= (left**2 * sizes) @ squares[first:].T + 1e-20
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


def folds(lines: Iterator[Floats], residual: Floats) -> tuple[Floats, Ints]:
    """Return the log p-value of the residual's finer curves along each line, and their order.

    This is Neyman's smooth test, with the order chosen by the data (Fan, 1996). ``lines`` come
    in batches.
    """
    rows = np.random.default_rng(0).permutation(residual.shape[1])[:_FOLDED_ROWS]  # breaks ties
    sampled = residual[:, rows] - residual[:, rows].mean(axis=1, keepdims=True)
    sampled = (sampled / (sampled.std(axis=1, keepdims=True) + 1e-300)).astype(np.float32)
    orders = 2 ** np.arange(3, max(int(np.log2(len(rows) / 8)), 3) + 1)
    found: list[Floats] = [np.zeros((0, len(orders)))]
    for batch in lines:
        along = _stable_order(batch.take(rows, axis=1))
        power = sum(fft.dct(each[along], norm="ortho")[:, : orders[-1]] ** 2 for each in sampled)
        sums = np.cumsum(power, axis=1)[:, np.minimum(orders, len(rows)) - 1]
        found.append(quick_log_tail(sums, len(sampled) * (orders - 1.0)))
    log_p = np.concatenate(found)
    # A few misfits in a tail show at every order, and need few knots.
    return log_p.min(axis=1), orders[np.argmin(log_p + len(sampled) * orders, axis=1)]


def _stable_order(lines: Floats) -> Ints:
    """A plain sort of integer keys is several times quicker than a stable argsort."""
    bits = lines.view(np.int32).astype(np.int64)
    keys = np.where(bits < 0, -(bits & 0x7FFFFFFF), bits) * 2**20 + np.arange(lines.shape[1])
    return np.sort(keys, axis=1) & (2**20 - 1)

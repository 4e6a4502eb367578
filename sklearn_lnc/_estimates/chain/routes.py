"""The routes for several targets and for a total correlation, and how they score new rows.

To score new rows, the winner runs again with those held out. It stores no model but those of its
dearest links; see thorough.py.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._columns.hashing import hash_columns, hash_rows
from ..._columns.prepared import Columns
from ..._threads import fitting
from ..._typing import Floats, Ints
from ..blocks.sample import NOTHING, JointSample
from ..blocks.summaries import NewSample, pointwise_between
from ..estimate import Estimate
from ..pairs.scores import Method
from .frames import independent_components, shared_directions
from .parents import pair_information
from .rule import CHANCE_ERRORS, Model, best_tree, between_blocks, discounted, total_correlation
from .thorough import Fits, ThoroughLinks

_MOST_MODELLED = 8  # of y's own columns; each model costs as much as some fifty other links
_N_DIRECTIONS = 1, 2, 3, 4, 6, 9, 12  # a side, that neighbours try; even clusters blur in more
_ROWS_IN_A_PART, _ROWS_TO_A_COLUMN, _MOST_PARTS = 5000, 10, 10

# From the two blocks to an estimate on all rows, or None if it does not serve. The model
# gives a chain its thorough links; a formula that is no chain ignores it.
Formula = Callable[[Columns, Columns, Method, Model], Estimate | None]


def _total(x: Columns, _: Columns, method: Method, model: Model) -> Estimate:
    return total_correlation(x, method, model)


def _chain_of_columns(x: Columns, y: Columns, method: Method, model: Model) -> Estimate:
    return between_blocks(x, y, method, model, _MOST_MODELLED)


def _chain_after(
    change: Callable, x: Columns, y: Columns, method: Method, model: Model
) -> Estimate | None:
    changed = change(x, y, method.seed)
    if changed is None:
        return None
    return between_blocks(changed[0], changed[1], method, model)


def _neighbours_in_leading(x: Columns, y: Columns, method: Method) -> Estimate:
    """Clusters make all columns depend on each other. Neighbours count no dependence twice."""
    plain = replace(method, corrected=False)

    def in_first(size: int, x: Columns, y: Columns) -> Floats:
        return pointwise_between(x[:size], y[:size], None, plain)[0]

    sizes = sorted({min(size, max(len(x), len(y))) for size in _N_DIRECTIONS})
    best = max(sizes, key=lambda size: in_first(size, x.fitted(), y.fitted()).mean())
    found = Estimate.uncorrected(in_first(best, x, y))
    # The best of several noisy estimates is too high, which matters where little is shared.
    # On a few rows all terms may be equal, though one more neighbour would move a term by a nat.
    error = max(found.on_rows(slice(x.n_fitted)).standard_error, 1 / x.n_fitted)
    return discounted(found, CHANCE_ERRORS * error, x.n_fitted)


def _neighbours_in_directions(x: Columns, y: Columns, method: Method, _: Model) -> Estimate | None:
    directions = shared_directions(x, y, method.seed)
    return None if directions is None else _neighbours_in_leading(*directions, method)


def _neighbours_in_columns(x: Columns, y: Columns, method: Method, _: Model) -> Estimate:
    across = pair_information(x, y, replace(method, k=max(method.k, 3)))
    of_x, of_y = (np.argsort(-across.max(axis=axis), kind="stable") for axis in (1, 0))
    return _neighbours_in_leading(x[of_x], y[of_y], method)


def _best_tree(x: Columns, _y: Columns, method: Method, _model: Model) -> Estimate:
    return best_tree(x, method)


FORMULAS: dict[str, Formula] = {
    "chain": _total,
    "tree": _best_tree,
    "chain of columns": _chain_of_columns,
    "chain of directions": partial(_chain_after, shared_directions),
    "chain of components": partial(_chain_after, independent_components),
    "leading directions": _neighbours_in_directions,
    "leading columns": _neighbours_in_columns,
}


class RerunPart(NamedTuple):
    """One of the ``FORMULAS``, on some columns and on the first of the fitted rows."""

    formula: str
    left: Ints
    right: Ints
    k: int
    n_rows: int
    value: float  # on those rows; if a later release finds another, it shifts to this one
    fits: Fits  # of its thorough links
    sign: int = 1
    offset: float = 0.0

    def of_new_rows(self, sample: NewSample, method: Method) -> Floats:
        stacked, n = sample.stacked, self.n_rows
        table = stacked.take_rows(np.r_[np.arange(n), np.arange(stacked.n_fitted, stacked.n_rows)])
        # A link's predictions differ in their last bits from one processor to the next, so only the
        # row's own values and labels may decide how its ties are broken.
        table = replace(table, held_out_keys=hash_rows(sample.values))
        method = replace(method, k=self.k)
        thorough = ThoroughLinks(method, self.fits)
        with fitting(method.n_threads):
            found = _run(self.formula, table, self.left, self.right, method, thorough.link)
        if found is None:
            return np.zeros(table.n_held_out)
        shift = self.value - found.on_rows(slice(n)).value
        return self.sign * (found.pointwise[n:] + shift + self.offset)


def _run(
    name: str, table: Columns, left: Ints, right: Ints, method: Method, model: Model
) -> Estimate | None:
    x, y = _varying(table[left]), _varying(table[right])
    if len(x) + len(y) < 2 or not len(x) or (len(right) and not len(y)):
        return None
    return FORMULAS[name](x, y, method, model)


def _varying(block: Columns) -> Columns:
    """Leave out constant columns, and give the others an order that does not depend on theirs."""
    levels = block.fitted().levels
    order = np.argsort(hash_columns(levels), kind="stable")
    return block[order[levels.max(axis=1)[order] > 0]]


def best_formula(
    methods: dict[str, Method], table: Columns, left: Ints, right: Ints, n_parts: int
) -> Estimate:
    """Try some ``FORMULAS`` in turn, each with its method. A later one must clearly win.

    The first of ``n_parts`` parts of the rows chooses, and the winner then runs on the others.
    """
    first, *others = np.array_split(np.arange(table.n_rows), n_parts)
    first_part, best = table.take_rows(first), None
    for name, method in methods.items():
        thorough = ThoroughLinks(method)
        found = _run(name, first_part, left, right, method, thorough.link)
        if found is not None and (best is None or found.beats(best)):
            part = RerunPart(name, left, right, method.k, len(first), found.value, thorough.chosen)
            best = found._replace(parts=(part,), route=name)
    if best is None:
        return Estimate.constant(0, table.n_rows)._replace(route=NOTHING)

    by_part, method = [best], methods[best.route]
    for rows in others:
        thorough = ThoroughLinks(method)
        found = _run(best.route, table.take_rows(rows), left, right, method, thorough.link)
        by_part.append(found or Estimate.constant(0, len(rows)))
    pointwise = np.concatenate([each.pointwise for each in by_part])
    corrections = np.concatenate([each.corrections for each in by_part])
    return best._replace(pointwise=pointwise, corrections=corrections)


def count_parts(table: Columns) -> int:
    """A fit needs many times the memory of its rows, so a long table is estimated in parts."""
    least_rows = max(_ROWS_IN_A_PART, _ROWS_TO_A_COLUMN * len(table))
    return int(np.clip(table.n_rows // least_rows, 1, _MOST_PARTS))


def by_chain(sample: JointSample) -> Estimate:
    """Chain the columns as they are and after each change of variables, or else use neighbours."""
    estimator = sample.estimator
    for_chains = estimator.pair_method
    # In so many dimensions, every further neighbour is far.
    for_neighbours = replace(estimator.method, k=1) if estimator.picks_k else estimator.method
    methods = {
        **dict.fromkeys(
            ["chain of columns", "chain of directions", "chain of components"], for_chains
        ),
        **dict.fromkeys(["leading directions", "leading columns"], for_neighbours),
    }
    return best_formula(methods, sample.table, sample.of_x, sample.of_y, count_parts(sample.table))

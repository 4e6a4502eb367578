"""Screen every triplet of columns cheaply, estimate a shortlist roughly, and the best in full."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from math import comb
from typing import Any, NamedTuple

import numpy as np

from .. import _kernels
from .._columns.joint import drop_constants
from .._columns.prepared import Columns
from .._estimates.blocks.neighbours import NeighbourEstimator
from .._estimates.blocks.total import fit_total
from .._estimates.matrix import all_pairs
from .._estimates.measures import information
from .._estimates.pairs.scores import Method, pair_scores
from .._formulas.ksg import EXTRA_FOR_TIES, bound_for
from .._input.sampling import Sampling
from .._messages import with_progress
from .._parallel import cut, run_tasks
from .._threads import fitting
from .._typing import Floats, Ints
from .derived import quick_link

MOST_COLUMNS = 2000  # they make over a billion triplets, which take days
_SCREENED_ROWS, _ROWS_TO_A_TASK = 1000, 20_000
_FEW_CUTS = 0  # a rough estimate flattens the triplet as one piece
_SIDES = np.array([[0, 1], [0, 2], [1, 2]])


class Synergy(NamedTuple):
    """One result of :func:`find_synergies`."""

    columns: tuple[Any, Any, Any]
    score: float
    joint: float
    pairwise: tuple[float, float, float]
    n_samples: int


def best_triplets(
    columns: Columns,
    method: Method,
    top: int,
    min_samples: int,
    n_jobs: int | None,
    verbose: int,
) -> list[Synergy]:
    n_levels, n_present = columns.levels.max(axis=1) + 1, columns.count_present()
    # The screen counts, and would fill its shortlist with labels that are mostly unique.
    is_identifier = columns.discrete & (2 * n_levels > n_present)
    useful = np.flatnonzero((n_levels > 1) & (n_present >= min_samples) & ~is_identifier)
    if len(useful) < 3:
        return []
    if len(useful) > MOST_COLUMNS:
        raise ValueError(
            f"X has {len(useful)} usable columns, and a scan of triplets takes at most "
            f"{MOST_COLUMNS}. Keep fewer, or use MutualInfoSelector if there is a target."
        )
    columns = columns[useful]

    n_kept = 3 * top + min(max(comb(len(columns), 3) // 1000, 30), 2000)
    shortlist: Floats = np.empty((0, 4))
    for part in screen(columns, method, min_samples, n_kept, n_jobs, verbose):
        shortlist = _best(np.vstack([shortlist, part]), n_kept)
    triplets = shortlist[:, 1:].astype(np.intp)
    for is_rough in (True, False)[len(triplets) <= top :]:
        parts = cut(len(triplets), _ROWS_TO_A_TASK // columns.n_rows)
        tasks = ((triplets[part], method, is_rough, *columns.arrays) for part in parts)
        results = run_tasks(_estimate, tasks, n_jobs)
        found = with_progress(results, len(parts), "shortlist" if is_rough else "best", verbose)
        best = sorted(chain.from_iterable(found), key=lambda each: -each.score)[:top]
        triplets = np.array([each.columns for each in best], dtype=np.intp)
    return [each._replace(columns=tuple(useful[list(each.columns)].tolist())) for each in best]


def synergy_score(joint: Any, largest_pair: Any, n_rows: Any) -> Any:
    return joint / np.maximum(largest_pair, 0.05 + 2 / np.sqrt(n_rows))


def screen(
    columns: Columns,
    method: Method,
    min_samples: int,
    n_kept: int,
    n_jobs: int | None,
    verbose: int,
) -> Iterator[Floats]:
    """Yield the best triplets of one share after another, as rows of a score and three indices."""
    plain = replace(method, corrected=False)
    pairwise = all_pairs(columns, Sampling(columns.n_rows), plain, min_samples, n_jobs, 0)
    order = np.random.default_rng(method.seed).permutation(columns.n_rows)
    levels = columns.levels.take(order, axis=1)  # so that the first rows are a fair sample
    n, size = len(columns), 10**9 // (min(columns.n_rows, _SCREENED_ROWS) ** 2 + 10 * len(order))
    shares = [(a, part) for a in range(n - 2) for part in cut(n - a - 2, size // (n - a))]
    bound = min(bound_for(method.k), _kernels.MAX_VECTOR_K - EXTRA_FOR_TIES)
    tasks = ((*share, bound, min_samples, n_kept, levels, pairwise) for share in shares)
    return iter(
        with_progress(run_tasks(_screen_share, tasks, n_jobs), len(shares), "triplets", verbose)
    )


def _screen_share(
    a: int,
    seconds: slice,
    bound: int,
    min_samples: int,
    n_kept: int,
    levels: Ints,
    pairwise: Floats,
) -> Floats:
    later = np.arange(a + 1, len(levels))
    b, c = np.nonzero(later[seconds, None] < later)
    b, c = later[seconds][b], later[c]
    largest = np.maximum(np.maximum(pairwise[a, b], pairwise[a, c]), pairwise[b, c])
    has_rows = ~np.isnan(largest)
    triplets = np.column_stack([np.full(len(b), a), b, c]).astype(np.intp)[has_rows]
    joint, sizes = _kernels.triple_means(levels, triplets, bound, EXTRA_FOR_TIES, _SCREENED_ROWS)
    scores = synergy_score(joint, largest[has_rows], np.clip(sizes, 1, _SCREENED_ROWS))
    return _best(np.column_stack([scores, triplets])[sizes >= min_samples], n_kept)


def _best(scored: Floats, n_kept: int) -> Floats:
    return scored[np.argsort(-scored[:, 0], kind="stable")[:n_kept]]


def _estimate(triplets: Ints, method: Method, is_rough: bool, *arrays: Any) -> list[Synergy]:
    found = []
    for triplet in triplets:
        three = Columns(*arrays)[triplet].without_gaps()
        pairwise = np.maximum(pair_scores(three, three, _SIDES, method)[0], 0)
        with fitting(1):
            joint = max(_total_correlation(three, pairwise, method, is_rough), 0)
        score = float(synergy_score(joint, pairwise.max(), three.n_rows))
        found.append(Synergy(tuple(triplet), score, joint, tuple(pairwise.tolist()), three.n_rows))
    return found


def _total_correlation(three: Columns, pairwise: Floats, method: Method, is_rough: bool) -> float:
    """Return the higher of the corrected estimate, and the chain rule's for a derived column."""
    varying, groups = drop_constants(three, [1, 1, 1])
    groups = [group for group in groups if group]
    joint = information(
        varying, replace(method, most_cuts=_FEW_CUTS) if is_rough else method, groups
    )
    if not method.corrected or len(varying) < len(three):
        return joint
    if is_rough:
        return max(joint, quick_link(three, pairwise[::-1], method.seed))
    return max(joint, fit_total(three, NeighbourEstimator(method, picks_k=False))[0].value)

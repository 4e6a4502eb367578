"""The two neighbour estimates exactly as scikit-learn defines them."""

import numpy as np
from scipy.special import digamma
from sklearn.neighbors import NearestNeighbors

from .._columns.prepared import Columns
from .._typing import Floats, Ints
from .counting import Cells, counted_means
from .ksg import first_form_terms
from .search import Search


def scikit_learn_score(x: Floats, y: Floats, discrete: tuple[bool, bool], k: int) -> float:
    pair = Columns.sort(np.array([x, y], dtype=float), np.array(discrete), np.zeros(2))
    if all(discrete):
        return float(counted_means(Cells.of_pairs([(pair.levels[0], pair.levels[1])]), 1)[0])
    if any(discrete):
        return _ross(y if discrete[0] else x, pair.levels[discrete.index(True)], k)
    return float(first_form_terms(pair, k, [[0], [1]]).mean())


def _ross(values: Floats, classes: Ints, k: int) -> float:
    order, sizes = np.argsort(classes, kind="stable"), np.bincount(classes)
    members = [part for part in np.split(values[order], np.cumsum(sizes)[:-1]) if len(part) > 1]
    if not members:
        return 0.0
    radii = np.concatenate([np.nextafter(_distance_to_neighbour(part, k), 0) for part in members])
    line, sizes = np.concatenate(members), np.repeat(sizes[sizes > 1], sizes[sizes > 1])
    counts = Search(line[None], len(line)).count_within(radii.astype(float))
    terms = digamma(np.minimum(k, sizes - 1)) - digamma(sizes) - digamma(counts)
    return float(digamma(len(line)) + terms.mean())


def _distance_to_neighbour(values: Floats, k: int) -> Floats:
    k = min(k, len(values) - 1)
    if k < len(values) // 2:
        return Search(values[None], len(values)).distance_to(k)
    # In so small a class scikit-learn expands the square, and its rounding changes the counts.
    return NearestNeighbors(n_neighbors=k).fit(values[:, None]).kneighbors()[0][:, -1]

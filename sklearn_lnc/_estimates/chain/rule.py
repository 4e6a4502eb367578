"""Total correlation and the information between blocks, as sums of links.

    T(X) = sum over j of I(x_j; x_<j)
    I(X; Y) = sum over j of I(y_j; X, y_<j) - I(y_j; y_<j)

The columns have no gaps and are not constant, and the rows are in a random order. Each estimate
covers all rows: the fitted ones, and then any that are held out.
"""

from collections.abc import Callable, Container, Iterator

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from ..._columns.prepared import Columns
from ..._formulas.density import line_densities
from ..._regression.ridge import cholesky_factor
from ..._typing import Floats, Ints
from ..estimate import Estimate
from ..garrote import discount
from ..pairs.held_out import pair_terms
from ..pairs.scores import Method
from .frames import can_unmix, unmixing
from .links import GAUSSIAN, NO_PARENT, Chain, Link, Offers, margin_of, offers_for, wide_window
from .parents import pair_information
from .surfaces import explained_by_neighbours, weights_of
from .views import as_curves, as_values, count_terms, terms_in, without_ties

# From the columns before a link's own, and that column, to the link of a thorough model.
Model = Callable[[Columns, Columns], Link]

_DETERMINED = 0.35  # of a column's spread is left: about one nat, from where a plane falls short
_ALL_BUT_FIXED = 0.05  # of its spread is left: three nats
# A link of so many nats is nearly a function, which these kinds follow only roughly. The thorough
# model may then find much more. A plane in the values is exact, so it is not listed.
_NEAR_A_SURFACE = {GAUSSIAN: 2.0, "shared scale": 2.0, "plane of ranks": 2.0, "curves": 1.0}
CHANCE_ERRORS = 3  # standard errors of the sum on independent columns


def total_correlation(columns: Columns, method: Method, model: Model) -> Estimate:
    """Take the better of two orders of the columns, or else their independent components."""
    n, pairs = columns.n_fitted, pair_information(columns, columns, method)
    tried = []
    for order in _orders(columns, pairs):
        earlier = np.triu(pairs[np.ix_(order, order)], 1)[:, 1:]
        chain = Chain(columns[order], 1, _parents_by(earlier), method)
        tried.append((chain, offers_for(chain)))

    # The thorough model is dear. Its last link, which is the most determined, decides the order.
    # There a plane may also be spoilt by the few rows on which a formula fails, so any kind counts.
    last = len(columns) - 2
    for chain, offers in tried:
        links = offers[last].by_kind
        if any(
            links[kind].value > least for kind, least in _NEAR_A_SURFACE.items() if kind in links
        ):
            offers[last] = _with_model(chain, last, offers[last], model)
    chain, offers = max(tried, key=lambda each: sum(own.best.value for own in each[1]))
    offers = _with_models(chain, offers, model, range(last))

    total = Estimate.constant(0, columns.n_rows)
    for own in offers:
        total = total.plus(own.best.estimate())
    n_terms = count_terms(chain.columns)[1:-1]
    total = _beyond_chance(total, n_terms, n_terms, n)

    if can_unmix(columns):
        unmixed = _by_components(columns, method)
        lead = unmixed.minus(total).on_rows(slice(n))
        if lead.value > max(2 * lead.standard_error, margin_of(2, n) * np.sqrt(len(offers))):
            return unmixed
    return total


def best_tree(columns: Columns, method: Method) -> Estimate:
    """Sum the pair estimates along the tree that has the most information (Chow and Liu, 1968)."""
    pairs = pair_information(columns, columns, method)
    total = Estimate.constant(0, columns.n_rows)
    for i, j in zip(*minimum_spanning_tree(-pairs).nonzero()):
        total = total.plus(Estimate(*pair_terms(columns[[i, j]], pairs[i, j], method)))
    return total


def between_blocks(
    x: Columns, y: Columns, method: Method, model: Model, n_modelled: int = 0
) -> Estimate:
    """Chain the free parts of y, the best told first. The first ``n_modelled`` get the model."""
    across = pair_information(x, y, method)
    order = np.argsort(-across.max(axis=0), kind="stable")
    explained = explained_by_neighbours(y[order])
    is_free = weights_of(explained) > 0
    y, across, explained = y[order[is_free]], across[:, order[is_free]], explained[is_free]

    within = np.triu(pair_information(y, y, method), 1)
    whole = Chain(Columns.join([x, y]), len(x), _parents_by(np.vstack([across, within])), method)
    own = Chain(y, 0, _parents_by(within), method)
    total = Estimate.constant(0, y.n_rows)
    for i, (told, known) in enumerate(zip(offers_for(whole), offers_for(own))):
        if i < n_modelled or _is_near_a_surface(told):
            told = _with_model(whole, i, told, model)
        if told.kind == "model" or _is_near_a_surface(known):
            known = _with_model(own, i, known, model)
        total = total.plus(_what_x_adds(told, known, explained[i]))
    n_terms = count_terms(whole.columns)
    return _beyond_chance(total, n_terms[len(x)], n_terms[len(x) : -1], y.n_fitted)


def _what_x_adds(told: Offers, known: Offers, explained: float) -> Estimate:
    """Subtract a part's link without x (``known``) from its link with x (``told``).

    Whatever the subtracted link misses would count twice. So the kind that won with x is also
    offered without x, and there needs no margin. ``explained`` is the share of the part's variance
    beyond a plane that neighbours in the earlier parts explain, which is subtracted too.
    """
    if told.kind in known.by_kind:
        known = known.with_link(told.kind, known.by_kind[told.kind])
    found = told.best.estimate().minus(known.best.estimate())
    if not explained:
        return found
    by_plane = known.by_kind.get(GAUSSIAN, known.best).value
    # To explain a share s of a normal variance is worth -log(1 - s) / 2 nats.
    by_neighbours = min(by_plane - np.log1p(-explained) / 2, told.best.value)
    missed = max(by_neighbours - known.best.value, 0)
    # That share is only a lower bound, so a part that is far from free also fades out.
    return found.shifted(-missed).times(float(weights_of(explained)))


def _orders(columns: Columns, pairs: Floats) -> Iterator[Ints]:
    # Prim's order puts each column after its parent in the best tree.
    order, best = [int(pairs.sum(axis=0).argmax())], np.zeros(len(pairs))
    for _ in range(len(pairs) - 1):
        best = np.maximum(best, pairs[order[-1]])
        best[order] = -np.inf
        order.append(int(best.argmax()))
    yield np.array(order)

    # A column that several others determine shows that only if it comes after them.
    shares = _shares_left(columns)
    if shares.min() < _DETERMINED:
        last = np.flatnonzero(shares < _DETERMINED)
        # Of columns that all but fix each other, the one with the most values can tell the most.
        n_values = columns.fitted().levels[last].max(axis=1)
        last = last[np.lexsort([n_values, -np.maximum(shares[last], _ALL_BUT_FIXED)])]
        yield np.array([j for j in order if j not in last] + last.tolist())


def _shares_left(columns: Columns) -> Floats:
    """Return the share of each number's spread that curves of all the others leave."""
    terms, starts = terms_in(as_curves, columns.fitted())
    found = np.ones(len(columns))
    if 4 * len(terms) > columns.n_fitted:
        return found
    gram = terms @ terms.T / columns.n_fitted
    factor = np.linalg.inv(cholesky_factor(gram + 1e-9 * np.eye(len(gram)), gram))
    for j in np.flatnonzero(~columns.discrete):
        own = factor[:, starts[j] : starts[j + 1]]
        # A block of the inverse holds what the other columns leave of one column's terms.
        found[j] = np.sqrt(max(np.linalg.inv(own.T @ own)[0, 0], 0))
    return found


def _parents_by(information: Floats) -> Ints:
    """``information`` has shape (n_columns, n_links), and is 0 where a column is not earlier."""
    return np.where(information.any(axis=0), information.argmax(axis=0), NO_PARENT)


def _by_components(columns: Columns, method: Method) -> Estimate:
    """T(X) is the columns' entropies less H(X), and H(X) is at most that of unmixed components."""
    n, n_dims = columns.n_fitted, len(columns)
    values = terms_in(as_values, without_ties(columns, method.seed))[0]
    matrix = unmixing(values[:, :n], method.seed)
    if len(matrix) < n_dims:  # a column is an exact sum of others, which the chain has found
        return Estimate.constant(0, columns.n_rows)
    of_components = line_densities(matrix @ values, n, wide_window(n))[0].sum(axis=0)
    of_columns = line_densities(values, n, wide_window(n))[0].sum(axis=0)
    terms = of_components + np.linalg.slogdet(matrix)[1] - of_columns
    terms[:n] -= n_dims * (n_dims - 1) / (2 * n)  # what fitting the matrix gains by chance
    return Estimate.uncorrected(terms)


def _is_near_a_surface(offers: Offers) -> bool:
    return offers.best.value > _NEAR_A_SURFACE.get(offers.kind, np.inf)


def _with_models(
    chain: Chain, offers: list[Offers], model: Model, places: Container[int]
) -> list[Offers]:
    """Offer the thorough model at those of some places whose link comes near a surface."""
    return [
        _with_model(chain, i, own, model) if i in places and _is_near_a_surface(own) else own
        for i, own in enumerate(offers)
    ]


def _with_model(chain: Chain, i: int, offers: Offers, model: Model) -> Offers:
    """Offer the thorough model too. Of one earlier column, the pair estimate has seen all."""
    place = chain.first + i
    if place < 2:
        return offers
    link = model(chain.columns[:place], chain.columns[place])
    return offers.with_link("model", link, margin_of(2, chain.columns.n_fitted))


def _beyond_chance(total: Estimate, n_tested: Ints | int, n_terms: Ints, n_fitted: int) -> Estimate:
    """Discount a sum by its error on independent columns.

    Each link fits ``n_terms``, and ``n_tested`` of those can add to it.
    """
    n_free = np.maximum(n_fitted - n_terms, n_fitted / 2)
    error = np.sqrt(np.sum(np.minimum(n_tested, n_fitted / 2) / (2 * n_free**2)))
    return discounted(total, CHANCE_ERRORS * error, n_fitted)


def discounted(total: Estimate, chance_level: float, n_fitted: int) -> Estimate:
    """Shrink a sum towards 0, which it reaches at the level that chance could give it."""
    value = total.on_rows(slice(n_fitted)).value
    kept = float(discount(np.asarray(value), np.asarray(chance_level)))
    return total.shifted(kept - value) if kept else total.times(0)

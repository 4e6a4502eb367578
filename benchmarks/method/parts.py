"""What each route, stage and rule is worth: the loss on each family when it alone is left out."""

import pkgutil
import warnings
from unittest import mock

import numpy as np
from cases import designs, oblique_designs
from cases import families as cases
from common import main, print_table
from inference.random_designs import LEVEL, run_test
from joblib import Parallel, delayed
from scipy.special import ndtri

from sklearn_lnc._estimates.chain.links import LINK_KINDS
from sklearn_lnc._regression import term_kinds

CLEAR = 0.05  # a loss in nats, or in the selector's score times ten
N_DESIGNS = 500  # of each generator, for each kind of term


def nothing(*_, **__):
    return None


def no_proposals(*_, **__):
    return []


def without(table, name):
    """Return the place of a table of routes, and the same table without one route."""
    routes = pkgutil.resolve_name(f"sklearn_lnc._estimates.{table}")
    return f"_estimates.{table}", tuple(route for route in routes if route.name != name)


ONE_NUMBER = [cases.real_numbers, cases.one_target, cases.thin_blocks]
CLASSES = [cases.real_classes, cases.one_target]
SEVERAL = [cases.thin_blocks, cases.two_blocks]
MODELLED = [cases.real_numbers, cases.one_target, cases.confounded]
JOINT_ROUTES = {
    "all columns": cases.JOINT,
    "best columns": [cases.real_numbers, cases.real_classes],
    "chain": SEVERAL,
    "prediction": [cases.real_numbers, cases.real_classes, cases.one_target],
    "class probabilities": CLASSES,
    "linear": ONE_NUMBER,
    "additive": ONE_NUMBER,
    "few columns": cases.JOINT,
    "corrected columns": ONE_NUMBER,
}
STAGE = "_regression.crossfit:CrossFit."

# For each part: its place, what stands in for it, and the families that it could matter to.
JOINT = {
    name: (*without("blocks.routes:JOINT_ROUTES", name), families)
    for name, families in JOINT_ROUTES.items()
} | {
    "logit": ("_regression.classes:Logit.fit", nothing, CLASSES),
    "weak columns": (STAGE + "_weak_terms", no_proposals, MODELLED),
    "single index": (STAGE + "_add_single_index", nothing, MODELLED),
    "trees": (STAGE + "_add_trees", nothing, MODELLED),
}
LINKS = {kind.name: (*without("chain.links:LINK_KINDS", kind.name), SEVERAL) for kind in LINK_KINDS}
CONDITIONAL = {
    "residual pair": (
        "_estimates.conditions.routes:of_residual_pair",
        lambda *_: 0,
        cases.CONDITIONAL,
    ),
    "difference": ("_estimates.conditions.routes:_STRONG", np.inf, cases.CONDITIONAL),
}
SELECTOR = {
    name: (place, stand_in, cases.SELECTION)
    for name, place, stand_in in [
        ("near-copies", "_regression.stepwise:TWIN", np.inf),
        ("fast curves", "_regression.scans:Scanner.curves", no_proposals),
        ("products", "_regression.scans:Scanner.products", no_proposals),
        ("refinement", "_regression.stepwise:Stepwise.refine", nothing),
        ("partners", "_regression.screen:Screen.set_partners", nothing),
        ("spread", "_regression.model:Target.has_spread", False),
        ("neighbours", "_selection.neighbours:chance_score", lambda _: np.inf),
        ("dropping", "_selection.criteria:Conditional.drop_useless", nothing),
        ("second look", "_regression.stepwise:_N_AT_LAST", 0),
        ("prior", "_selection.shrinkage:_MOST_PRIOR", 0),
    ]
}


def losses(family, seed, place=None, stand_in=None):
    """Return the loss of each task, with the part at ``place`` replaced."""
    warnings.simplefilter("ignore")
    tasks = cases.tasks_of(family, seed)
    if place is None:
        return np.array([task() for task in tasks])
    owner, _, name = f"sklearn_lnc.{place}".replace(":", ".").rpartition(".")
    with mock.patch.object(pkgutil.resolve_name(owner), name, stand_in):
        return np.array([task() for task in tasks])


def weigh(arguments, parts, unit=1):
    trials = [(name, family) for name, (*_, families) in parts.items() for family in families]
    trials = trials[:1] if arguments.quick else trials
    families = list(dict.fromkeys(family for _, family in trials))
    calls = [delayed(losses)(family, arguments.seed) for family in families]
    calls += [delayed(losses)(family, arguments.seed, *parts[name][:2]) for name, family in trials]
    found = Parallel(-1)(calls)
    whole, rows = dict(zip(families, found)), []
    for (name, family), without in zip(trials, found[len(families) :]):
        rise = unit * (without - whole[family])
        counts = f"{np.sum(rise > CLEAR)} of {len(rise)}", np.sum(rise < -CLEAR)
        rows.append([name, family.__name__, rise.mean(), rise.max(), *counts])
    print_table(["left out", "family", "mean loss", "worst", "cases that lose", "that gain"], rows)


def joint(arguments):
    """the routes of the joint estimate and the stages of its model, in nats"""
    weigh(arguments, JOINT)


def links(arguments):
    """the kinds of link in the chain rule of two blocks, in nats"""
    weigh(arguments, LINKS)


def conditional(arguments):
    """the routes of the conditional estimate, in nats"""
    weigh(arguments, CONDITIONAL)


def without_each_kind(generator, seed):
    """Test one true null with all kinds of term, and without each. Return (n_kinds, 3).

    Each row tells whether the kind added terms, the p-value without it, and whether that warns. The
    first kind is the lines, on which all others build, so its row has the test with all kinds.
    """
    kinds, used = term_kinds.TERM_KINDS, set()

    def recording(kind):
        def add_to(design):
            size_before = design.fit.size
            kind.add_to(design)
            if design.fit.size > size_before:
                used.add(kind.name)

        return kind._replace(add_to=add_to)

    def outcome(table):
        with mock.patch.object(term_kinds, "TERM_KINDS", table):
            result = run_test(seed, 0.0, generator.draw_test)
        return result["pvalue"], result["warns"]

    whole = outcome(list(map(recording, kinds)))
    found = [(True, *whole)]
    for kind in kinds[1:]:
        others = [each for each in kinds if each is not kind]
        found.append((True, *outcome(others)) if kind.name in used else (False, *whole))
    return found


def terms(arguments):
    """each kind of term left out of the same true nulls, from the two tuning generators"""
    seeds = [[arguments.seed, i] for i in range(2 if arguments.quick else N_DESIGNS)]
    calls = [
        delayed(without_each_kind)(generator, seed)
        for generator in (designs, oblique_designs)
        for seed in seeds
    ]
    is_used, pvalues, warns = np.transpose(Parallel(-1)(calls))
    is_silent_alarm = (pvalues <= LEVEL) & (warns == 0)
    deviates = -ndtri(pvalues.clip(1e-4, 0.5))
    rows = []
    for place, kind in enumerate(term_kinds.TERM_KINDS):
        rise = (deviates[place] - deviates[0])[is_used[place] > 0]
        error = rise.std() / np.sqrt(max(len(rise), 1))
        shares = [each[place].mean() for each in (is_used, is_silent_alarm, warns)]
        rows.append([kind.name if place else "nothing", *shares, rise.mean(), error])
    header = [
        "left out",
        "in use",
        "silent false alarms",
        "warns",
        "rise of the deviate",
        "its error",
    ]
    print_table(header, rows)


def selector(arguments):
    """the rules of the search, in the held-out score or the share of drivers, times ten"""
    weigh(arguments, SELECTOR, unit=10)


if __name__ == "__main__":
    main(__doc__, [joint, links, conditional, terms, selector])

"""What each route, stage and rule is worth: the loss on each family when it alone is left out."""

import pkgutil
import warnings
from unittest import mock

import numpy as np
from cases import families as cases
from common import main, print_table
from joblib import Parallel, delayed

CLEAR = 0.05  # a loss in nats, or in the selector's score times ten


def nothing(*_, **__):
    return None


def no_leads(*_, **__):
    return []


J, C = "_estimates.joint:Joint.", "_regression.crossfit:CrossFit."
ONE = [cases.real_numbers, cases.one_target, cases.thin_blocks]
CLASSES = [cases.real_classes, cases.one_target]
SEVERAL = [cases.thin_blocks, cases.two_blocks]
MODEL = [cases.real_numbers, cases.one_target, cases.confounded]
JOINT = {
    "all columns": (J + "_all_columns", nothing, cases.JOINT),
    "best columns": (J + "_best_columns", nothing, [cases.real_numbers, cases.real_classes]),
    "few columns": (J + "_few_columns", nothing, cases.JOINT),
    "spread": (J + "_with_scale", nothing, ONE),
    "classifier": (J + "_classifier", nothing, CLASSES),
    "logit": ("_estimates.joint:logistic_terms", lambda t, c, n: np.zeros(len(c)), CLASSES),
    "discriminant": ("_estimates.joint:class_terms", lambda t, c, n: np.zeros(len(c)), CLASSES),
    "linear": (J + "_linear", nothing, ONE),
    "additive": (J + "_additive", nothing, ONE),
    "thin": (J + "_thin_columns", nothing, ONE),
    "variates": (J + "_variates", nothing, SEVERAL),
    "chain": (J + "_chain", nothing, SEVERAL),
    "bent variates": ("_estimates.variates:_bent", lambda u, v, _: (u, v), SEVERAL),
    "ranked variates": ("_estimates.variates:_NEARLY_NORMAL", np.inf, SEVERAL),
    "label means": (C + "_add_label_means", nothing, [cases.real_numbers, cases.real_classes]),
    "weak": (C + "_add_the_weak", nothing, MODEL),
    "curves": (C + "_add_curves", nothing, MODEL),
    "index": ("_regression.crossfit:index_terms", nothing, MODEL),
    "trees": (C + "_add_trees", nothing, MODEL),
}
K = "_estimates.conditional:"
CONDITIONAL = {
    "plain first": (K + "Side.is_loose", False, cases.CONDITIONAL),
    "difference": (K + "_STRONG", np.inf, cases.CONDITIONAL),
    "alike": (K + "_ALIKE", 2, cases.CONDITIONAL),
    "shared error": (K + "_SHARED_ERROR", 0, cases.CONDITIONAL),
    "misfit": (K + "MISFIT", 2, cases.CONDITIONAL),
}
S = "_regression.stepwise:Stepwise."
SELECTOR = {
    "twins": (S + "_twin_curves", nothing, cases.SELECTION),
    "folds": (S + "_folds", no_leads, cases.SELECTION),
    "products": (S + "_products", no_leads, cases.SELECTION),
    "refine": (S + "refine", nothing, cases.SELECTION),
    "partners": ("_regression.screen:Screen.set_partners", nothing, cases.SELECTION),
    "spread": ("_regression.model:Target.has_spread", False, cases.SELECTION),
    "neighbours": ("_selection.criteria:_N_NOMINEES", 0, cases.SELECTION),
    "dropping": ("_selection.criteria:Conditional.drop_useless", nothing, cases.SELECTION),
    "second look": ("_regression.stepwise:_N_AT_LAST", 3, cases.SELECTION),
    "prior": ("_selection.shrinkage:_MOST_PRIOR", 0, cases.SELECTION),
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


def conditional(arguments):
    """the routes of the conditional estimate, in nats"""
    weigh(arguments, CONDITIONAL)


def selector(arguments):
    """the rules of the search, in the held-out score or the share of drivers, times ten"""
    weigh(arguments, SELECTOR, unit=10)


if __name__ == "__main__":
    main(__doc__, [joint, conditional, selector])

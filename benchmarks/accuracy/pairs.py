"""Errors against known values, in nats, beside scikit-learn, KSG and the paper's LNC."""

import itertools

import numpy as np
from cases import noisy_curves as noisy
from cases import tables, truths
from common import main, print_table
from numpy import cos, pi, sin
from scipy import special, stats
from sklearn import feature_selection
from sklearn.model_selection import GridSearchCV

import sklearn_lnc
from sklearn_lnc import KSGMutualInfo, LNCMutualInfo, conditional_mutual_info
from sklearn_lnc.datasets import RELATIONSHIPS, make_relationship

N_ROWS = 5000


def block(x):
    return x.reshape(len(x), -1)


def fitted(estimator):
    return lambda x, y: estimator.fit(block(x), y).mi_


JOINT = {
    "LNCMutualInfo()": fitted(LNCMutualInfo()),
    "the paper's LNC": fitted(LNCMutualInfo(correction="pca", preprocess="none", alpha="paper")),
    "KSG": fitted(KSGMutualInfo()),
}
PAIRWISE = {
    "mutual_info_regression": lambda x, y: sklearn_lnc.mutual_info_regression(block(x), y)[0],
    **JOINT,
    "scikit-learn": lambda x, y: feature_selection.mutual_info_regression(
        block(x), y, random_state=0
    )[0],
}


def summarise(cases, methods):
    errors = np.abs([[f(x, y) - truth for f in methods.values()] for x, y, truth in cases])
    print_table(["estimator", "mean error", "worst"], zip(methods, errors.mean(0), errors.max(0)))


def compare(cases, methods):
    rows = (
        [name, truth, *(f(x, y) - truth for f in methods.values())]
        for name, (x, y, truth) in cases.items()
    )
    print_table(["case", "true", *methods], rows)


def grid(arguments):
    """the 21 relationships at 8 noise levels"""
    cases = (
        make_relationship(name, N_ROWS, 10.0**-power, arguments.rng)
        for name in RELATIONSHIPS[:: 7 if arguments.quick else 1]
        for power in range(0, 8, 4 if arguments.quick else 1)
    )
    more = {
        "LNCMutualInfo(), swapped": lambda x, y: LNCMutualInfo().fit(block(y), x).mi_,
        'LNCMutualInfo(preprocess="none")': fitted(LNCMutualInfo(preprocess="none")),
    }
    more['LNCMutualInfo(correction="pca")'] = fitted(LNCMutualInfo(correction="pca"))
    summarise(cases, more | PAIRWISE)


# Written once the method was settled, and never used to tune it.
SECOND_SET = {
    "logistic": lambda x: 1 / (1 + np.exp(-30 * (x - 0.3))),
    "bell": lambda x: np.exp(-200 * (x - 0.6) ** 2),
    "runge": lambda x: 1 / (1 + 100 * (x - 0.5) ** 2),
    "cube root": lambda x: np.cbrt(x - 0.4) / 1.6,
    "damped wave": lambda x: np.exp(-4 * x) * cos(25 * x) / 1.6,
    "beats": lambda x: sin(20 * x) * sin(3 * x) / 2,
    "rectified sine": lambda x: np.abs(sin(10 * x)),
    "hinge": lambda x: np.maximum(x - 0.6, 0) / 0.4,
    "semicircle": lambda x: 2 * np.sqrt(x * (1 - x)),
    "tangent": lambda x: np.tan(3 * (x - 0.5)) / 28,
    "x log x": lambda x: np.e * x * np.log(x + 1e-300),
    "zigzag": lambda x: np.interp(x, [0, 0.13, 0.4, 0.45, 0.8, 1], [0.2, 1, 0.3, 0.7, 0, 0.5]),
}


def second_set(arguments):
    """12 other functions at 8 noise levels, with uniform, normal and Laplace noise"""
    cases = (
        truths.curves(arguments.rng, N_ROWS, [function], 10.0**-power, law)
        for function in list(SECOND_SET.values())[:: 6 if arguments.quick else 1]
        for power in range(0, 8, 4 if arguments.quick else 1)
        for law in ("uniform", "normal", "laplace")
    )
    summarise(cases, PAIRWISE)


def normal(arguments):
    """errors on normal pairs"""
    cases = {f"noise 1e-{i}": truths.normal_pair(arguments.rng, N_ROWS, 0.1**i) for i in range(7)}
    compare(cases, PAIRWISE)


def shapes(arguments):
    """errors where y is no function of x, or the noise is uneven"""
    rng, wave = arguments.rng, [lambda x: sin(7 * x) + x]
    lines = [lambda x: x, lambda x: x + 0.3, lambda x: x + 0.7]
    crossing = [lambda x: sin(2 * pi * x), lambda x: cos(2 * pi * x)]
    cases = {
        "circle, 1e-3": truths.ring(rng, N_ROWS, 1e-3),
        "circle, 1e-6": truths.ring(rng, N_ROWS, 1e-6),
        "three parallel lines, 1e-4": truths.curves(rng, N_ROWS, lines, 1e-4),
        "two crossing waves, 1e-5": truths.curves(rng, N_ROWS, crossing, 1e-5),
        "noise widening tenfold, 1e-4": truths.curves(rng, N_ROWS, wave, 1e-4, "normal", 10),
        "Cauchy noise, 1e-4": truths.curves(rng, N_ROWS, wave, 1e-4, "cauchy"),
    }
    compare(cases, PAIRWISE)


def blocks(arguments):
    """errors of I(X; y) for several columns in X"""
    rng = arguments.rng
    x, a, b, y = rng.normal(size=(4, N_ROWS))
    cases = {
        "plane in 3 dimensions, 1e-4": truths.sum_of_powers(rng, N_ROWS, 2, 1, 1e-4),
        "quadratic in 5 dimensions, 1000 rows": truths.sum_of_powers(rng, 1000, 4, 2, 2 * 3.0**-8),
        "quadratic in 10 dimensions, 1e-4": truths.sum_of_powers(rng, N_ROWS, 9, 2, 1e-4),
        "independent": (np.c_[x, a], y, 0.0),
        "nearly equal columns, y independent": (np.c_[x, x + 1e-6 * a], y, 0.0),
        "a thin curve, y independent": (np.c_[x, sin(2 * x) + 1e-6 * a], y, 0.0),
        "a curve in 4 columns, y independent": (
            np.c_[x, x**2 + 1e-5 * a, abs(x - 1) + 1e-5 * b, sin(x)],
            y,
            0.0,
        ),
    }
    compare(cases, JOINT)


def conditional(arguments):
    """errors of I(X; y | Z), where X and y are thin functions of Z"""
    z = arguments.rng.uniform(-1, 1, N_ROWS)
    a, b = 1e-3 * arguments.rng.normal(size=(2, N_ROWS))
    rows = []
    for name, f, g in [
        ("lines", z, -z),
        ("curves", sin(6 * z), z**2),
        ("kinks", np.abs(z - 0.3), np.maximum(z, 0)),
        ("steep curves", np.cbrt(z), np.tanh(5 * z)),
    ]:
        for noises, y, truth in [
            ("independent noise", g + b, 0.0),
            ("shared noise, 1", g + a + b, 0.5 * np.log(2)),
            ("shared noise, 1e-3", g + a + 1e-3 * b, 0.5 * np.log1p(1e6)),
        ]:
            errors = [
                conditional_mutual_info(f + a, y, z, method=m) - truth for m in ("lnc", "ksg")
            ]
            rows.append([f"{name}, {noises}", truth, *errors])
    print_table(["case", "true", "default", "KSG"], rows)


def weak(arguments):
    """root mean square error on normal pairs with correlations 0, 0.1, ..., 0.9"""
    methods = {name: PAIRWISE[name] for name in ("scikit-learn", *list(PAIRWISE)[:2])}
    rows = []
    for n_rows, n_repeats in [(200, 200), (2000, 100)]:
        errors = np.empty((10, n_repeats // 10 if arguments.quick else n_repeats, len(methods)))
        for rho, of_rho in zip(np.arange(10) / 10, errors):
            for of_sample in of_rho:
                x, noise = arguments.rng.normal(size=(2, n_rows))
                y = rho * x + np.sqrt(1 - rho**2) * noise
                of_sample[:] = [f(x, y) + 0.5 * np.log1p(-(rho**2)) for f in methods.values()]
        overall, each = np.sqrt((errors**2).mean((0, 1))), np.sqrt((errors**2).mean(1))
        for i, name in enumerate(methods):
            ratios = each[:, i] / each[:, 0]
            worst = f"{ratios.max():.2f} at r = {ratios.argmax() / 10}" if i else ""
            rows.append([n_rows, name, overall[i], overall[i] / overall[0], worst])
    print_table(["rows", "estimator", "error", "over scikit-learn's", "the worst ratio"], rows)


def weakest(arguments):
    """the same for correlations 0 to 0.3, also against two classes and for rounded columns"""
    rng, rows, grid = arguments.rng, [], np.linspace(-6, 6, 1201)

    def binned(rho, edges, x_edges):
        """Return the information between a normal pair's cells, by quadrature."""
        given = np.diff(special.ndtr((edges[:, None] - rho * grid) / np.sqrt(1 - rho**2)), axis=0)
        joint = np.add.reduceat(given * np.exp(-(grid**2) / 2), np.searchsorted(grid, x_edges), 1)
        h = [special.entr(joint.sum(axis) / joint.sum()).sum() for axis in (0, 1, ())]
        return h[0] + h[1] - h[2]

    halves = np.arange(-5.75, 6, 0.5)
    kinds = {
        "numbers": (np.positive, np.positive, lambda rho: -0.5 * np.log1p(-(rho**2))),
        "two classes": (np.positive, np.signbit, lambda r: binned(r, np.array([-9, 0, 9]), grid)),
        "rounded": (*[lambda v: np.round(2 * v)] * 2, lambda rho: binned(rho, halves, halves)),
    }
    for (name, (of_x, of_y, truth)), n in itertools.product(kinds.items(), (200, 2000)):
        scorer = "mutual_info_classif" if name == "two classes" else "mutual_info_regression"
        errors = []
        for rho in np.repeat([0, 0.1, 0.2, 0.3], 2 if arguments.quick else 100):
            y = rng.normal(size=n)
            X = of_x(rho * y[:, None] + np.sqrt(1 - rho**2) * rng.normal(size=(n, 10)))
            found = [getattr(each, scorer)(X, of_y(y)) for each in (sklearn_lnc, feature_selection)]
            errors.append(np.array(found) - truth(rho))
        ours, theirs = np.sqrt(np.mean(np.square(errors), axis=(0, 2)))
        rows.append([name, n, f"{ours:.4f}", f"{theirs:.4f}", ours / theirs])
    print_table(["columns", "rows", "ours", "scikit-learn", "ratio"], rows)


def _noisy(arguments, curves):
    methods = {name: PAIRWISE[name] for name in ("scikit-learn", *list(PAIRWISE)[:2])}
    rows = []
    for n_rows in (200, 1000):
        kinds = itertools.product(curves.values(), noisy.SHARES_EXPLAINED)
        kinds = list(kinds) * (1 if arguments.quick else 6)
        cases = (noisy.draw(arguments.rng, n_rows, *kind) for kind in kinds)
        errors = [[f(x, y) - truth for f in methods.values()] for x, y, truth in cases]
        rows.append([n_rows, *np.sqrt(np.mean(np.square(errors), axis=0))])
    print_table(["rows", *methods], rows)


def noisy_curves(arguments):
    """root mean square error on twelve curves whose R2 is 0.2, 0.5, 0.8 or 0.95"""
    _noisy(arguments, noisy.CURVES)


def other_noisy_curves(arguments):
    """the same on eight curves that were not used to tune"""
    _noisy(arguments, noisy.OTHER_CURVES)


def wide_ranking(arguments):
    """80 x 5000, in which 40 columns shift with y: how many of those are among the best 40"""
    rng, rows, width = arguments.rng, [], 500 if arguments.quick else 5000
    classes = np.arange(80) % 2
    targets = {"classif": classes, "regression": rng.normal(size=80) / 2}
    for kind, y in targets.items():
        found = []
        for _ in range(5):
            X = rng.normal(size=(80, width)) + np.outer(y, np.arange(width) < 40)
            scores = [
                getattr(sklearn_lnc, f"mutual_info_{kind}")(X, y),
                -sklearn_lnc.mutual_info_test(X, y).pvalues,
                getattr(feature_selection, f"f_{kind}")(X, y)[0],
            ]
            found.append([np.sum(np.argsort(-each)[:40] < 40) for each in scores])
        rows.append([kind, *np.mean(found, axis=0)])
    print_table(["target", "our scores", "our p-values", "F test"], rows)


def ranking(arguments):
    """Spearman between the scores on 500 rows and the whole table's by KSG with k=20"""
    targets = {
        "modeldata/hotel_rates": "avg_price_per_room",
        "modeldata/lending_club": "int_rate",
        "nycflights13/flights": "arr_delay",
        "nycflights13/weather": "visib",
        "ISLR/Caravan": "MKOOPKLA",
    }
    rows, n_samples = {}, 2 if arguments.quick else 100  # eight leave a standard error of 0.01
    for name, target in targets.items():
        X, y = (each.to_numpy() for each in tables.numeric_part(name, target))
        X = X[:, np.ptp(X, axis=0) > 0]
        whole = sklearn_lnc.mutual_info_regression(X, y, n_neighbors=20, method="ksg")
        samples = [arguments.rng.choice(len(y), 500, replace=False) for _ in range(n_samples)]
        scorers = sklearn_lnc.mutual_info_regression, feature_selection.mutual_info_regression
        found = [[stats.spearmanr(f(X[s], y[s]), whole)[0] for f in scorers] for s in samples]
        rows[name] = np.array(found)
    rows["mean"] = np.mean(list(rows.values()), axis=0)
    rows = [[name, *each.mean(axis=0), stats.sem(each[:, 0])] for name, each in rows.items()]
    print_table(["table", "ours", "scikit-learn", "our standard error"], rows)


def search(arguments):
    """root mean square error at the k that GridSearchCV picks, and at the default"""
    rng, rows, ks = arguments.rng, [], {"n_neighbors": [2, 3, 5, 8, 12, 20]}
    curves = list(itertools.product(noisy.CURVES.values(), noisy.SHARES_EXPLAINED))
    noises = np.repeat([1e6, 10, 5, 3, 2, 1.5], 8)
    every = 16 if arguments.quick else 1
    for n_rows in (200, 1000):
        kinds = {
            "noisy curves": [noisy.draw(rng, n_rows, *curve) for curve in curves[::every]],
            "weak pairs": [truths.normal_pair(rng, n_rows, noise) for noise in noises[::every]],
        }
        for name, cases in kinds.items():
            errors = []
            for x, y, truth in cases:
                best = GridSearchCV(LNCMutualInfo(), ks, cv=3).fit(block(x), y).best_estimator_
                errors.append([best.mi_ - truth, LNCMutualInfo().fit(block(x), y).mi_ - truth])
            rows.append([name, n_rows, *np.sqrt(np.mean(np.square(errors), axis=0))])
    print_table(["cases", "rows", "at the k picked", "at the default"], rows)


def failures(arguments):
    """errors where the method's assumptions do not hold"""
    rng = arguments.rng
    doppler = [lambda x: np.sqrt(x * (1 - x)) * sin(2.1 * pi / (x + 0.05))]
    directions = rng.normal(size=(N_ROWS, 3))
    sphere = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    sphere *= 1 + 1e-4 * rng.uniform(size=(N_ROWS, 1))
    cases = {
        "Doppler wave, 1e-7": truths.curves(rng, N_ROWS, doppler, 1e-7),
        "500 periods, 1e-4": truths.curves(rng, N_ROWS, [lambda x: sin(1000 * pi * x)], 1e-4),
        "one period on 20 rows, 1e-4": truths.curves(rng, 20, [lambda x: sin(7 * x) + x], 1e-4),
        # Each axis is uniform on a sphere, and the other two have density 1 / (2 pi |z|).
        "sphere, 1e-4": (sphere[:, :2], sphere[:, 2], np.log(1e4) - 1),
    }
    compare(cases, {name: JOINT[name] for name in ("LNCMutualInfo()", "KSG")})


if __name__ == "__main__":
    main(
        __doc__,
        [
            grid,
            second_set,
            normal,
            shapes,
            blocks,
            conditional,
            weak,
            weakest,
            noisy_curves,
            other_noisy_curves,
            wide_ranking,
            ranking,
            search,
            failures,
        ],
    )

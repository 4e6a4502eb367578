"""Errors against known values, in nats, beside scikit-learn, KSG and the paper's LNC."""

import itertools

import numpy as np
from cases import noisy_curves as noisy
from cases import truths
from common import main, print_table
from numpy import cos, pi, sin
from scipy import special
from sklearn import feature_selection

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
    summarise(cases, PAIRWISE)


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
        kinds = list(kinds)[:1] if arguments.quick else list(kinds) * 6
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
            shapes,
            blocks,
            conditional,
            weakest,
            noisy_curves,
            other_noisy_curves,
            failures,
        ],
    )

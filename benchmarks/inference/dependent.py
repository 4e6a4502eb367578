"""Tests given confounders, on time series and on groups; lags; weights."""

import itertools
import tracemalloc
import warnings

import numpy as np
from cases import blocks
from common import cpu_timed, main, print_table, timed
from joblib import Parallel, delayed
from scipy import signal, special, stats

from sklearn_lnc import (
    MutualInfoSelector,
    mutual_info_regression,
    mutual_info_test,
    transfer_entropy,
)

N_ROWS = 500


def rates(arguments, draw, n_tests):
    """Return the shares of p-values up to 0.05 and up to 0.01, and of tests that warn."""

    def run(seed):
        x, y, options = draw(np.random.default_rng([arguments.seed, seed]))
        with warnings.catch_warnings(record=True, action="always") as caught:
            pvalue = mutual_info_test(x[:, None], y, n_permutations=99, **options)[1][0]
        return pvalue <= 0.05, pvalue <= 0.01, bool(caught)

    n_tests = n_tests // 5 if arguments.quick else n_tests
    return np.mean(Parallel(-1)(map(delayed(run), range(n_tests))), axis=0)


def print_rates(arguments, cases):
    """Each case takes a generator and whether there is an effect."""
    rows = []
    for name, case in cases.items():
        alarms = rates(arguments, lambda rng, case=case: case(rng, False), 100 * arguments.repeats)
        power = rates(arguments, lambda rng, case=case: case(rng, True), 100)[0]
        rows.append([name, *alarms, power])
    print_table(["case", "false alarms at 0.05", "at 0.01", "warned", "power"], rows)


def confounders(arguments):
    """500 rows, Z drives the mean and the spread of both; the effect is a correlation of 0.2"""

    def case(name, width):
        def draw(rng, has_effect):
            x, y, Z, _ = blocks.confounded(rng, name, N_ROWS, width, 0.2 * has_effect, True)
            return x, y, {"Z": Z}

        return draw

    pairs = itertools.product(blocks.CONFOUNDERS, (1, 3, 10))
    print_rates(arguments, {f"{name}, {d}": case(name, d) for name, d in pairs})


def hard_nulls(arguments):
    """rare events, amounts that are mostly 0, waves, an even function, and changes of sign"""
    n = N_ROWS

    def events(share, options, amounts=False, n=n):
        def draw(rng, has_effect):
            x, y = rng.random((2, n)) < share
            y |= x & (rng.random(n) < 0.3 * has_effect)
            return *([x, y] * rng.lognormal(size=(2, n)) if amounts else [x, y]), options(rng, n)

        return draw

    def coins(rng, has_effect):
        z, (a, b) = rng.random(n) < 0.5, rng.random((2, n)) < 0.02
        return z ^ a, z ^ (b | (a & has_effect)), {"Z": z}

    def shared(f, width, outer=np.positive, noise=1.0):
        def draw(rng, has_effect):
            Z, (u, v) = rng.normal(size=(n, width)), noise * rng.normal(size=(2, n))
            return outer(f(Z) + u), outer(f(Z) + v + 0.3 * has_effect * u), {"Z": Z}

        return draw

    def tanh(width):
        def draw(rng, has_effect):
            *pair, Z, _ = blocks.confounded(rng, "tanh of the sum", n, width, 0.2 * has_effect)
            return *pair, {"Z": Z}

        return draw

    def exclusive_or(rng, has_effect):
        x, z = rng.random((2, n)) < 0.5
        return x, (x & has_effect) ^ z ^ (rng.random(n) < 0.3), {"Z": z}

    def crossover(rng, has_effect):
        x, (z, noise) = rng.random(n) < 0.5, rng.normal(size=(2, n))
        return x, 0.5 * has_effect * (2 * x - 1) * np.sign(z) + noise, {"Z": z}

    given = {
        "a coin": lambda rng, n: {"Z": rng.random(n) < 0.5},
        "a number": lambda rng, n: {"Z": rng.normal(size=n)},
        "groups": lambda rng, n: {"groups": np.arange(n) // 20},
    }
    cases = {f"events of 1%, given {k}": events(0.01, v, n=2000) for k, v in given.items()}
    cases |= {f"amounts, 90% zero, given {k}": events(0.1, v, True) for k, v in given.items()}
    cases |= {
        "events of 4%, given a number": events(0.04, given["a number"]),
        "flipped coins": coins,
    }
    cases |= {f"sin({w} z)": shared(lambda Z, w=w: np.sin(w * Z[:, 0]), 1) for w in (10, 20, 30)}
    cases["cosine of ten"] = shared(lambda Z: Z.sum(axis=1) / 10**0.5, 10, np.cos, 0.5)
    cases |= {f"tanh of {width}": tanh(width) for width in (1, 5)}
    print_rates(arguments, cases | {"exclusive or": exclusive_or, "crossover": crossover})


def tails(arguments):
    """200,000 plain null p-values from tied, rare and heavy-tailed columns; then a trend's power"""
    laws = [
        lambda rng, size: rng.normal(size=size),
        lambda rng, size: rng.normal(size=size).round(),
        lambda rng, size: rng.standard_cauchy(size),
        lambda rng, size: 1.0 * (rng.random(size) < 0.04),
        lambda rng, size: rng.lognormal(0, 2, size) * (rng.random(size) < 0.1),
    ]

    def run(seed, n, of_x, of_y):
        rng = np.random.default_rng([arguments.seed, seed])
        X, y = laws[of_x](rng, (n, 20 if arguments.quick else 2000)), laws[of_y](rng, n)
        with warnings.catch_warnings(action="ignore"):
            return mutual_info_test(X, y, random_state=seed).pvalues

    cases = enumerate(itertools.product((50, 150, 500, 2000), range(5), range(5)))
    found = np.ravel(Parallel(-1)(delayed(run)(seed, *case) for seed, case in cases))
    levels = 0.05, 1e-2, 1e-3, 1e-4, 1e-6
    print_table(
        ["p-values", *map(str, levels)], [[len(found), *(np.sum(found <= a) for a in levels)]]
    )
    y, *noises = arguments.rng.normal(size=(1001, 300))
    X = 0.16 * y[:, None] + np.transpose(noises)
    found = mutual_info_test(X, y).pvalues, [stats.spearmanr(x, y).pvalue for x in X.T]
    print_table(["power", "Spearman's"], [np.mean(np.array(found) <= 0.05, axis=1)])


def autoregressive(rng, memory, shape):
    """Return series of unit variance along the last axis, past their start."""
    shocks = rng.normal(size=(*shape[:-1], shape[-1] + 1000)) * np.sqrt(1 - memory**2)
    return signal.lfilter([1], [1, -memory], shocks)[..., 1000:]


def series(arguments):
    """500 steps, with ordered=True; the effect is y + 0.3 x"""
    time = np.arange(N_ROWS)

    def case(make, is_confounded=False):
        def draw(rng, has_effect):
            x, y, z = make(rng)
            y = y + 0.3 * has_effect * x
            if is_confounded:
                return x + 2 * np.tanh(z), y + z**2 + z, {"ordered": True, "Z": z}
            return x, y, {"ordered": True}

        return draw

    def memory(value):
        return lambda rng: autoregressive(rng, value, (3, N_ROWS))

    cases = {f"AR({value})": case(memory(value)) for value in (0, 0.5, 0.9, 0.95, 0.99)}
    cases |= {f"AR({value}), given Z": case(memory(value), True) for value in (0.5, 0.9, 0.99)}
    cases["random walks"] = case(lambda rng: rng.normal(size=(3, N_ROWS)).cumsum(axis=1))
    cases["trends"] = case(lambda rng: memory(0.5)(rng) + 3 * time / N_ROWS)
    cases["seasons"] = case(lambda rng: memory(0.5)(rng) + np.sin(time / 8))
    print_rates(arguments, cases)


def groups(arguments):
    """groups with effects in both x and y; the effect is 0.2 of x's own noise"""

    def case(n_groups, spread, is_confounded=False):
        def draw(rng, has_effect):
            shares = rng.lognormal(0, spread, n_groups)
            labels = rng.permutation(
                np.repeat(range(n_groups), np.ceil(N_ROWS * shares / shares.sum()).astype(int))
            )
            own = rng.normal(size=(3, len(labels)))
            x, y, z = own + rng.normal(size=(3, n_groups))[:, labels]
            y = y + 0.2 * has_effect * own[0]
            if is_confounded:
                return x + 2 * np.tanh(z), y + z**2 / 2 + z, {"groups": labels, "Z": z}
            return x, y, {"groups": labels}

        return draw

    cases = {f"{n} even groups": case(n, 0) for n in (5, 10, 50)}
    cases |= {f"{n} uneven groups": case(n, 1) for n in (10, 50)}
    print_rates(
        arguments, cases | {f"{n} uneven groups, given Z": case(n, 1, True) for n in (10, 50)}
    )


def selector(arguments):
    """20 features unrelated to y: the share of fits whose first pick has a p-value up to 0.05"""
    rng, rows, labels = arguments.rng, [], np.sort(arguments.rng.geometric(0.04, N_ROWS))
    draws = {f"AR({m})": lambda m=m: autoregressive(rng, m, (21, N_ROWS)) for m in (0.9, 0.99)}
    draws["groups"] = lambda: rng.normal(size=(21, N_ROWS)) + rng.normal(size=(21, 999))[:, labels]
    for name, draw in draws.items():
        found, fitting = [], {"groups": labels} if name == "groups" else {}
        for _ in range(10 if arguments.quick else 200):
            y, *X = draw()
            selectors = (
                MutualInfoSelector(1, criterion=c, ordered=not fitting)
                for c in ("cmi", "relevance")
            )
            found.append(
                [each.fit(np.transpose(X), y, **fitting).pvalues_[0] for each in selectors]
            )
        rows.append([name, *np.mean(np.array(found) <= 0.05, axis=0)])
    print_table(["rows", "cmi", "relevance"], rows)


def beside_rcit(arguments):
    """a test given three columns, on five confounders: its time over RCIT's, and its memory"""
    from causallearn.utils.cit import CIT

    def seconds(call):
        return min(cpu_timed(call)[1] for _ in range(2))

    def ratio(x, y, Z):
        ours = seconds(lambda: mutual_info_test(x[:, None], y, Z=Z))
        return ours / seconds(lambda: CIT(np.c_[x, y, Z], "rcit")(0, 1, [2, 3, 4]))

    def bytes_a_row(x, y, Z):
        tracemalloc.start()
        mutual_info_test(x[:, None], y, Z=Z)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak // len(x)

    rows = []
    for n_rows, effect in itertools.product(
        (500, 5000, 50_000)[: 1 if arguments.quick else 3], (0, 0.2)
    ):
        cases = [
            blocks.confounded(arguments.rng, name, n_rows, 3, effect)[:3]
            for name in list(blocks.CONFOUNDERS)[: 1 if arguments.quick else None]
        ]
        ratios, sizes = [ratio(*each) for each in cases], [bytes_a_row(*each) for each in cases]
        rows.append(
            [n_rows, effect, np.median(ratios), max(ratios), int(np.median(sizes)), max(sizes)]
        )
    print_table(["rows", "effect", "time over RCIT's", "worst", "bytes a row", "most"], rows)


def transfer(arguments):
    """y[t] = 0.6 y[t - 1] + x[t - 1] + noise, 5000 steps"""
    import ennemi

    rng, rows = arguments.rng, []
    for truth in (0.1, 1, 3, 10)[: 1 if arguments.quick else None]:
        x, noise = rng.normal(size=(2, 5000))
        y = signal.lfilter([1], [1, -0.6], np.roll(x, 1) + noise / np.sqrt(np.expm1(2 * truth)))
        theirs = [
            ennemi.estimate_mi(y, x, 1, cond=y, cond_lag=1).item(),
        ]
        ours = [
            transfer_entropy(*pair, history=h)[0] for *pair, h in [(x, y, 1), (x, y, 3), (y, x, 1)]
        ]
        rows.append([truth, *ours, *theirs])
    print_table(["true", "ours", "history=3", "the wrong way", "ennemi"], rows)


def weights(arguments):
    """5000 rows of a normal pair, sampled unevenly: the worst error of five, and the cost"""
    rng, rows = arguments.rng, []
    chances = {
        "five-fold, by x": lambda x, y: 0.2 + 0.8 * (np.abs(x) > 1),
        "five-fold, by both": lambda x, y: 0.2 + 0.8 * special.ndtr(3 * x * y - 1),
        "fifty-fold, by y": lambda x, y: 0.02 + 0.98 * stats.norm.cdf(2 * y - 1),
    }
    for (name, chance), truth in itertools.product(chances.items(), (0.05, 0.35, 2, 9)):
        errors = []
        for _ in range(5):
            x, y, _ = blocks.paired_normals(rng, 50_000, 1, 1, truth)
            kept = np.flatnonzero(rng.random(len(x)) < chance(x, y)[:, 0])[:5000]
            X, y, w = x[kept], y[kept, 0], 1 / chance(x, y)[kept, 0]
            errors.append(
                [mutual_info_regression(X, y, sample_weight=each)[0] - truth for each in (w, None)]
            )
        X = np.hstack([X, rng.normal(size=(len(X), 19))])
        slow, fast = (
            min(timed(mutual_info_regression, X, y, sample_weight=each)[1] for _ in range(5))
            for each in (w, None)
        )
        rows.append([name, truth, *np.abs(errors).max(axis=0), slow / fast])
    print_table(["sampling", "true", "weighted", "unweighted", "cost on 20 columns"], rows)


if __name__ == "__main__":
    main(
        __doc__,
        [
            confounders,
            hard_nulls,
            tails,
            series,
            groups,
            selector,
            beside_rcit,
            transfer,
            weights,
        ],
    )

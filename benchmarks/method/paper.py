"""Draw each figure of Gao, Ver Steeg and Galstyan (2015), and print their values beside ours."""

import warnings
from itertools import combinations

import numpy as np
from cases import baselines, truths
from common import main, print_table, read_who
from joblib import Parallel, delayed
from matplotlib.figure import Figure
from scipy.stats import spearmanr

from sklearn_lnc import AlphaCalibrator, KSGMutualInfo, LNCMutualInfo
from sklearn_lnc._formulas.alpha import read_table
from sklearn_lnc.datasets import RELATIONSHIPS, make_relationship

CANCER = "Cervical_cancer_number_of_new_female_cases"
TRIPLETS = {
    "A": [CANCER, "Electricity_generation", "Electricity_generation_per_person"],
    "B": ["Deaths_from_TB_per_100_000_estimated", "Cell_phones_total", CANCER],
}
COLOURS = {"default": "C0", "paper's LNC": "C1", "KSG": "C2", "GNN": "C3", "MST": "C4", "EXP": "C5"}


def papers_lnc(X, k=5, alpha="paper"):
    return LNCMutualInfo(k, alpha=alpha, correction="pca", preprocess="none").fit(X).mi_


def papers_ksg(X, k=5):
    return KSGMutualInfo(k, preprocess="none").fit(X).mi_


def default(X):
    return LNCMutualInfo().fit(X).mi_


def standardised_with_noise(X, rng):
    """The paper's estimators need distinct values; its authors' code adds noise of this size."""
    return (X - X.mean(axis=0)) / (X.std(axis=0) + 1e-300) + 1e-10 * rng.uniform(size=X.shape)


def new_figure(n_rows, n_columns, width, height, **options):
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, np.ravel(figure.subplots(n_rows, n_columns, **options))


def save(arguments, figure, name):
    arguments.output.mkdir(parents=True, exist_ok=True)
    figure.savefig(arguments.output / f"{name}.png", dpi=90)


def readme_values(arguments):
    """the four examples in the README of the authors' code"""
    rows = []
    for power, n_copies, n_rows, alpha, truth, published in [
        (1, 1, 500, 0.25, 16.1, 15.94),
        (2, 1, 1000, 0.25, 15.8, 11.46),
        (1, 2, 500, 0.167, 32.2, 32.18),
        (2, 2, 500, 0.167, 31.6, 25.67),
    ]:
        x, *noises = arguments.rng.uniform(size=(n_copies + 1, n_rows))
        X = np.column_stack([x, *(x**power + 1e-7 * noise for noise in noises)])
        name = f"{'y, z'[: 3 * n_copies - 2]} = x^{power}"
        rows.append([name, truth, published, papers_lnc(X, alpha=alpha), default(X)])
    print_table(["case", "true", "published", "paper's LNC", "default"], rows)


def sample_size(arguments):
    """the rows that bring the mean estimate within 0.1 of the truth, for y = x + uniform noise"""
    sizes = np.unique(np.geomspace(10, 2000 if arguments.quick else 300_000, 60).astype(int))
    methods = {"KSG": lambda X: papers_ksg(X, k=1), "paper's LNC": papers_lnc, "default": default}

    def rows_needed(method, noise):
        for n in sizes:
            n_repeats = 3 if arguments.quick else max(20_000 // n, 1)
            samples = [
                make_relationship("line", n, noise, arguments.rng)
                for _ in range(min(n_repeats, 200))
            ]
            if abs(np.mean([method(np.c_[X, y]) - truth for X, y, truth in samples])) <= 0.1:
                return int(n)
        return np.nan

    noises = np.exp(-np.arange(1.0, 4 if arguments.quick else 10))
    truth = np.array([make_relationship("line", 1, noise)[2] for noise in noises])
    bound = np.exp(truth - 0.1) + 1
    needed = {name: [rows_needed(f, noise) for noise in noises] for name, f in methods.items()}
    print_table(
        ["true", "theorem's bound", *needed], zip(truth, bound.astype(int), *needed.values())
    )
    figure, (ax,) = new_figure(1, 1, 6, 4)
    ax.semilogy(truth, bound, "k--", label="bound for KSG")
    for name, values in needed.items():
        ax.semilogy(truth, values, "o-", color=COLOURS[name], label=name)
    ax.set(xlabel="true mutual information (nats)", ylabel="rows needed")
    ax.legend()
    save(arguments, figure, "sample_size")


def relationships(arguments):
    """errors on the 21 relationships; the paper has LNC best, and EXP level on the line"""
    methods = {"default": default, "paper's LNC": papers_lnc, "KSG": papers_ksg}
    methods |= {"GNN": baselines.gnn, "MST": baselines.mst, "EXP": baselines.exponential_family}
    n_rows, noises = (200, [1, 1e-4]) if arguments.quick else (5000, 0.1 ** np.arange(8))
    figure, axes = new_figure(6, 4, 10, 12, sharex=True, sharey=True)
    errors = []
    for name, ax in zip(RELATIONSHIPS, axes):
        samples = [make_relationship(name, n_rows, noise, arguments.rng) for noise in noises]
        truth = np.array([sample[2] for sample in samples])
        values = np.array([[f(np.c_[X, y]) for X, y, _ in samples] for f in methods.values()])
        errors.append(np.abs(values - truth))
        ax.semilogx(noises, truth, color="lightgrey", linewidth=7, label="true")
        for label, line in zip(methods, values):
            ax.semilogx(noises, line, color=COLOURS[label], label=label)
        ax.set(title=name, xlim=(1, min(noises)))
    for ax in axes[len(RELATIONSHIPS) :]:
        ax.set_axis_off()
    for ax in axes[len(RELATIONSHIPS) - 4 :]:
        ax.tick_params(labelbottom=True)
    axes[-2].legend(*axes[0].get_legend_handles_labels(), loc="center", ncols=2)
    figure.supxlabel("width of the noise"), figure.supylabel("mutual information (nats)")
    save(arguments, figure, "relationships")
    columns = np.mean(errors, axis=(0, 2)), np.max(errors, axis=(0, 2)), errors[0].mean(axis=1)
    print_table(["estimator", "mean error", "worst", "mean on the line"], zip(methods, *columns))


def convergence(arguments):
    """errors at 100 rows and at the most; the paper has LNC converged at 100 on the linear cases"""
    sizes = [100, 300] if arguments.quick else [100, 300, 1000, 3000, 10_000, 30_000, 100_000]
    figure, axes = new_figure(2, 2, 9, 6.5, sharex=True)
    rows = []
    for ax, (n_dims, power) in zip(axes, [(2, 1), (2, 2), (5, 1), (5, 2)]):
        name, k = f"{n_dims} dimensions, {['linear', 'quadratic'][power - 1]}", n_dims + 3
        values = []
        for n in sizes:
            found = []
            for _ in range(1 if arguments.quick else max(3000 // n, 1)):
                X, y, truth = truths.sum_of_powers(arguments.rng, n, n_dims - 1, power, 2 * 3.0**-8)
                found.append(
                    [default(np.c_[X, y]), papers_lnc(np.c_[X, y], k), papers_ksg(np.c_[X, y], k)]
                )
            values.append(np.mean(found, axis=0))
        ax.axhline(truth, color="lightgrey", linewidth=7, label="true")
        for label, line in zip(COLOURS, np.transpose(values)):
            ax.semilogx(sizes, line, "o-", color=COLOURS[label], label=label)
        ax.set_title(name)
        rows += [[name, sizes[i], *(values[i] - truth)] for i in (0, -1)]
    axes[0].legend()
    figure.supxlabel("rows"), figure.supylabel("mutual information (nats)")
    save(arguments, figure, "convergence")
    print_table(["case", "rows", *list(COLOURS)[:3]], rows)


def alpha(arguments):
    """Algorithm 2 beside the authors' table, and how often each threshold fires on uniform data"""
    published, ours = read_table("published"), read_table("calibrated")
    figure, (ax,) = new_figure(1, 1, 6, 4)
    for colour, n_dims in zip(["C0", "C1", "C2", "C3"], (2, 3, 5, 10)):
        ks = [k for k, d in published if d == n_dims]
        ax.plot(ks, [ours[k, n_dims] for k in ks], color=colour, label=f"d = {n_dims}")
        ax.plot(ks, [published[k, n_dims] for k in ks], ".", color=colour)
    ax.set(
        xlabel="k",
        ylabel="alpha",
        title="lines: Algorithm 2; dots: the authors' table",
        xticks=range(2, 21, 2),
    )
    ax.legend()
    save(arguments, figure, "alpha")
    rows = []
    for k, n_dims in [(3, 2), (5, 2), (6, 3), (8, 5)]:
        X = arguments.rng.uniform(size=(3000 if arguments.quick else 200_000, n_dims))
        calibrator = AlphaCalibrator(k, n_trials=5000 if arguments.quick else 500_000).fit(X)
        ratios = np.exp(calibrator.transform(X[np.abs(X - 0.5).max(axis=1) < 0.38])[:, 0])
        alphas = calibrator.alpha_, published[k, n_dims]
        rows.append([k, n_dims, *alphas, *(f"{np.mean(ratios < each):.2%}" for each in alphas)])
    print_table(["k", "d", "ours", "published", "ours fires on", "theirs fires on"], rows)


def _rank_stability(method, pairs, shares, n_repeats, seed):
    rng = np.random.default_rng(seed)

    def estimate(X):
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return method(X if method is default else standardised_with_noise(X, rng))

    scores = np.array([estimate(pair) for pair in pairs])
    best = np.argsort(-scores)[:150]

    def once(share):
        kept = (rng.permutation(pairs[i])[: round((1 - share) * len(pairs[i]))] for i in best)
        return spearmanr(scores[best], [estimate(X) for X in kept]).statistic

    return np.array([[once(share) for _ in range(n_repeats)] for share in shares])


def rank_stability(arguments):
    """Spearman's correlation of the top 150 WHO pairs before and after rows are hidden"""
    if (table := read_who(arguments)) is None:
        return
    values = table.select_dtypes("number").to_numpy(float)[:, : 25 if arguments.quick else None]
    pairs = (values[:, list(pair)] for pair in combinations(range(values.shape[1]), 2))
    pairs = [kept for pair in pairs if len(kept := pair[~np.isnan(pair).any(axis=1)]) >= 150]
    shares, n_repeats = ([0.9], 2) if arguments.quick else ([0.1, 0.3, 0.5, 0.7, 0.9], 40)
    methods = {"default": default, "paper's LNC": papers_lnc, "KSG": papers_ksg}
    results = Parallel(n_jobs=1 if arguments.quick else -1)(
        delayed(_rank_stability)(f, pairs, shares, n_repeats, arguments.seed)
        for f in methods.values()
    )
    figure, (ax,) = new_figure(1, 1, 6, 4)
    rows = []
    for i, (name, runs, published) in enumerate(zip(methods, results, ["", 0.7, 0.4])):
        mean, (low, high) = runs.mean(axis=1), np.quantile(runs, [0.025, 0.975], axis=1)
        places = 100 * np.array(shares) + i - 1
        ax.plot(places, mean, "o-", color=COLOURS[name], label=name)
        ax.vlines(places, low, high, color=COLOURS[name])
        rows.append([name, published, mean[-1], f"{low[-1]:.2f} to {high[-1]:.2f}"])
    ax.set(xlabel="rows hidden (%)", ylabel="Spearman's correlation")
    ax.legend()
    save(arguments, figure, "rank_stability")
    print_table(["90% hidden", "published", "measured", "95% of repeats"], rows)


def triplets(arguments):
    """the total correlation of the paper's two WHO triplets"""
    if (table := read_who(arguments)) is None:
        return
    figure, axes = new_figure(1, 2, 10, 4.2)
    rows = []
    for (name, columns), ax, published in zip(TRIPLETS.items(), axes, [(0.95, 0.14), (0.7, 0.05)]):
        X = table[columns].dropna().to_numpy()
        distinct = X + 1e-10 * arguments.rng.uniform(size=X.shape)
        lnc, ksg = papers_lnc(distinct, alpha=0.167), papers_ksg(distinct)
        rows.append([name, len(X), published[0], lnc, published[1], ksg, default(X)])
        labels = [column.replace("_", " ") for column in columns]
        dots = ax.scatter(X[:, 1], X[:, 0], c=np.log10(X[:, 2]), s=18)
        ax.set(
            xscale="log", yscale="log", xlabel=labels[1], ylabel=labels[0], title=f"triplet {name}"
        )
        figure.colorbar(dots, ax=ax, label=f"log10 {labels[2]}")
    save(arguments, figure, "triplets")
    header = ["triplet", "rows", "published LNC", "paper's LNC", "published KSG", "KSG", "default"]
    print_table(header, rows)


if __name__ == "__main__":
    main(
        __doc__,
        [readme_values, sample_size, relationships, convergence, alpha, rank_stability, triplets],
    )

"""Measure every figure of the manual, and write the tables that its pages include.

    python benchmarks/figures.py [name ...] [--quick] [--who PATH]

The tables go to docs/tables, and the paper's pictures to docs/figures. Each table starts with the
commit and the machine of its run, as a comment. A quick run writes into benchmarks/output instead.
"""

import contextlib
import io
import os
import pkgutil
import platform
import re
import subprocess
import sys
import time
import traceback
from copy import copy
from pathlib import Path
from typing import NamedTuple

import sklearn
from common import read_arguments, run
from joblib import Parallel, delayed, parallel_config
from threadpoolctl import threadpool_limits

DOCS = Path(__file__).parents[1] / "docs"


class Figure(NamedTuple):
    """The tables that some sections print. Those with the same header become one."""

    sections: str  # each as module.function, with spaces between
    tables: slice = slice(-1, None)  # of each section; the last is mostly its summary
    is_timed: bool = False  # then it runs with nothing beside it
    repeats: int = 1


FIRST, ALL = slice(1), slice(None)
LAWS, DESIGNS = "laws.real_tables.unseen_", "inference.random_designs."
# The longest come first, so that the cores finish together.
FIGURES = {
    "laws": Figure(f"{LAWS}pairs {LAWS}blocks {LAWS}conditions", FIRST),
    "tests": Figure(f"{DESIGNS}oblique {DESIGNS}mixture {DESIGNS}plain {DESIGNS}real"),
    "auto": Figure(f"{DESIGNS}auto {DESIGNS}wandering"),
    "tolerance": Figure("selection.tree_race.tolerance"),
    "trees": Figure("selection.tree_race.race selection.tree_race.unseen"),
    "wide": Figure("selection.wide_race.race"),
    "narrow": Figure("selection.narrow_race.race", repeats=2),
    "unseen_picks": Figure("selection.unseen.picks"),
    "units": Figure("selection.unit_race.race", repeats=2),
    "forecasts": Figure("selection.forecast_race.race"),
    "paper_pictures": Figure("method.paper.convergence method.paper.sample_size", slice(0)),
    "paper_ranks": Figure("method.paper.rank_stability"),
    "paper_relationships": Figure("method.paper.relationships"),
    "paper_alpha": Figure("method.paper.alpha"),
    "paper_examples": Figure("method.paper.readme_values"),
    "paper_triplets": Figure("method.paper.triplets"),
    "paper_pairs": Figure("selection.explore.who", ALL),
    "many_columns": Figure(
        "accuracy.many_columns.two_blocks accuracy.many_columns.total_correlation"
    ),
    "one_target": Figure("accuracy.blocks.one_target"),
    "conditions": Figure("accuracy.blocks.conditions", ALL),
    "intervals": Figure("inference.independent.intervals"),
    "shapes": Figure("selection.unseen.shapes selection.explore.discoveries"),
    "filter": Figure("selection.unseen.derived selection.unseen.totals selection.unseen.covers"),
    "thin_curves": Figure("accuracy.pairs.second_set"),
    "noisy_curves": Figure("accuracy.pairs.other_noisy_curves"),
    "weak": Figure("accuracy.pairs.weakest"),
    "messy": Figure("accuracy.messy_columns.hard"),
    "attributes": Figure("accuracy.units.attributes"),
    "transfer": Figure("inference.dependent.transfer"),
    "failures": Figure("accuracy.pairs.failures"),
    "speed_real": Figure("performance.speed.real_tables", is_timed=True),
    "speed_synthetic": Figure("performance.speed.regression performance.speed.classes", ALL, True),
    "speed_picks": Figure("selection.wide_race.speed selection.tree_race.labels", is_timed=True),
    "speed_test": Figure("inference.dependent.beside_rcit", is_timed=True),
    "memory": Figure("performance.speed.growth", is_timed=True),
    "threads": Figure("performance.speed.threads", is_timed=True),
    "lazy": Figure("performance.lazy.one_process", is_timed=True),
}


def tables_of(section, figure, arguments):
    """Run a section on one core, and return the wanted tables, each as a list of lines.

    If the section fails, print the error and return None.
    """
    arguments, printed, start = copy(arguments), io.StringIO(), time.perf_counter()
    arguments.repeats = 1 if arguments.quick else figure.repeats
    module, _, function = section.rpartition(".")
    # Only the benchmarks' own loops are held to one core. A timed call may ask for threads.
    one_core = contextlib.nullcontext() if figure.is_timed else parallel_config("sequential")
    try:
        with contextlib.redirect_stdout(printed), threadpool_limits(1), one_core:
            run(pkgutil.resolve_name(f"{module}:{function}"), arguments)
    except Exception:  # one failure must not cost the rest of a long run
        traceback.print_exc()
        return None
    print(f"{section}: {time.perf_counter() - start:.0f} s", flush=True)
    tables = re.findall(r"(?:^\|.*\n)+", printed.getvalue(), re.MULTILINE)
    return [
        re.sub(r"([ -])\1{3,}| +", _shortened, each).splitlines() for each in tables[figure.tables]
    ]


def _shortened(padding):
    return "---" if padding.group().startswith("-") else " "


def joined(tables):
    """Put the rows of tables with the same header under it, and return all as Markdown."""
    by_header = {}
    for header, rule, *rows in tables:
        by_header.setdefault(header, [header, rule]).extend(rows)
    return "\n\n".join("\n".join(lines) for lines in by_header.values()) + "\n"


def description_of_the_run():
    def git(*words):
        return subprocess.run(
            ["git", *words], cwd=DOCS, capture_output=True, text=True
        ).stdout.strip()

    commit = git("rev-parse", "--short", "HEAD") or "unknown"
    if git("status", "--porcelain", "../sklearn_lnc", "../benchmarks"):
        commit += " with uncommitted changes"
    return (
        f"commit {commit}, on {platform.system()} {platform.machine()} with {os.cpu_count()} "
        f"cores, Python {platform.python_version()} and scikit-learn {sklearn.__version__}"
    )


def main():
    arguments, start = read_arguments(__doc__, FIGURES), time.perf_counter()
    names, description = arguments.sections or list(FIGURES), description_of_the_run()
    folder = arguments.output / "tables" if arguments.quick else DOCS / "tables"
    folder.mkdir(parents=True, exist_ok=True)
    if not arguments.quick:
        arguments.output = DOCS / "figures"

    failed = []
    for is_timed in (False, True):
        jobs = [
            (name, section)
            for name in names
            for section in FIGURES[name].sections.split()
            if FIGURES[name].is_timed == is_timed
        ]
        calls = (delayed(tables_of)(section, FIGURES[name], arguments) for name, section in jobs)
        n_jobs = 1 if is_timed else -1
        found = {}
        for (name, section), tables in zip(
            jobs, Parallel(n_jobs, batch_size=1, return_as="generator")(calls)
        ):
            if tables is None:
                failed.append(section)
            found.setdefault(name, []).extend(tables or [])
            if found[name]:  # without the WHO table, its figures stay as they are
                (folder / f"{name}.md").write_text(f"% {description}\n\n{joined(found[name])}")
    if failed:
        sys.exit(f"These sections failed, so their tables are incomplete: {', '.join(failed)}")
    if not arguments.sections:
        minutes = (time.perf_counter() - start) / 60
        (folder / "run.md").write_text(f"The run took {minutes:.0f} minutes at {description}.\n")


if __name__ == "__main__":
    main()

"""What the benchmark commands share: arguments, timing and printing."""

import argparse
import os
import time
import warnings
from pathlib import Path

import numpy as np


def read_arguments(description, names):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", help=f"any of: {', '.join(names)}")
    parser.add_argument("--quick", action="store_true", help="small sizes, to check that it runs")
    parser.add_argument(
        "--who",
        type=Path,
        default=os.environ.get("SKLEARN_LNC_WHO") or None,
        help="the WHO table of Reshef et al. (2011), as CSV; by default from SKLEARN_LNC_WHO",
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--repeats", type=int, default=1, help="how many times to draw each case")
    parser.add_argument("--output", type=Path, default=Path(__file__).parent / "output")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(names):
        parser.error(f"no such section: {', '.join(unknown)}")
    return arguments


def run(section, arguments):
    """Run one section, with random numbers of its own."""
    warnings.simplefilter("ignore", UserWarning)  # ceilings and copies are provoked on purpose
    arguments.rng = np.random.default_rng(arguments.seed)
    section(arguments)


def main(description, sections):
    """Run the sections named on the command line, or all. Each takes the parsed arguments."""
    arguments = read_arguments(description, [section.__name__ for section in sections])
    for section in sections:
        if section.__name__ in arguments.sections or not arguments.sections:
            print(f"\n## {section.__name__}: {section.__doc__}\n", flush=True)
            run(section, arguments)


def read_who(arguments):
    if arguments.who is None:
        print("Skipped: pass the WHO table with --who.")
        return None
    import pandas as pd

    return pd.read_csv(arguments.who)


def timed(function, *args, **kwargs):
    start = time.perf_counter()
    result = function(*args, **kwargs)
    return result, time.perf_counter() - start


def cpu_timed(function, *args):
    start = time.process_time()
    return function(*args), time.process_time() - start


def print_table(header, rows):
    def cell(value):
        if not isinstance(value, float | np.floating):
            return str(value)
        return "" if np.isnan(value) else f"{value:.3f}"

    lines = [list(header), *([cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        print("| " + " | ".join(map(str.ljust, line, widths)) + " |", flush=True)
    print()

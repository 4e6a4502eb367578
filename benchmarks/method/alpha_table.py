"""Regenerate the table that alpha="auto" reads. Takes about ten minutes of processor time."""

import argparse
from pathlib import Path

from sklearn_lnc._formulas import alpha


def entries():
    for n_dims in range(2, 11):
        for k in [*range(n_dims, 21), 25, 30, 40, 50]:
            yield k, n_dims
    for n_dims in range(11, 21):
        yield n_dims + 3, n_dims


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n-jobs", type=int, default=-1)
    n_jobs = parser.parse_args().n_jobs
    lines = [f"{d},{k},{alpha.calibrate(k, d, n_jobs=n_jobs):.5g}" for k, d in entries()]
    path = Path(__file__).parents[2] / "sklearn_lnc" / "_formulas" / "alpha_calibrated.csv"
    path.write_text("\n".join(["d,k,alpha", *lines]) + "\n")

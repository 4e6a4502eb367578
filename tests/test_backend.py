import subprocess
import sys

import pytest

import sklearn_lnc


def test_without_compiled_kernels_there_is_one_warning_and_the_same_result(tmp_path):
    code = """
import sys
sys.modules["sklearn_lnc._kernels._compiled"] = None
from sklearn_lnc import datasets, mutual_info_regression
print(mutual_info_regression(*datasets.make_relationship("spike", 500, 1e-5, 0)[:2])[0])
"""
    run = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True, cwd=tmp_path
    )
    X, y, _ = sklearn_lnc.datasets.make_relationship("spike", 500, 1e-5, 0)
    assert float(run.stdout) == pytest.approx(sklearn_lnc.mutual_info_regression(X, y)[0], abs=1e-6)
    assert run.stderr.count("without its compiled kernels") == 1

import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

# Each of pytest's workers would start a thread on every core. Idle threads of BLAS and OpenMP spin,
# so the workers would mostly wait for each other. They start after this file is read.
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def who():
    path = Path(__file__).resolve().parents[2] / "shared" / "data" / "who.csv"
    if not path.exists():
        pytest.skip("the WHO table is not shipped, and ../shared/data/who.csv is absent")
    return pytest.importorskip("pandas").read_csv(path)

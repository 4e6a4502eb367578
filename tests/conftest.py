import os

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
    if not (path := os.environ.get("SKLEARN_LNC_WHO")):
        pytest.skip("the WHO table is not shipped; put its path in SKLEARN_LNC_WHO")
    return pytest.importorskip("pandas").read_csv(path)

"""Simulations that assert a rate. They are too long for the tests: pytest benchmarks/simulations"""

import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(0)

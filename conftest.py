"""Settings shared by the tests and the docstring examples."""

import sys

import matplotlib
import pytest

import tensorts as ts

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def fresh_state():
    ts.set_seed(None)
    limit = ts.set_memory_limit(2**30)
    yield
    ts.set_memory_limit(limit)
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")

"""Settings shared by the tests and the docstring examples."""

import gc
import os
import sys
from functools import cache

import matplotlib
import pytest
from threadpoolctl import threadpool_limits

import tensorts as ts
import tensorts_compat

matplotlib.use("Agg")
if "PYTEST_XDIST_WORKER" in os.environ:  # There is one worker for each core.
    threadpool_limits(1)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # For the processes that tests start.

# Importing it would register its model for every test.
collect_ignore = ["tests/fits/toy.py"]


@cache
def absent(marker):
    """Why the tests with this marker cannot run; None if they can."""
    try:
        versions = tensorts_compat.versions()
    except tensorts_compat.RUnavailableError as error:
        if os.environ.get("TENSORTS_REQUIRE_R"):
            raise
        return str(error)
    if marker == "live" and not versions["tensorTS"]:
        return "the R package tensorTS is not installed"
    return None


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.nodeid.startswith("compat/"):
            item.add_marker(pytest.mark.r)
    if not (config.option.slow or config.option.markexpr):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


def pytest_collection_finish():
    gc.freeze()  # Or each collection of garbage walks through every imported package.


def pytest_runtest_setup(item):
    for marker in "live", "r":
        if item.get_closest_marker(marker) and absent(marker):
            pytest.skip(absent(marker))


def pytest_terminal_summary(terminalreporter):
    for outcome in "passed", "skipped":
        reports = terminalreporter.stats.get(outcome, [])
        if count := sum("live" in report.keywords for report in reports):
            reason = f": {absent('live')}" if outcome == "skipped" else ""
            terminalreporter.write_line(f"Live comparison with R: {count} tests {outcome}{reason}")


@pytest.fixture(autouse=True)
def fresh_state():
    ts.set_seed(None)
    limit = ts.set_memory_limit(2**30)
    yield
    ts.set_memory_limit(limit)
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")

"""Every case of the grid, against the recording and, where tensorTS is installed, live."""

import inspect

import numpy as np
import pytest

import tensorts as ts
from tensorts_compat import from_r, r
from tensorts_compat.calls import PACKAGES
from tensorts_compat.comparison import judge, seeded_call
from tests.helpers import close
from tests.reference.grid import CASES, RECORDING, ar, build

# Some cases stop at a limit, or are explosive, on purpose.
pytestmark = pytest.mark.filterwarnings("ignore::tensorts.TensortsWarning")


@pytest.fixture(scope="module")
def recording():
    return ts.read_rds(RECORDING)


def check(key, theirs):
    as_r = judge(build(key, r_compat=True)[0], theirs)
    assert {row.verdict for row in as_r.rows} == {"agrees"}, as_r
    default = judge(build(key, r_compat=False)[0], theirs)
    assert default.ok, default


@pytest.mark.parametrize("key", CASES)
def test_recorded(key, recording):
    check(key, recording["cases"][key])


@pytest.mark.slow
@pytest.mark.live
@pytest.mark.parametrize("key", CASES)
def test_live(key):
    call, seed = build(key, r_compat=True)
    check(key, from_r(call.in_r(seed)[0]))


@pytest.mark.slow
@pytest.mark.live
def test_r_rounds_small_standard_errors():
    """R inverts a matrix of condition 6e5 here, and the root magnifies its small variances.

    Against 40-digit arithmetic its `sd` is off by 1e-8 to 3e-8, by the processor. So the
    variances are compared, at the usual tolerance.
    """
    arguments = {"xx": ar((2, 2, 3, 2), 2, 1), "R": 2, "method": "MLE", "r_compat": True}
    call, seed = seeded_call("tenAR_est", **arguments, seed=7)
    theirs = from_r(call.in_r(seed)[0])
    assert {row.verdict for row in judge(call, theirs).rows if row.field != "sd"} == {"agrees"}
    for fit in ts.tenAR_est(**arguments, seed=7), theirs:
        errors = [matrix.ravel() for term in fit["sd"][0] for matrix in term]
        close(np.sort(np.concatenate(errors)) ** 2, np.sort(np.diag(fit["cov"])), 1e-12)


def test_the_recording_is_of_this_grid(recording):
    assert list(recording["cases"]) == list(CASES)
    assert recording["versions"]["tensorTS"] == "1.0.2"
    assert len(CASES) >= 150


def test_the_grid_covers_every_function_and_option():
    changed = {name: set() for name in PACKAGES if not name.startswith("mplot")}
    for key in CASES:
        call = build(key, r_compat=False)[0]
        defaults = inspect.signature(getattr(r, call.name)).parameters
        changed[call.name] |= {k for k, v in call.arguments.items() if v is not defaults[k].default}
    for name, seen in changed.items():
        parameters = inspect.signature(getattr(r, name)).parameters.values()
        assert {p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD} <= seen, name


@pytest.mark.slow
def test_every_defect_shows_by_default(recording):
    rows = (judge(build(key, False)[0], recording["cases"][key]).rows for key in CASES)
    assert {n for found in rows for row in found for n in row.defects} == set(range(1, 12))

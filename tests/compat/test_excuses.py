"""A defect of R excuses the right value of a field, and no other."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest

import tensorts as ts
from tensorts.kronecker.errors import inference
from tensorts.kronecker.terms import Terms
from tensorts_compat import compare_results
from tensorts_compat.calls import Call
from tensorts_compat.comparison import judge, seeded_call
from tests.reference.grid import RECORDING, ar, build, rr

pytestmark = pytest.mark.filterwarnings("ignore::tensorts.TensortsWarning")
FACTORS = np.nan, 1000, 2
THETAS = "Theta1.u Theta1.v Theta2.u Theta2.v"
TINY = [[1], [1], [5e-5]]

#: Each defect with every field that it touches.
EXCUSED = {
    "tenAR_est (3, 2, 2) R=2 P=1 method=MLE": {"cov sd": (1,)},
    "tenAR_est (2, 3) R=(2, 1) P=2 method=LSE": {"A": (2,), "cov sd": (1, 2)},
    "predict LSE (2, 3) rolling=True n_ahead=3": {"value": (3,)},
    "predict loose fit rolling=True n0=97": {"value": (3,)},
    "predict default n0, T=31 rolling=True": {"value": (3,)},
    "matAR_RR_est (3, 4) method=RRLSE k1=1 k2=2": {"sd.A2": (4,), "BIC": (5,)},
    "tenAR_est (2, 3) R=(2, 1) P=2 method=PROJ": {"A": (6,)},
    "matAR_RR_est (3, 4) method=PROJ": {"A1 A2 Sig": (6,)},
    "tenAR_sim  dim=(2, 3) R=(2, 1) P=2 rho=0.6 cov=mle": {"value": (7,)},
    "tenFM_rank (12, 9) h0=0": {"path factor.num": (8,)},
    "tenFM_rank (12, 9) iter=False": {"path": (8,)},
    "matAR_RR_se (3, 4) rotated method=RRLSE": {THETAS: (9,)},
    "matAR_RR_se (3, 4) method=RRLSE mpower=2": {f"Sigma {THETAS}": (9,)},
    "matAR_RR_se (3, 4) method=RRMLE": {f"Sigma {THETAS}": (10,)},
    "matAR_RR_est (4, 3) method=RRMLE k1=2 k2=2": {"cov sd.A1": (10,), "sd.A2": (4, 10)},
    "tenAR_est one tiny row method=LSE": {"A niter Sig res BIC": (11,), "cov sd": (1,)},
    "tiny MLE": {"A SIGMA niter Sig res BIC": (11,), "cov sd": (1,)},
    "tiny RRLSE": {"A1 A2 niter loading res Sig cov sd.A1": (11,), "sd.A2": (4,), "BIC": (5,)},
    "tiny RRMLE": {
        "A1 A2 Sig1 Sig2 niter loading res Sig BIC": (11,),
        "cov sd.A1": (10,),
        "sd.A2": (4, 10),
    },
}


@cache
def recording():
    return ts.read_rds(RECORDING)["cases"]


@cache
def case(key):
    """The call and R's result. Beyond the recording, r_compat stands in for R."""
    if not key.startswith("tiny"):
        return build(key, False)[0], recording()[key]
    if (method := key.split()[1]) == "MLE":
        call = seeded_call("tenAR_est", ar((3, 2)) * TINY, method=method)[0]
    else:
        call = seeded_call("matAR_RR_est", rr((3, 4), (2, 2)) * TINY, method, k1=2, k2=2)[0]
    theirs = call.with_arguments(r_compat=True).in_python()
    dict(theirs)
    return call, {k: v for k, v in theirs.items() if k not in ("last.sweep", "data", "sd.robust")}


def spoilt(value, factor, field=None):
    """One field times `factor`; of a nested field, only its last array."""
    if isinstance(value, Mapping):
        field = field or list(value)[-1]
        return dict(value) | {field: spoilt(value[field], factor)}
    return [*value[:-1], spoilt(value[-1], factor)] if isinstance(value, list) else value * factor


@dataclass(frozen=True)
class Faulty(Call):
    """A call whose default is wrong in one field, while r_compat still gives R's numbers."""

    field: str
    factor: float

    def in_python(self):
        result = super().in_python()
        return result if self.arguments["r_compat"] else spoilt(result, self.factor, self.field)


@pytest.mark.slow
@pytest.mark.parametrize("key", EXCUSED)
def test_a_wrong_field_is_reported_whatever_defect_touches_it(key):
    call, theirs = case(key)
    report = judge(call, theirs)
    expected = {f: numbers for fields, numbers in EXCUSED[key].items() for f in fields.split()}
    assert report.ok and {r.field: r.defects for r in report.rows if r.defects} == expected, report
    for field in expected:
        for factor in FACTORS:
            report = judge(Faulty(call.name, call.arguments, field, factor), theirs)
            assert report[field].verdict == "DIFFERS" and not report.ok, (field, factor)


def test_every_defect_is_tried():
    tried = {n for fields in EXCUSED.values() for numbers in fields.values() for n in numbers}
    assert tried == set(range(1, 12))


@pytest.mark.parametrize("key", [*EXCUSED, "tenFM_est long r=(1, 2) method=TIPUP"])
def test_compare_results_reports_a_wrong_field_on_either_side(key):
    result = case(key)[1]
    for row in compare_results(result, result).rows:
        assert row.verdict == "agrees"
        for factor in (*FACTORS, np.inf):
            with np.errstate(invalid="ignore"):
                wrong = spoilt(result, factor, row.field)
            for sides in (wrong, result), (result, wrong):
                assert compare_results(*sides)[row.field].verdict == "DIFFERS", (row.field, factor)


def test_a_small_error_inside_the_package_is_not_repeated_by_the_check(monkeypatch):
    original, radius = inference.covariance, Terms.with_radius
    monkeypatch.setattr(inference, "covariance", lambda *args: 1.001 * original(*args))
    monkeypatch.setattr(Terms, "with_radius", lambda self, rho: radius(self, 1.001 * rho))
    assert judge(*case("tenAR_est (3, 2, 2) R=2 P=1 method=MLE"))["sd"].verdict == "DIFFERS"
    assert not judge(*case("tenAR_sim  dim=(2, 3) R=(2, 1) P=2 rho=0.6 cov=mle")).ok


def test_a_loose_tolerance_does_not_excuse_a_doubled_forecast():
    call, theirs = case("predict loose fit rolling=True n0=97")
    assert call.arguments["object"].model.tol == 0.01
    for factor in 0.5, 1.2:
        assert not judge(Faulty(call.name, call.arguments, "value", factor), theirs).ok

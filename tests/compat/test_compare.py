"""The verdicts of a comparison, on recorded R output, so that they need no R."""

import inspect
import re
import subprocess
import sys
import tomllib
from copy import deepcopy

import numpy as np
import pytest

import tensorts as ts
from tensorts_compat import compare_results, r
from tensorts_compat.calls import PACKAGES, Call
from tensorts_compat.comparison import judge
from tests.helpers import ROOT
from tests.reference.grid import RECORDING, build

KEY = "tenAR_est (3, 2, 2) R=2 P=1 method=MLE"
EXTRA = '"rpy2<3.6.7" "rpy2-rinterface<3.6.6"'
pytestmark = pytest.mark.filterwarnings("ignore::tensorts.ConvergenceWarning")


@pytest.fixture(scope="module")
def cases():
    return ts.read_rds(RECORDING)["cases"]


def test_a_report_names_each_field_and_the_defect(cases):
    report = judge(build(KEY, False)[0], cases[KEY])
    fields = {row.field for row in report.rows}
    assert fields == {"A", "SIGMA", "niter", "Sig", "res", "cov", "sd", "BIC", "data"}
    assert report.ok and report["sd"].verdict == "defect 1" and "before rescaling" in str(report)


def test_a_workspace_is_compared_fit_by_fit(cases):
    fit, ranks = cases[KEY], next(v for key, v in cases.items() if key.startswith("tenFM_rank"))
    workspace = {"method": "MLE", "xx": fit.data, "est.mle": fit, "all": [fit, ranks], "n": 3}
    ours = {"est_mle": fit, "all": [fit, ranks], "method": "MLE"}
    report = compare_results(ours, workspace)
    assert report.ok and report["est.mle$A"] and report["all$1$path"] and report["method"]
    for changed in {"method": "LSE"}, {"xx": fit.data + 1}, {"all": [fit]}:
        assert not compare_results(ours | changed, workspace).ok
    assert compare_results({"est.mle": fit}, workspace)["all"].verdict == "DIFFERS"
    with pytest.raises(ts.InputError, match=r"name one of est.mle, all, as in theirs\['est.mle'\]"):
        compare_results(fit, workspace)
    with pytest.raises(ts.InputError, match="name one of method, xx"):
        compare_results(fit.data, workspace)
    with pytest.raises(ts.InputError, match="ours has.*'est'.*theirs lacks"):
        compare_results({"est": fit}, workspace)


@pytest.mark.parametrize("field", ["A", "sd", "niter", "res"])
def test_a_perturbed_fit_is_caught_even_where_a_defect_applies(cases, field):
    theirs = deepcopy(cases[KEY].computed())
    if field == "niter":
        theirs["niter"] += 1
    else:
        (theirs[field] if field == "res" else theirs[field][0][1][2]).flat[0] += 1e-5
    report = judge(build(KEY, False)[0], theirs)
    # R's A is what confirms our standard errors.
    expected = ["A", "cov", "sd"] if field == "A" else [field]
    assert [row.field for row in report.rows if row.verdict == "DIFFERS"] == expected


def test_signs_order_and_rotations_are_aligned_but_a_lone_sign_is_not(cases):
    A = cases[KEY].A
    first, second = A[0]
    assert compare_results({"A": [[second, [-first[0], first[1], -first[2]]]]}, {"A": A}).ok
    assert not compare_results({"A": [[[-first[0], *first[1:]], second]]}, {"A": A}).ok
    fit, turn = cases["tenFM_est long r=(1, 2) method=TIPUP"], np.array([[0.6, -0.8], [0.8, 0.6]])
    turned = {"Q": [-fit.Q[0], fit.Q[1] @ turn], "Ft": -fit.Ft @ turn, "Ft.all": -fit.Ft_all @ turn}
    assert compare_results(fit.computed() | turned, fit).ok
    assert not compare_results(fit.computed() | {"Q": turned["Q"]}, fit).ok


def test_missing_fields_wrong_shapes_and_nans_differ():
    for ours in {}, {"x": np.ones(3)}, {"x": np.array([1, np.nan])}:
        assert not compare_results(ours, {"x": np.ones(2)}).ok


@pytest.mark.parametrize("name", PACKAGES)
def test_the_signatures_are_the_same(name):
    assert inspect.signature(getattr(r, name)) == inspect.signature(getattr(ts, name))


def test_an_option_that_r_lacks_is_refused():
    with pytest.raises(ts.InputError, match="demean has no counterpart"):
        Call.bind("tenAR_est", np.ones((9, 2, 2)), demean=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("situation", "interface", "advice"),
    [
        (None, None, r'pip install ".[r]"'),
        ("None", "", "apt-get install r-base"),
        ("'somewhere'", "raise OSError('undefined symbol: R_getVar')", EXTRA),
        ("absent", "", "pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects"),
    ],
    ids=["no rpy2", "no R", "mismatch", "damaged"],
)
def test_a_broken_installation_says_what_to_install(tmp_path, situation, interface, advice):
    setup = "sys.modules['rpy2'] = None"
    if situation:
        (tmp_path / "rpy2").mkdir()
        files = {
            "__init__": "",
            "situation": f"def get_r_home(): return {situation}",
            "rinterface": interface,
        }
        for name, text in files.items():
            (tmp_path / "rpy2" / f"{name}.py").write_text(text)
        setup = f"sys.path.insert(0, {str(tmp_path)!r})"
    code = f"import sys; {setup}; sys.path.append('compat'); "
    code += "from tensorts_compat import r; r.taxi_sim_AR(2)"
    errors = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT
    ).stderr
    assert advice in errors.partition("RUnavailableError: ")[2]


def test_the_advice_has_the_limits_of_the_extra():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    limits = [re.sub(">=[0-9.]+,", "", item) for item in project["optional-dependencies"]["r"]]
    assert " ".join(f'"{item}"' for item in limits) == EXTRA

"""Whole scripts under the real tensorTS: its help pages' examples, and the JSS analysis."""

import subprocess

import pytest

from tensorts_compat import compare_script
from tensorts_compat.script.recording import find_rscript
from tests.compat.scripts import ported, run_port, write
from tests.helpers import ROOT

pytestmark = [pytest.mark.live, pytest.mark.slow]
#: The calls in the examples of each help page.
PAGES = {"matAR.RR.est": 2, "mplot": 2, "mplot.acf": 2, "predict.tenAR": 8, "taxi.sim.AR": 1}
PAGES |= {"taxi.sim.FM": 1, "tenAR.est": 4, "tenAR.sim": 1, "tenFM.est": 3, "tenFM.rank": 3}
PAGES |= {"tenFM.sim": 3}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def checked(script, **options):
    report = compare_script(script, port="port", **options)
    assert report.ok, report
    outcome = run_port(report)
    assert outcome.returncode == 0, outcome.stdout + outcome.stderr
    assert outcome.stdout.count("agrees with R") == sum(bool(call.report) for call in report.calls)
    return report


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_of_a_help_page(page):
    extract = f"tools::Rd2ex(tools::Rd_db('tensorTS')[['{page}.Rd']])"
    code = subprocess.check_output([find_rscript(), "-e", extract], text=True)
    report = checked(write("example.R", f"library(tensorTS); set.seed(1)\n{code}"))
    assert len(report.calls) == PAGES[page]


def test_the_jss_analysis():
    report = checked(ROOT / "vignettes/jss.R", args=["1"])
    assert {number for call in report.calls for number in call.defects} == {1, 4, 10}
    assert "r=rank_ans.factor_num" in "".join(ported(report))


def test_defects_are_named_and_the_port_keeps_rs_numbers():
    code = """library(tensorTS); set.seed(4); rexp(3)
xx <- tenAR.sim(80, c(2, 3), c(1, 1), 2, 0.4, "iid")
est <- tenAR.est(xx, niter = 100)
ahead <- predict(est, n.ahead = 2, rolling = TRUE, n0 = 76)
again <- tenAR.est(rTensor::as.tensor(xx), init.A = est$A)
dimnames(xx) <- list(c(1, 1:79), c("a", "b"), NULL)
fm <- tenFM.est(xx, c(2, 2), iter = 0)
factors <- tenAR.est(fm$Ft, method = "MLE")
start <- list(list(list(diag(2), diag(3)))); tenAR.est(xx, init.A = start)
k <- tenFM.rank(xx)$factor.num; same <- c(1, 1)
tenFM.est(xx, k); tenFM.est(xx, same)
"""
    report = checked(write("a.R", code))
    assert [call.defects for call in report.calls][:4] == [(7,), (1,), (3,), (1,)]
    assert "init_A=est.A" in "".join(ported(report))
    assert ["r=ranks.factor_num" in line for line in ported(report)[-2:]] == [True, False]

"""Recording, comparing and porting a script. R runs a small stand-in for tensorTS."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

import tensorts as ts
from tensorts_compat import RUnavailableError, compare_script
from tensorts_compat.__main__ import main
from tensorts_compat.script.recording import find_rscript, recorded
from tests.compat.scripts import ported, run_port, write
from tests.helpers import ROOT

pytestmark = [pytest.mark.r, pytest.mark.usefixtures("standin")]
START = """library(tensorTS); set.seed(1)
xx <- array(rnorm(240), c(40, 2, 3))
"""
SIMULATE = "tenFM.sim(array(1, c(30, 1, 1)), c(2, 2), {})"


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("library")
    source = shutil.copytree(ROOT / "tests/compat/standin", folder / "source")
    program = os.path.join(os.path.dirname(find_rscript()), "R")
    subprocess.run(
        [program, "CMD", "INSTALL", "-l", folder, source], check=True, capture_output=True
    )
    return folder


@pytest.fixture
def standin(library, tmp_path, monkeypatch):
    monkeypatch.setenv("R_LIBS", str(library))
    monkeypatch.chdir(tmp_path)


def test_it_sees_calls_however_they_are_made_and_none_of_the_packages_own():
    write(
        "helper.R",
        "# A helper.\nfit_it <- function(x) {\n  y <- x\n  tenAR.est(y,\n meth='VAR')\n}",
    )
    code = """# Line 1.
xx <- array(sin((1:240)^2), c(40, 2, 3)); a <- tensorTS::tenAR.est(xx, method = "VAR")
require(tensorTS)
fits <- list(b = tenAR.est(xx, method = "VAR"),
             c = do.call(tenAR.est, list(xx, method = "VAR")))
for (n in 30:31)
    tenAR.est(xx[1:n, , ], 1, 1, "VAR")
each <- lapply(list(xx), tenAR.est, method = "VAR")
own <- function(x, ...) {
    message("fitting")
    do.call("tenAR.est", list(x, ...))
}
source("helper.R"); fit_it(xx)
rm(list = setdiff(ls(), c("own", "xx")))
if (sys.nframe() == 0) predict(own(xx, me = "VAR"))
mplot(xx)
"""
    report = compare_script(write("a.R", code))
    table = report.to_frame()
    assert report.ok and table.line.tolist() == [2, 4, 5, 7, 7, 8, 4, 11, 15, 16]
    assert table.verdict.tolist() == ["agrees"] * 9 + ["plot"]
    assert table.function.tolist()[-2:] == ["predict", "mplot"]
    assert (table.difference[:9] < 1e-10).all() and (table.python_seconds[:9] > 0).all()
    printed = str(report).splitlines()
    assert len(printed) == 12 and printed[8].startswith('helper.R:4  tenAR.est(y, method = "VAR")')
    assert sorted(os.listdir()) == ["a.R", "helper.R"] and "fitting" in report.output


def test_the_random_stream_is_carried_over_and_the_script_draws_as_it_would():
    code = f"""{START}invisible(runif(701)); invisible(sample(9))
a <- {SIMULATE.format(0)}
b <- {SIMULATE.format("0 * runif(1)")}
fit <- tenAR.est({SIMULATE.format(0)}, method = "VAR")
RNGkind("Wichmann-Hill"); set.seed(2)
d <- {SIMULATE.format(0)}
cat(sum(a), sum(b), fit$coef[[1]], sum(d), runif(1))
"""
    ts.set_seed(5)
    report = compare_script(write("a.R", code), port="port")
    assert report.ok and len(report.calls) == 5
    assert ["from seed 1" in call.note for call in report.calls] == [
        False,
        True,
        False,
        False,
        True,
    ]
    assert report.output == subprocess.check_output([find_rscript(), "a.R"], text=True)
    assert ts.rnorm(1) == ts.rnorm(1, seed=5)
    assert "ts.set_seed(load(" in report.ported.read_text() and run_port(report).returncode == 0


def test_a_mismatch_fails_the_report_the_command_and_the_port(capsys):
    write("a.R", START + 'tenAR.est(xx, P = 2, method = "VAR")')  # The stand-in ignores P.
    assert main(["a.R"]) == 1 and "DIFFERS" in capsys.readouterr().out
    report = compare_script("a.R", port="port")
    assert not report.ok and "coef" in report.calls[0].note
    assert "1 result(s) differ" in run_port(report).stderr
    write("b.R", START + 'tenAR.est(xx, P = as.numeric(commandArgs(TRUE)), method = "VAR")')
    command = [sys.executable, "-m", "tensorts_compat", "b.R", "1"]
    assert subprocess.check_output(command, text=True).startswith("b.R: ok; 1 call(s)")


def test_failed_calls_say_whether_python_refuses_them_too():
    code = f"""{START}try(tenAR.est(xx, method = "none"))
try(tenAR.est(xx, method = "PROJ"), silent = TRUE)
tryCatch(tenAR.est(xx, `no such` = 1), error = function(e) NULL)
try(tenAR.est(absent))
try(mplot(letters[0]))
fit <- tenAR.est(xx, P = 1.5, method = "VAR")
"""
    report = compare_script(write("a.R", code), port="port")
    verdicts = ["both refuse", "only Python runs", "both refuse", "not made", "both refuse"]
    assert [call.verdict for call in report.calls] == [*verdicts, "PYTHON REFUSES"]
    assert [call.ok for call in report.calls] == [True] * 5 + [False] and report.error is None
    assert "only a VAR" in report.calls[0].note and "method must be" in report.calls[0].note
    assert "1 result(s) differ" in run_port(report).stderr


@pytest.mark.parametrize(
    ("ending", "line", "message"),
    [
        ("f <- function() {\n  1\n  stop('too few rows')\n}\nf()\nmplot(xx)", 6, "too few rows"),
        ("\nx <- c(1,,]\nmplot(xx)", 5, "unexpected"),
        ("quit(status = 3)", 4, "status 3"),
        ("readRDS('absent.rds')", 4, "cannot open"),
    ],
)
def test_a_script_that_stops_reports_the_calls_so_far(ending, line, message):
    report = compare_script(write("a.R", f'{START}tenAR.est(xx, method = "VAR")\n{ending}'))
    assert not report.ok and [call.verdict for call in report.calls] == ["agrees"]
    assert report.error.line == line and message in report.error.message
    assert f"stopped at line {line}" in str(report)


def test_a_script_without_a_call_is_not_ok():
    report = compare_script(write("a b's.R", "x <- 1"), port="port")
    assert not report.ok and "no call" in str(report) and report.to_frame().empty
    assert report.ported is None and not os.path.exists("port")


def test_the_users_profile_still_runs():
    write(".Rprofile", "library(tensorTS); n <- 40")
    code = 'tenAR.est(array(sin((1:240)^2), c(n, 2, 3)), method = "VAR")'
    assert compare_script(write("a.R", code)).ok


@pytest.mark.slow
def test_a_loop_on_one_array_keeps_one_copy():
    code = """library(tensorTS); xx <- array(rnorm(12000), c(2000, 2, 3))
for (i in 1:500) fit <- tenAR.est(xx, method = "VAR", niter = i)"""
    with recorded(write("a.R", code), (), None) as recording:
        sizes = [path.stat().st_size for path in recording.folder.iterdir()]
    assert len(recording.records) == 500 and sum(size > 5e4 for size in sizes) == 2  # xx and res.
    report = compare_script(write("b.R", code.replace("500", "40")), port="port")
    assert report.ok and len(list(report.ported.parent.rglob("*.rds"))) == 2


def test_the_port_uses_rs_names_and_passes_results_by_name():
    code = f"""library(tensorTS); set.seed(12)
y.sim <- {SIMULATE.format(0)}
other = {SIMULATE.format(0)}
est <- tenAR.est(y.sim, method = "VAR"); first <- est
est <- tenAR.est(other[-1, , ], method = "VAR")
lambda <- predict(first)
"""
    report = compare_script(write("random.R", code), port="port")
    assert report.ported.name == "random_port.py"
    assert ported(report) == [
        "ts.set_seed(12)",
        "Ft_line2 = load('Ft_line2')",
        "y_sim = ts.tenFM_sim(Ft_line2, dims=[2, 2], lambda_=0)",
        "other = ts.tenFM_sim(Ft_line2, dims=[2, 2], lambda_=0)",
        "est = ts.tenAR_est(y_sim, method='VAR')",
        "xx_line5 = load('xx_line5')",
        "est_2 = ts.tenAR_est(xx_line5, method='VAR')",
        "lambda_ = ts.predict(est)",
    ]
    assert "# R's other[-1, , ]" in report.ported.read_text()
    assert run_port(report).stdout.count("agrees with R") == 5
    ts.write_rds(np.ones((30, 2, 2)), "port/random_port_data/from_r/other.rds")
    assert "line 3: DIFFERS" in run_port(report).stdout and run_port(report).returncode == 1


def test_names_and_labels_stay_data():
    code = (
        START
        + r"""evil <- "\"\"\"'\nopen('marker', 'w')\r#{0}\\"
dimnames(xx) <- list(NULL, c(evil, "b"), NULL); names(dimnames(xx)) <- c("", evil, "")
`x');open('marker','w')#` <- xx; ts <- xx + 1
`../../up` <- tenAR.est(`x');open('marker','w')#`, method = "VAR")
check <- tenAR.est(ts, method = "VAR")
try(tenAR.est(xx, method = evil)); try(tenAR.est(xx, `a=open('marker','w'),b` = 1))
stop(evil)
"""
    )
    report = compare_script(write('a"""b.R', code), port="port")
    outcome = run_port(report)
    assert outcome.returncode == 0 and outcome.stdout.count("agrees with R") == 2
    assert sorted(os.listdir()) == ['a"""b.R', "port"]
    assert sorted(os.listdir("port")) == ["a_b.py", "a_b_data"]
    assert "open('marker', 'w')" in str(ts.read_rds("port/a_b_data/ts_.rds").dims[1])


def test_bad_arguments_are_refused_before_r_runs(monkeypatch):
    script = write("a.R", "file.create('ran')")
    mine = write("a.py", "mine")
    with pytest.raises(ts.InputError, match="port would overwrite"):
        compare_script(script, port=".")
    with pytest.raises(ts.InputError, match="port needs a folder"):
        compare_script(script, port="a.py/inside")
    with pytest.raises(FileNotFoundError, match="path 'b.R'"):
        compare_script("b.R")
    with pytest.raises(ts.InputError, match="knitr::purl"):
        compare_script(write("a.Rmd", ""))
    with pytest.raises(SystemExit, match="2"):
        main(["a.R", "--rtol", "-1"])
    monkeypatch.setenv("R_HOME", os.getcwd())
    with pytest.raises(RUnavailableError, match="R was not found"):
        compare_script(script)
    assert mine.read_text() == "mine" and not os.path.exists("ran")

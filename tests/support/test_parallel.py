import io
import sys

import joblib
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import tensorts as ts
from tests.helpers import covariates, fit_of, series


def parallel_work(n_jobs):
    xx, options = series((2, 3, 2)), {"n_jobs": n_jobs}
    return [
        ts.backtest(xx, ["MLE", "PROJ", "iAR"], 290, **options).to_numpy(),
        ts.tenAR_select(xx, 2, 1, niter=1000, **options).table.IC1.to_numpy(),
        ts.matAR_RR_select(series(), **options).table.BIC.to_numpy(),
        ts.MARAC_select(series(), covariates(), 1, 1, **options).table.BIC.to_numpy(),
        ts.irf(ts.tenAR_est(xx, seed=1), 2, n_boot=30, **options).upper,
        ts.forecast(ts.auto_est(xx[:40], season=4, **options), 3).upper,
    ]


every_backend = pytest.mark.parametrize("backend", ["loky", "multiprocessing", "threading"])


@pytest.mark.slow
@every_backend
def test_results_do_not_depend_on_n_jobs(backend):
    ts.set_seed(3)
    with joblib.parallel_config(backend=backend):
        np.testing.assert_equal(parallel_work(2), parallel_work(1))


@pytest.mark.slow
def test_the_same_calls_run_on_a_dask_cluster():
    from distributed import Client, LocalCluster

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        with joblib.parallel_config(backend="dask"):
            remote = parallel_work(-1)
            check_warnings_and_errors_come_back()
        assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > 10
    np.testing.assert_equal(remote, parallel_work(1))


def check_warnings_and_errors_come_back():
    with pytest.warns(ts.ConvergenceWarning, match="10 of 10 windows"):
        ts.backtest(series(), [("LSE", {"niter": 1}), "RW"], 290, n_jobs=2)
    with pytest.raises(ts.InputError, match=r"models\['VAR'\] failed at origin 290"):
        ts.backtest(series() * [0, 1, 1, 1], ["RW", "VAR"], 290, n_jobs=2)


@every_backend
def test_a_workers_warning_or_error_reaches_the_caller(backend):
    with joblib.parallel_config(backend=backend):
        check_warnings_and_errors_come_back()


def test_blas_threads_are_restored():
    with threadpool_limits(2):
        before = threadpool_info()
        dict(fit_of("LSE"))
        assert threadpool_info() == before


@pytest.mark.parametrize(("terminal", "progress"), [(True, True), (True, False), (False, True)])
def test_the_bar_shows_in_a_terminal_unless_turned_off(monkeypatch, terminal, progress):
    fit, stream = fit_of("LSE"), type("Stream", (io.StringIO,), {"isatty": lambda self: terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr("tensorts.support.progress.DELAY", 0)
    ts.predict(fit, rolling=True, n0=295, progress=progress)
    assert ("TenAR(1)" in stream.getvalue()) == (terminal and progress)


LONG_FITS = {
    "LRTAR": lambda **options: ts.LRTAR_est(series(), **options),
    "MARAC": lambda **options: ts.MARAC_est(series(), covariates(), **options),
    "TenAR": lambda **options: ts.tenAR_est(
        np.where(series() > 4, np.nan, series()), allow_missing=True, **options
    ),
    "auto_est, validating": lambda **options: ts.auto_est(series()[:30], **options),
}


@pytest.mark.parametrize("label", LONG_FITS)
def test_a_fit_shows_its_progress_only_once_it_is_long(label, monkeypatch):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda self: True})()
    monkeypatch.setattr(sys, "stderr", stream)
    for delay, progress in (1e3, True), (0, False):
        monkeypatch.setattr("tensorts.support.progress.DELAY", delay)
        LONG_FITS[label](progress=progress)
    assert stream.getvalue() == ""
    LONG_FITS[label]()
    assert label in stream.getvalue()
    assert ("iterations" in stream.getvalue()) == ("auto" not in label)

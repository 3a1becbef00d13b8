import subprocess
import sys
import tracemalloc

import dask.array as da
import numpy as np
import pandas as pd
import pytest

import tensorts as ts
from tensorts.numerics import sample
from tests.helpers import ROOT, close, every_model, fit_of, future, labelled, series

COUNTS = np.round(series() * 3000 + 30000).clip(0, 65535)


@every_model
@pytest.mark.parametrize(
    "convert",
    [
        lambda x: x.astype(np.uint16),
        lambda x: x.astype(np.float32),
        np.ndarray.tolist,
        np.asfortranarray,
    ],
)
def test_any_numeric_form_gives_the_float64_result(name, convert):
    forecasts = [ts.predict(fit_of(name, xx, demean=True)) for xx in (convert(COUNTS), COUNTS)]
    np.testing.assert_array_equal(*forecasts)


def test_whole_numbers_may_be_floats():
    fit = ts.tenAR_est(series(), R=np.array([1.0, 1.0]), P=2.0, niter=150.0)
    np.testing.assert_array_equal(ts.predict(fit, 2.0), ts.predict(ts.tenAR_est(series(), P=2), 2))


@every_model
def test_a_fit_and_its_input_cannot_change_each_other(name):
    xx = series().copy()
    fit, reference = fit_of(name, xx), fit_of(name)
    np.testing.assert_array_equal(xx, series())
    xx[:] = 0
    np.testing.assert_array_equal(fit.residuals, reference.residuals)
    assert xx.flags.writeable and not fit.data.flags.writeable


@every_model
@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_units_do_not_matter(name, unit):
    # R's rule for the matrix MLE compares the covariances' change with tol, in the data's units.
    options = {"tol": 1e-12} if name == "MAR MLE" else {}
    plain, scaled = fit_of(name, **options), fit_of(name, series() * unit, **options)
    tables = [table[~table.matrix.str.startswith("G")] for table in (scaled.tidy(), plain.tidy())]
    close(tables[0].estimate.abs(), tables[1].estimate.abs(), 1e-6)
    close(tables[0].se.fillna(0), tables[1].se.fillna(0), 1e-6)


@pytest.mark.filterwarnings("ignore::tensorts.ConvergenceWarning")
def test_a_slice_in_other_units_keeps_its_likelihood_fit():
    units = np.array([[1], [1e-7], [1e3]])
    plain, scaled = (ts.tenAR_est(series() * u, method="MLE", tol=0) for u in (1, units))
    close(ts.predict(scaled) / units, ts.predict(plain), 1e-6)


@every_model
def test_demean_is_a_shift(name):
    shift, options = np.arange(12.0).reshape(3, 4) * 10, future(name, 3)
    fits = [fit_of(name, xx, demean=True) for xx in (series(), series() + shift)]
    close(fits[1].mean, series().mean(axis=0) + shift)
    close(ts.predict(fits[1], 3, **options) - shift, ts.predict(fits[0], 3, **options), 1e-6)


@every_model
def test_labels_reach_the_results_wherever_time_sits(name):
    xx = labelled(series()).transpose("m0", "time", "m1")
    fit = fit_of(name, xx) if name != "MARAC" else ts.MARAC_est(xx, ts.rnorm((300, 2), seed=11))
    result = ts.forecast(fit, 2, **future(name, 2))
    assert result.se.dims == ("time", "m0", "m1")
    assert list(result.mean.indexes["time"]) == list(pd.to_datetime(["2025-01-01", "2025-02-01"]))
    plain = ts.predict(fit_of(name), 2, **future(name, 2))
    assert type(plain) is np.ndarray
    np.testing.assert_array_equal(result.mean, plain)
    close((fit.fitted + fit.residuals).values, series()[-len(fit.fitted) :])
    assert "a1" in str(fit.summary())


def test_new_data_is_matched_by_label():
    xx = labelled(series())
    fit = ts.tenAR_est(xx)
    shuffled = xx.isel(m0=[2, 0, 1]).transpose("m1", "m0", "time")
    assert ts.predict(fit, xx=shuffled).identical(ts.predict(fit))
    with pytest.raises(ts.InputError, match="labels .* along 'm0'"):
        ts.predict(fit, xx=xx.assign_coords(m0=list("xyz")))


@pytest.fixture(params=["memmap", "dask", "labelled memmap"])
def streamed(request, tmp_path, monkeypatch):
    """A series in memory, and the same one as something read in 30 blocks."""
    monkeypatch.setattr(sample, "STREAM_BLOCK", 2**16)
    xx = series((8, 6), P=2, t=40000).astype(np.float32)
    np.save(tmp_path / "xx.npy", xx)
    mapped = np.load(tmp_path / "xx.npy", mmap_mode="r")
    kinds = {
        "memmap": mapped,
        "dask": da.from_array(xx, (2000, 8, 6)),
        "labelled memmap": ts.as_series(mapped),
    }
    np.asarray(kinds[request.param][:1])  # Dask imports its scheduler at the first read: 14 MB.
    return xx, kinds[request.param]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["MLE", "TenFM"])
def test_a_streamed_series_fits_without_being_loaded(streamed, name):
    xx, external = streamed
    expected = ts.forecast(fit_of(name, xx, demean=True), 2)
    tracemalloc.start()
    fit = fit_of(name, external, demean=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.7 * 8 * xx.size
    result = ts.forecast(fit, 2)
    close(result.mean, expected.mean, 1e-7)
    close(result.se, expected.se, 1e-7)


def test_a_large_field_is_refused_and_the_fit_stays_usable():
    tracemalloc.start()
    fit = ts.tenAR_est(ts.tenAR_sim(30, (100, 100), 1, 1, 0.8, seed=1), tol=0.1)
    repr(fit)
    with pytest.raises(ts.TooLargeError, match="3.2 GB.*set_memory_limit"):
        fit["cov"]
    assert ts.forecast(fit, 2).se.shape == (2, 100, 100)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6  # One d x d matrix would take 800 MB.


def test_the_limit_can_be_raised():
    fit = fit_of("LSE")
    ts.set_memory_limit(1000)
    with pytest.raises(ts.TooLargeError, match="Sig"):
        fit["Sig"]
    ts.set_memory_limit(float("inf"))
    assert fit.Sig.shape == (12, 12)


def test_import_and_a_plain_fit_load_no_heavy_package():
    code = "import sys, tensorts as ts; "
    code += "ts.predict(ts.tenAR_est(ts.taxi_sim_AR(300))); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).split()
    assert not {"pandas", "xarray", "matplotlib", "tensorly", "rdata", "joblib", "rpy2"} & set(
        loaded
    )

"""Against a running R. Tests marked live also need the tensorTS package."""

from functools import partial

import numpy as np
import pytest
import xarray as xr

import tensorts as ts
from tensorts_compat import RError, RUnavailableError, compare, from_r, r, session, to_r
from tests.helpers import close, every_model, fit_of, labelled, series

pytestmark = pytest.mark.r


def in_r(code, *values):
    return from_r(session.evaluate(f"function(x, y) {code}")(*map(to_r, values)))


@pytest.mark.parametrize("shape", [(2, 3, 4), (5, 1, 2), (1, 1), (3, 2, 1, 1)])
def test_arrays_keep_their_indices(shape):
    array = np.arange(np.prod(shape), dtype=float).reshape(shape)
    assert tuple(in_r("dim(x)", array)) == shape
    close(np.atleast_1d(in_r("as.vector(x)", array)), array.ravel(order="F"))
    close(from_r(to_r(array)), array)


def test_dimnames_missing_values_and_lists_cross_both_ways():
    xx = labelled(series()[:3]).transpose("m0", "time", "m1")
    assert in_r("x['2000-02-01', 'a2', 'b1']", xx) == series()[1, 2, 1]
    back = from_r(to_r(xx))
    assert back.dims == ("time", "m0", "m1") and list(back.m1) == list(xx.m1)
    partly = in_r("array(c(1L, NA), c(1, 2), list(NULL, c('u', 'v')))")
    xr.testing.assert_equal(
        partly, xr.DataArray([[1, np.nan]], coords={"dim_1": ["u", "v"]}, dims=["dim_0", "dim_1"])
    )
    assert type(in_r("array(1, c(1, 1), list(NULL, NULL))")) is np.ndarray
    assert list(in_r("c(is.na(x[2]), is.nan(x[2]))", [1.0, np.nan])) == [True, False]
    assert in_r("x$A[[1]][[2]][1, 2]", {"A": [[np.eye(2), np.arange(4).reshape(2, 2)]]}) == 1
    assert in_r("list(a = list(1, 'é'), b = NULL, c = TRUE)") == {
        "a": [1, "é"],
        "b": None,
        "c": True,
    }


def test_conversion_leaves_rpy2s_rules_alone():
    from rpy2.robjects import conversion

    rules = conversion.get_conversion()
    before = dict(rules.py2rpy.registry), dict(rules.rpy2py.registry)
    from_r(to_r(fit_of("LSE")))
    assert conversion.get_conversion() is rules
    assert (dict(rules.py2rpy.registry), dict(rules.rpy2py.registry)) == before


@pytest.mark.parametrize("seed", [0, 123, -7, 2**31 - 1])
def test_the_random_stream(seed):
    close(ts.rnorm(5000, seed=seed), in_r("{ set.seed(x); rnorm(5000) }", seed), 1e-14)


@pytest.mark.parametrize("seed", range(4))
def test_varimax(seed):
    assert compare("varimax", ts.rnorm((10, seed + 2), seed=seed), normalize=seed % 2 == 0).ok


def test_the_acf_and_ljung_box():
    cell = series()[:, 0, 1]
    bars = ts.mplot_acf(series()).axes[1].lines[0].get_ydata()[1::3]
    close(bars, in_r("as.vector(acf(x, plot = FALSE)$acf)", cell))
    expected = in_r("unname(Box.test(x, 10, 'Ljung-Box')$statistic)", cell)
    assert ts.ljung_box(series()).statistic[0, 1] == pytest.approx(expected)


@every_model
def test_r_reads_our_files_and_we_read_them_back_from_r(name, tmp_path):
    fit, path = fit_of(name, labelled(series())), str(tmp_path / "fit.rds")
    ts.write_rds(fit, path)
    assert in_r("readRDS(x)$data['2000-02-01', 'a2', 'b1']", path) == series()[1, 2, 1]
    in_r("saveRDS(readRDS(x), x, compress = 'bzip2')", path)
    assert ts.predict(ts.read_rds(path)).identical(ts.predict(fit))


@pytest.mark.parametrize("options", ["", "ascii = TRUE", "compress = 'xz'", "version = 2"])
def test_workspaces_that_r_saved(tmp_path, options):
    path = str(tmp_path / "all.RData")
    make = "a <- array(1:6, 3:1); d <- data.frame(v = 1:2)"
    in_r(
        f"{{ {make}; save(a, d, file = x, {options}) }}".replace(", )", ")"),
        path,
    )
    found = ts.read_rdata(path)
    assert found["a"][2, 1, 0] == 6 and list(found["d"].v) == [1, 2]


def test_errors_and_missing_packages_become_exceptions():
    with pytest.raises(RError, match="stats::varimax failed in R"):
        r.varimax([[1, np.nan], [2, 3]])
    with pytest.raises(RUnavailableError, match=r'install.packages\("absent"\)'):
        session.require_package("absent")


@pytest.mark.live
@pytest.mark.parametrize("name", ["LSE", "MLE", "RRMLE", "MAR LSE"])
def test_rs_predict_accepts_our_fits_and_files(name, tmp_path):
    session.require_package("tensorTS")
    fit, centred, path = (
        fit_of(name),
        fit_of(name, series() + 5, demean=True),
        str(tmp_path / "fit.rds"),
    )
    close(in_r("predict(x, n.ahead = 2)", fit), ts.predict(fit, 2))
    ts.write_rds(centred, path)
    close(
        in_r("sweep(predict(f <- readRDS(x), 2), 2:3, f$mean, '+')", path), ts.predict(centred, 2)
    )


@pytest.mark.live
def test_the_layer_is_silent_and_returns_our_types(capfd):
    xx = series((2, 3, 2))
    r.set_seed(1)
    fit = r.tenAR_est(xx, method="MLE", seed=5)
    assert in_r("rnorm(1)") == pytest.approx(ts.rnorm(1, seed=1)[0])
    assert isinstance(fit, ts.Fit) and fit.converged and "R's standard errors" in str(fit.summary())
    close(ts.predict(fit, 2), r.predict(fit, 2))
    assert not r.tenAR_est(xx, niter=2).converged
    assert r.mplot(series()).axes[0].images[0].get_array().std() > 0
    assert capfd.readouterr() == ("", "")


@pytest.mark.live
def test_tensors_cross_both_ways():
    tensor = to_r(series(), tensor=True)
    assert list(tensor.rclass) == ["Tensor"]
    close(from_r(tensor), series())


@pytest.mark.live
def test_compare_in_one_line_and_on_a_perturbed_estimator(monkeypatch):
    report = compare("tenAR_est", series((2, 3, 2)), method="MLE", seed=123)
    assert report.ok and report.r_seconds > 0 and "time: Python" in str(report)
    monkeypatch.setattr("tensorts.kronecker.sweeps.alternation.distance", lambda *_: 0.0)
    with pytest.warns(ts.OptimumWarning):
        assert not compare("tenAR_est", series((2, 3, 2)), method="MLE", seed=123).ok


@pytest.mark.parametrize(
    "times",
    [
        "format(as.Date('2020-01-01') + 1:60)",
        "format(as.Date('2020-01-01') + 60:1)",
        "format(seq(as.Date('2020-01-01'), by = 'month', length = 60), '%Y-%m')",
        "format(as.POSIXct('2020-01-01', tz = 'UTC') + 3600 * 1:60)",
        "paste0(rep(2001:2015, each = 4), 'Q', 1:4)",
        "1961:2020",
        "paste0('t', 1:60)",
    ],
)
@pytest.mark.parametrize("dims", ["c(60, 2, 3)", "c(60, 6)"])
def test_forecasts_and_an_r_array_carry_the_same_kind_of_time(times, dims):
    xx = in_r(f"array(x, {dims}, list({times}, NULL))", series((2, 3), t=60))
    fit = ts.tenAR_est(xx, method="VAR")
    errors = xx - ts.predict(fit, rolling=True, n0=57)
    assert errors.shape == (3, *xx.shape[1:])
    close((xx - fit.fitted).sortby("dim_0"), fit.residuals.sortby("dim_0"))


def incomplete(last):
    xx = series().copy()
    xx[[5, 50, last], 1, 2] = np.nan
    return xx


@pytest.mark.live
@pytest.mark.parametrize(
    "make",
    [
        *(partial(fit_of, name) for name in ("shrunk", "sparse", "banded")),
        lambda: ts.tenAR_est(series(), method="MLE", P=2, shrink="auto", demean=True),
        lambda: ts.tenAR_est(series(), lags=(1, 4), band=1),
        lambda: ts.tenAR_est(incomplete(-3), P=2, allow_missing=True, demean=True),
        lambda: ts.tenAR_est(incomplete(-2), sparse=True, allow_missing=True),
        lambda: fit_of("RRMLE", incomplete(-2), allow_missing=True),
    ],
)
def test_rs_predict_takes_any_kronecker_terms(make, tmp_path):
    ts.write_rds(fit := make(), path := str(tmp_path / "fit.rds"))
    ahead = in_r("{library(tensorTS); predict(readRDS(x), 3)}", path)
    close(ahead + fit.get("mean", 0), ts.predict(fit, 3))


@pytest.mark.parametrize(
    "make",
    [
        lambda: ts.tenAR_est(incomplete(-2), P=2, allow_missing=True),
        lambda: ts.tenAR_est(series(), sparse=True, season=4),
        partial(fit_of, "shrunk VAR"),
    ],
)
def test_a_fit_that_rs_predict_would_get_wrong_has_no_class(make, tmp_path):
    ts.write_rds(make(), path := str(tmp_path / "fit.rds"))
    assert in_r("class(readRDS(x))", path) == "list"

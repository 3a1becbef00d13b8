"""Empty cells, codes, absent rows and absent times on the way in."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tensorts as ts

XX = ts.tenAR_sim(60, (2, 3), 1, 1, 0.7, seed=1)
MONTHS = pd.date_range("2000-01-01", periods=60, freq="MS")
ABSENT = [7, 20, 21, 40]
KEPT = np.delete(np.arange(60), ABSENT)
INCOMPLETE = np.where(np.isin(np.arange(60), ABSENT)[:, None, None], np.nan, XX)


def dated(times=MONTHS):
    return xr.DataArray(XX, dims=("time", "a", "b"), coords={"time": times})


def long_table():
    return dated().to_dataframe("value").reset_index()


@pytest.mark.parametrize(
    "times",
    [
        MONTHS,
        pd.date_range("2000-01-31", periods=60, freq="ME"),
        pd.date_range("2000-01-31", periods=60, freq="BME"),
        pd.date_range("2000-01-03", periods=60, freq="B"),
        pd.date_range("2000-01-07", periods=60, freq="W-FRI"),
        pd.date_range("2021-03-01", periods=60, freq="D", tz="Europe/Paris"),
        pd.date_range("2021-10-30 16:00", periods=60, freq="h", tz="Europe/Paris"),
        pd.period_range("2000Q1", periods=60, freq="Q"),
        pd.Index(np.arange(60) * 5 + 1700),
        pd.Index(2000 + np.arange(60) / 12),
    ],
)
def test_absent_times_become_missing_frames(times):
    given = dated(times).isel(time=KEPT[::-1])
    xx = ts.as_series(given, allow_missing=True)
    np.testing.assert_array_equal(xx, INCOMPLETE)
    if times.dtype.kind == "f":
        np.testing.assert_allclose(xx.time, times, rtol=1e-14)
    else:
        assert list(xx.indexes["time"]) == list(times)
    with pytest.raises(ts.InputError, match="allow_missing=True"):
        ts.as_series(given)
    rows = ts.as_series(given, allow_missing=True, allow_gaps=True)
    assert len(ts.as_series(rows, allow_missing=True)) == len(KEPT)


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (MONTHS[:59].append(pd.DatetimeIndex(["2200-01-01"])), "60 times would become 2401"),
        (np.sort([*range(0, 118, 2), 7]), "6 and 7 are closer than the usual step"),
        (np.cumsum(np.random.default_rng(0).uniform(1, 2, 60)), "no calendar"),
        ([10 * y + q for y in range(2000, 2015) for q in (1, 2, 3, 4)], "a year and a part"),
        (pd.bdate_range("2000-01-03", periods=60).to_period("D"), "no weekends"),
        (MONTHS.strftime("%Y%m").astype(int), "time_format='%Y%m'"),
    ],
)
def test_no_grid_is_invented(times, cause):
    with pytest.raises(ts.InputError, match=cause):
        ts.as_series(dated(times), allow_missing=True)


@pytest.mark.parametrize("code", [np.nan, pd.NA, None, -99.99, " -99.99", "n/a ", "absent"])
def test_each_kind_of_hole_in_a_long_table(code):
    table, expected = long_table().astype({"value": object}), XX.copy()
    table.loc[8, "value"], expected[1, 0, 2] = code, np.nan
    table = table.drop(8) if code is not pd.NA and code == "absent" else table
    with pytest.raises(ts.InputError, match="a=0, b=2.*allow_missing=True"):
        ts.as_series(table, missing=[-99.99, "n/a"])
    xx = ts.as_series(table, missing=[-99.99, "n/a"], allow_missing=True)
    np.testing.assert_array_equal(xx, expected)


@pytest.mark.parametrize(
    ("dtype", "code"), [("f8", -99.99), ("f4", -99.99), ("i2", -9), ("O", ".")]
)
def test_codes_in_an_array(dtype, code):
    values = np.arange(12).reshape(4, 3).astype(dtype)
    values[2, 1] = code
    with pytest.raises(ts.InputError, match="1 missing.*allow_missing=True"):
        ts.as_series(values, missing=code)
    xx = ts.as_series(values, missing=code, allow_missing=True)
    np.testing.assert_array_equal(xx.values.ravel(), [*range(7), np.nan, *range(8, 12)])
    assert values[2, 1] == np.array(code, dtype)


def test_what_is_no_hole_is_still_named():
    table = long_table().astype({"value": object, "a": str})
    with pytest.raises(ts.InputError, match="missing must list"):
        ts.as_series(table, missing=True)
    with pytest.raises(ts.InputError, match="duplicate"):
        ts.as_series(pd.concat([table, table[:1]]), allow_missing=True)
    with pytest.raises(ts.InputError, match="span"):
        ts.as_series(table.assign(id=range(360)), modes=["a", "b", "id"], allow_missing=True)
    table.loc[3, "a"] = "1 "
    with pytest.warns(ts.ModelWarning, match="one label"):
        ts.as_series(table, modes=["a", "b"], allow_missing=True)
    table.loc[3, "value"] = "x"
    with pytest.raises(ts.InputError, match=r"missing=\['x'\]"):
        ts.as_series(table, modes=["a", "b"], allow_missing=True)


def test_an_estimator_finds_the_absent_times_itself():
    expected = ts.tenAR_est(INCOMPLETE, allow_missing=True)
    wide = dated().stack(cell=("a", "b")).to_pandas().iloc[KEPT]
    coded = dated(MONTHS.strftime("%Y%m").astype(int))[KEPT]
    for given in coded, wide, dated()[KEPT]:
        fit = ts.tenAR_est(given, allow_missing=True)
        np.testing.assert_allclose(fit.A[0][0][0], expected.A[0][0][0], rtol=1e-10)
    np.testing.assert_allclose(
        ts.predict(fit, xx=dated()[[38, 39, 41]]),
        ts.predict(expected, xx=INCOMPLETE[38:42]),
        rtol=1e-9,
    )
    with pytest.warns(ts.ModelWarning, match="allow_missing=True"):
        ts.tenAR_est(wide)


def test_covariates_are_needed_at_the_absent_times():
    z = pd.DataFrame({"z": np.random.default_rng(0).normal(size=60)}, MONTHS)
    options = {"models": "Pixel-AR", "n0": 55, "allow_missing": True}
    table = ts.backtest(dated()[KEPT], z=z[::-1], **options)
    assert table.equals(ts.backtest(INCOMPLETE, z=z.to_numpy(), **options))
    for xx, given in (dated()[KEPT], z.iloc[KEPT]), (dated()[KEPT[::-1]], z.to_numpy()):
        with pytest.raises(ts.InputError, match="skips 4 time.*covariates cannot be missing"):
            ts.backtest(xx, z=given, **options)


def test_a_count_of_steps_that_skips_some_is_still_time():
    table = pd.DataFrame(XX[KEPT, 0], columns=list("abc")).assign(t=KEPT)
    np.testing.assert_array_equal(ts.as_series(table, allow_missing=True), INCOMPLETE[:, 0])

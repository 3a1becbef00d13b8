import gzip
import json
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tensorts as ts
from tensorts.files.stored import migrations
from tensorts.fits.register import STORED
from tests.designs.common import Z95
from tests.helpers import ESTIMATORS, ROOT, close, every_model, fit_of, labelled, series
from tests.reference.grid import RECORDING


def assert_same(found, expected):
    assert type(found) is type(expected) or isinstance(expected, np.generic)
    if isinstance(expected, Mapping):
        assert list(found) == list(expected)
        assert_same([found[key] for key in found], list(expected.values()))
    elif isinstance(expected, list | tuple):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    elif isinstance(expected, xr.DataArray):
        xr.testing.assert_identical(found, expected)
    else:
        np.testing.assert_array_equal(found, expected, strict=True)


@pytest.fixture
def round_trip(tmp_path):
    def run(value):
        ts.write_rds(value, tmp_path / "value.rds")
        return ts.read_rds(tmp_path / "value.rds")

    return run


@every_model
@pytest.mark.parametrize("rich", [False, True])
def test_a_fit_comes_back_whole(round_trip, name, rich):
    fit = fit_of(name, labelled(series() + 3), demean=True) if rich else fit_of(name)
    back = round_trip(fit)
    assert_same(back, fit)
    assert repr(back.model) == repr(fit.model) and str(back.summary()) == str(fit.summary())
    assert_same(ts.forecast(back), ts.forecast(fit))
    assert_same(*(ts.predict(each, rolling=True, n0=298) for each in (back, fit)))


def test_unusual_fits_come_back_whole(round_trip):
    for value in (
        ts.tenAR_est(series(), r_compat=True),
        ts.tenAR_est(series(), method="PROJ", r_compat=True),
        ts.tenAR_est(series((3, 1)), (0, 1), 2, init_A=[[], [[np.eye(3), np.eye(1)]]]),
        ts.MARAC_est(series(), None, 0, 0),
        ts.tenFM_rank(series(), unit_free=True),
        {"a fit": fit_of("LSE"), "n": 3},
    ):
        assert_same(round_trip(value), value)


@pytest.mark.parametrize(
    "times",
    [
        pd.period_range("2001Q1", periods=5, freq="Q"),
        pd.date_range("2024-03-29", periods=5, tz="Europe/Paris"),
        pd.timedelta_range("1h", periods=5, freq="1h"),
        pd.Index(["é", "b", "NA", "", "e"]),
        pd.Index(np.arange(5) / 3),
        pd.CategoricalIndex(list("abcde")),
    ],
)
def test_a_series_comes_back_whole(round_trip, times):
    xx = labelled(series()[:5, :1]).assign_coords(time=times, area=("m1", [1, 2, 3, 4]), level=2.5)
    xx = xx.rename("trips").assign_attrs(unit="per day").where(xx > 0)
    assert_same(round_trip(xx), xx)
    assert round_trip(xx).indexes["time"].dtype == xx.indexes["time"].dtype
    assert_same(round_trip(np.ones((2, 1), np.uint16)), np.ones((2, 1), np.uint16))


def test_a_field_beyond_the_limit_is_left_to_be_computed_later(round_trip):
    fit = ts.tenAR_est(series(), r_compat=True)
    ts.set_memory_limit(2000)
    back = round_trip(fit)
    ts.set_memory_limit(1e9)
    assert "cov" not in back.computed()
    assert_same(back, fit)


@every_model
def test_files_of_format_one_still_open(name):
    """The file was written by the first release, and is never rewritten."""
    kept = ts.read_rds(ROOT / "tests/stored/format1.rds")
    assert set(kept) >= set(ESTIMATORS)
    fit, result = kept[name]["fit"], ts.forecast(kept[name]["fit"])
    assert dict(fit).keys() >= set(kept[name]["keys"]) and fit.model.demean
    xr.testing.assert_allclose(result.mean + Z95 * result.noise_se, kept[name]["upper"])


def test_predict_works_on_a_fit_that_r_saved():
    cases = ts.read_rds(RECORDING)["cases"]
    fit = cases["tenAR_est (2, 3) R=1 P=1 method=LSE"]
    close(ts.predict(fit, 4), cases["predict LSE (2, 3) n_ahead=4"])
    close(ts.predict(fit, rolling=True, n0=96), cases["predict LSE (2, 3) rolling=True"])
    factor = cases["tenFM_est long r=(1, 2) method=TIPUP"]
    close(ts.predict(factor, 2), ts.predict(ts.tenFM_est(factor.x_hat, (1, 2)), 2), 1e-6)
    with pytest.raises(ts.InputError, match="holds no data"):
        ts.predict(cases["tenAR_est (3, 2, 2) R=1 P=1 method=PROJ"])


def test_damaged_foreign_and_newer_files_get_clear_errors(tmp_path, monkeypatch):
    path = tmp_path / "fit.rds"
    ts.write_rds(fit_of("LSE"), path)
    with pytest.raises(ts.InputError, match="read it with read_rds"):
        ts.read_rdata(path)
    whole = path.read_bytes()
    plain = gzip.decompress(whole)
    cuts = [plain[:n] for n in (*range(0, len(plain), 997), len(plain) - 1)]
    for data in whole[:-9], b"time,value\n1,2\n", gzip.compress(b"PK"), *cuts:
        path.write_bytes(data)
        with pytest.raises(ts.InputError, match="fit.rds.* truncated, damaged or of another kind"):
            ts.read_rds(path)
    with monkeypatch.context() as patch:
        patch.setattr(migrations, "FORMAT_VERSION", 99)
        ts.write_rds(series(), path)
    with pytest.raises(ts.InputError, match="format version 99.*upgrade"):
        ts.read_rds(path)


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError("disk full")

    ts.write_rds(series(), tmp_path / "xx.rds")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="disk full"):
        ts.write_rds(2 * series(), tmp_path / "xx.rds")
    assert_same(ts.read_rds(tmp_path / "xx.rds"), series())
    assert list(map(Path, os.listdir(tmp_path))) == [Path("xx.rds")]


def test_each_later_version_migrates_the_layout_in_turn(tmp_path, monkeypatch):
    def rename(old, new):
        return lambda item: {new if key == old else key: value for key, value in item.items()}

    ts.write_rds({"first": 1.5}, tmp_path / "old.rds")
    version = migrations.FORMAT_VERSION
    steps = {version: rename("first", "second"), version + 1: rename("second", "third")}
    monkeypatch.setattr(migrations, "MIGRATIONS", steps)
    monkeypatch.setattr(migrations, "FORMAT_VERSION", version + 2)
    assert ts.read_rds(tmp_path / "old.rds") == {"third": 1.5}


def test_every_name_that_a_file_may_hold_is_still_registered():
    pinned = json.loads((ROOT / "tests/stored/names.json").read_text())
    assert {name: list(form.attributes) for name, form in STORED.items()} == pinned


def test_format_3_still_gives_the_forecasts_that_it_was_stored_with():
    kept = ts.read_rds(ROOT / "tests/stored/format3.rds")
    for name in kept["upper"].keys() - {"steps"}:
        found = ts.forecast(kept[name], 3).upper
        np.testing.assert_allclose(found, kept["upper"][name], rtol=1e-9)
    # Its stored interval took the effect of z as known, and has the same centre.
    found = ts.forecast(kept["steps"], 3, z=np.ones(3))
    ratios = np.log(found.upper / found.mean) / np.log(kept["upper"]["steps"] / found.mean)
    assert 1 < ratios.mean() < 1.05 and abs(ratios - 1).max() < 0.15
    assert kept["steps"].model.recipe.difference == (1,)
    assert len(kept["steps"].outliers) == 4


def test_an_average_of_format_3_gives_paths_totals_and_a_bootstrap():
    kept = ts.read_rds(ROOT / "tests/stored/format3.rds")
    (fit,) = [each for each in kept.values() if "validated.se" in each]
    normal, drawn = ts.forecast(fit, 3), ts.forecast(fit, 3, method="bootstrap")
    assert normal.method == "normal" and abs((drawn.upper - normal.upper) / normal.se).max() < 0.5
    close(
        np.std(np.asarray(ts.simulate(fit, 3, 8000, seed=1)), axis=0), np.asarray(normal.se), 0.05
    )
    assert np.isfinite(ts.forecast(fit, 3, sum_over=0).upper).all()


def test_format_4_still_gives_the_forecasts_that_it_was_stored_with():
    kept = ts.read_rds(ROOT / "tests/stored/format4.rds")
    for name, expected in kept["forecasts"].items():
        found = ts.forecast(kept[name], 8, quantiles=[0.1, 0.9])
        np.testing.assert_allclose(found.mean, expected.mean, rtol=1e-9)
        if name == "auto":
            np.testing.assert_allclose(found.quantiles, expected.quantiles, rtol=1e-9)
        else:  # The stored ones have a formula for the seasons' error, in place of replicates.
            np.testing.assert_allclose(found.se, expected.se, rtol=0.1)
    assert kept["auto"].breaks["kind"].tolist() == ["launch", "shift"]
    assert len(ts.plot_forecast(kept["forecasts"]["auto"]).axes) == 4


def test_format_5_still_gives_the_forecasts_that_it_was_stored_with():
    kept = ts.read_rds(ROOT / "tests/stored/format5.rds")
    found = ts.forecast(kept["ecm"], 3, z=kept["z"])
    np.testing.assert_allclose(found.upper, kept["forecast"].upper, rtol=1e-9)
    assert kept["ecm"].G.shape == kept["ecm"].sd.G.shape == (5, 2, 2)
    assert "wild bootstrap" in repr(kept["test"])
    np.testing.assert_array_equal(
        kept["forecast"].to_frame().upper, np.ravel(kept["forecast"].upper)
    )


def test_format_6_keeps_the_labels_of_a_plain_tables_results():
    kept = ts.read_rds(ROOT / "tests/stored/format6.rds")
    frames = {name: result.to_frame() for name, result in kept.items()}
    assert list(map(len, frames.values())) == [4, 4, 80, 6, 8, 2, 1]
    assert str(frames["forecast"].time[0].date()) == "2003-05-01"
    assert frames["impute"].query("imputed").m1.tolist() == ["b1"]
    assert frames["ljung_box"].m1.tolist() == ["b0", "b1"]
    assert "shock in (b1)" in repr(kept["irf"]) and "'RW' and 'MEAN'" in repr(kept["dm_test"])


def test_results_of_format_5_are_recognised_by_their_fields(tmp_path, monkeypatch):
    kept = ts.read_rds(ROOT / "tests/stored/format6.rds")
    del kept["ljung_box"]
    with monkeypatch.context() as patch:
        patch.setattr(migrations, "FORMAT_VERSION", 5)
        plain = {name: ts.Result(result) for name, result in kept.items()}
        ts.write_rds(plain | {"own": ts.Result({"mean": 1.0, "se": 2.0})}, tmp_path / "old.rds")
    found = ts.read_rds(tmp_path / "old.rds")
    assert list(map(type, found.values())) == [*map(type, kept.values()), ts.Result]
    assert all(len(found[name].to_frame()) == len(kept[name].to_frame()) for name in kept)

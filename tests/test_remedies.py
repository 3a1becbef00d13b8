"""What people write at first: taken where it has one meaning, and else answered with the remedy."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tensorts as ts
from tests.helpers import labelled, series

XX = labelled(series()[:120])
FIT = ts.tenAR_est(XX)


def at(freq, n=120):
    return labelled(series(t=800)[:n]).assign_coords(
        time=pd.date_range("2000-01-03", periods=n, freq=freq)
    )


@pytest.mark.parametrize("key", ["h", "steps", "horizon", "n.ahead"])
def test_other_names_for_n_ahead(key):
    assert len(ts.predict(FIT, **{key: 3})) == len(ts.forecast(FIT, **{key: 3}).mean) == 3
    assert len(ts.fevd(FIT, **{key: 3}).shares) == ts.simulate(FIT, **{key: 3}).shape[1] == 3
    assert len(ts.irf(FIT, n_boot=0, **{key: 2}).response) == 3
    assert len(ts.backtest(XX, "RW", **{key: 3}).by_step()) == 3
    with pytest.raises(ts.InputError, match="another name for n_ahead"):
        ts.forecast(FIT, n_ahead=2, **{key: 3})


def test_both_spellings_of_standardise():
    expected = ts.backtest(XX, "LSE", standardise=True).MSE.item()
    assert ts.backtest(XX, "LSE", standardize=True).MSE.item() == expected
    assert ts.backtest(XX, [("LSE", {"standardize": True})]).MSE.item() == expected
    assert "scale" in ts.tenFM_est(XX, (1, 1), standardize=True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ts.tenAR_est(XX, p=2), r"for p=, did you mean P="),
        (lambda: ts.tenFM_est(XX, rank=(1, 1)), r"did you mean r="),
        (lambda: ts.tenFM_est(XX, (1, 1), h=2), r"did you mean h0="),
        (lambda: ts.tenAR_est(XX, seasons=12), r"did you mean season="),
        (lambda: ts.predict(FIT, newdata=XX), r"did you mean xx="),
        (lambda: ts.forecast(FIT, levels=0.9), r"did you mean level="),
        (lambda: ts.forecast(FIT, level=90), "for 90%, write 0.9"),
        (lambda: ts.tenAR_est(XX, method="mle"), "Did you mean 'MLE'"),
        (lambda: ts.auto_est("a.csv.gz"), r"as_series\(pandas.read_csv\('a.csv.gz'\)\)"),
        (lambda: ts.tenAR_est(Path("a.RDS")), r"xx must be.*read_rds\('a.RDS'\)"),
        (lambda: ts.as_series("a.xlsx"), "read_excel"),
        (lambda: ts.mplot("a.npy"), "numpy.load"),
        (lambda: ts.tenAR_est(XX, z="a.csv"), "z must be.*read_csv"),
        (lambda: ts.tenAR_est(XX, P=ts.tenAR_select(XX, 1, 1)), r"pass its field result\['P'\]"),
        (lambda: ts.irf(FIT, shock=("a1", "b9")), "shock along m1 must be one of 'b0'"),
        (lambda: ts.predict(FIT, xx=np.moveaxis(XX.values, 0, -1)), r"moveaxis\(xx, -1, 0\)"),
        (lambda: ts.predict(FIT, xx=XX.values[0]), r"xx\[None\]"),
        (lambda: ts.tenAR_est(XX, season="often"), "one of 'hourly'"),
        (lambda: ts.tenAR_est(XX, season="weekly"), "give that number"),
        (lambda: ts.tenAR_est(at("D"), season="daily"), "give that number"),
        (lambda: ts.tenAR_est(XX.values, season="yearly"), "give that number"),
        (lambda: ts.backtest(XX.values, "SNAIVE"), '"season": 12'),
        (lambda: ts.backtest(at("YS"), "SNAIVE"), "show no season"),
    ],
)
def test_the_message_says_what_to_write(call, message):
    with pytest.raises((ts.InputError, TypeError), match=message):
        call()


@pytest.mark.parametrize(
    ("xx", "word", "length"),
    [
        (at("QS"), "quarterly", 4),
        (at("QS"), "annual", 4),
        (XX.values, "Quarterly", 4),
        (XX, "monthly", 12),
        (XX, "yearly", 12),
        (XX, "quarterly", 3),
        (at("W"), "weekly", 52.18),
        (at("D"), "weekly", 7),
        (at("B"), "weekly", 5),
        (at("D", 800), "yearly", 365.25),
        (at("h"), "daily", 24),
    ],
)
def test_a_season_by_name(xx, word, length):
    assert ts.poolAR_est(xx, season=word).model.recipe.season == (length,)


def test_auto_est_takes_a_season_by_name():
    assert ts.auto_est(XX.values[:40], "quarterly").model.seasons == (4,)


@pytest.mark.parametrize(
    ("freq", "n", "length"),
    [("MS", 60, 12), ("QS", 60, 4), ("W", 160, 52), ("D", 800, 7), ("h", 400, 24)],
)
def test_the_seasonal_naive_baseline_reads_the_dates(freq, n, length):
    xx = at(freq, n)
    for options in {}, {"season": "auto"} if freq != "h" else {}:
        found = ts.backtest(xx, "SNAIVE", n - 3, **options).forecasts["SNAIVE"]
        np.testing.assert_array_equal(found, xx[n - 3 - length : n - length])


def test_a_rank_result_gives_its_ranks():
    x = ts.taxi_sim_FM(252)
    found = ts.tenFM_rank(x)
    assert ts.tenFM_est(x, found).model.ranks == tuple(found.factor_num)
    x = ts.tenCP_sim(200, (6, 7), 2, seed=1).x
    assert ts.tenCP_est(x, ts.tenCP_rank(x)).Ft.shape == (200, 2)


@pytest.mark.parametrize("shock", [("a1", "b2"), ["b2", "a1"], (1, "b2")])
def test_a_shock_by_its_labels(shock):
    assert ts.irf(FIT, 1, shock, n_boot=0).shock == (1, 2)
    title = ts.plot_irf(ts.irf(FIT, 1, n_boot=0), shock).get_suptitle()
    assert "(a1, b2)" in title


def test_a_number_is_a_label_only_where_it_is_no_position():
    fit = ts.tenAR_est(XX.assign_coords(m0=[101, 102, 103], m1=[3, 2, 1, 0]))
    assert ts.irf(fit, 1, (102, 3), n_boot=0).shock == (1, 3)


@pytest.mark.parametrize(
    ("xx", "advice"),
    [
        (np.moveaxis(series(), 0, -1), r"moveaxis\(xx, -1, 0\)"),
        (np.moveaxis(series(), 0, 1), r"moveaxis\(xx, 1, 0\)"),
        (ts.rnorm((15, 4, 200), seed=1).cumsum(axis=2), r"moveaxis\(xx, -1, 0\)"),
        (pd.DataFrame(series()[:, 0].T, list("abcd")), r"xx\.T"),
    ],
)
def test_time_on_a_later_axis_is_flagged_before_any_work(xx, advice):
    with pytest.raises(ts.ModelWarning, match=advice):
        ts.tenAR_est(xx)


def test_wide_frames_alone_raise_no_doubt():
    x = ts.tenFM_sim(ts.tenAR_sim(25, (1, 1), 1, 1, 0.5, seed=1), (3, 200), 10, seed=1)
    assert ts.tenFM_est(x, (1, 1)).converged
    assert ts.tenFM_est(ts.as_series(x[:8]), (1, 1)).converged

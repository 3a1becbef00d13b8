"""Results as tables: exported, printed, and stored."""

import html
import pickle
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import tensorts as ts
from tensorts.support.text import shortened
from tests.helpers import labelled, series

ODD = ["<b>A & B</b>", "from $5 to $10", "two\nlines " + "and very long " * 9]
XX = labelled(series()[:120]).assign_coords(m0=ODD)
HOLEY = XX.where(XX[7, 1, 2] != XX)
DATA = {"labelled": HOLEY, "table": HOLEY[:, :, 2].to_pandas(), "array": HOLEY.values}


@cache
def results(form):
    xx = DATA[form]
    holey, fit = ts.tenAR_est(xx, allow_missing=True), ts.tenAR_est(xx[8:])
    errors = ts.backtest(xx[8:], {ODD[0]: "LSE", "RW": "RW"}, 100, 2, level=0.8, quantiles=[0.3])
    return {
        "forecast": ts.forecast(fit, 30, quantiles=[0.1, 0.975]),
        "total": ts.forecast(fit, 3, sum_over=list(range(xx.ndim - 1))),
        "parts": ts.predict_parts(fit, 2),
        "impute": ts.impute(holey),
        "irf": ts.irf(fit, 3, n_boot=10),
        "one shock": ts.irf(fit, 3, (0,) * (xx.ndim - 1), n_boot=0),
        "fevd": ts.fevd(fit, 4),
        "by mode": ts.fevd(fit, 4, mode=0),
        "granger": ts.granger(fit),
        "term_test": ts.term_test(fit),
        "portmanteau": ts.portmanteau(fit),
        "ljung_box": ts.ljung_box(fit),
        "dm_test": ts.dm_test(errors, ODD[0], "RW"),
        "selection": ts.tenAR_select(xx[8:], 2, 1),
        "backtest": errors,
        "fit": fit,
    }


PRINTED = [
    *("forecast", "total", "parts", "impute", "irf", "one shock", "fevd", "by mode", "granger"),
    *("term_test", "portmanteau", "ljung_box", "dm_test", "selection"),
]
TESTS = ["granger", "term_test", "portmanteau", "ljung_box", "dm_test"]


@pytest.mark.parametrize(
    ("name", "axes", "columns"),
    [
        ("forecast", "time m0 m1", "mean se lower upper"),
        ("total", "time", "mean se lower upper"),
        ("parts", "time m0 m1", "autoregressive covariate total"),
        ("impute", "time m0 m1", "mean se"),
        ("irf", "step m0 m1 shock_m0 shock_m1", "response corrected lower upper"),
        ("one shock", "step m0 m1", "response"),
        ("fevd", "step m0 m1 shock_m0 shock_m1", "shares raw"),
        ("by mode", "step m0 shock_m0", "shares raw"),
        ("ljung_box", "m0 m1", "statistic p_value"),
    ],
)
def test_each_row_holds_the_fields_at_its_labels(name, axes, columns):
    result, axes = results("labelled")[name], axes.split()
    frame, plain = result.to_frame(), results("array")[name].to_frame()
    assert type(frame) is pd.DataFrame and list(frame)[: len(axes)] == axes
    for column in columns.split():
        expected = result[column].to_series()
        assert frame.set_index(axes).index.tolist() == expected.index.tolist()
        np.testing.assert_array_equal(frame[column], expected)
        np.testing.assert_array_equal(plain[column], expected)


def test_a_plain_table_keeps_its_labels_and_an_array_gets_positions():
    result = results("table")["forecast"]
    assert isinstance(result.mean, np.ndarray)
    last = result.to_frame().iloc[-1]
    assert list(last.index) == ["time", "m0", "mean", "se", "lower", "upper", "q0.1", "q0.975"]
    assert (last["time"], last["m0"]) == (pd.Timestamp("2012-06-01"), ODD[2])
    assert (last["q0.975"], last["q0.1"]) == (result.upper[-1, -1], result.quantiles[0, -1, -1])
    assert results("array")["forecast"].to_frame().iloc[-1, :3].to_dict() == {
        "step": 30,
        "mode1": 2,
        "mode2": 3,
    }
    assert list(results("array")["by mode"].to_frame())[:3] == ["step", "mode1", "shock_mode1"]
    for form in "table", "labelled":
        filled = results(form)["impute"].to_frame().query("imputed")
        assert filled[["time", "m0"]].to_numpy().tolist() == [[pd.Timestamp("2000-08-01"), ODD[1]]]
    assert results("table")["ljung_box"].to_frame().m0.tolist() == ODD


def test_a_mode_may_have_the_name_of_a_column():
    frame = ts.forecast(ts.tenAR_est(XX.rename(m0="mean", m1="se"))).to_frame()
    assert list(frame) == ["time", "mean_", "se_", "mean", "se", "lower", "upper"]


def test_a_backtests_rows_give_back_its_scores():
    errors = results("labelled")["backtest"]
    frame = errors.to_frame()
    assert list(frame) == [
        *("model", "origin", "step", "time", "m0", "m1"),
        *("actual", "mean", "lower", "upper", "q0.3", "error"),
    ]
    rows = frame.assign(MSE=frame.error**2, coverage=frame.actual.between(frame.lower, frame.upper))
    scores = rows.query("step == 2").groupby("model")[["MSE", "coverage"]].mean()
    np.testing.assert_allclose(scores.loc[errors.index], errors[["MSE", "coverage"]])
    values, naive = XX.to_series(), frame.query("model == 'RW'")
    for column, time in ("actual", "time"), ("mean", "origin"):
        at = pd.MultiIndex.from_frame(naive[[time, "m0", "m1"]])
        np.testing.assert_array_equal(naive[column], values[at])
    assert set(errors.loc[["RW"]].to_frame().model) == {"RW"}


def test_a_fits_rows_hold_its_residuals():
    fit = results("labelled")["fit"]
    frame = fit.to_frame().dropna().set_index(["time", "m0", "m1"])
    np.testing.assert_allclose(frame.residual, fit.residuals.to_series()[frame.index])
    assert len(frame) == fit.residuals.size


@pytest.mark.parametrize("form", DATA)
@pytest.mark.parametrize("name", PRINTED)
def test_a_result_prints_its_numbers_in_a_few_short_lines(form, name):
    result = results(form)[name]
    text, page = repr(result), result._repr_html_()
    assert max(map(len, text.splitlines())) <= 100 and len(text.splitlines()) < 70
    assert "<b>" not in page and "mathjax_ignore" in page
    numbers = result.to_frame().select_dtypes(float).to_numpy().ravel()
    for shown in text, html.unescape(page):
        last = float(re.findall(r"-?\d+\.\d+(?:e-\d+)?", shown)[-1]) if name in PRINTED[:8] else 0
        assert np.nanmin(np.abs(np.append(numbers, 0) - last)) < 1e-3
    if name in TESTS:
        assert all(x in text for x in ("null hypothesis: ", "statistic", "rejected at 5%"))
        assert f"{result.to_frame().p_value.min():.4g}" in text


def test_long_results_are_cut_by_pandas_options():
    result = results("labelled")["forecast"]
    assert len(repr(result).splitlines()) == 14 and "[360 rows" in repr(result)
    assert html.escape(ODD[0]) in result._repr_html_()
    with pd.option_context("display.max_rows", None):
        assert len(repr(result).splitlines()) == 362


def test_a_table_of_tests_is_still_a_data_frame():
    tests = results("labelled")["granger"]
    assert f"in {(tests.p_value < 0.05).sum()} of 6 tests" in repr(tests.sort_values("p_value"))
    for derived in tests.describe(), tests[["p_value"]], tests.assign(p_value=tests.p_value / 2):
        assert "null hypothesis" not in repr(derived) + derived._repr_html_()
    assert type(tests.to_frame()) is pd.DataFrame and tests.to_frame().equals(tests)


@pytest.mark.parametrize("form", DATA)
def test_a_stored_or_pickled_result_prints_and_exports_the_same(form, tmp_path):
    kept = {k: v for k, v in results(form).items() if k in PRINTED[:8] + TESTS[2:]}
    ts.write_rds(kept, tmp_path / "results.rds")
    for back in ts.read_rds(tmp_path / "results.rds"), pickle.loads(pickle.dumps(results(form))):
        for name, result in kept.items():
            assert repr(back[name]) == repr(result) and list(back[name]) == list(result)
            pd.testing.assert_frame_equal(back[name].to_frame(), result.to_frame())


WIDE = labelled(series((2, 18), t=200)).assign_coords(m1=[ODD[2] + str(k) for k in range(18)])


@pytest.mark.parametrize(
    "make",
    [
        lambda: ts.tenAR_est(1e7 * XX, P=2, season=12),
        lambda: ts.tenAR_est(XX, method="VAR"),
        lambda: ts.tenAR_est(WIDE),
        lambda: ts.matAR_RR_est(WIDE, "RRLSE", k1=1, k2=2),
        lambda: ts.tenFM_est(WIDE, (2, 17)),
        lambda: ts.matECM_est(XX.cumsum("time"), (1, 1), season=12),
        lambda: ts.poolAR_est(XX, P=20),
        lambda: ts.auto_est(XX.where(XX[50, 2, 0] != XX, 1e3)),
    ],
)
@pytest.mark.filterwarnings("ignore::tensorts.TensortsWarning")
def test_a_summary_fits_in_100_columns(make):
    fit = make()
    assert max(map(len, f"{fit.summary()}\n{fit}".splitlines())) <= 100
    assert "<b>" not in fit.summary()._repr_html_()


def test_a_wide_matrix_keeps_every_entry_and_sign():
    fit = ts.tenAR_est(WIDE[:, :, :16])
    text = str(fit.summary()).partition("m1)")[2]
    estimates = re.findall(r"(?<![(\d])-?\d\.\d{3}", text)
    assert sorted(estimates) == sorted(f"{x:.3f}" for x in fit.A[0][0][1].ravel())
    assert len(re.findall(r"(?<=  )[-+0](?= |$)", text, re.MULTILINE)) == 256


def test_the_summary_of_auto_est_leads_with_findings_and_baselines():
    wave = 3 * np.sin(np.arange(120) * np.pi / 6)[:, None, None]
    fit = ts.auto_est(XX + wave)
    text = str(fit.summary())
    order = ["Season of 12", "No value was cleaned", "seasonal naive (12)", "_est(xx"]
    assert sorted(order, key=text.index) == order and len(text.splitlines()) < 26
    assert text.count("_est(xx") == 4 < len(fit.calls)
    assert re.search(rf"this average +{fit.validation.error:.3f}", text)


@pytest.mark.parametrize("seed", range(20))
def test_shortened_labels_fit_and_stay_distinct(seed):
    rng = np.random.default_rng(seed)
    words = rng.choice(["retail ", "trade ", "food ", "other "], (12, 8))
    labels = list(dict.fromkeys("".join(row[: rng.integers(2, 9)]).strip() for row in words))
    cut = shortened(labels, room := rng.integers(24, 40))
    assert max(map(len, cut)) <= room and len(set(cut)) == len(labels)


def test_a_stacked_dimension_keeps_its_levels():
    fit = ts.poolAR_est(labelled(series()).stack(cell=["m0", "m1"]))
    assert ts.predict(fit).unstack().shape == (1, 3, 4)
    last = ts.fevd(fit, 2, debias=False).to_frame().iloc[-2]
    assert (last["cell"], last["shock_cell"]) == (("a2", "b3"), ("a2", "b2"))

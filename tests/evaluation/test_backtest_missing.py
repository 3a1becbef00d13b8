"""Backtests and rolling forecasts of a series with missing values."""

import numpy as np
import pandas as pd
import pytest

import tensorts as ts

FULL = ts.tenAR_sim(80, (2, 3), 1, 1, 0.7, seed=1)
Z = np.random.default_rng(1).normal(size=(80, 1))
XX = np.where(np.random.default_rng(2).random(FULL.shape) < 0.1, np.nan, FULL)
XX[:77, 0, 0] = XX[76] = np.nan
XX[77:, 0, 0] = FULL[77:, 0, 0]


def test_every_model_is_scored_on_the_cells_observed_and_seen_before():
    models = {"name": "LSE", "fit": ts.tenAR_est(FULL), "RW": "RW", "ZERO": "ZERO", "iAR": "iAR"}
    table = ts.backtest(XX, models, n0=75, allow_missing=True)
    scored = ~np.isnan(XX[75:])
    scored[:3, 0, 0] = False
    for label, values in table.forecasts.items():
        assert np.isnan(values[:3, 0, 0]).all()
        assert table.MSE[label] == pytest.approx(np.mean((values - XX[75:])[scored] ** 2))
    assert set(table.cells) == {scored.sum()}
    assert set(table.n) == {4}
    assert list(table.origins) == [75, 77, 78, 79]
    assert table.MSE["fit"] == pytest.approx(table.MSE["name"])


@pytest.mark.parametrize("model", ["MEAN", "RW", "ES", "iAR"])
def test_without_missing_values_the_keyword_changes_nothing(model):
    assert ts.backtest(FULL, model, allow_missing=True).equals(ts.backtest(FULL, model))


def test_naive_baselines_match_pandas():
    models = {"MEAN": "MEAN", "RW": "RW", "ES": ("ES", {"alpha": 0.3})}
    found = ts.backtest(XX, models, n0=1, allow_missing=True).forecasts
    table = pd.DataFrame(XX[:-1].reshape(-1, 6))
    smooth = table.ewm(alpha=0.3, adjust=False, ignore_na=True).mean()
    for name, expected in zip(models, (table.expanding().mean(), table.ffill(), smooth)):
        np.testing.assert_allclose(found[name].reshape(-1, 6), expected, atol=1e-12)


def test_cellwise_baselines_use_each_cells_complete_rows():
    xx = XX.copy()
    xx[78, 1] = FULL[78, 1]
    found = ts.backtest(xx, ["iAR", "Pixel-AR"], n0=79, z=Z, allow_missing=True).forecasts
    for name, width in ("iAR", 1), ("Pixel-AR", 3):
        assert found[name][0, 0, 0] == xx[78, 0, 0]
        for j, cell in enumerate(xx[:79, 1].T):
            design = np.column_stack([cell, Z[:79], np.ones(79)])[:, :width]
            rows = np.flatnonzero(~np.isnan(cell[1:] + cell[:-1]))
            slopes = np.linalg.pinv(design[rows]) @ cell[rows + 1]
            assert found[name][0, 1, j] == pytest.approx(design[-1] @ slopes)


@pytest.mark.parametrize("name", ["VARX", "MAR+LM"])
@pytest.mark.parametrize("on_error", ["raise", "skip"])
def test_some_baselines_refuse_even_a_late_hole(name, on_error):
    xx = FULL.copy()
    xx[78, 0, 0] = np.nan
    with pytest.raises(ts.InputError, match=r"^models\[.*\]: .* needs complete frames"):
        ts.backtest(xx, ["MEAN", name], z=Z, on_error=on_error, allow_missing=True)


def test_rolling_forecasts_are_those_of_separate_fits():
    options = {"allow_missing": True, "demean": True}
    rolled = ts.predict(ts.tenAR_est(XX[:78], **options), rolling=True, n0=76)
    apart = [ts.predict(ts.tenAR_est(XX[:t], **options))[0] for t in (76, 77)]
    np.testing.assert_allclose(rolled, apart, atol=1e-3)

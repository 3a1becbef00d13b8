import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tensorts as ts
from tests.helpers import close

XX = ts.tenAR_sim(90, (2, 3), 1, 1, 0.7, "iid", seed=1) * np.array([1, 10, 100])


@pytest.mark.parametrize(("loss", "power"), [("squared", 2), ("absolute", 1)])
@pytest.mark.parametrize("h", [1, 3])
def test_the_statistic_is_that_of_harvey_leybourne_and_newbold(h, loss, power):
    table, n = ts.backtest(XX, ["RW", "ZERO"], 50, 3), 38
    actual, scale = XX[49 + h :][:n], (abs(np.diff(XX[:50], axis=0)) ** power).mean(axis=0)
    d = ((abs(actual - XX[49:87]) ** power - abs(actual) ** power) / scale).mean(axis=(1, 2))
    gamma = [np.sum((d[k:] - d.mean()) * (d[: n - k] - d.mean())) / n for k in range(h)]
    plain = d.mean() / np.sqrt((gamma[0] + 2 * sum(gamma[1:])) / n)
    expected = plain * np.sqrt((n + 1 - 2 * h + h * (h - 1) / n) / n)
    test = ts.dm_test(table, "RW", "ZERO", loss=loss, step=h)
    close([test.statistic, test.p_hln], [expected, 2 * stats.t.sf(abs(expected), n - 1)])
    close(test.p_value, 2 * stats.t.sf(abs(expected), (n - 1) / (2 * h - 1)))


def test_one_step_is_a_paired_t_test_over_the_origins_that_are_scored():
    xx = XX.copy()
    xx[[60, 75]] = np.nan
    table = ts.backtest(xx, ["RW", "MEAN"], 50, allow_missing=True)
    losses = [((table.forecasts[m] - xx[50:]) ** 2).mean(axis=(1, 2)) for m in table.index]
    expected = stats.ttest_rel(*losses, nan_policy="omit")
    test = ts.dm_test(table, "RW", "MEAN", scaled=False)
    close([test.statistic, test.p_value, test.n], [expected.statistic, expected.pvalue, 38])


def test_the_interval_loss_is_the_tables():
    table = ts.backtest(XX, ["RW", "MEAN"], 80, level=0.8)
    test = ts.dm_test(table, "RW", "MEAN", loss="interval")
    close(test.difference, table.MSIS["RW"] - table.MSIS["MEAN"])
    assert test.better == table.MSIS.idxmin()


def test_a_negative_variance_warns():
    xx = (np.arange(40.0) % 2 + np.arange(40) / 1000).reshape(-1, 1, 1)
    table = ts.backtest(xx, ["RW", "ZERO"], 20, 2)
    with pytest.warns(ts.TensortsWarning, match="Bartlett"):
        assert ts.dm_test(table, "RW", "ZERO").se > 0


def test_refusals():
    table = ts.backtest(XX, ["RW", "ZERO"], 85, 3)
    for arguments, options, message in [
        ((table, "RW", "VAR"), {}, "b must be one of the models"),
        ((table, "RW", "ZERO"), {}, "more than 3 origins"),
        ((table, "RW", "RW"), {"step": 1}, "nothing to test"),
        ((table, "RW", "ZERO"), {"loss": "interval"}, "level=0.95"),
        ((pd.DataFrame(table), "RW", "ZERO"), {}, "table of one backtest"),
    ]:
        with pytest.raises(ts.InputError, match=message):
            ts.dm_test(*arguments, **options)

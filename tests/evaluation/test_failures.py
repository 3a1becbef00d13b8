"""Windows that fail, arguments that reach no model, and the table's attributes."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import tensorts as ts
from tensorts.models.var import model as var
from tests.helpers import close, covariates, fit_of, labelled, series

XX = series()


def late_start():
    """One cell is zero until time 293, so a VAR has no unique fit before origin 295."""
    xx = XX.copy()
    xx[:293, 0, 0] = 0
    return xx


@pytest.fixture
def failing(monkeypatch):
    """Make the VAR raise `error` at the given origins."""

    def arrange(origins, error=np.linalg.LinAlgError):
        def solve(source, order, original=var.solve_var):
            if len(source.sample) in origins:
                raise error("no luck")
            return original(source, order)

        monkeypatch.setattr(var, "solve_var", solve)

    return arrange


def skipping(*args, match, **options):
    with pytest.warns(ts.ModelWarning, match=match) as caught:
        table = ts.backtest(*args, on_error="skip", **options)
    assert len(caught) == 1
    return table


def test_an_error_names_the_model_and_the_origin():
    expected = r"models\['big'\] failed at origin 290 \(the window xx\[:290\]\).*collinear.*skip"
    with pytest.raises(ts.InputError, match=expected):
        ts.backtest(late_start(), {"small": "LSE", "big": "VAR"}, 290)
    with pytest.raises(ts.InputError, match=r"models\['big'\]: the first window, n0=5"):
        ts.backtest(XX, {"small": "RW", "big": "VAR"}, 5)


def test_rolling_predict_names_them_too():
    xx = labelled(late_start())
    with pytest.raises(
        ts.InputError, match=r"VAR\(1\) failed at origin 290 .*2024-02-01"
    ) as caught:
        ts.predict(ts.tenAR_est(xx, method="VAR"), rolling=True, n0=290)
    assert "on_error" not in str(caught.value)


def test_an_error_keeps_its_type_and_a_bug_is_never_skipped(failing):
    failing({294})
    with pytest.raises(np.linalg.LinAlgError, match=r"failed at origin 294 .*no luck"):
        ts.backtest(XX, ["VAR"], 290)
    failing({293}, KeyError)
    with pytest.raises(KeyError) as caught:
        ts.backtest(XX, ["VAR"], 290, on_error="skip")
    assert "models['VAR'] failed at origin 293" in caught.value.__notes__[0]


def test_skipping_scores_every_model_on_the_same_origins():
    xx = late_start()
    table = skipping(xx, ["VAR", "RW"], 290, match="of 10 origins.*'VAR' at 5.*same 5 origins")
    assert list(table.failed) == [5, 0] and list(table.n) == [5, 5]
    assert list(table.origins) == [295, 296, 297, 298, 299]
    assert list(table.failures.origin) == [290, 291, 292, 293, 294]
    assert table.failures.cause.str.contains("collinear").all()
    close(table.iloc[:, :4], ts.backtest(xx, ["VAR", "RW"], 295).iloc[:, :4])
    close(table.MSE["RW"], np.mean((xx[295:] - xx[294:-1]) ** 2))
    assert np.isnan(table.forecasts["VAR"][:5]).all()
    close(table.forecasts["RW"], xx[289:-1])


@pytest.mark.parametrize(("every", "lost"), [(1, [3, 8]), (3, [3, 4, 5])])
def test_the_windows_after_a_failure_are_as_they_would_have_been(failing, every, lost):
    arguments, options = (XX + 3, ["VAR"], 290, 2), {"demean": True, "refit_every": every}
    expected = ts.backtest(*arguments, **options).forecasts["VAR"]
    expected[lost] = np.nan
    failing({293, 298})
    table = skipping(*arguments, **options, match=f"'VAR' at {len(lost)}")
    np.testing.assert_allclose(table.forecasts["VAR"], expected, rtol=1e-9)


def test_windows_that_are_too_short_are_skipped():
    table = skipping(XX[:20], ["VAR", "RW"], 10, match="'VAR' at 4")
    assert list(table.origins) == list(range(14, 20))


def test_a_model_that_always_fails_costs_the_others_nothing():
    xx = XX * [0, 1, 1, 1]
    table = skipping(xx, ["VAR", "RW"], 290, match="'VAR' at 10.*same 10 origins")
    assert list(table.n) == [0, 10] and table.MSE.isna().tolist() == [True, False]
    assert not len(skipping(xx, ["VAR"], 290, match="No origin is scored").origins)


def test_a_forecast_that_overflows_is_a_failure():
    xx = np.concatenate([XX[:20] + 9.0 ** np.arange(20)[:, None, None], XX, XX])
    with pytest.raises(ts.InputError, match="failed at origin 20 .*overflows"):
        ts.backtest(xx, ["iAR"], 20, 590)
    table = skipping(xx, ["iAR"], 20, 590, match="overflows")
    assert table.failures.origin[0] == 20 and np.isfinite(table.MSE).all()


def test_skipping_is_silent_without_failures_and_still_refuses_bad_settings():
    table = ts.backtest(XX, ["VAR"], 295, on_error="skip")
    assert list(table.failed) == [0] and table.failures.empty
    with pytest.raises(ts.InputError, match="on_error must be"):
        ts.backtest(XX, ["VAR"], on_error="ignore")
    with pytest.raises(ts.InputError, match="horizon=2"):
        ts.backtest(XX, [fit_of("MARAC")], 295, 2, z=covariates(), on_error="skip")


def test_an_argument_that_reaches_no_model_warns():
    for models in ["LSE", "RW"], [("MARAC", {"Q": 0})]:
        with pytest.warns(ts.ModelWarning, match="z was given, but none"):
            ts.backtest(XX, models, 298, z=covariates())
    with pytest.warns(ts.ModelWarning, match="demean=True reaches none"):
        ts.backtest(XX, [fit_of("LSE")], 298, demean=True)
    ts.backtest(XX, [fit_of("LSE"), "VARX"], 298, z=covariates(), demean=True)


OPERATIONS = {
    "sort_values": lambda t: t.sort_values("MSE"),
    "chain": lambda t: t.sort_index().round(3).head(1),
    "loc": lambda t: t.loc[["RW"], ["MSE"]],
    "columns": lambda t: t[["MSE", "n"]],
    "query": lambda t: t.query("MSE > 0"),
    "nsmallest": lambda t: t.nsmallest(1, "MSE"),
    "assign": lambda t: t.assign(ratio=t.MSE / t.MSE.min()),
    "drop": lambda t: t.drop("RW").dropna(),
    "reset_index": lambda t: t.reset_index().rename(columns=str.lower),
    "transpose": lambda t: t.T,
    "astype": lambda t: t.astype(float),
    "arithmetic": lambda t: 100 * t,
    "join": lambda t: t.join(pd.Series({"RW": 1}, name="rank")),
    "concat": lambda t: pd.concat([t.head(1), t.tail(1)]),
    "deepcopy": copy.deepcopy,
    "pickle": lambda t: pickle.loads(pickle.dumps(t.sort_values("MSE"))).copy(),
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_a_derived_table_keeps_what_lies_behind_it(name):
    table = OPERATIONS[name](ts.backtest(XX, ["RW", "MEAN"], 297))
    close(table.forecasts["RW"], XX[296:-1])
    assert list(table.origins) == [297, 298, 299] and table.failures.empty


def test_two_backtests_joined_claim_the_forecasts_of_neither():
    both = pd.concat([ts.backtest(XX, ["RW"], 297), ts.backtest(XX, ["MEAN"], 290)])
    assert getattr(both, "forecasts", None) is None

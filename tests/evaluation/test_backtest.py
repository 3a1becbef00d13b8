import inspect

import numpy as np
import pandas as pd
import pytest

import tensorts as ts
from tensorts.fits.register import MODELS as MODELS_BY_NAME
from tests.helpers import close, covariates, every_model, fit_of, labelled, series, vec

XX, Z = series(), covariates()
MODELS = [
    *("LSE", "MLE", "PROJ", "VAR", "MAR", "SSN", "MARAC", "iAR", "MEAN", "RW", "ES"),
    *("Pixel-AR", "VARX", "MAR+LM", ("RRMLE", {"k1": 2, "k2": 2}), ("TenFM", {"r": (2, 2)})),
]


@every_model
@pytest.mark.parametrize("demean", [False, True])
def test_rolling_forecasts_equal_fresh_fits(name, demean):
    steps = 1 if name == "MARAC" else 3
    options = {"demean": demean} | (
        {"tol": 1e-9, "niter": 2000} if name[-3:] in ("LSE", "MLE") else {}
    )
    xx = XX + demean * np.linspace(0, 3, 300)[:, None, None]
    rolled = ts.predict(fit_of(name, xx, **options), steps, rolling=True, n0=295)
    assert len(rolled) == 6 - steps
    for stop, found in enumerate(rolled, 295):
        fresh = (
            ts.MARAC_est(xx[:stop], Z[:stop], **options)
            if name == "MARAC"
            else fit_of(name, xx[:stop], **options)
        )
        close(found, ts.predict(fresh, steps)[-1], 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("n_ahead", [1, 2])
def test_changing_the_future_never_changes_a_forecast(n_ahead):
    xx, z = XX.copy(), Z.copy()
    xx[296:], z[296:] = 5 - xx[296:], 7
    runs = [
        ts.backtest(a, MODELS, 294, n_ahead, z=b, demean=True).forecasts
        for a, b in ((XX, Z), (xx, z))
    ]
    for label in runs[0]:
        np.testing.assert_array_equal(runs[0][label][:3], runs[1][label][:3], label)
        assert not np.array_equal(runs[0][label][3], runs[1][label][3]), label


@pytest.mark.filterwarnings("ignore::tensorts.ConvergenceWarning")
def test_the_first_window_starts_from_neither_the_fit_nor_its_start_values():
    fit = ts.tenAR_est(XX, init_A=fit_of("LSE").A, niter=1)
    first = ts.predict(fit, rolling=True, n0=200)[0]
    close(first, ts.predict(ts.tenAR_est(XX[:200], niter=1))[0])


def regress(target, *columns):
    """The least-squares prediction for the last row, from the rows before it."""
    design = np.column_stack(columns)
    return design[-1] @ np.linalg.lstsq(design[:-1], target[:-1])[0]


def test_the_baselines_are_what_the_papers_say():
    table = ts.backtest(XX, [*MODELS[7:14], "ZERO"], 299, z=Z)
    found, rows = {label: vec(frames)[0] for label, frames in table.forecasts.items()}, vec(XX)
    close(found["MEAN"], rows[:-1].mean(axis=0))
    close(found["RW"], rows[-2])
    close(found["ES"], pd.DataFrame(rows[:-1]).ewm(span=63, adjust=False).mean().iloc[-1])
    close(found["iAR"], [regress(cell[1:], cell[:-1]) for cell in rows.T])
    close(
        found["Pixel-AR"], [regress(cell[1:], cell[:-1], Z[:-1], np.ones(299)) for cell in rows.T]
    )
    close(found["VARX"], regress(rows[1:], rows[:-1], Z[:-1]))
    mar = ts.tenAR_est(XX[:-1], method="MLE", tol=1e-10)
    errors = np.vstack([vec(mar.res), np.zeros(12)])
    close(found["MAR+LM"], vec(ts.predict(mar))[0] + regress(errors, Z[:-1]), 1e-5)
    assert list(table.loc["ZERO", :"n"]) == pytest.approx(
        [m := np.mean(XX[-1] ** 2), m**0.5, np.abs(XX[-1]).mean(), 1]
    )


def test_models_come_by_name_pair_dict_or_fit_and_forecasts_keep_labels():
    xx = labelled(XX)
    models = {
        "a": ("MLE", {"P": 2}),
        "b": {"method": "MLE", "P": 2},
        "c": fit_of("MLE"),
        "MLE": {"P": 2},
    }
    table = ts.backtest(xx, models, 290, 2)
    assert table.MSE.nunique() == 1 and table.n.iloc[0] == 9
    assert table.forecasts["a"].identical(ts.predict(fit_of("MLE", xx), 2, rolling=True, n0=290))
    assert table.MSE["a"] == pytest.approx(float(((table.forecasts["a"] - xx) ** 2).mean()))


def test_between_refits_the_estimates_stay_and_the_data_move():
    forecasts = ts.backtest(XX, ["VAR"], 290, refit_every=4).forecasts["VAR"]
    close(forecasts[6], ts.predict(ts.tenAR_est(XX[:294], method="VAR"), xx=XX[:296])[0])


@pytest.mark.parametrize("name", [name for name in MODELS_BY_NAME if name.endswith("_est")])
def test_a_named_model_has_its_estimators_options_and_defaults(name):
    options = {parameter.name: parameter for parameter in MODELS_BY_NAME[name].parameters}
    for key, public in inspect.signature(getattr(ts, name)).parameters.items():
        assert key in ("xx", "x", "z") or public.default == options[key].default

"""Awkward data through every registered model and every test: a right answer, or the true cause."""

import re
import warnings
from functools import cache

import numpy as np
import pytest

import tensorts as ts
from tensorts.fits.model import Model
from tensorts.fits.register import MODELS, STORED
from tensorts.support.errors import ExplosiveWarning
from tests.helpers import ESTIMATORS, FORECASTERS, close, covariates, every_model, fit_of, series

BASE = series((3, 4), t=150)


def changed(index, value):
    xx = BASE.copy()
    xx[index] = value
    return xx


ROW, COLUMN, CELL = np.s_[:, 2], np.s_[:, :, 1], np.s_[:, 1, 2]
DEPENDENT = "collinear|constant|not identified|singular"
#: The data, and what a refusal or a warning may blame.
CASES = {
    "a total row": (changed(ROW, BASE[:, :2].sum(axis=1)), DEPENDENT),
    "a duplicate column": (changed(COLUMN, BASE[:, :, 0]), DEPENDENT),
    "a constant cell": (changed(CELL, 3.0), DEPENDENT + "|explosive"),
    "a zero row": (changed(ROW, 0.0), DEPENDENT),
    "a huge column": (changed(COLUMN, 1e9 * BASE[COLUMN]), "units|scale"),
    "a tiny row": (changed(ROW, 1e-6 * BASE[ROW]), "units|scale"),
    **{
        f"{t} rows": (BASE[:t], "too short|too few|explosive|time points|longer series")
        for t in (6, 15, 29)
    },
}
#: True of a solver or a penalty whatever the data.
ALWAYS = "did not converge|search=True|white noise"
#: A test that does not apply to a model.
UNTESTABLE = (
    "no standard errors|must be a restricted VAR|nothing to test|penalty biases"
    "|refit without shrink|too short to test|members of an average"
)


def outcome(function, cause):
    """The value, or None if it was refused; and whether anything was said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            value, said = function(), []
        except ts.InputError as error:
            value, said = None, [str(error)]
    assert [(w.category, w.filename) for w in caught if "tests" not in w.filename] == []
    assert all(issubclass(w.category, ts.TensortsWarning) for w in caught)
    said += [str(w.message) for w in caught]
    assert [text for text in said if not re.search(f"{cause}|{ALWAYS}", text)] == []
    return value, bool(said)


@cache
def has_every_error(name):
    return ts.tidy(fit_of(name, BASE)).se.notna().all()


def test_the_suite_covers_every_estimator_in_the_register():
    kinds = {type(fit_of(name).model) for name in ESTIMATORS | FORECASTERS}
    assert kinds == {form.kind for form in STORED.values() if issubclass(form.kind, Model)}


@pytest.mark.parametrize("name", ESTIMATORS | FORECASTERS)
@pytest.mark.parametrize("case", CASES)
def test_a_fit_and_all_that_follows_from_it(name, case):
    xx, cause = CASES[case]
    fit, _ = outcome(lambda: fit_of(name, xx), cause)
    if fit is None:
        return
    table, said = outcome(lambda: ts.tidy(fit), cause)
    if table is not None and has_every_error(name):
        assert np.isfinite(table.estimate).all() and (said or table.se.notna().all())
    result, _ = outcome(lambda: ts.forecast(fit), cause)
    assert result is None or (result.lower <= result.upper).all()
    for test in ts.portmanteau, ts.term_test, ts.kronecker_test:
        found, said = outcome(lambda test=test: test(fit), f"{cause}|{UNTESTABLE}|lags")
        assert found is None or said or np.isfinite(found.p_value).all()


@pytest.mark.parametrize("name", sorted(set(MODELS) - {n for n in MODELS if n.endswith("_est")}))
@pytest.mark.parametrize("case", ["a total row", "a constant cell", "a huge column", "15 rows"])
def test_every_name_in_a_backtest(name, case):
    xx, cause = CASES[case]
    needed = {"r": (2, 2), "k1": 2, "k2": 2, "ranks": (2, 2, 2, 2), "lambda_": 0.1}
    options = {key: value for key, value in needed.items() if key in MODELS[name].options}
    options |= {"season": 4} if name == "SNAIVE" else {}
    options |= {"ranks": (2, 2)} if name == "ECM" else {}
    options |= {"r": 2} if name == "TenCP" else {}

    def run():
        return ts.backtest(xx, {"model": (name, options)}, len(xx) - 1, z=covariates(len(xx)))

    table, _ = outcome(run, f"{cause}|uses covariates")
    assert table is None or np.isfinite(table.MSE).all()


@pytest.mark.parametrize("name", ["MLE", "VAR", "RRMLE", "MAR MLE"])
@pytest.mark.parametrize(
    ("case", "index", "factor"), [("a huge column", COLUMN, 1e9), ("a tiny row", ROW, 1e-6)]
)
def test_a_likelihood_does_not_depend_on_units(name, case, index, factor):
    options = {} if name == "VAR" else {"search": True}
    expected, found = (ts.forecast(fit_of(name, xx, **options), 2) for xx in (BASE, CASES[case][0]))
    for key in "mean", "se":
        found[key][index] /= factor
        close(found[key], expected[key], 2e-3)


@every_model
def test_a_constant_cell_stays_put_or_is_named(name):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            fit = fit_of(name, changed(CELL, 3.0), demean=True)
        except ts.InputError as error:
            assert "constant" in str(error) and "(1, 2)" in str(error)
            return
    named = any("forecasts them to move: (1, 2)" in str(w.message) for w in caught)
    assert named != np.allclose(ts.predict(fit)[CELL], 3, rtol=0, atol=1e-9)


def test_a_short_series_is_not_blamed_on_its_cells():
    with pytest.raises(ts.InputError, match="too short for a maximum likelihood fit.*It takes 17"):
        ts.tenAR_est(ts.rnorm((12, 6, 15), seed=1), method="MLE")


@pytest.mark.parametrize("method", ["LSE", "MLE"])
@pytest.mark.parametrize("seed", range(3))
def test_selection_on_a_short_series_stays_small(method, seed):
    with pytest.warns(ts.ModelWarning, match="too short to judge.*lower P_max"):
        best = ts.tenAR_select(series((3, 4), t=22, seed=seed), method=method)
    assert sum(best.R) <= 2 and best.fit.stationary


@pytest.mark.parametrize("name", [name for name in ESTIMATORS if name != "TenFM"])
def test_an_explosive_fit_warns_at_the_users_line(name):
    xx = BASE[:120] + (1.04 ** np.arange(120))[:, None, None]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = fit_of(name, xx)
    found = [w for w in caught if w.category is ExplosiveWarning]
    assert len(found) == (fit.spectral_radius >= 1)
    assert all("tests" in w.filename and "difference" in str(w.message) for w in found)
    assert found or name in ("PROJ", "MAR PROJ", "TSSN")

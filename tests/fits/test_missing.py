"""Every model through every pattern of missing values."""

from functools import cache, partial

import numpy as np
import pytest

import tensorts as ts
from tensorts.fits.missing import imputations
from tests.designs import missing as study
from tests.designs.common import average, replicate
from tests.designs.missing import PATTERNS, missing_mask
from tests.helpers import ESTIMATORS, close, fit_of, future, labelled, series

AUTOREGRESSIONS = [name for name in ESTIMATORS if name != "TenFM"]
WHOLE = series(P=2) + 5


@pytest.fixture(autouse=True)
def short_chains(monkeypatch):
    monkeypatch.setattr(imputations, "STEPS", 12)


@cache
def incomplete(pattern):
    xx = np.where(missing_mask(pattern, WHOLE.shape, 0.15, np.random.default_rng(0)), np.nan, WHOLE)
    xx.flags.writeable = False
    return xx


@cache
def fitted(name, pattern):
    return fit_of(
        name, labelled(WHOLE).copy(data=incomplete(pattern)), allow_missing=True, demean=True
    )


@pytest.mark.parametrize("name", ESTIMATORS)
def test_without_a_missing_value_nothing_changes_and_with_one_the_keyword_is_named(name):
    plain, allowed = fit_of(name), fit_of(name, allow_missing=True)
    assert list(plain) == list(allowed) and (ts.predict(plain) == ts.predict(allowed)).all()
    assert (ts.impute(allowed).mean == series()).all() and not ts.impute(allowed).se.any()
    with pytest.raises(ts.InputError, match="NaN.*allow_missing=True"):
        fit_of(name, incomplete("frames"))


@pytest.mark.slow
@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("name", AUTOREGRESSIONS)
@pytest.mark.filterwarnings("ignore::tensorts.OptimumWarning")
def test_every_output_has_its_missing_values_in_the_right_places(name, pattern):
    fit, mask = fitted(name, pattern), np.isnan(incomplete(pattern))
    never, filled = mask.all(axis=0), ts.impute(fit)
    assert fit.converged and fit.missing == mask.sum() and filled.se.dims == ("time", "m0", "m1")
    assert (filled.mean.values[~mask] == WHOLE[~mask]).all() and not filled.se.values[~mask].any()
    assert (np.isnan(fit.residuals) == mask[fit.first :]).all()
    close(
        (fit.fitted + fit.residuals).values[~mask[fit.first :]],
        WHOLE[fit.first :][~mask[fit.first :]],
    )
    result = ts.forecast(fit, 2, **future(name, 2))
    response = ts.irf(fit, 1, (0, 1), "generalised", n_boot=0).response
    for frames in (
        filled.mean,
        filled.se,
        fit.fitted,
        fit.mean,
        result.mean,
        result.se,
        result.upper,
        response,
    ):
        assert (np.isnan(frames) == never).all()
    if (hidden := mask & ~never).any():
        errors = (filled.mean.values - WHOLE)[hidden]
        assert np.mean(errors**2) < np.mean((WHOLE - WHOLE.mean(axis=0))[hidden] ** 2)
        assert 0.87 < np.mean(np.abs(errors) < 1.96 * filled.se.values[hidden]) < 0.99


@pytest.mark.slow
@pytest.mark.parametrize("name", AUTOREGRESSIONS)
@pytest.mark.filterwarnings("ignore::tensorts.OptimumWarning")
def test_errors_tests_and_storage(name, tmp_path):
    fit, whole = fitted(name, "scattered"), fit_of(name, WHOLE, demean=True)
    if "sd.robust" in fit:
        for robust in False, True:
            assert 1.02 < np.median(fit.tidy(robust=robust).se / whole.tidy(robust=robust).se) < 1.6
        assert len(ts.term_test(fit)) == len(ts.term_test(whole))
    assert f"missing {fit.missing}" in str(fit.summary())
    assert np.isfinite([ts.portmanteau(fit).p_value, ts.criteria([fit]).BIC[0]]).all()
    ts.write_rds(fit, tmp_path / "fit.rds")
    back = ts.read_rds(tmp_path / "fit.rds")
    assert list(back) == list(fit) and back.model.recipe == fit.model.recipe
    assert ts.impute(back).se.identical(ts.impute(fit).se) and back.data.identical(fit.data)
    assert ts.forecast(back).upper.identical(ts.forecast(fit).upper)


@pytest.mark.slow
@pytest.mark.parametrize(("pattern", "method"), [("scattered", "LSE"), ("diagonal", "MLE")])
def test_a_small_study(pattern, method, monkeypatch):
    monkeypatch.setattr(imputations, "STEPS", 12)
    found = average(replicate(partial(study.study, pattern, method, True), 8))
    assert found["error"] < 1.5 * found["complete"] and 0.96 < found["slope"] < 1.04
    assert found["entries"] > 0.88


def test_filling_in_the_means_alone_would_be_biased():
    xx = ts.tenAR_sim(4000, A=[[[0.8 * np.eye(2), 0.75 * np.eye(2)]]], cov="iid", seed=1)
    xx[missing_mask("scattered", xx.shape, 0.4, np.random.default_rng(0))] = np.nan
    fit = ts.tenAR_est(xx, allow_missing=True)
    naive = ts.tenAR_est(ts.impute(fit).mean)
    slopes = [np.kron(*each.A[0][0]).trace() / 4 for each in (fit, naive)]
    assert slopes[0] == pytest.approx(0.6, abs=0.02) and slopes[1] > 0.68
    close(fit.Sig, np.eye(4), 0.08)


def test_the_covariance_goes_with_the_errors():
    fit = fitted("LSE", "ragged")
    close(np.sqrt(fit.cov.diagonal()), np.concatenate([m.T.ravel() for m in fit.sd[0][0]]))


def test_new_data_may_have_missing_values_if_the_fit_allows_them():
    fit, xx = ts.tenAR_est(series(), allow_missing=True), series().copy()
    xx[-1] = np.nan
    ours, earlier = ts.forecast(fit, xx=xx), ts.forecast(fit, 2, xx=xx[:-1])
    close(ours.mean[0], earlier.mean[1])
    close(ours.noise_se[0], earlier.noise_se[1], 1e-6)
    close(ts.impute(fit, xx=xx).mean[-1], earlier.mean[0])
    with pytest.raises(ts.InputError, match="allow_missing=True"):
        ts.predict(ts.tenAR_est(series()), xx=xx)


def test_bootstraps_keep_the_missing_values():
    fit = ts.tenAR_est(incomplete("frames"), demean=True, allow_missing=True)
    bands = ts.irf(fit, 1, (0, 0), n_boot=5)
    assert (bands.lower[1] < bands.upper[1]).all()
    normal, drawn = ts.forecast(fit), ts.forecast(fit, method="bootstrap", n_boot=10)
    close(drawn.upper - drawn.lower, normal.upper - normal.lower, 0.2)


@pytest.mark.parametrize(
    ("index", "method", "message"),
    [
        (np.s_[:, 1], "LSE", r"nothing is ever observed at 1. Drop the cells \(1, 0\), \(1, 1\)"),
        (np.s_[::2], "MLE", r"0 is never observed 1 step\(s\) after 0 is"),
        (np.s_[5:, 1, 2], "VAR", r"cells \(1, 2\) are observed fewer than 14 times"),
        (np.s_[:], "LSE", "all missing"),
    ],
)
def test_a_pattern_that_identifies_nothing_is_named(index, method, message):
    xx = series().copy()
    xx[index] = np.nan
    with pytest.raises(ts.InputError, match=message):
        ts.tenAR_est(xx, method=method, allow_missing=True)


def test_cells_that_never_meet_leave_a_var_unidentified_but_not_a_tenar():
    xx = series().copy()
    xx[150:, 0, 0] = xx[:155, 1, 1] = np.nan
    with pytest.raises(ts.InputError, match=r"among the cells \(0, 0\), \(1, 1\)"):
        ts.tenAR_est(xx, method="VAR", allow_missing=True)
    assert ts.tenAR_est(xx, allow_missing=True).converged


def test_infinities_and_r_compat_are_still_refused():
    xx = incomplete("frames").copy()
    with pytest.raises(ts.InputError, match="R refuses missing values"):
        ts.tenAR_est(xx, allow_missing=True, r_compat=True)
    xx[0, 0, 0] = np.inf
    with pytest.raises(
        ts.InputError, match=r"1 NaN or infinite value; the first is at index \(0, 0, 0\)$"
    ):
        ts.tenAR_est(xx, allow_missing=True)


def test_a_total_row_gives_its_missing_part_exactly():
    xx = np.concatenate([series(), series().sum(axis=1, keepdims=True)], axis=1) * [1, 10, 1, 1]
    incomplete = xx.copy()
    incomplete[10:200:7, 1, 2] = np.nan
    close(ts.impute(ts.tenAR_est(incomplete, allow_missing=True)).mean[..., 2], xx[..., 2], 1e-3)


def test_selection_through_missing_values():
    def hidden(xx):
        return np.where(
            missing_mask("scattered", xx.shape, 0.2, np.random.default_rng(0)), np.nan, xx
        )

    best = ts.tenAR_select(hidden(series(t=500)), 2, 2, allow_missing=True)
    assert best.R == (1,) and best.fit.missing
    A = [[[np.diag([0.9, 0.8, 0.0]), np.diag([0.9, 0.0, 0.0])]]]
    best = ts.matAR_RR_select(hidden(ts.tenAR_sim(500, A=A, seed=1)), allow_missing=True)
    assert (best.k1, best.k2) == (2, 1)
    sim = ts.MARAC_sim(600, (3, 4), D=2, seed=1)
    best = ts.MARAC_select(hidden(sim.xx), sim.z, 2, 2, lambda_=1e-3, allow_missing=True)
    assert (best.P, best.Q) == (1, 1)


@pytest.mark.r
@pytest.mark.parametrize(("frame", "r_class"), [(5, "tenAR"), (-1, "list")])
def test_r_sees_na_and_its_predict_takes_only_complete_last_frames(tmp_path, frame, r_class):
    import subprocess

    xx = WHOLE.copy()
    xx[frame] = np.nan
    ts.write_rds(fit_of("LSE", xx, allow_missing=True, demean=True), tmp_path / "fit.rds")
    code = f'f <- readRDS("{tmp_path / "fit.rds"}"); cat(class(f), sum(is.na(f$data)))'
    assert subprocess.check_output(["Rscript", "-e", code], text=True) == f"{r_class} {xx[0].size}"

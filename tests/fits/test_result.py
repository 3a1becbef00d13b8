import pickle
from collections.abc import Mapping

import numpy as np
import pytest
from scipy import stats

import tensorts as ts
from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.fit import PUBLIC
from tests.helpers import close, companion, every_model, fit_of, kron, labelled, phi, series, vec


@every_model
def test_a_fit_is_a_mapping_that_prints_briefly_and_pickles(name):
    fit = fit_of(name)
    before = set(fit.computed())
    assert isinstance(fit, Mapping) and fit.converged is True
    assert len(repr(fit).splitlines()) <= 6 and "data" in fit and "nothing" not in fit
    assert set(fit.computed()) == before
    copy = pickle.loads(pickle.dumps(fit))
    for key in fit:
        assert getattr(fit, key.replace(".", "_")) is fit[key]
    assert copy.tidy().equals(fit.tidy())
    np.testing.assert_array_equal(ts.predict(copy), ts.predict(fit))


def test_a_wrong_field_lists_the_right_ones():
    with pytest.raises(KeyError, match="A, niter"):
        fit_of("LSE")["B"]
    assert not hasattr(fit_of("LSE"), "SIGMA")


def test_changing_a_field_does_not_change_the_model():
    fit = fit_of("LSE")
    fit.A[0][0][0][:] = 0
    close(fit.cov, fit_of("LSE").cov)


@pytest.mark.parametrize("name", ["LSE", "MLE", "VAR"])
def test_loglik_is_the_gaussian_density(name):
    fit = fit_of(name)
    errors = vec(fit.residuals)
    covariance = kron(fit.SIGMA) if name == "MLE" else errors.T @ errors / len(errors)
    assert fit.loglik == pytest.approx(
        stats.multivariate_normal(cov=covariance).logpdf(errors).sum()
    )


def test_the_radius_is_the_companions():
    fit = fit_of("MLE")
    assert fit.spectral_radius == pytest.approx(
        np.abs(np.linalg.eigvals(companion(phi(fit.A)))).max()
    )
    with pytest.warns(ts.ModelWarning, match="not stationary"):
        explosive = ts.tenAR_sim(50, (2, 2), 1, 1, 1.005, seed=1)
    with pytest.warns(ts.ModelWarning, match="explosive: its spectral radius is 1.005"):
        fit = ts.tenAR_est(explosive)
    assert "NOT stationary" in str(fit.summary())


def test_tidy_holds_normal_tests_and_intervals():
    fit = ts.tenAR_est(labelled(series()))
    row = fit.tidy(0.9).set_index(["mode", "row", "column"]).loc["m1", "b3", "b0"]
    estimate, se = fit.A[0][0][1][3, 0], fit.sd[0][0][1][3, 0]
    expected = [
        estimate,
        se,
        2 * stats.norm.sf(abs(estimate / se)),
        stats.norm.ppf(0.05, estimate, se),
    ]
    assert list(row[["estimate", "se", "p", "lower"]]) == pytest.approx(expected)


def test_summary_shows_signs_and_escapes_labels():
    A = [[[np.array([[0.7, 0], [-0.4, 0.6]]), np.eye(2)]]]
    xx = ts.as_series(ts.tenAR_sim(2000, A=A, seed=1), modes={"<i>": ["<b>", "x&y"], "c": [1, 2]})
    summary = ts.summary(ts.tenAR_est(xx))
    marks = [line.split("|")[1].split() for line in str(summary).splitlines() if "|" in line]
    assert (marks[1], marks[3]) == (["+", "0"], ["-", "+"])
    page = summary._repr_html_()
    assert "&lt;b&gt;" in page and "x&amp;y" in page and "<b>" not in page and "<i>" not in page


@pytest.mark.parametrize("method", ["LSE", "MLE"])
def test_the_residuals_are_computed_once_and_stay_private(method, monkeypatch):
    calls, errors = [], Predictor.errors
    monkeypatch.setattr(Predictor, "errors", lambda *args: calls.append(1) or errors(*args))
    fit = ts.tenAR_est(series(), method=method)
    fit.res[:] = fit.Sig[:] = 0
    dict(fit), fit.loglik, fit.fitted
    assert len(calls) == 1
    reference = ts.tenAR_est(series(), method=method)
    close(fit.cov, reference.cov)
    assert fit.BIC == reference.BIC


#: What `dir` listed for every fit in earlier releases, beside its fields.
FORMER = """approximates bare coefficient_fields complete_only completed computed deferred
efficient_residuals filled_levels filler first fitted give_warnings has_holes headline held_model
history linearised loading_tables loglik model n_observations n_parameters n_superconsistent
noise_covariance noise_divisor predictor predictor_for reordered require_data residual_array
residual_blocks residual_squares residuals sample separable_covariance series spectral_radius stable
stationary summary tables tested_tables tidy validated_errors with_dynamics terms"""


@pytest.mark.parametrize("name", ["LSE", "MLE", "RRMLE"])
def test_dir_is_short_and_former_names_resolve(name):
    fit = fit_of(name)
    assert [each for each in FORMER.split() if not hasattr(fit, each)] == []
    assert set(dir(fit)) - {key.replace(".", "_") for key in fit} <= set(PUBLIC)
    assert "summary" in dir(fit) and "predictor" not in dir(fit)

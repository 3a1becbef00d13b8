import numpy as np
import pytest
from scipy import stats

import tensorts as ts
from tests.helpers import ESTIMATORS, close, fit_of, labelled, series, vec


def test_every_model_is_scored_on_the_common_sample():
    fits = {name: fit_of(name) for name in ESTIMATORS}
    table = ts.criteria(fits, covariance="full")
    assert list(table.index) == list(fits) and set(table.n) == {298}
    for name, fit in fits.items():
        errors = vec(fit.residuals)[-298:]
        expected = stats.multivariate_normal(cov=errors.T @ errors / 298).logpdf(errors).sum()
        assert table.loglik[name] == pytest.approx(expected)
    counts = table.parameters - 78
    assert list(counts[["LSE", "MLE", "VAR", "RRLSE", "TenFM"]]) == [24, 48, 288, 19, 7 + 6]
    assert 24 < counts["MARAC"] <= 24 + 24
    close(table.BIC - table.AIC, table.parameters * (np.log(298) - 2))


def test_the_separable_likelihood_is_that_of_a_likelihood_fit():
    fit = ts.tenAR_est(series((2, 3, 2)), method="MLE", tol=1e-10)
    row = ts.criteria([fit]).iloc[0]
    assert row.loglik == pytest.approx(fit.loglik, abs=1e-5) and row.parameters == 15 + 10


@pytest.mark.parametrize("covariance", ["separable", "diagonal", "full"])
def test_differences_do_not_depend_on_units(covariance):
    def table(xx):
        fits = [ts.tenAR_est(xx, 1, P, m, niter=2000) for P in (1, 2) for m in ("MLE", "VAR")]
        return ts.criteria(fits, covariance=covariance)

    plain, rescaled = table(series()), table(labelled(series() * [[1], [1e9], [1]]))
    close(rescaled.delta_BIC, plain.delta_BIC, 1e-5)


@pytest.mark.filterwarnings("ignore::tensorts.TensortsWarning")
def test_the_order_is_found_when_cells_outnumber_time_points():
    xx = series((8, 9), P=2, t=60)
    fits = {P: ts.tenAR_est(xx, P=P, method="MLE") for P in (1, 2, 3)}
    table = ts.criteria(fits)
    assert table.BIC.idxmin() == 2 and set(table.covariance) == {"separable"}
    with pytest.raises(ts.InputError, match="57 residuals for 72 cells"):
        ts.criteria(fits, covariance="full")


@pytest.mark.filterwarnings("ignore::tensorts.TensortsWarning")
def test_a_total_row_is_left_out():
    fit = ts.tenAR_est(np.concatenate([series(), series().sum(1, keepdims=True)], axis=1))
    errors = vec(fit.residuals[:, :3])
    expected = stats.multivariate_normal(cov=errors.T @ errors / 299).logpdf(errors).sum()
    assert ts.criteria([fit], covariance="full").loglik[0] == pytest.approx(expected)
    assert ts.criteria([fit]).covariance[0] == "separable"


def test_a_frame_too_wide_for_a_separable_covariance_gets_a_diagonal_one():
    fit = ts.tenFM_est(ts.rnorm((12, 2, 40), seed=1), (1, 1), iter=False)
    row, errors = ts.criteria([fit]).iloc[0], vec(fit.residuals)
    expected = stats.norm(scale=np.sqrt((errors**2).mean(axis=0))).logpdf(errors).sum()
    assert row.covariance == "diagonal" and row.loglik == pytest.approx(expected)


@pytest.mark.parametrize(
    ("other", "message"), [(series()[1:], "they are 300 x 3 x 4 and"), (2 * series(), "values")]
)
def test_fits_of_different_data_are_refused(other, message):
    with pytest.raises(ts.InputError, match=f"different data: .*{message}"):
        ts.criteria([fit_of("LSE"), fit_of("LSE", other)])

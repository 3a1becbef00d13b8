import numpy as np
import pytest
from scipy import linalg

import tensorts as ts
from tensorts.inference.wald import trace_tail
from tests.designs import specification as study
from tests.designs.common import replicate
from tests.helpers import fit_of, jacobian, series, vec


def test_the_statistic_is_the_dense_wald_form():
    xx = series((2, 3))
    fit, now, past = ts.tenAR_est(xx, method="MLE"), vec(xx)[1:], vec(xx)[:-1]
    var = np.linalg.lstsq(past, now, rcond=None)[0].T
    errors = now - past @ var.T

    def product(entries):
        return np.kron(entries[4:].reshape(3, 3), entries[:4].reshape(2, 2)).ravel()

    point = np.concatenate([matrix.ravel() for matrix in fit.A[0][0]])
    normal = linalg.null_space(jacobian(product, point).T, rcond=1e-7)
    gap = normal.T @ (var.ravel() - product(point))
    cov = normal.T @ np.kron(errors.T @ errors, np.linalg.inv(past.T @ past)) @ normal
    result = ts.kronecker_test(fit, n_boot=0)
    assert result.df == normal.shape[1] == 24
    assert result.statistic == pytest.approx((299 - 13) * gap @ np.linalg.solve(cov, gap))


def test_the_tail_is_that_of_simulated_traces():
    rng = np.random.default_rng(0)
    top, bottom = rng.standard_normal((4000, 5, 6)), rng.standard_normal((4000, 20, 6))
    traces = np.einsum("nij,njk,nik->n", top, np.linalg.inv(bottom.swapaxes(1, 2) @ bottom), top)
    assert trace_tail(np.quantile(traces, 0.95), 30, 6, 20) == pytest.approx(0.05, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["0.9 I", "volatile"])
def test_the_bootstrap_corrects_what_the_formula_cannot(case):
    def run(rng):
        fit = study.fitted("LSE", (3, 4), 80, case, rng)
        return [ts.kronecker_test(fit, n_boot=n).p_value < 0.05 for n in (10, 0)]

    corrected, quick = np.sum(replicate(run, 25), axis=0)
    assert corrected <= 4 and quick >= 12


@pytest.mark.parametrize(("method", "case"), [("MLE", "term"), ("RRLSE", "rank"), ("LTR", "rank")])
@pytest.mark.filterwarnings("ignore::tensorts.TensortsWarning")
def test_only_the_false_structure_is_rejected(method, case):
    fits = (study.fitted(method, (3, 4), 500, c, np.random.default_rng(1)) for c in ("", case))
    true, false = (ts.kronecker_test(fit, n_boot=10).p_value for fit in fits)
    assert true > 0.01 and false < 1e-4


@pytest.mark.filterwarnings("ignore::tensorts.TensortsWarning")
def test_units_and_the_method_do_not_matter():
    fits = [fit_of("LSE", series() * [1, 1e9, 1, 1]), fit_of("MAR PROJ"), fit_of("MAR MLE")]
    assert np.ptp([ts.kronecker_test(fit, n_boot=10).p_value for fit in fits]) < 0.005


@pytest.mark.parametrize(
    ("name", "xx", "message"),
    [
        ("VAR", series(), "nothing to test"),
        ("TenFM", series(), "must be a restricted VAR"),
        ("MARAC", series(), "must be a restricted VAR"),
        ("TSSN", series((2, 2)), "refit with method='LTR'"),
        ("LSE", series()[:28], "needs at least 29"),
        ("LSE", series()[:, [0, 1, 2, 0]], "collinear cells"),
        ("LSE", series() + 1.05 ** np.arange(300)[:, None, None], "explosive"),
    ],
)
@pytest.mark.filterwarnings("ignore::tensorts.TensortsWarning")
def test_a_refusal_names_its_cause(name, xx, message):
    with pytest.raises(ts.InputError, match=message):
        ts.kronecker_test(fit_of(name, xx))

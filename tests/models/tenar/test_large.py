"""Approximate standard errors, against the exact route on frames where both run."""

import tracemalloc
from unittest import mock

import numpy as np
import pytest

import tensorts as ts
from tensorts.models.tenar.large import approximation, deflated


def as_if_large():
    return mock.patch.object(approximation, "needed", return_value=True)


def entries(nested):
    return np.concatenate([matrix.ravel() for lag in nested for term in lag for matrix in term])


def awkward(dims, R, P, t=300):
    """Non-separable noise, a common factor and rows on unequal scales."""
    xx, rng = ts.tenAR_sim(t, dims, R, P, 0.9, "svd", seed=1), np.random.default_rng(1)
    xx += np.multiply.outer(rng.standard_t(4, t), rng.uniform(size=dims))
    return (xx.T * np.geomspace(1, 30, dims[-1]).reshape(-1, *[1] * len(dims))).T


@pytest.mark.filterwarnings("ignore::tensorts.ConvergenceWarning")
@pytest.mark.parametrize("method", ["LSE", "MLE"])
@pytest.mark.parametrize(
    ("dims", "R", "P"),
    [((6, 7), 1, 1), ((5, 6), 2, 1), ((5, 4), (1, 0, 1), 3), ((3, 4, 5), 1, 2), ((1, 5), 1, 1)],
)
def test_they_are_near_the_exact_ones(dims, R, P, method):
    exact, fit = (ts.tenAR_est(awkward(dims, R, P), R, P, method) for _ in range(2))
    with as_if_large():
        assert "are approximate" in str(fit.summary())
    assert "approximate" not in str(exact.summary())
    np.testing.assert_allclose(entries(fit.sd), entries(exact.sd), 0.02, 1e-7)
    tests = (np.array(each.linearised.term_ratios()) for each in (fit, exact))
    np.testing.assert_allclose(*tests, 0.02)


@pytest.mark.parametrize("method", ["LSE", "MLE"])
def test_with_every_eigenvector_they_are_exact(method, monkeypatch):
    monkeypatch.setattr(deflated, "STOPS", (100,))
    exact, fit = (ts.tenAR_est(1e9 * awkward((4, 4), 1, 1), method=method) for _ in range(2))
    with as_if_large():
        found = entries(fit.sd)
    np.testing.assert_allclose(found, entries(exact.sd), 1e-7)


@pytest.mark.filterwarnings("ignore::tensorts.TensortsWarning")
def test_a_failed_check_refuses_and_the_summary_says_so(monkeypatch):
    monkeypatch.setattr(deflated, "STOPS", (2,))
    fit = ts.tenAR_est(awkward((6, 7), 1, 1, 12))
    with as_if_large():
        with pytest.raises(ts.TooLargeError, match="off by .* where checked.*set_memory_limit"):
            fit["sd"]
        assert "no standard errors" in str(fit.summary())
    assert "standard errors in brackets" in str(fit.summary())  # As with a higher limit.


@pytest.mark.filterwarnings("ignore::tensorts.TensortsWarning")
def test_unidentified_coefficients_are_refused():
    xx = awkward((4, 5), 1, 1)
    xx[:, 0] = xx[:, 1]
    with as_if_large(), pytest.raises(ts.TooLargeError, match="every coefficient identified"):
        ts.tenAR_est(xx)["sd"]


def test_a_large_frame_gets_them_without_a_matrix_of_its_cells():
    fit = ts.tenAR_est(ts.tenAR_sim(100, (17, 17, 17), 1, 1, 0.8, seed=1))
    tracemalloc.start()
    text = str(fit.summary())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "are approximate" in text and (entries(fit.sd) > 0).all()
    assert peak < 100e6  # One d x d matrix would take 193 MB.
    for call in lambda: fit.cov, lambda: ts.granger(fit), lambda: fit.sd_robust:
        with pytest.raises(ts.TooLargeError, match="set_memory_limit"):
            call()

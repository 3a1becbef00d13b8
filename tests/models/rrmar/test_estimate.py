from functools import partial

import numpy as np
import pytest

import tensorts as ts
from tests.designs import coverage
from tests.designs.common import average, replicate
from tests.helpers import close, series
from tests.reference.grid import low_rank, rr, spd


@pytest.mark.slow
@pytest.mark.parametrize(("setting", "method"), [("II", "RRLSE"), ("III", "RRMLE"), ("III", "MLE")])
def test_intervals_cover_coefficients_and_loadings(setting, method):
    shares = average(
        replicate(partial(coverage.rr_run, (5, 4), (2, 2), 3000, setting, method), 200)
    )
    assert all(0.93 <= share <= 0.97 for key, share in shares.items() if not key[0]), shares
    assert any(not 0.93 <= share <= 0.97 for key, share in shares.items() if key[0]), shares


def test_the_likelihood_covariance_is_that_of_whitened_least_squares():
    """Whitening turns RRMLE into RRLSE under unit noise; compare them on kron(A2, A1)."""
    A, noise = [low_rank(3, 2, 1), low_rank(4, 1, 2)], [spd(3, 3), spd(4, 4)]
    roots = [np.linalg.cholesky(matrix) for matrix in noise]
    white = [np.linalg.solve(root, matrix @ root) for root, matrix in zip(roots, A)]

    def product_covariance(A1, A2, Sigma, root):
        moves = [np.kron(A2, e.reshape(3, 3).T) for e in np.eye(9)]
        moves += [np.kron(e.reshape(4, 4), A1) for e in np.eye(16)]
        rows = (root @ np.array(moves) @ np.linalg.inv(root)).reshape(25, -1)
        return rows.T @ Sigma @ rows

    expected = product_covariance(
        *white, ts.matAR_RR_se(*white, 2, 1, "RRLSE", np.eye(12)).Sigma, np.kron(*roots[::-1])
    )
    ours, theirs = (
        product_covariance(
            *A, ts.matAR_RR_se(*A, 2, 1, "RRMLE", None, *noise, r_compat=flag).Sigma, np.eye(12)
        )
        for flag in (False, True)
    )
    close(ours, expected)
    assert np.abs(theirs - expected).max() > 0.1 * np.abs(expected).max()


def test_rotations_and_mpower_are_honoured():
    call = partial(ts.matAR_RR_se, low_rank(3, 2, 1), low_rank(4, 2, 2), 2, 2, "RRLSE", np.eye(12))
    turn = np.array([[0.6, -0.8], [0.8, 0.6]])
    big = np.kron(turn.T, np.eye(4))
    close(call(RV2=turn).Theta2_v, big @ call().Theta2_v @ big.T)
    assert call(mpower=0).Sigma.trace() > call(mpower=1).Sigma.trace() > call().Sigma.trace()


def test_bic_is_equation_nine_and_finds_the_ranks():
    xx = rr((4, 3), (2, 1), 1000)
    fit = ts.matAR_RR_est(xx, "RRMLE", k1=2, k2=1)
    penalty = np.log(3000) * 2 * 6 + np.log(4000) * 1 * 5
    assert np.log(np.sum(fit.res**2) / 12000) + penalty / 12000 == pytest.approx(fit.BIC)
    for search in "separate", "joint":
        best = ts.matAR_RR_select(xx, search=search)
        assert (best.k1, best.k2) == (2, 1)
    variance = np.exp(-2 * fit.loglik / (999 * 12) - 1) / (2 * np.pi)
    expected = np.log(variance * 999 / 1000) + penalty / 12000
    assert best.table.BIC.min() == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("ranks", [(3, 2), (2, 4)])
def test_one_full_rank_works_under_either_setting(ranks):
    ours, theirs = (
        ts.matAR_RR_est(series(), "RRMLE", k1=ranks[0], k2=ranks[1], r_compat=f)
        for f in (False, True)
    )
    assert tuple(np.linalg.matrix_rank(ours[key]) for key in ("A1", "A2")) == ranks
    close(theirs.sd_A2, ours.sd_A2)


@pytest.mark.parametrize("method", ["LSE", "MLE"])
def test_full_ranks_give_the_unrestricted_fit(method):
    full = ts.matAR_RR_est(series(), "RR" + method, k1=3, k2=4, tol=1e-10)
    close(full.res, ts.tenAR_est(series(), method=method, tol=1e-10).res, 1e-7)


def test_a_series_too_short_for_the_projection_still_fits():
    fit = ts.matAR_RR_est(rr((6, 6), (1, 1), 30), "RRLSE", k1=1, k2=1, search=True)
    assert np.sum(fit.res**2) < np.sum(fit.data[1:] ** 2)

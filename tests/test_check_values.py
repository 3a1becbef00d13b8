"""Numbers that tensorTS 1.0.2 returned for the examples of the JSS paper."""

import numpy as np
import pytest
from pytest import approx

import tensorts as ts


@pytest.fixture(scope="module")
def xx():
    return ts.taxi_sim_AR(754)


def test_taxi_series(xx):
    assert xx[:2, 0, 0, 0] == approx([22.73852421958604, 8.27905903513642], rel=1e-12)


@pytest.mark.parametrize("r_compat", [False, True])
def test_taxi_mle(xx, r_compat):
    ts.set_seed(123)
    fit = ts.tenAR_est(xx, R=2, method="MLE", r_compat=r_compat)
    assert fit.niter == 24
    found = [fit.BIC, fit.A[0][1][2][0, 0], fit.SIGMA[1][0, 0]]
    assert found == approx([1.953805, -0.991348, 0.811405], abs=5e-7)
    sd = fit.sd[0][1][2][0, 0]
    assert sd == (approx(0.019648, abs=5e-7) if r_compat else approx(2 * 0.019648, rel=0.01))


def test_taxi_lse(xx):
    ts.set_seed(123)
    assert ts.tenAR_est(xx, R=2).niter == 51


def test_taxi_rrmle(xx):
    fit = ts.matAR_RR_est(xx[..., 6], "RRMLE", k1=2, k2=2, r_compat=True)
    assert [fit.A1[0, 0], fit.sd_A1[0, 0]] == approx([-0.404742, 0.057169], abs=5e-7)


@pytest.mark.parametrize(
    ("hour", "method", "expected"),
    [
        (slice(None), "VAR", 66.67111),
        (6, "VAR", 57.36311),
        (6, "RRLSE", 56.35447),
        (6, "RRMLE", 56.51731),
    ],
)
@pytest.mark.parametrize("r_compat", [False, True])
def test_rolling_errors(xx, hour, method, expected, r_compat):
    xx = xx[..., hour]
    if method == "VAR":
        fit = ts.tenAR_est(xx, method="VAR", r_compat=r_compat)
    else:
        fit = ts.matAR_RR_est(xx, method, k1=2, k2=2, r_compat=r_compat)
    error = np.mean((ts.predict(fit, rolling=True, n0=604) - xx[604:]) ** 2)
    # Warm starts stop elsewhere within the solver's tolerance of 1e-4.
    warm = method != "VAR" and not r_compat
    assert error == (approx(expected, rel=1e-4) if warm else approx(expected, abs=5e-6))


def test_taxi_factor_model():
    y = ts.taxi_sim_FM(252)
    path = ["".join(map(str, row)) for row in ts.tenFM_rank(y).path]
    assert path == ["443", "233", "432", "443", "443", "443"]
    fit = ts.tenFM_est(y, (4, 4, 3))
    assert (fit.fnorm_resid, fit.niter) == (approx(0.0926827, abs=5e-8), 4)
    assert list(ts.tenFM_rank(y, h0=0, r_compat=True).factor_num) == [4, 4, 8]
    assert list(ts.tenFM_rank(y, h0=0).factor_num) == [4, 4, 3]


def test_random_stream():
    ts.set_seed(123)
    assert ts.rnorm(3) == approx(
        [-0.5604756465522126, -0.23017748948328, 1.558708314149124], rel=1e-14
    )

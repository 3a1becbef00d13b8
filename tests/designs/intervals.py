"""The coverage of forecast intervals and of impulse-response bands."""

from functools import partial

import numpy as np
from scipy.signal import lfilter

import tensorts as ts
from tests.designs.common import noise


def _factor_series(t, rng):
    return ts.tenFM_sim(ts.tenAR_sim(t, (2, 2), 1, 1, 0.8, seed=rng), (6, 8), 4, seed=rng)


def _ar_series(t, rng):
    return ts.tenAR_sim(t, (3, 4), 1, 2, 0.8, **noise("III", (3, 4), rng), seed=rng)


#: Noise of mean 0 and variance 1.
NOISES = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "exponential": lambda rng, shape: rng.exponential(size=shape) - 1,
    "t(3)": lambda rng, shape: rng.standard_t(3, shape) / np.sqrt(3),
}


def own_past(phi, dims, t, rng, kind="normal"):
    """A series with Phi = phi I."""
    return lfilter([1], [1, -phi], NOISES[kind](rng, (t + 100, *dims)), axis=0)[100:]


VAR = partial(ts.tenAR_est, method="VAR")


FORECASTERS = {
    **{
        f"VAR, 4 x 5, {phi} I": (partial(own_past, phi, (4, 5)), VAR) for phi in (0, 0.5, 0.8, 0.95)
    },
    "VAR, 4 x 5, 0.8 I, demeaned": (partial(own_past, 0.8, (4, 5)), partial(VAR, demean=True)),
    "VAR, 4 x 5, random": (lambda t, rng: ts.tenAR_sim(t, (4, 5), 1, 1, 0.8, seed=rng), VAR),
    "VAR(2)": (_ar_series, partial(VAR, P=2)),
    "TenAR, 4 x 5, 0.8 I, demeaned": (
        partial(own_past, 0.8, (4, 5)),
        partial(ts.tenAR_est, demean=True),
    ),
    "TenAR(2), LSE": (_ar_series, partial(ts.tenAR_est, P=2)),
    "TenAR(2), MLE": (_ar_series, partial(ts.tenAR_est, P=2, method="MLE")),
    "Factor model": (_factor_series, partial(ts.tenFM_est, r=(2, 2))),
    "LRTAR, LTR": (
        lambda t, rng: ts.LRTAR_sim(t, (4, 4), (2, 2, 1, 1), seed=rng),
        partial(ts.LRTAR_est, method="LTR", ranks=(2, 2, 1, 1)),
    ),
}


STEPS = (1, 2, 3, 5, 10)


def forecast_run(name, t, rng):
    simulate, estimate = FORECASTERS[name]
    xx = simulate(t + 10, rng)
    result = ts.forecast(estimate(xx[:t]), 10)
    inside = (result.lower <= xx[t:]) & (xx[t:] <= result.upper)
    return {step: inside[step - 1].mean() for step in STEPS}


def tail_run(kind, t, n_boot, rng):
    """How often 500 futures of one series fall below and above each interval."""
    xx = own_past(0.6, (2, 3), t, rng, kind)
    fit, shares = VAR(xx, demean=True), {}
    futures = lfilter([1], [1, -0.6], NOISES[kind](rng, (500, 3, 2, 3)), axis=1)
    futures += np.multiply.outer(0.6 ** np.arange(1, 4), xx[-1])
    for method in "normal", "bootstrap":
        result = ts.forecast(fit, 3, method=method, n_boot=n_boot, seed=rng)
        for step in 1, 3:
            shares[method, step, "below"] = (futures < result.lower)[:, step - 1].mean()
            shares[method, step, "above"] = (futures > result.upper)[:, step - 1].mean()
    return shares


def band_run(method, phi, dims, t, n_boot, rng, level=0.95):
    """Coverage of each cell's response to its own shock, and of all responses.

    The truth is phi I, or with phi None a random TenAR of radius 0.7.
    """
    size = int(np.prod(dims))
    if phi is None:
        A = ts.tenAR_coef(dims, rho=0.7, seed=rng)
        xx, matrix = ts.tenAR_sim(t, A=A, seed=rng), np.kron(*A[0][0])
    else:
        xx, matrix = own_past(phi, dims, t, rng), phi * np.eye(size)
    result = ts.irf(ts.tenAR_est(xx, method=method), 10, level=level, n_boot=n_boot, seed=rng)
    lower, upper = (result[key].reshape(-1, size, size) for key in ("lower", "upper"))
    truth = np.array([np.linalg.matrix_power(matrix, step) for step in range(11)])
    inside = (lower <= truth) & (truth <= upper)
    own = {("own", step): np.diag(inside[step]).mean() for step in STEPS}
    return own | {("all", step): inside[step].mean() for step in STEPS}

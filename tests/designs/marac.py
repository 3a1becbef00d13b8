"""The simulations of Sun, Shang and Chen."""

import numpy as np

import tensorts as ts
from tests.designs.common import covered

COMPETITORS = ("MARAC", "MAR", "MAR+LM", "Pixel-AR", "VARX")


def draw(t, size, lags, rng):
    """The paper's design. It prints no parameter values, so the persistence of the covariates and
    the size of their effects follow its authors' simulation code."""
    latitude, longitude = 90 - 180 * (np.arange(size) + 0.5) / size, 360 * np.arange(size) / size
    gram = 0.2**2 * ts.lebedev_kernel(latitude, longitude).gram()
    return ts.MARAC_sim(t, (size, size), 3, lags, lags, 0.9, gram, C=0.85 * np.eye(3), seed=rng)


def rms(error):
    return np.sqrt(np.mean(error**2))


def error_run(t, size, rng):
    sim = draw(t, size, 1, rng)
    fit = ts.MARAC_est(sim.xx, sim.z, kernel="lebedev")
    return {
        "B kron A": rms(np.kron(fit.B[0], fit.A[0]) - np.kron(sim.B[0], sim.A[0])),
        "G": rms(fit.G[0] - sim.G[0]),
        "Sigma": rms(np.kron(fit.Sigma_c, fit.Sigma_r) - np.kron(sim.Sigma_c, sim.Sigma_r)),
    }


def selection_run(t, most, rng):
    sim = draw(t, 5, 2, rng)
    options = {"P_min": 1, "Q_min": 1, "kernel": "lebedev", "tol": 1e-4, "progress": False}
    table, result = ts.MARAC_select(sim.xx, sim.z, most, most, **options).table, {}
    for criterion in "AIC", "BIC":
        best = table.loc[table[criterion].idxmin()]
        hits = best.P == 2, best.Q == 2
        result |= {
            (criterion, name): hit for name, hit in zip(("P", "Q", "both"), (*hits, all(hits)))
        }
    return result


def baseline_run(t, size, lags, rng):
    """Fit once on `t` time points, and forecast each of as many more."""
    sim = draw(2 * t, size, lags, rng)
    models = {name: (name, {"P": lags, "Q": lags}) for name in COMPETITORS}
    models["MARAC"][1]["kernel"] = "lebedev"
    models["MAR"] = ("MARAC", {"P": lags, "Q": 0})
    return ts.backtest(sim.xx, models, t, z=sim.z, refit_every=t, progress=False)["RMSE"].to_dict()


def coverage_run(t, lags, penalty, rng):
    sim = draw(t, 5, lags, rng)
    fit = ts.MARAC_est(sim.xx, sim.z, lags, lags, "lebedev", penalty)
    return {key: covered(*map(np.array, (fit[key], sim[key], fit[f"sd.{key}"]))) for key in "ABG"}

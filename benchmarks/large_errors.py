"""The approximate standard errors of large frames: against the exact ones, and their coverage."""

import os
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
from scipy.io import loadmat

import tensorts as ts
from benchmarks.common import load_panel, print_table, run_parts
from tensorts.models.tenar.large import approximation
from tests.designs.common import average, covered, noise, replicate


def entries(nested):
    return np.concatenate([matrix.ravel() for lag in nested for term in lag for matrix in term])


def approximated(fit):
    """The same estimates, with the standard errors that a large frame would get."""
    twin = type(fit)(
        {k: fit[k] for k in fit if k not in fit._deferred_keys()}, fit.sample, fit.model
    )
    with mock.patch.object(approximation, "needed", return_value=True):
        twin["sd"]
    return twin


def simulated(t, dims, setting, rho=0.8, R=1, P=1):
    options = noise(setting, dims, np.random.default_rng(0))
    return ts.tenAR_sim(t, dims, R, P, rho, seed=1, **options), {"R": R, "P": P}


def cases():
    yield "Separable noise", *simulated(500, (20, 20), "III")
    yield "Non-separable noise", *simulated(500, (20, 20), "II")
    yield "Radius 0.99", *simulated(500, (20, 20), "II", 0.99)
    yield "Two lags", *simulated(500, (15, 20), "II", P=2)
    yield "Two terms", *simulated(500, (15, 20), "II", R=2)
    yield "Three modes", *simulated(300, (8, 8, 8), "II")
    yield "Short", *simulated(101, (20, 20), "II")
    yield "Very short", *simulated(40, (20, 20), "II")
    if folder := os.environ.get("TENSORTS_DATA"):
        taxi = load_panel(Path(folder, "panels", "taxi.csv.gz"))
        yield "Taxi", taxi, {"demean": True}
        yield "Taxi, two lags of two terms", taxi, {"demean": True, "R": 2, "P": 2}
        trips = np.moveaxis(loadmat(Path(folder, "nyc_taxi.mat"))["tensor"], 2, 0).astype(float)
        yield "Taxi, all zones", trips[:336], {"demean": True}


def gaps(fit):
    try:
        twin = approximated(fit)
    except ts.TooLargeError:
        return ["refused", "", "", ""]
    sd = np.abs(entries(twin.sd) / entries(fit.sd) - 1)
    ratios = [np.array(each.linearised.term_ratios()) for each in (twin, fit)]
    shares = np.median(sd), sd.max(), twin.linearised.solved.error
    terms = np.abs(ratios[0] / ratios[1] - 1).max()
    return [f"{share:.2%}" for share in (*shares, terms)]


def error(reps, n_jobs):
    warnings.simplefilter("ignore", ts.TensortsWarning)  # A poor fit is a fair test too.
    rows = (
        (
            name,
            " x ".join(map(str, xx.shape)),
            method,
            *gaps(ts.tenAR_est(xx, method=method, **how)),
        )
        for name, xx, how in cases()
        for method in ("LSE", "MLE")
    )
    header = ["Case", "Series", "Method", "`sd`, median", "`sd`, largest", "Its own check"]
    header += ["Term's t ratio"]
    print_table("Relative error against the exact route", header, rows)


def coverage(reps, n_jobs):
    def row(t, dims, setting, method):
        A = ts.tenAR_coef(dims, rho=0.8, seed=1)
        options = noise(setting, dims, np.random.default_rng(0))

        def once(rng):
            fit = ts.tenAR_est(ts.tenAR_sim(t, A=A, seed=rng, **options), method=method)
            signed = [np.sign(np.vdot(a, b)) * a for a, b in zip(fit.A[0][0], A[0][0])]
            pairs = {"approximate": approximated(fit).sd, "exact": fit.sd}
            return {k: covered(entries([[signed]]), entries(A), entries(pairs[k])) for k in pairs}

        shares = average(replicate(once, reps, n_jobs)).values()
        return " x ".join(map(str, (t, *dims))), setting, method, *(f"{s:.4f}" for s in shares)

    rows = (
        row(300, dims, *pair)
        for dims in ((15, 15), (6, 6, 6))
        for pair in (("II", "LSE"), ("III", "MLE"))
    )
    header = ["Series", "Noise", "Method", "Approximate", "Exact"]
    print_table(f"Coverage of 95% intervals, {reps} replications", header, rows)


if __name__ == "__main__":
    run_parts(__doc__, {"error": (error, 1), "coverage": (coverage, 40)})

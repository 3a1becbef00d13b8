"""What shrinkage does to forecasts, intervals and time.

The part "real" reads the folder that TENSORTS_DATA names; see tests/test_real_files.py.
"""

import os
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import tensorts as ts
from benchmarks.common import load_panel, print_table, run_parts
from tests.designs.common import average, replicate

METHODS = ("LSE", "MLE", "VAR")


def real_series():
    folder = Path(os.environ["TENSORTS_DATA"])
    changes = np.diff(load_panel(folder / "panels/oecd.csv.gz"), axis=0)
    weather = ts.as_series(ts.read_rdata(folder / "weather.rda")["weather"], time=-1)
    return {"OECD changes": changes, "weather": weather.dropna("time").values}


def _errors(xx, model):
    """One-step squared errors over the second half, and over the last quarter."""
    n0 = len(xx) // 2
    try:
        table = ts.backtest(xx, [model], n0, demean=True, progress=False)
    except ts.InputError:  # The weather is too short for a plain VAR.
        return np.full(2, np.nan)
    squares = (next(iter(table.forecasts.values())) - xx[n0:]) ** 2
    return np.array([squares.mean(), squares[len(squares) // 2 :].mean()])


def real(reps, n_jobs):
    """The cells are scaled by the first half of the series."""
    warnings.simplefilter("ignore", ts.TensortsWarning)
    rows = []
    for name, xx in real_series().items():
        sizes = xx[: len(xx) // 2].std(axis=0)
        xx = xx / np.where(sizes > 0, sizes, np.inf)
        mean = _errors(xx, "MEAN")
        for method in METHODS:
            models = [(method, {"shrink": s}) for s in (None, "auto", np.inf)]
            errors = ["{:.2f} ({:.2f})".format(*_errors(xx, model) / mean) for model in models]
            rows.append([name, method, *errors])
    title = "Squared error over the mean's: second half (last quarter)"
    print_table(title, ["data", "method", "plain", "auto", "pooled"], rows)


def _forecasts(dims, length, distance, rng):
    """The truth is 0.6 I, with each mode's matrix moved by `distance`."""
    first, last = (np.eye(d) + distance * rng.standard_normal((d, d)) / d**0.5 for d in dims)
    last *= 0.6 / np.prod([np.abs(np.linalg.eigvals(m)).max() for m in (first, last)])
    xx = rng.standard_normal((length + 51, *dims))
    for t in range(1, len(xx)):
        xx[t] += first @ xx[t - 1] @ last.T
    past, result = xx[50:-1], {}
    for shrink in (None, "auto"):
        fit = ts.tenAR_est(past, shrink=shrink)
        band, (a, b) = ts.forecast(fit, 1), fit.A[0][0]
        excess = a @ past @ b.T - first @ past @ last.T
        result[f"excess {shrink}"] = np.mean(excess**2)
        result[f"cover {shrink}"] = np.mean((band.lower <= xx[-1]) & (xx[-1] <= band.upper))
    return result


def simulated(reps, n_jobs):
    rows = []
    for length in (20, 200):
        for distance in (0, 3):
            found = average(replicate(partial(_forecasts, (6, 8), length, distance), reps, n_jobs))
            rows.append([length, distance, *(f"{value:.4f}" for value in found.values())])
    title = "6 x 8 by LSE: error of the conditional mean, and coverage of 95% intervals"
    print_table(title, ["T", "distance", *found], rows)


def timing(reps, n_jobs):
    def seconds(xx, **options):
        started = time.process_time()
        for _ in range(reps):
            ts.tenAR_est(xx, **options)
        return (time.process_time() - started) / reps

    warnings.simplefilter("ignore", ts.TensortsWarning)
    rows = []
    for length, dims in (120, (5, 4)), (500, (10, 10)), (300, (4, 5, 6)), (60, (30, 30)):
        xx = ts.tenAR_sim(length, dims, 1, 1, 0.7, "iid", seed=1)
        for method in METHODS[: 2 + (length > np.prod(dims))]:
            plain, auto = (seconds(xx, method=method, shrink=s) for s in (None, "auto"))
            rows.append([xx.shape, method, f"{1e3 * plain:.1f}", f"{auto / plain:.1f}"])
    print_table("Time", ["shape", "method", "plain, ms", "auto / plain"], rows)


if __name__ == "__main__":
    run_parts(__doc__, {"real": (real, 1), "simulated": (simulated, 40), "timing": (timing, 3)})

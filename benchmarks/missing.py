"""Autoregressions through missing values: accuracy, coverage, real panels and speed."""

import os
import time
from functools import partial
from pathlib import Path

import numpy as np

import tensorts as ts
from benchmarks.common import in_process, load_panel, print_table, process_memory, run_parts
from tests.designs.common import average, replicate
from tests.designs.missing import PATTERNS, missing_mask, study


def accuracy(reps, n_jobs):
    def row(pattern, method):
        found = average(replicate(partial(study, pattern, method, True), reps, n_jobs))
        shares = (f"{100 * found[key]:.1f}" for key in ("entries", "cells", "forecast"))
        ratio = f"{found['error'] / found['complete']:.2f}"
        return pattern, method, ratio, f"{found['slope']:.3f}", *shares

    header = [
        "Missing values",
        "Method",
        "Error",
        "Slope",
        "Coefficients",
        "Imputed cells",
        "Forecasts",
    ]
    rows = (row(pattern, method) for pattern in PATTERNS for method in ("LSE", "MLE"))
    print_table(f"500 x 4 x 5 with 20% missing, {reps} runs", header, rows)


def interpolated(xx):
    times, columns = np.arange(len(xx)), xx.reshape(len(xx), -1).T
    filled = [np.interp(times, times[~np.isnan(c)], c[~np.isnan(c)]) for c in columns]
    return np.transpose(filled).reshape(xx.shape)


def hidden_run(xx, options, rng):
    mask = missing_mask("scattered", xx.shape, 0.1, rng)
    incomplete, scale = np.where(mask, np.nan, xx), xx.std(axis=0)
    fit = ts.tenAR_est(incomplete, allow_missing=True, **options)
    guesses = ts.impute(fit).mean, np.nanmean(incomplete, axis=0), interpolated(incomplete)
    return {k: np.mean(((guess - xx) / scale)[mask] ** 2) for k, guess in enumerate(guesses)}


def real(reps, n_jobs):
    def row(name, method):
        xx = load_panel(Path(os.environ["TENSORTS_DATA"], "panels", f"{name}.csv.gz"))
        run = partial(hidden_run, xx, {"method": method, "demean": True})
        return (
            name,
            method,
            *(f"{v**0.5:.3f}" for v in average(replicate(run, reps, n_jobs)).values()),
        )

    rows = (row(name, method) for name in ("returns", "employment") for method in ("LSE", "MLE"))
    header = ["Panel", "Method", "`impute`", "Cell mean", "Interpolation"]
    print_table(f"RMSE in standard deviations, with 10% hidden; {reps} runs", header, rows)


def timed(size, pattern, method):
    rng = np.random.default_rng(0)
    xx = ts.tenAR_sim(500, (size, size), 1, 1, 0.8, "mle", seed=1)
    xx[missing_mask(pattern, xx.shape, 0.1, rng)] = np.nan
    started = time.perf_counter()
    fit = ts.tenAR_est(xx, method=method, allow_missing=True)
    seconds = time.perf_counter() - started
    return fit["em.niter"], f"{seconds:.1f} s", f"{process_memory() / 1e6:.0f} MB"


def speed(reps, n_jobs):
    designs = [(size, "scattered", method) for size in (10, 30) for method in ("LSE", "MLE")]
    rows = ((*d, *in_process(timed, *d)) for d in [*designs, (30, "frames", "MLE")])
    header = ["Rows and columns", "Missing values", "Method", "Iterations", "Time", "Peak memory"]
    print_table("T = 500, with 10% missing", header, rows)


if __name__ == "__main__":
    run_parts(__doc__, {"accuracy": (accuracy, 30), "real": (real, 5), "speed": (speed, 1)})

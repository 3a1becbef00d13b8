"""The factor model through missing values: loadings, ranks, and the coverage of imputed cells.

    python -m benchmarks.factor_missing [loadings ranks real] [--jobs 1]

`real` reads 100_Portfolios_10x10.CSV and weather.rda from the folder TENSORTS_DATA.
"""

import os
import time
from functools import partial
from pathlib import Path

import numpy as np

import tensorts as ts
from benchmarks.common import print_table, run_parts
from tensorts.models.factor.missing.refill import IterativeImputer
from tensorts.series.series import Series
from tests.designs.common import average, covered, replicate
from tests.designs.factor_missing import PATTERNS, RANKS, distance, simulate, with_missing


def _fit(pattern, h0, awkward, rng):
    x, truth = simulate(rng, 201, awkward=awkward)
    x, future = x[:-1], x[-1]
    y = with_missing(x, pattern, rng)
    spectra = IterativeImputer(Series(y, incomplete=True), "TIPUP", h0).spectra
    fit = ts.tenFM_est(y, RANKS, h0, allow_missing=True)
    filled, ahead = ts.impute(fit), ts.forecast(fit, 1)
    live = ~np.isnan(y).all(axis=0)
    gaps = np.isnan(y) & live
    return {
        "one pass": distance([v[:, :r] for (_, v), r in zip(spectra, RANKS)], truth),
        "refilled": distance(fit["Q"], truth),
        "complete": distance(ts.tenFM_est(x, RANKS, h0)["Q"], truth),
        "imputed cover": covered(filled.mean[gaps], x[gaps], filled.se[gaps])
        if gaps.any()
        else np.nan,
        "forecast cover": np.mean(((ahead.lower[0] <= future) & (future <= ahead.upper[0]))[live]),
        "converged": fit["converged"],
    }


def loadings(reps, n_jobs):
    rows = []
    for h0, awkward in (1, False), (0, False), (1, True):
        for pattern in PATTERNS:
            mean = average(replicate(partial(_fit, pattern, h0, awkward), reps, n_jobs))
            noise = "t, unequal" if awkward else "normal"
            rows.append([h0, noise, pattern, *(f"{value:.3f}" for value in mean.values())])
    print_table(f"200 x 12 x 12, {reps} runs", ["h0", "noise", "pattern", *mean], rows)


def _ranks(pattern, strength, rng):
    x = simulate(rng, strength=strength)[0]
    y = x if pattern == "complete" else with_missing(x, pattern, rng)
    calls = {"IC": (y, {}), "ER": (y, {"rank": "ER"}), "unit free": (50 * y, {"unit_free": True})}
    return {
        name: tuple(ts.tenFM_rank(data, allow_missing=True, **options).factor_num) == RANKS
        for name, (data, options) in calls.items()
    }


def ranks(reps, n_jobs):
    rows = []
    for strength in 6, 4:
        for pattern in "complete", *PATTERNS:
            mean = average(replicate(partial(_ranks, pattern, strength), reps, n_jobs))
            rows.append([strength, pattern, *(f"{value:.2f}" for value in mean.values())])
    print_table(f"Share of right ranks, {reps} runs", ["strength", "pattern", *mean], rows)


def _real_data():
    folder = Path(os.environ["TENSORTS_DATA"])
    lines = (folder / "100_Portfolios_10x10.CSV").read_text().splitlines()
    rows = [line.split(",")[1:] for line in lines if line[:6].isdigit() and line.count(",") == 100]
    returns = np.array(rows, float).reshape(-1, 10, 10)
    yield "100 portfolios", np.where(returns == -99.99, np.nan, returns), (2, 2)
    import rdata

    weather = np.moveaxis(np.asarray(rdata.read_rda(folder / "weather.rda")["weather"]), -1, 0)
    weather = np.where(np.isnan(weather), np.nan, weather)  # R's NA is a signalling NaN.
    sizes = np.sqrt(np.nanvar(weather, axis=0).mean(axis=1, keepdims=True))
    yield "weather, each variable scaled", weather / sizes, (2, 4)


def real(reps, n_jobs):
    """A tenth of the observed cells is hidden."""
    rows = []
    for name, x, chosen in _real_data():
        hidden = (np.random.default_rng(0).random(x.shape) < 0.1) & ~np.isnan(x)
        y = np.where(hidden, np.nan, x)
        plain = np.mean((x - np.nanmean(y, axis=0))[hidden] ** 2)
        for h0 in 0, 1:
            start = time.perf_counter()
            fit = ts.tenFM_est(y, chosen, h0, allow_missing=True, demean=True)
            filled, seconds = ts.impute(fit), time.perf_counter() - start
            ratio = np.sqrt(np.mean((filled.mean - x)[hidden] ** 2) / plain)
            cover = covered(filled.mean[hidden], x[hidden], filled.se[hidden])
            row = f"{ratio:.2f}", f"{cover:.3f}", fit["em.niter"], f"{seconds:.1f}"
            rows.append([name, chosen, h0, *row])
    header = ["data", "ranks", "h0", "RMSE / cell mean's", "cover", "refills", "seconds"]
    print_table("Hidden cells", header, rows)


if __name__ == "__main__":
    run_parts(__doc__, {"loadings": (loadings, 30), "ranks": (ranks, 20), "real": (real, 1)})

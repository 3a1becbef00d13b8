"""iTIPUP as a multiple of one pass over the data, and the gain of the fused TenAR sweep."""

import time
from unittest import mock

import numpy as np

import tensorts as ts
from benchmarks.common import print_table
from benchmarks.speed import factor_series
from tensorts.kronecker.sweeps import alternation
from tensorts.kronecker.sweeps.equations import Equations


def median_time(call, reps=9):
    def once():
        started = time.perf_counter()
        call()
        return time.perf_counter() - started

    return np.median([once() for _ in range(reps)])


def factor_passes():
    x = factor_series()
    fibres = x.reshape(-1, x.shape[-1])
    lag = len(fibres) // len(x)
    works = {
        "One pass: the sum of squares, by BLAS": lambda: np.vdot(x, x),
        "One copy": x.copy,
        "One mode's lagged products, in one call to BLAS": lambda: fibres[:-lag].T @ fibres[lag:],
        "iTIPUP": lambda: ts.tenFM_est(x, (3, 3, 3)),
        "iTIPUP with every field": lambda: dict(ts.tenFM_est(x, (3, 3, 3))),
    }
    times = [median_time(call) for call in works.values()]
    rows = [(name, f"{1e3 * t:.1f} ms", f"{t / times[0]:.1f}") for name, t in zip(works, times)]
    print_table("Median of 9", ["Work", "Time", "Passes"], rows)


def fused_sweep():
    taxi, small = ts.taxi_sim_AR(754), ts.tenAR_sim(500, (3, 4), 1, 1, 0.7, "iid", seed=1)
    fit, rows = ts.tenAR_est(small, method="MLE"), []
    works = {
        "Taxi, MLE, two terms": lambda: ts.tenAR_est(taxi, R=2, method="MLE", seed=123),
        "100 bootstrap refits of 500 x 3 x 4": lambda: ts.irf(fit, 4, n_boot=100, progress=False),
    }
    for name, call in works.items():
        with mock.patch.object(alternation, "PairEquations", Equations):
            general = median_time(call)
        rows.append((name, f"{1e3 * general:.0f} ms", f"{1e3 * median_time(call):.0f} ms"))
    print_table("Median of 9", ["Work", "General sweep", "Fused sweep"], rows)


if __name__ == "__main__":
    factor_passes()
    fused_sweep()

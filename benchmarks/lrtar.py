"""The claims of Wang, Zheng and Li on simulated data, and the speed of our solver."""

import subprocess
import sys
import time
from functools import partial

import numpy as np

import tensorts as ts
from benchmarks.common import print_table, run_parts
from tests.designs.common import average, replicate
from tests.designs.lrtar import (
    PAPER,
    convex_problem,
    coverage_run,
    draw,
    errors_run,
    objective,
    ranks_run,
    white_noise_run,
)


def _study(title, designs, methods, reps, n_jobs):
    def rows():
        for design in designs:
            means = average(replicate(partial(errors_run, *design, methods, **PAPER), reps, n_jobs))
            yield *design, *(f"{value:.2f}" for value in means.values())

    header = ["Frame", "Ranks", "T", *methods, *["True ranks"] * ("TSSN" in methods)]
    print_table(f"{title}: mean Frobenius error, {reps} runs", header, rows())


def least_squares(reps, n_jobs):
    designs = [
        ((5, 5), (2, 2, 2, 2), 1000),
        ((10, 10), (2, 3, 2, 3), 1000),
        ((5, 5, 5), (2, 2, 2, 1, 1, 1), 2000),
    ]
    _study("Least squares", designs, ("LTR", "RRR", "OLS"), reps, n_jobs)


def penalised(reps, n_jobs):
    designs = [
        ((5, 5), (1, 1, 1, 1), 400),
        ((5, 5), (2, 2, 2, 2), 1000),
        ((10, 10), (2, 2, 1, 1), 400),
        ((10, 10), (2, 2, 2, 2), 1000),
        ((10, 10), (1, 1, 1, 1), 80),
        ((5, 5, 5), (2, 2, 2, 1, 1, 1), 1200),
    ]
    _study("Penalised", designs, ("SN", "MN", "SSN", "TSSN"), reps, n_jobs)


def defaults(reps, n_jobs):
    def rows():
        designs = [((5, 5), (2, 2, 2, 2), 1000, sd) for sd in (0.01, 0.5, 1, 100)]
        for design in designs:
            shares = average(replicate(partial(ranks_run, *design), reps, n_jobs))
            yield *design, *(f"{share:.2f}" for share in shares.values())

    header = ["Frame", "Ranks", "T", "Noise sd", "Defaults", "The paper's `gamma` and BIC"]
    print_table(f"Share of runs with the true ranks, {reps} runs", header, rows())


def no_signal(reps, n_jobs):
    names = ("auto", "BIC", "AIC")

    def rows():
        for kind in "normal", "t(3)", "common shock", "unequal scales":
            for design in ((2, 3), 60), ((4, 5), 200):
                run = partial(white_noise_run, kind, *design, names)
                shares = average(replicate(run, reps, n_jobs))
                yield kind, *design, *(f"{share:.2f}" for share in shares.values())

    title = f"Share of runs that find structure in white noise, {reps} runs"
    print_table(title, ["Noise", "Frame", "T", *names], rows())


def rate(reps, n_jobs):
    designs = [((6, 6), (2, 2, 2, 2), t) for t in (500, 1000, 2000, 4000)]
    designs += [((d, d), (2, 2, 2, 2), 1000) for d in (4, 8, 10)]
    designs += [((6, 6), ranks, 1000) for ranks in ((1, 1, 1, 1), (2, 2, 1, 1), (3, 3, 3, 3))]

    def rows():
        for dims, r, t in designs:
            runs = replicate(partial(errors_run, dims, r, t, ["SSN"], **PAPER), reps, n_jobs)
            s = (min(r[0] * r[1], r[2] * r[3]) + min(r[0] * r[3], r[1] * r[2])) / 2
            size, error = s * np.prod(dims) / t, np.mean([run["SSN"] ** 2 for run in runs])
            yield dims, r, t, f"{size:.3f}", f"{error:.3f}", f"{error / size:.1f}"

    header = ["Frame", "Ranks", "T", "s p / T", "Squared error", "Ratio"]
    print_table(f"The rate of SSN, {reps} runs", header, rows())


def coverage(reps, n_jobs):
    def rows():
        for correlated in False, True:
            run = partial(coverage_run, (5, 5), (2, 2, 2, 2), 2000, correlated)
            shares = average(replicate(run, reps, n_jobs)).values()
            yield "correlated" if correlated else "identity", *(f"{100 * v:.1f}" for v in shares)

    title = f"Coverage of LTR's 95% intervals, 5 x 5, ranks 2, T = 2000, {reps} runs"
    print_table(title, ["Noise", "`sd`", "`sd.robust`"], rows())


def _median_seconds(function, reps):
    times = []
    for _ in range(reps):
        started = time.perf_counter()
        value = function()
        times.append(time.perf_counter() - started)
    return float(np.median(times)), value


def against_cvxpy(reps, n_jobs):
    _, xx = draw((4, 4), (2, 2, 2, 2), 300, np.random.default_rng(0))

    def rows():
        for method in "SN", "MN", "SSN":
            penalty = ts.LRTAR_est(xx, method).lambda_
            seconds, fit = _median_seconds(
                partial(ts.LRTAR_est, xx, method, lambda_=penalty), 5 * reps
            )
            ours, row = objective(xx, fit.A, method, penalty), [method, f"{1e3 * seconds:.1f} ms"]
            for options in {"solver": "CLARABEL"}, {"solver": "SCS", "eps": 1e-6}:

                def solve(method=method, penalty=penalty, options=options):
                    problem, entries = convex_problem(xx, method, penalty)
                    problem.solve(**options)
                    return entries.value

                theirs, entries = _median_seconds(solve, reps)
                gap = ours / objective(xx, entries.reshape(fit.A.shape), method, penalty) - 1
                row += [f"{theirs:.2f} s ({theirs / seconds:.0f}x)", f"{gap:.0e}"]
            yield row

    header = [
        "Method",
        "Ours",
        "Clarabel",
        "Our objective less its",
        "SCS",
        "Our objective less its",
    ]
    print_table("Against cvxpy at 4 x 4, T = 300, at the chosen penalty", header, rows())


SIZE = """
import time, tensorts as ts
from benchmarks.common import process_memory
xx = ts.LRTAR_sim({2}, {0}, {1}, seed=1)
started = time.perf_counter()
fit = ts.LRTAR_est(xx, criterion="{3}")
seconds, peak = time.perf_counter() - started, process_memory() / 1e6
print(len(fit.path.BIC), fit.ranks, f"{{seconds:.1f}} s", f"{{peak:.0f}} MB", sep="|")
"""


def size(reps, n_jobs):
    def rows():
        for design in (
            ((10, 10), (2, 2, 2, 2), 492, "auto"),
            ((7, 7, 7), (2, 2, 2, 1, 1, 1), 1000, "auto"),
            ((7, 7, 7), (2, 2, 2, 2, 2, 2), 1000, "BIC"),
        ):
            output = subprocess.check_output(
                [sys.executable, "-c", SIZE.format(*design)], text=True
            )
            yield *design, *output.strip().split("|")

    header = ["Frame", "Ranks", "T", "Criterion", "Penalties", "Ranks found", "Time", "Peak memory"]
    print_table("TSSN with its path", header, rows())


def criteria(reps, n_jobs):
    xx = ts.LRTAR_sim(1000, (7, 7, 7), (2,) * 6, seed=1)
    rows = ((name, ts.LRTAR_est(xx, criterion=name).ranks) for name in ("auto", "BIC"))
    print_table("TSSN at 7 x 7 x 7, every rank 2, T = 1000", ["Criterion", "Ranks found"], rows)


if __name__ == "__main__":
    run_parts(
        __doc__,
        {
            "least_squares": (least_squares, 100),
            "penalised": (penalised, 30),
            "defaults": (defaults, 10),
            "no_signal": (no_signal, 20),
            "rate": (rate, 30),
            "coverage": (coverage, 500),
            "cvxpy": (against_cvxpy, 3),
            "size": (size, 1),
            "criteria": (criteria, 1),
        },
    )

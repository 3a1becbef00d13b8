"""The claims of Sun, Shang and Chen on simulated data, and MARAC at the paper's full size."""

import time
from functools import partial

import numpy as np

import tensorts as ts
from benchmarks.common import in_process, print_table, process_memory, run_parts
from tests.designs.common import average, replicate
from tests.designs.marac import (
    COMPETITORS,
    baseline_run,
    coverage_run,
    error_run,
    selection_run,
)

#: Table 3 of the paper: how often P, Q and both are right, for AIC and for BIC.
PAPER = {
    1000: (".54 .99 .53", "1.00 .09 .09"),
    2000: (".55 .97 .53", ".99 .56 .56"),
    4000: (".59 .96 .55", ".97 .97 .94"),
    8000: (".65 .94 .59", ".96 .99 .95"),
}


def rate(reps, n_jobs):
    lengths = (500, 2000, 8000, 32000)

    def rows():
        for size in 5, 10:
            means = [average(replicate(partial(error_run, t, size), reps, n_jobs)) for t in lengths]
            for key in means[0]:
                errors = [mean[key] for mean in means]
                slope = np.polyfit(np.log(lengths), np.log(errors), 1)[0]
                yield f"{size} x {size}", key, *(f"{e:.4f}" for e in errors), f"{slope:.2f}"

    header = ["Frame", "Parameter", *(f"T = {t}" for t in lengths), "Slope in log T"]
    print_table(f"Root mean squared error, {reps} runs", header, rows())


def selection(reps, n_jobs):
    def rows():
        for t, printed in PAPER.items():
            shares = average(replicate(partial(selection_run, t, 4), reps, n_jobs))
            ours = [
                " ".join(f"{v:.2f}" for k, v in shares.items() if k[0] == c) for c in ("AIC", "BIC")
            ]
            yield t, ours[0], printed[0], ours[1], printed[1]

    title = f"Table 3 of the paper: correct P, Q and both, 5 x 5, {reps} runs"
    print_table(title, ["T", "AIC", "Paper", "BIC", "Paper"], rows())


def baselines(reps, n_jobs):
    def rows():
        for size, lags in (5, 1), (5, 3), (10, 1), (10, 2), (20, 1):
            means = average(replicate(partial(baseline_run, 2000, size, lags), reps, n_jobs))
            yield f"{size} x {size}", lags, *(f"{value:.4f}" for value in means.values())

    title = f"Test RMSE, where the noise alone gives 1; T = 2000, {reps} runs"
    print_table(title, ["Frame", "P = Q", *COMPETITORS], rows())


def coverage(reps, n_jobs):
    def rows():
        for lags, penalty in (1, 0.0), (1, None), (2, 0.0), (2, None):
            shares = average(replicate(partial(coverage_run, 2000, lags, penalty), reps, n_jobs))
            yield (
                lags,
                "validated" if penalty is None else 0,
                *(f"{100 * v:.1f}" for v in shares.values()),
            )

    title = f"Coverage of 95% intervals, 5 x 5, T = 2000, {reps} runs"
    print_table(title, ["P = Q", "`lambda_`", "A", "B", "G"], rows())


def fit_full(penalty):
    base = process_memory()
    kernel = ts.lebedev_kernel(np.linspace(87.5, -87.5, 71), np.linspace(-180, 180, 73))
    sim = ts.MARAC_sim(2880, (71, 73), kernel=kernel, n_basis=121, seed=1)
    started = time.perf_counter()
    fit = ts.MARAC_est(sim.xx, sim.z, kernel=kernel, n_basis=121, lambda_=penalty)
    seconds, peak = time.perf_counter() - started, process_memory()
    ratios = f"{peak / sim.xx.nbytes:.1f}x", f"{(peak - base) / sim.xx.nbytes:.1f}x"
    return f"{seconds:.0f} s", fit.niter, f"{peak / 1e6:.0f} MB", *ratios


def full_size(reps, n_jobs):
    rows = ((penalty or "validated", *in_process(fit_full, penalty)) for penalty in (1e-3, None))
    header = ["`lambda_`", "Time", "Sweeps", "Peak", "Over data", "Less interpreter"]
    print_table("2880 x 71 x 73, 3 covariates, 121 spherical harmonics", header, rows)


if __name__ == "__main__":
    parts = {"rate": (rate, 20), "selection": (selection, 40), "baselines": (baselines, 20)}
    run_parts(__doc__, parts | {"coverage": (coverage, 300), "full_size": (full_size, 1)})

"""The coverage of forecast intervals and of impulse-response bands."""

from functools import partial

from benchmarks.common import print_table, run_parts
from tests.designs.common import average, replicate
from tests.designs.intervals import (
    FORECASTERS,
    NOISES,
    STEPS,
    band_run,
    forecast_run,
    tail_run,
)


def _percent(shares):
    return [f"{100 * share:.1f}" for share in shares.values()]


def forecasts(reps, n_jobs):
    def rows():
        for name in FORECASTERS:
            runs = reps if name.startswith("VAR") else max(reps // 4, 1)
            for t in 60, 150:
                shares = average(replicate(partial(forecast_run, name, t), runs, n_jobs))
                yield name, t, runs, *_percent(shares)

    header = ["Model", "T", "Runs", *(f"Step {step}" for step in STEPS)]
    print_table("Coverage of 95% forecast intervals", header, rows())


def tails(reps, n_jobs):
    def rows():
        for kind in NOISES:
            for t in 100, 400:
                shares = average(replicate(partial(tail_run, kind, t, 50), reps, n_jobs))
                cells = _percent(shares)
                yield kind, t, *map(" / ".join, zip(cells[::2], cells[1::2]))

    header = ["Noise", "T", "Normal, step 1", "Step 3", "Bootstrap, step 1", "Step 3"]
    title = f"Misses below / above 95% intervals of a 2 x 3 VAR, 0.6 I, {reps} runs"
    print_table(title, header, rows())


def bands(reps, n_jobs):
    def rows():
        for phi, dims in (0.8, (4, 5)), (None, (2, 3)):
            for method in "LSE", "VAR":
                run = partial(band_run, method, phi, dims, 115, 100)
                cells = _percent(average(replicate(run, reps, n_jobs)))
                truth = f"{dims[0]} x {dims[1]}, " + (f"{phi} I" if phi else "random")
                yield truth, method, *map(" / ".join, zip(cells, cells[len(STEPS) :]))

    title = f"Coverage of 95% bands, own / all responses, T = 115, {reps} runs"
    print_table(title, ["Truth", "Fit", *(f"Step {step}" for step in STEPS)], rows())


if __name__ == "__main__":
    run_parts(__doc__, {"forecasts": (forecasts, 400), "tails": (tails, 40), "bands": (bands, 40)})

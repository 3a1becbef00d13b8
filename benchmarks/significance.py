"""False discoveries among the coefficients, and coverage when the noise's variance changes."""

import os
from functools import partial
from pathlib import Path

import tensorts as ts
from benchmarks.common import load_panel, print_table, run_parts
from tests.designs.common import average, replicate
from tests.designs.significance import FITS, NOISE, coverage_run, null_run


def shuffled(path, rng):
    returns = load_panel(path)
    return rng.permutation(returns - returns.mean(axis=0))


def percents(shares):
    return [f"{100 * share:.1f}" for share in shares.values()]


def size(reps, n_jobs):
    designs = [("normal", NOISE["normal"], name) for name in FITS]
    designs += [(key, NOISE[key], name) for key in list(NOISE)[1:] for name in ("LSE", "MLE")]
    returns = Path(os.environ.get("TENSORTS_DATA", "."), "panels", "returns.csv.gz")
    if returns.exists():
        designs += [("shuffled returns", partial(shuffled, returns), n) for n in ("LSE", "MLE")]
    rows = (
        [label, name, *percents(average(replicate(partial(null_run, noise, name), reps, n_jobs)))]
        for label, noise, name in designs
    )
    header = ["Noise", "Fit", "Terms", "Entries", "Entries by their z alone"]
    print_table(f"Called significant at 5%, in {reps} runs", header, rows)


def extra_run(name, t, options, rng):
    xx = ts.tenAR_sim(t, (4, 5), 1, 1, 0.6, "mle", seed=rng)
    found = ts.term_test(FITS[name](xx, None, **options)).p_value < 0.05
    if "R" in options:  # Either term may be the true one.
        return {"true": found.any(), "spurious": found.all()}
    return {"true": found.iloc[0], "spurious": found.iloc[-1]}


def power(reps, n_jobs):
    def shares(*design):
        return percents(average(replicate(partial(extra_run, *design), reps, n_jobs)))

    designs = [(n, t, o) for n in ("LSE", "MLE") for t in (100, 300) for o in ({"R": 2}, {"P": 2})]
    rows = (
        [name, t, "term" if "R" in options else "lag", *shares(name, t, options)]
        for name, t, options in designs
    )
    header = ["Fit", "T", "One too many", "The true term", "The spurious one"]
    print_table(f"Called significant at 5%, in {reps} runs", header, rows)


def robust(reps, n_jobs):
    kinds = "constant", "heteroskedastic", "ARCH"

    def row(name):
        runs = (replicate(partial(coverage_run, kind, name), reps, n_jobs) for kind in kinds)
        return [name, *(" / ".join(percents(average(each))) for each in runs)]

    print_table(
        f"Coverage, plain / robust, in {reps} runs",
        ["Fit", *kinds],
        map(row, [*FITS, "RRLSE, weak"]),
    )


if __name__ == "__main__":
    run_parts(__doc__, {"size": (size, 60), "power": (power, 30), "robust": (robust, 100)})

"""Size, power and coverage with the options of preparation in pairs, on awkward series."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import tensorts as ts
from benchmarks.common import print_table, run_parts
from tests.designs.combined import COMBINATIONS, LENGTHS, OPTIONS, run, shocks
from tests.designs.common import average, replicate


def one(parts, combination, design, rep):
    names = COMBINATIONS[combination]
    rng = np.random.default_rng([combination, list(LENGTHS).index(design), rep])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ts.TensortsWarning)
        found = run(parts, names, design, rng)
    return {"options": " + ".join(names), "design": design, **found}


def results(parts, reps, n_jobs):
    # Bands refit through missing values too slowly to repeat so often, and warn under shrink.
    skipped = {"missing", "shrink"} if parts == ["bands"] else set()
    kept = [k for k, names in enumerate(COMBINATIONS) if not skipped & set(names)]
    tasks = [(k, design, rep) for rep in range(reps) for k in kept for design in LENGTHS]
    return pd.DataFrame(Parallel(n_jobs)(delayed(one)(parts, *task) for task in tasks))


def report(table):
    """In percent: for the runs that have each option, for each design, and for each pair."""
    measures = sorted(table.columns[2:])

    def row(name, runs):
        means = runs[measures].astype(float).mean()
        return [name, len(runs), *("" if np.isnan(x) else f"{100 * x:.1f}" for x in means)]

    with_option = {name: table[table.options.str.contains(rf"\b{name}\b")] for name in OPTIONS}
    margins = [*with_option.items(), *table.groupby("design"), ("all", table)]
    for title, groups in ("By option", margins), ("By pair", table.groupby("options", sort=False)):
        print_table(
            title, ["", "Runs", *measures], (row(*group) for group in groups if len(group[1]))
        )


def study(parts, reps, n_jobs):
    report(results(parts, reps, n_jobs))


def found_in_noise(design, rng):
    """What is reported of independent cells without dynamics."""
    xx = shocks(design, LENGTHS[design], rng, (8, 6))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ts.tenFM_rank(xx)
    found = ts.fevd(ts.tenAR_est(xx), 5)
    raw, shares = (1 - found[key][-1].reshape(48, 48).trace() / 48 for key in ("raw", "shares"))
    return {
        "sparse keeps a link": ts.tenAR_est(xx, sparse=True).A[0][0][0].any(),
        "tenCP_rank finds a factor": ts.tenCP_rank(xx).factor_num > 0,
        "tenFM_rank is silent": not any("stands out" in str(each.message) for each in caught),
        "fevd's spillover": shares,
        "without debias": raw,
    }


def noise(reps, n_jobs):
    found = [average(replicate(partial(found_in_noise, d), reps, n_jobs)) for d in LENGTHS]
    rows = ([key, *(f"{100 * each[key]:.0f}" for each in found)] for key in found[0])
    print_table("In noise of 8 x 6, in percent", ["", *LENGTHS], rows)


if __name__ == "__main__":
    parts = {"tests": (["size", "coverage"], 7), "power": (["power"], 1), "bands": (["bands"], 2)}
    studies = {name: (partial(study, each), reps) for name, (each, reps) in parts.items()}
    run_parts(__doc__, studies | {"noise": (noise, 100)})

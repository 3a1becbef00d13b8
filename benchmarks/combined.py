"""Size, power and coverage with the options of preparation in pairs, on awkward series."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import tensorts as ts
from benchmarks.common import print_table, run_parts
from tests.designs.combined import COMBINATIONS, LENGTHS, OPTIONS, run


def one(parts, combination, design, rep):
    names = COMBINATIONS[combination]
    rng = np.random.default_rng([combination, list(LENGTHS).index(design), rep])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ts.TensortsWarning)
        found = run(parts, names, design, rng)
    return {"options": " + ".join(names), "design": design, **found}


def results(parts, reps, n_jobs):
    # A band refits through missing values 78 times, which takes too long to repeat so often.
    kept = [
        k for k, names in enumerate(COMBINATIONS) if parts != ["bands"] or "missing" not in names
    ]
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


if __name__ == "__main__":
    parts = {"tests": (["size", "coverage"], 8), "power": (["power"], 2), "bands": (["bands"], 2)}
    run_parts(__doc__, {name: (partial(study, each), reps) for name, (each, reps) in parts.items()})

"""The size and power of the residual tests and of the test against the VAR."""

from functools import partial

import numpy as np

import tensorts as ts
from benchmarks.common import print_table, run_parts
from tests.designs.common import average, replicate
from tests.designs.specification import fitted


def residual_run(method, dims, t, case, rng):
    fit = fitted(method, dims, t, case, rng)
    joint, cells = ts.portmanteau(fit).p_value, ts.ljung_box(fit).p_value
    return {"portmanteau": joint < 0.05, "Ljung-Box": np.mean(cells < 0.05)}


def kronecker_run(method, dims, t, case, R, P, rng):
    fit = fitted(method, dims, t, case, rng, R, P)
    tests = {"default": ts.kronecker_test(fit), "quick": ts.kronecker_test(fit, n_boot=0)}
    return {name: test.p_value < 0.05 for name, test in tests.items()}


def study(run, title, header, designs, reps, n_jobs):
    def rows():
        for design in designs:
            runs = reps // 4 if design[0] == "TSSN" else reps
            shares = average(replicate(partial(run, *design), runs, n_jobs))
            yield *design, runs, *(f"{100 * share:.1f}" for share in shares.values())

    print_table(f"Rejections at 5%: {title}", ["Fit", "Frame", "T", "Case", *header], rows())


RESIDUAL_SIZE = [
    *(("VAR", (4, 5), 60, case) for case in ("", "0.9 I", "t5")),
    ("VAR", (6, 8), 150, ""),
    ("VAR", (3, 4), 500, ""),
    *(("LSE", (4, 5), 100, case) for case in ("", "units", "total row", "t5", "volatile")),
    *((method, (4, 5), 100, "") for method in ("MLE", "PROJ", "RRLSE", "RRR", "LTR", "MARAC")),
    ("MLE", (2, 3, 4), 200, ""),
    ("factor", (4, 5), 200, ""),
    ("TSSN", (2, 3), 200, ""),
]
RESIDUAL_POWER = [
    *((method, (3, 4), 300, "lag") for method in ("VAR", "LSE", "MARAC")),
    ("VAR", (4, 5), 100, "lag"),
    ("LSE", (3, 4), 300, "term"),
    *((method, (3, 4), 300, "rank") for method in ("RRLSE", "LTR", "factor")),
]
KRONECKER_SIZE = [
    *(("LSE", (4, 5), 100, case, 1, 1) for case in ("", "0.9 I")),
    *(("LSE", (3, 4), 100, case, 1, 1) for case in ("units", "t5", "volatile")),
    ("MLE", (2, 2, 3), 100, "", 1, 1),
    ("MLE", (3, 3), 200, "", 2, 2),
    *((method, (3, 4), 100, "", 1, 1) for method in ("RRLSE", "LTR")),
]
KRONECKER_POWER = [
    ("LSE", (3, 4), 100, "term", 1, 1),
    ("MLE", (2, 2, 3), 200, "term", 1, 2),
    *((method, (3, 4), 200, "rank", 1, 1) for method in ("RRLSE", "LTR")),
]

if __name__ == "__main__":
    residual = partial(study, residual_run)
    kronecker = partial(study, kronecker_run)
    tests, forms = ["Runs", "`portmanteau`", "`ljung_box`"], ["R", "P", "Runs", "Default", "Quick"]
    parts = {
        "size": (partial(residual, "true models", tests, RESIDUAL_SIZE), 120),
        "power": (partial(residual, "models that are too small", tests, RESIDUAL_POWER), 50),
        "kronecker_size": (partial(kronecker, "true structures", forms, KRONECKER_SIZE), 60),
        "kronecker_power": (partial(kronecker, "false structures", forms, KRONECKER_POWER), 40),
    }
    run_parts(__doc__, parts)

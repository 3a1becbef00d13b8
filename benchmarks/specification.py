"""The size and power of the residual tests and of the test against the VAR."""

from functools import partial

import numpy as np

import tensorts as ts
from benchmarks.common import average, noise, print_table, random_root, replicate, run_parts
from benchmarks.coverage import low_rank
from tensorts.kronecker.terms import Terms


def series(case, dims, t, rng, R=1, P=1):
    """A TenAR of spectral radius 0.8 with Kronecker noise, or the awkward `case` of it."""
    if case == "0.9 I":
        return ts.tenAR_sim(t, A=[[[0.9 * np.eye(dims[0]), *map(np.eye, dims[1:])]]], seed=rng)
    if case == "no signal":
        return rng.standard_normal((t, *dims))
    if case in ("t5", "volatile"):
        terms = Terms.from_nested(ts.tenAR_coef(dims, R, P, 0.8, seed=rng), dims)
        spells = np.repeat(rng.choice([1, 3], t // 25 + 3), 25)[: t + 50]
        scale = rng.chisquare(5, t + 50) ** -0.5 if case == "t5" else spells
        shocks = (rng.standard_normal((*dims[::-1], t + 50)) * scale).T
        return terms.run(np.zeros((P, *dims)), shocks)[50:]
    xx = ts.tenAR_sim(t, dims, R, P, 0.8, **noise("III", dims, rng), seed=rng)
    if case == "total row":
        return np.concatenate([xx, xx.sum(axis=1, keepdims=True)], axis=1)
    return xx * np.logspace(0, 3, dims[-1]) if case == "units" else xx


def fitted(method, dims, t, case, rng, R=1, P=1):
    """A fit of the true model, or of too small a one if `case` is "term", "lag" or "rank"."""
    rank = 1 if case == "rank" else 2
    if method in ("LTR", "RRR", "TSSN"):
        ranks, root = (2,) * 2 * len(dims), random_root(int(np.prod(dims)), rng)
        xx = ts.LRTAR_sim(t, dims, ranks, 2, Sig=root @ root.T, seed=rng)
        return ts.LRTAR_est(xx, method, None if method == "TSSN" else (rank,) * len(ranks))
    if method in ("RRLSE", "RRMLE"):
        A = [[[low_rank(size, 2, rng) for size in dims]]]
        xx = ts.tenAR_sim(t, A=A, **noise("III", dims, rng), seed=rng)
        return ts.matAR_RR_est(xx, method, k1=rank, k2=rank)
    if method == "factor":
        xx = ts.tenFM_sim(ts.tenAR_sim(t, (2, 2), 1, 1, 0.8, seed=rng), dims, 4, seed=rng)
        return ts.tenFM_est(xx, (rank, rank))
    if method == "MARAC":
        data = ts.MARAC_sim(t, dims, P=1 + (case == "lag"), seed=rng)
        return ts.MARAC_est(data.xx, data.z, lambda_=0.01)
    xx = series(case, dims, t, rng, R + (case == "term"), P + (case == "lag"))
    return ts.tenAR_est(xx, R, P, method)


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
        "size": (partial(residual, "true models", tests, RESIDUAL_SIZE), 300),
        "power": (partial(residual, "models that are too small", tests, RESIDUAL_POWER), 50),
        "kronecker_size": (partial(kronecker, "true structures", forms, KRONECKER_SIZE), 60),
        "kronecker_power": (partial(kronecker, "false structures", forms, KRONECKER_POWER), 40),
    }
    run_parts(__doc__, parts)

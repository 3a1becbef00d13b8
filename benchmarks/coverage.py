"""Coverage of 95% intervals, for each coefficient matrix on its own, beside R's."""

from functools import partial

import numpy as np

from benchmarks.common import print_table, run_parts
from tests.designs.common import average, replicate
from tests.designs.coverage import rr_run, tenar_run

#: Table 1 of Li and Xiao, by (terms, T): LSE and MLE in settings I, II and III.
PAPER = {
    (1, 100): (0.945, 0.941, 0.940, 0.771, 0.937, 0.944),
    (1, 200): (0.951, 0.950, 0.941, 0.774, 0.946, 0.948),
    (1, 1000): (0.953, 0.952, 0.951, 0.776, 0.955, 0.956),
    (2, 500): (0.937, 0.937, 0.934, 0.706, 0.907, 0.933),
    (2, 1000): (0.943, 0.942, 0.941, 0.726, 0.906, 0.935),
    (2, 2000): (0.950, 0.950, 0.943, 0.724, 0.920, 0.936),
}
COLUMNS = [(setting, method) for setting in ("I", "II", "III") for method in ("LSE", "MLE")]


def listed(shares, r_compat):
    return " ".join(f"{100 * v:.1f}" for key, v in shares.items() if key[0] == r_compat)


def table_one(reps, n_jobs):
    def rows():
        for (R, t), printed in PAPER.items():
            for (setting, method), paper in zip(COLUMNS, printed):
                run = partial(tenar_run, (2, 2, 2), R, 1, t, setting, method)
                shares = average(replicate(run, reps, n_jobs))
                pooled = 100 * np.mean([v for key, v in shares.items() if not key[0]])
                ours, theirs = listed(shares, False), listed(shares, True)
                yield R, t, setting, method, f"{100 * paper:.1f}", f"{pooled:.1f}", ours, theirs

    header = ["Terms", "T", "Noise", "Method", "Paper", "Pooled", "By matrix", "`r_compat=True`"]
    print_table(f"Table 1 of Li and Xiao, 2 x 2 x 2, {reps} runs", header, rows())


def further(reps, n_jobs):
    designs = [
        ((4, 3), 1, 1, 2000),
        ((2, 3, 4), 1, 1, 2000),
        ((3, 2), 1, 2, 5000),
        ((3, 4), 2, 1, 10000),
        ((2, 2, 2), 2, 1, 20000),
    ]

    def rows():
        for dims, R, P, t in designs:
            for setting, method in ("II", "LSE"), ("III", "LSE"), ("III", "MLE"):
                # At large T the error of a fit stopped at 150 sweeps can pass its sampling error.
                run = partial(tenar_run, dims, R, P, t, setting, method, niter=3000)
                shares = average(replicate(run, reps, n_jobs))
                shape = " x ".join(map(str, dims))
                yield shape, R, P, t, setting, method, listed(shares, False), listed(shares, True)

    header = ["Frame", "Terms", "P", "T", "Noise", "Method", "By matrix", "`r_compat=True`"]
    print_table(f"Further TenAR designs, {reps} runs", header, rows())


def reduced_rank(reps, n_jobs):
    def rows():
        for setting, method in (
            ("I", "RRLSE"), ("II", "RRLSE"), ("III", "RRLSE"), ("I", "RRMLE"), ("III", "RRMLE"),
            ("III", "LSE"), ("III", "MLE"),
        ):  # fmt: skip
            shares = average(
                replicate(partial(rr_run, (5, 4), (2, 2), 5000, setting, method), reps, n_jobs)
            )
            yield setting, method, listed(shares, False), listed(shares, True)

    title = f"matAR_RR_est, 5 x 4, ranks 2 and 2, T = 5000, {reps} runs: A1 A2 U1 V1 U2 V2"
    print_table(title, ["Noise", "Method", "By matrix", "R's"], rows())


if __name__ == "__main__":
    run_parts(
        __doc__, {"table1": (table_one, 500), "further": (further, 500), "rr": (reduced_rank, 1000)}
    )

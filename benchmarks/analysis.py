"""Model selection."""

from functools import partial

import numpy as np

import tensorts as ts
from benchmarks.common import average, noise, print_table, replicate, run_parts
from tensorts.kronecker.terms import Terms

#: Table 2 of Li and Xiao: how often R1, R2 and R3 are right, for IC1 and for IC2.
PAPER = {
    (3, 500): (".94 .91 .99", ".94 .89 .99"),
    (3, 800): (".95 .97 .99", ".95 .96 .99"),
    (3, 1000): (".98 .98 1", ".98 .98 1"),
    (5, 500): (".98 .98 .98", ".98 .98 .97"),
    (5, 800): (".98 .98 .99", ".98 .98 .99"),
    (5, 1000): ("1 1 1", "1 1 1"),
}


def selection_run(size, t, equal, rng):
    """Whether the separate search finds (2, 2, 0), lag by lag, under each criterion."""
    dims = (size,) * 3
    A = ts.tenAR_coef(dims, 2, 2, 0.8, seed=rng)
    if equal:
        terms = Terms.from_nested(A, dims)
        A = (
            terms.scaled(1 / np.linalg.norm(terms.stacks[-1], axis=(1, 2)))
            .with_radius(0.8)
            .nested()
        )
    xx = ts.tenAR_sim(t, A=A, **noise("II", dims, rng), seed=rng)
    table, result = ts.tenAR_select(xx, progress=False).table, {}
    for lag, truth in enumerate((2, 2, 0)):
        line = table[[R[:lag] + R[lag + 1 :] == (3, 3) for R in table.R]]
        for criterion in "IC1", "IC2":
            result[criterion, lag] = line.R[line[criterion].idxmin()][lag] == truth
    return result


def selection(reps, n_jobs):
    def rows():
        for (size, t), printed in PAPER.items():
            for equal in (False, True) if size == 3 else (False,):
                runs = reps if size == 3 else max(reps // 2, 1)
                shares = average(replicate(partial(selection_run, size, t, equal), runs, n_jobs))
                ours = [" ".join(f"{shares[c, k]:.2f}" for k in range(3)) for c in ("IC1", "IC2")]
                design = f"{size} x {size} x {size}", t, "equal" if equal else "as drawn", runs
                yield *design, ours[0], printed[0], ours[1], printed[1]

    header = ["Frame", "T", "Sizes of terms", "Runs", "IC1", "Paper", "IC2", "Paper"]
    print_table("Table 2 of Li and Xiao: correct R1 R2 R3", header, rows())


if __name__ == "__main__":
    run_parts(__doc__, {"selection": (selection, 20)})

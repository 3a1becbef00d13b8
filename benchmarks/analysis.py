"""Model selection."""

from functools import partial

from benchmarks.common import print_table, run_parts
from tests.designs.common import average, replicate
from tests.designs.selection import selection_run

#: Table 2 of Li and Xiao: how often R1, R2 and R3 are right, for IC1 and for IC2.
PAPER = {
    (3, 500): (".94 .91 .99", ".94 .89 .99"),
    (3, 800): (".95 .97 .99", ".95 .96 .99"),
    (3, 1000): (".98 .98 1", ".98 .98 1"),
    (5, 500): (".98 .98 .98", ".98 .98 .97"),
    (5, 800): (".98 .98 .99", ".98 .98 .99"),
    (5, 1000): ("1 1 1", "1 1 1"),
}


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

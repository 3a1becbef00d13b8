"""CP factors: accuracy beside HDTSA and MaVaTS, and the choice of the rank.

`peers` needs R with HDTSA, and mavats.
"""

import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np

import tensorts as ts
from benchmarks.common import print_table, run_parts
from tests.designs.common import replicate
from tests.designs.cp import RANK_CASES

METHODS = ("CP.Direct", "CP.Refined", "CP.Unified")
#: T, the two sizes, the rank, and the rank of each loading matrix.
DESIGNS = [
    (300, 8, 8, 1, 1),
    (400, 10, 10, 3, 3),
    (300, 20, 20, 3, 3),
    (600, 32, 12, 6, 6),
    (400, 12, 12, 4, 3),
]
#: Draws from DGP.CP. For each method it writes the chosen rank, then at the true rank the
#: loadings; NaN where the method fails.
R_SCRIPT = """
suppressMessages(library(HDTSA)); a <- commandArgs(TRUE); out <- file(a[1], "wb")
v <- as.integer(a[-1]); n <- v[1]; p <- v[2]; q <- v[3]; d <- v[4]; k <- v[5]
known <- list(d = d, d1 = k, d2 = k)
put <- function(x) writeBin(as.double(Re(x)), out)
for (seed in seq_len(v[6])) {
  set.seed(seed); s <- DGP.CP(n, p, q, d, k, k); put(s$Y); put(s$A); put(s$B)
  for (m in c("CP.Direct", "CP.Refined", "CP.Unified")) {
    put(tryCatch(CP_MTS(s$Y, method = m)$Rank$d, error = function(e) NaN))
    f <- tryCatch(CP_MTS(s$Y, Rank = known, method = m), error = function(e) NULL)
    put(if (length(f$A) + length(f$B) == (p + q) * d) c(f$A, f$B) else rep(NaN, (p + q) * d))
  }
}
close(out)
"""


def loading_error(found, truth):
    """The papers' measure: the worst true loading's squared sine to its nearest estimate."""
    if not all(np.isfinite(a).all() for a in found):
        return 1.0
    cosines = [(a / np.linalg.norm(a, axis=0)).T @ b for a, b in zip(found, truth)]
    return max(float((1 - (c**2).max(axis=0)).max()) for c in cosines)


def _from_r(design, reps):
    """For each draw: the series, the true loadings, and each method's rank and loadings."""
    n, p, q, d, _ = design
    with tempfile.TemporaryDirectory() as folder:
        script, path = Path(folder, "run.R"), Path(folder, "numbers")
        script.write_text(R_SCRIPT)
        arguments = map(str, (script, path, *design, reps))
        subprocess.run(["Rscript", *arguments], check=True, capture_output=True)
        rows = np.fromfile(path).reshape(reps, -1)

    def pair(values):
        return [values[: p * d].reshape(d, p).T, values[p * d :].reshape(d, q).T]

    for row in rows:
        x, truth, rest = np.split(row, [n * p * q, n * p * q + (p + q) * d])
        results = {m: (v[0], pair(v[1:])) for m, v in zip(METHODS, rest.reshape(3, -1))}
        yield np.ascontiguousarray(x.reshape(n, p, q, order="F")), pair(truth), results


def _mavats(x, d):
    import mavats

    try:
        fit = mavats.fit_cp_factor(x, d)
    except ValueError:
        return [np.full((size, d), np.nan) for size in x.shape[1:]]
    return list(fit.loadings)


def _runs(design, reps):
    d = design[3]
    for x, truth, theirs in _from_r(design, reps):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ts.TensortsWarning)
            ours = ts.tenCP_rank(x).factor_num, ts.tenCP_est(x, d).loadings
        results = {"tensorts": ours, **theirs, "MaVaTS": (np.nan, _mavats(x, d))}
        yield {m: (rank == d, loading_error(a, truth)) for m, (rank, a) in results.items()}


def _title(design):
    n, p, q, d, k = design
    return f"{n} x {p} x {q}, r={d}" + f", loadings of rank {k}" * (k < d)


def peers(reps, _):
    rows = []
    for design in DESIGNS:
        runs = list(_runs(design, reps))
        cells = []
        for name in runs[0]:
            right, errors = np.array([run[name] for run in runs]).T
            rank = f", {right.mean():.0%}" * (name != "MaVaTS")
            cells.append(f"{np.median(errors):.1e} ({errors.mean():.1e}){rank}")
        rows.append([_title(design), *cells])
    print_table("Median (mean) loading error, and right ranks", ["design", *runs[0]], rows)


def ranks(reps, n_jobs):
    rows = []
    for name, (truth, draw) in RANK_CASES.items():
        found = replicate(lambda rng, f=draw: ts.tenCP_rank(f(rng)).factor_num, reps, n_jobs)
        signs = np.sign(np.subtract(found, truth))
        rows.append([name, *(f"{np.mean(signs == sign):.0%}" for sign in (-1, 0, 1))])
    print_table("The rank, on 300 x 10 x 12", ["series", "too low", "right", "too high"], rows)


LAG_CASES = {
    "independent noise": {},
    "cosines of 0.8 between loadings": {"overlap": 0.8},
    "factors of size 4, noise correlated 0.3": {"lambda_": 4, "rho": 0.3},
    "white factors": {"phi": 0},
    "three modes": {"dims": (6, 7, 8)},
}


def lags(reps, n_jobs):
    rows = []
    for name, options in LAG_CASES.items():

        def run(rng, options=options):
            sim = ts.tenCP_sim(**{"t": 300, "dims": (10, 12), "r": 3, **options}, seed=rng)
            fits = (ts.tenCP_est(sim.x, 3, h0) for h0 in (0, 1, 2))
            return [loading_error(fit.loadings, sim.loadings) for fit in fits]

        rows.append([name, *(f"{e:.1e}" for e in np.median(replicate(run, reps, n_jobs), axis=0))])
    print_table("Median loading error, on 300 x 10 x 12", ["series", "h0=0", "h0=1", "h0=2"], rows)


if __name__ == "__main__":
    parts = {"peers": (peers, 20), "ranks": (ranks, 200), "lags": (lags, 50)}
    run_parts(__doc__, parts)

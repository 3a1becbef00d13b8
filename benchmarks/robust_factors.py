"""The Huber losses of the factor model beside least squares: loadings, ranks and forecasts."""

from functools import partial
from itertools import product

import numpy as np

import tensorts as ts
from benchmarks.common import print_table, run_parts
from tests.designs.common import average, replicate
from tests.designs.robust_factors import NOISES, RANKS, draw, loading_error

LOSSES = ("squared", "huber", "huber_cells")


def loadings_run(noise, dims, t, h0, rng):
    x, Q, _ = draw(rng, noise, dims, t, ranks := (3,) * len(dims))
    return {loss: loading_error(ts.tenFM_est(x, ranks, h0, loss=loss).Q, Q) for loss in LOSSES}


def loadings(reps, n_jobs):
    def rows():
        for t, *dims in (200, 20, 20), (100, 10, 10, 10):
            for noise in NOISES:
                cells = []
                for h0 in 1, 0:
                    run = partial(loadings_run, noise, tuple(dims), t, h0)
                    plain, *robust = average(replicate(run, reps, n_jobs)).values()
                    cells += [f"{plain:.4f}", *(f"{error / plain:.2f}" for error in robust)]
                yield " x ".join(map(str, (t, *dims))), noise, *cells

    header = [f"{name}, h0={h0}" for h0 in (1, 0) for name in ("Error", "`huber`", "`huber_cells`")]
    title = f"Loading error of least squares, and ratios to it; means of {reps} runs"
    print_table(title, ["Series", "Noise", *header], rows())


def ranks_run(noise, strength, options, rng):
    x = draw(rng, noise, strength=strength)[0]
    return {
        each: tuple(ts.tenFM_rank(x, loss=each, **options).factor_num) == RANKS for each in LOSSES
    }


def ranks(reps, n_jobs):
    def rows():
        for noise in NOISES:
            cells = []
            for (rank, strength), h0 in product((("IC", 3), ("ER", 1)), (1, 0)):
                run = partial(ranks_run, noise, strength, {"rank": rank, "h0": h0})
                shares = average(replicate(run, reps, n_jobs))
                cells.append(" / ".join(f"{share:.2f}" for share in shares.values()))
            yield noise, *cells

    title = f"Share of {reps} runs with the true ranks, under {' / '.join(LOSSES)}"
    print_table(title, ["Noise", "IC, h0=1", "IC, h0=0", "ER, h0=1", "ER, h0=0"], rows())


def forecasts_run(noise, rng):
    x, _, common = draw(rng, noise, t=220)
    errors = {}
    for loss in LOSSES:
        fit = ts.tenFM_est(x[:200], RANKS, loss=loss)
        found = np.array([ts.predict(fit, 1, xx=x[:t])[0] for t in range(200, 220)])
        errors[loss] = np.mean((found - 0.6 * common[199:-1]) ** 2)
    return errors


def forecasts(reps, n_jobs):
    def rows():
        for noise in NOISES:
            errors = average(replicate(partial(forecasts_run, noise), reps, n_jobs))
            yield noise, *(f"{error:.4f}" for error in errors.values())

    title = f"Mean squared distance from the true one-step mean; 20 origins in each of {reps} runs"
    print_table(title, ["Noise", *(f"`{loss}`" for loss in LOSSES)], rows())


if __name__ == "__main__":
    parts = {"loadings": (loadings, 100), "ranks": (ranks, 50), "forecasts": (forecasts, 50)}
    run_parts(__doc__, parts)

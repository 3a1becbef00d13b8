"""Sparse and banded TenAR: recovery, noise alone, bands, coverage, a peer, and real panels.

python -m benchmarks.sparse [recovery noise bands coverage peer panels]

`peer` needs the package mavats, and `panels` the folder that TENSORTS_DATA names.
"""

import os
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import tensorts as ts
from benchmarks.common import load_panel, print_table, run_parts
from tests.designs.common import average, covered, noise, replicate

#: A non-zero is clear if it is this many of the plain fit's standard errors from zero.
CLEAR = 5
METHODS = ("LSE", "MLE")


def draw(rng, setting="I", t=500, dims=(15, 15), away=False, **pattern):
    """Normal entries or, if `away`, entries whose sizes are uniform from 0.5 to 1."""
    A = ts.tenAR_coef(dims, seed=rng, **(pattern or {"zeros": 0.8}))
    if away:
        term = [np.sign(m) * rng.uniform(0.5, 1, m.shape) for m in A[0][0]]
        first = term[0] / np.linalg.norm(term[0])
        radius = np.prod([np.abs(np.linalg.eigvals(m)).max() for m in (first, term[1])])
        A = [[[first, term[1] * 0.8 / radius]]]
    return A[0][0], ts.tenAR_sim(t, A=A, seed=rng, **noise(setting, dims, rng))


def error(term, truth):
    return np.linalg.norm(np.kron(*term) - np.kron(*truth))


def entries(term):
    return np.concatenate([matrix.ravel() for matrix in term])


def _recovery(rng, method, setting, away):
    truth, xx = draw(rng, setting, away=away)
    fit, plain = ts.tenAR_est(xx, method=method, sparse=True), ts.tenAR_est(xx, method=method)
    true, kept = entries(truth), entries(fit.A[0][0]) != 0
    ratio = error(fit.A[0][0], truth) / error(ts.tenAR_est(xx).A[0][0], truth)
    return {
        "zeros found": np.mean(~kept[true == 0]),
        "clear non-zeros found": kept[np.abs(true) > CLEAR * entries(plain.sd[0][0])].mean(),
        "all non-zeros found": kept[true != 0].mean(),
        "error / LSE's": ratio,
        "squared": ratio**2,
    }


def _table(title, header, cases, function, reps, n_jobs):
    found = [average(replicate(lambda g, c=c: function(g, *c), reps, n_jobs)) for c in cases]
    rows = [[*case, *(f"{v:.3f}" for v in row.values())] for case, row in zip(cases, found)]
    print_table(f"{title}, {reps} runs", [*header, *found[0]], rows)


def recovery(reps, n_jobs):
    cases = [(m, s, away) for away in (False, True) for s in ("I", "III") for m in METHODS]
    header = ["method", "noise", "away from 0"]
    _table("500 x 15 x 15, 80% zeros", header, cases, _recovery, reps, n_jobs)


def _noise(rng, method, shape, tails):
    xx = rng.standard_t(3, shape) if tails == "t(3)" else rng.standard_normal(shape)
    kept = np.count_nonzero(entries(ts.tenAR_est(xx, method=method, sparse=True).A[0][0]))
    return {"empty": kept == 0, "entries kept": kept}


def noise_alone(reps, n_jobs):
    shapes = [(500, 15, 15), (100, 4, 5)]
    cases = [(m, shape, tails) for shape in shapes for tails in ("normal", "t(3)") for m in METHODS]
    _table("White noise", ["method", "shape", "tails"], cases, _noise, reps, n_jobs)


def _bands(rng, method, setting):
    truth, xx = draw(rng, setting, band=(1, 3))
    fit = ts.tenAR_est(xx, method=method, band="auto")
    ratio = error(fit.A[0][0], truth) / error(ts.tenAR_est(xx).A[0][0], truth)
    return {"both widths right": fit.band == (1, 3), "error / LSE's": ratio}


def bands(reps, n_jobs):
    cases = [(m, s) for s in ("I", "III") for m in METHODS]
    _table("500 x 15 x 15, widths 1 and 3", ["method", "noise"], cases, _bands, reps, n_jobs)


def _coverage(rng, method, banded):
    truth, xx = draw(rng, "III", **({"band": 2} if banded else {}))
    fit = ts.tenAR_est(xx, method=method, **({"band": 2} if banded else {"sparse": True}))
    sign = np.sign(np.vdot(truth[0], fit.A[0][0][0]))
    true, found, sd = sign * entries(truth), entries(fit.A[0][0]), entries(fit.sd[0][0])
    groups = {"kept": found != 0, "truly non-zero": true != 0}
    return {key: covered(found[at], true[at], sd[at]) for key, at in groups.items()}


def coverage(reps, n_jobs):
    cases = [(m, banded) for banded in (False, True) for m in METHODS]
    _table("Coverage of 95% intervals", ["method", "given band"], cases, _coverage, reps, n_jobs)


def _peer(rng, setting):
    from mavats import fit_sparse_mar

    truth, xx = draw(rng, setting)
    calls = {m: partial(ts.tenAR_est, method=m, sparse=True) for m in METHODS}
    found = {}
    for name, call in (calls | {"mavats": fit_sparse_mar}).items():
        start, fit = time.process_time(), call(xx)
        found[f"{name} s"] = time.process_time() - start
        found[f"{name} error"] = error(fit.A[0][0] if name in calls else (fit.A, fit.B), truth)
    return found


def peer(reps, n_jobs):
    _table("CPU time and error", ["noise"], [("I",), ("III",)], _peer, reps, 1)


def panels(reps, n_jobs):
    """One-step forecasts of the last 24 time points, each from a refit."""
    steps = {
        "retail": {"difference": 1, "season": 12},
        "livestock": {"season": 12},
        "tourism": {"season": 4},
        "oecd": {"difference": 1},
        "returns": {},
        "taxi": {"season": 24},
    }
    rows = []
    for name, options in steps.items():
        xx = load_panel(Path(os.environ["TENSORTS_DATA"], "panels", f"{name}.csv.gz"))
        row = [name, " x ".join(map(str, xx.shape))]
        for method in METHODS:
            plain = options | {"method": method, "demean": True}
            models = {"plain": ("TenAR", plain), "sparse": ("TenAR", plain | {"sparse": True})}
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ts.TensortsWarning)
                table = ts.backtest(xx, models, len(xx) - reps)
                kept = entries(ts.tenAR_est(xx, sparse=True, **plain).A[0][0]) != 0
            scores = table.MSE.to_numpy()
            row += [f"{kept.mean():.2f}", f"{scores[1] / scores[0]:.3f}"]
        rows.append(row)
    columns = [f"{m} {what}" for m in METHODS for what in ("kept", "MSE / plain")]
    print_table(f"The last {reps} one-step forecasts", ["panel", "shape", *columns], rows)


if __name__ == "__main__":
    parts = {"recovery": (recovery, 40), "noise": (noise_alone, 30), "bands": (bands, 40)}
    parts |= {"coverage": (coverage, 100), "peer": (peer, 10), "panels": (panels, 24)}
    run_parts(__doc__, parts)

"""`auto_est` on real panels, beside statsforecast's AutoETS on each cell.

    pip install -e ".[bench]"
    python -m benchmarks.forecasts [--folder FOLDER] [--impute] [PANEL ...]

Without a folder it builds the public panels of `benchmarks.panels`, and runs the peer too. A folder
holds the development panels, and the peer's scores on them in ets.json.

A cell's errors are divided by the root mean square of its changes before the first origin, over a
step or a season, whichever is less. The error is their mean square, and the quantile loss the mean
pinball loss at the ends of the 80% and 95% intervals. Totals are over the first mode.
"""

import argparse
import json
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import tensorts as ts
from benchmarks.panels import panels

PROBABILITIES = np.array([0.025, 0.1, 0.9, 0.975])


def ours(history, plan, **options):
    """The mean and the four quantiles; and the ends of the totals' 95% intervals."""
    fit = ts.auto_est(history, plan.season, **options)
    cells = ts.forecast(fit, plan.steps, quantiles=PROBABILITIES)
    totals = ts.forecast(fit, plan.steps, sum_over=0)
    return [cells.mean, *cells.quantiles], [totals.lower, totals.upper]


def peer(history, plan):
    from statsforecast.models import AutoETS

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cells = history.reshape(len(history), -1).T.copy()
        found = [AutoETS(plan.season).forecast(x, plan.steps, level=[80, 95]) for x in cells]
    keys, shape = ("mean", "lo-95", "lo-80", "hi-80", "hi-95"), (plan.steps, *history.shape[1:])
    return [np.transpose([each[key] for each in found]).reshape(shape) for key in keys], None


def scale_of(x, plan):
    past = x[: plan.origins(len(x))[0]]
    squares = [np.mean((past[k:] - past[:-k]) ** 2, axis=0) for k in {1, plan.season}]
    return np.sqrt(np.min(squares, axis=0))


def pinball(errors):
    """`errors` have the four quantiles first."""
    errors = errors.reshape(4, -1)
    return np.mean(errors * (PROBABILITIES[:, None] - (errors < 0)))


def scores(x, plan, forecaster):
    origins, scale, started = plan.origins(len(x)), scale_of(x, plan), time.process_time()
    cells, totals = zip(*(forecaster(x[:t], plan) for t in origins))
    actual = np.array([x[t : t + plan.steps] for t in origins])
    errors = (actual - np.swapaxes(cells, 0, 1))[..., scale > 0] / scale[scale > 0]
    found = {
        "score": np.mean(errors[0] ** 2),
        "quantile": pinball(errors[1:]),
        "cover": np.mean((errors[1] >= 0) & (errors[4] <= 0)),
        "seconds": time.process_time() - started,
    }
    if totals[0] is not None:
        (lower, upper), sums = np.swapaxes(totals, 0, 1), actual.sum(axis=2)
        found["totals"] = np.mean((lower <= sums) & (sums <= upper))
    return found


def comparison(x, plan, theirs):
    mine, theirs = scores(x, plan, ours), theirs or scores(x, plan, peer)
    return {
        "error": mine["score"] / theirs["score"],
        "quantile loss": mine["quantile"] / theirs["quantile"],
        "cover": mine["cover"],
        "the peer's": theirs["cover"],
        "totals cover": mine["totals"],
        "seconds": mine["seconds"],
        "the peer's seconds": theirs["seconds"],
    }


def imputation(x, plan, _):
    """With 10% hidden, the root mean square error over that of linear interpolation."""
    hidden = np.random.default_rng(1).random(x.shape) < 0.1
    incomplete, scale = np.where(hidden, np.nan, x), np.diff(x, axis=0).std(axis=0)
    line = pd.DataFrame(incomplete.reshape(len(x), -1)).interpolate(limit_direction="both")
    fills = ts.impute(ts.auto_est(incomplete, plan.season)).mean, line.values.reshape(x.shape)
    mine, theirs = (((y - x) / np.where(scale > 0, scale, np.inf))[hidden] for y in fills)
    return {"error": np.linalg.norm(mine) / np.linalg.norm(theirs)}


def report(rows, names):
    table = pd.DataFrame(rows, index=names)
    table.loc["geometric mean"] = np.exp(np.log(table).mean())
    print(table.round(3).to_string())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--impute", action="store_true")
    given = parser.parse_args()
    known = json.loads((given.folder / "ets.json").read_text()) if given.folder else {}
    chosen, task = panels(given.folder, given.names), imputation if given.impute else comparison
    rows = Parallel(n_jobs=-1)(delayed(task)(x, plan, known.get(name)) for name, x, plan in chosen)
    report(rows, [name for name, *_ in chosen])


if __name__ == "__main__":
    main()

"""`auto_est` on real panels: its errors, its intervals and its imputations.

    python -m benchmarks.forecasts FOLDER [scores | own | impute] [PANEL ...]

FOLDER holds each panel as a long table NAME.csv.gz, and ets.json, the scores and seconds of
statsforecast's per-cell AutoETS under the same plan. "own" switches the cross-cell terms off.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import tensorts as ts

#: Season length, steps, number of origins, and steps between origins.
PLANS = {
    "retail": (12, 6, 12, 7),
    "tourism": (4, 4, 16, 1),
    "livestock": (12, 6, 12, 7),
    "oecd": (1, 4, 16, 2),
    "employment": (1, 3, 24, 5),
    "returns": (1, 1, 40, 5),
    "taxi": (168, 6, 12, 29),
    "flu": (52, 4, 10, 7),
    "prescriptions": (12, 12, 4, 11),
    "gvar": (1, 8, 8, 6),
    "countries": (1, 5, 3, 4),
}


def load(folder, name):
    table = pd.read_csv(folder / f"{name}.csv.gz")
    return table.set_index(list(table.columns[:-1]))["value"].to_xarray().values.astype(float)


def scores(x, plan, cross):
    """The mean square of errors over each cell's earlier changes; coverage by step; seconds."""
    season, steps, count, stride = plan
    origins = len(x) - steps - stride * np.arange(count)[::-1]
    past, errors, hits, seconds = x[: origins[0]], [], [], 0.0
    scale = np.min([np.mean((past[k:] - past[:-k]) ** 2, axis=0) for k in {1, season}], axis=0)
    for t in origins:
        started = time.perf_counter()
        result = ts.forecast(ts.auto_est(x[:t], season, cross=cross), steps)
        seconds += time.perf_counter() - started
        actual = x[t : t + steps]
        errors.append((result.mean - actual) ** 2 / scale)
        hits.append((result.lower <= actual) & (actual <= result.upper))
    return np.mean(errors), np.reshape(hits, (count, steps, -1)).mean(axis=(0, 2)), seconds


def imputation(x, season):
    """With 10% hidden, root mean square errors over that of linear interpolation."""
    hidden = np.random.default_rng(1).random(x.shape) < 0.1
    incomplete, scale = np.where(hidden, np.nan, x), np.diff(x, axis=0).std(axis=0)
    line = pd.DataFrame(incomplete.reshape(len(x), -1)).interpolate(limit_direction="both")
    automatic = ts.auto_est(incomplete, season)
    options = {"season": season, "trend": 1, "standardise": True, "allow_missing": True}
    fills = [ts.impute(fit).mean for fit in (automatic, ts.tenAR_est(incomplete, P=2, **options))]
    errors = [((fill - x) / scale)[hidden] for fill in (*fills, line.values.reshape(x.shape))]
    return np.linalg.norm(errors[:2], axis=1) / np.linalg.norm(errors[2])


def main(folder, task="scores", *names):
    folder, ratios = Path(folder), []
    peer = json.loads((folder / "ets.json").read_text())
    for name in names or PLANS:
        x, plan = load(folder, name), PLANS[name]
        if task == "impute":
            print(
                name, "auto_est {:.2f}, TenAR(2) {:.2f}".format(*imputation(x, plan[0])), flush=True
            )
            continue
        score, coverage, seconds = scores(x, plan, task != "own")
        ratios.append(score / peer[name]["score"])
        print(
            f"{name:11}{ratios[-1]:.3f} of the peer's; {seconds:.0f} s; covers {coverage.round(3)}",
            flush=True,
        )
    if ratios:
        print(f"geometric mean {np.exp(np.mean(np.log(ratios))):.4f}")


if __name__ == "__main__":
    main(*sys.argv[1:])

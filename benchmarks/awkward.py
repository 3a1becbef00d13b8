"""`auto_est` on awkward panels: is any forecast absurd, and how good are the rest?

    python -m benchmarks.awkward [COUNT [FIRST_SEED]]
    python -m benchmarks.awkward FOLDER

The first form draws seeded panels. The second cuts short the real panels of
`benchmarks.panels`, and forecasts each cut ten seasons ahead.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import tensorts as ts
from benchmarks.panels import DEVELOPMENT, load
from tests.designs.awkward import awkward_panel, faults


def checked(name, history, season, steps, noise=None):
    """The forecast, and whether it has a fault. A refusal or a warning is one."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            result = ts.forecast(ts.auto_est(history, season), steps)
            found = faults(history, result, noise)
        except Exception as error:
            result, found = None, repr(error)
    if found:
        print(f"{name}: {found}", flush=True)
    return result, bool(found)


def simulated(seed):
    """Whether it failed; over six steps, the error over the last value's, and the coverage."""
    panel = awkward_panel(seed)
    name, history, actual = f"{seed} ({panel.description})", panel.history, panel.future[:6]
    result, failed = checked(name, history, panel.season, len(panel.future), panel.noise)
    if result is None:
        return failed, np.nan, np.nan
    last = np.take_along_axis(history[::-1], np.isnan(history[::-1]).argmin(axis=0)[None], 0)
    scored = ~np.isnan(actual + last) & (panel.noise > 0)
    if not scored.any():
        return failed, np.nan, np.nan
    units = np.where(panel.noise > 0, panel.noise, 1)
    ours, naive = (np.abs((x - actual) / units)[scored].mean() for x in (result.mean[:6], last))
    inside = (result.lower[:6] <= actual) & (actual <= result.upper[:6])
    return failed, (ours + 0.01) / (naive + 0.01), inside[scored].mean()


def truncations(folder):
    seasons = {name: plan[0] for name, plan in DEVELOPMENT.items()} | {"retail_ragged": 12}
    for name, season in seasons.items():
        x, cycle = load(folder, name), max(season, 6)
        lengths = {
            2 * cycle,
            3 * cycle,
            5 * cycle,
            10 * cycle,
            len(x) // 2,
            len(x) * 3 // 4,
            len(x),
        }
        for n in sorted(n for n in lengths if n <= len(x)):
            yield f"{name}[:{n}]", x[:n], season, 10 * max(season, 4)


def main(what="500", first="0"):
    run = Parallel(n_jobs=-1)
    if not what.isdigit():
        failed = [bad for _, bad in run(delayed(checked)(*cut) for cut in truncations(Path(what)))]
        print(f"{sum(failed)} of {len(failed)} cuts have a fault")
        return
    seeds = range(int(first), int(first) + int(what))
    failed, ratios, coverage = np.array(run(map(delayed(simulated), seeds))).T
    worst = [seeds[k] for k in np.argsort(-np.nan_to_num(ratios))[:8]]
    print(f"{failed.sum():.0f} of {len(seeds)} panels have a fault")
    print(
        f"absolute error over the last value's: geometric mean "
        f"{np.exp(np.nanmean(np.log(ratios))):.3f}, above 1.5 in {np.sum(ratios > 1.5)}, "
        f"at most {np.nanmax(ratios):.2f} (the worst seeds: {worst})"
    )
    print(f"95% intervals cover {np.nanmean(coverage):.3f}; under 0.7 in {np.sum(coverage < 0.7)}")


if __name__ == "__main__":
    main(*sys.argv[1:])

"""What an `auto_est` fit prints: its findings, its gain over the baselines, its main members."""

import re
from typing import Any

import numpy as np

from tensorts.auto.breaks import SPIKE
from tensorts.fits.tabular import counted

#: So many members are listed, and so many cells for each finding.
MEMBERS, CELLS = 4, 2
#: The call of a baseline, with the lag whose value it repeats.
BASELINE = (
    r"poolAR_est\(xx, P=0(?:, allow_missing=True)?(?:, difference=(\d+))?, standardise=True\)"
)


def _preparation(fit: Any) -> list[str]:
    """The seasons, and how the members' weight is shared among the ways to prepare the series."""
    recipes = [member.model.recipe for member in fit["members"]]
    seasons = " and ".join(f"{length:g}" for length in fit.model.seasons)
    ways = {
        "a fixed season": [bool(each.season) for each in recipes],
        "logarithms": [bool(each.transform) for each in recipes],
        "differences": [bool(each.difference) for each in recipes],
        "a trend": [bool(each.trend) for each in recipes],
    }
    shares = {name: float(np.dot(fit["weights"], flags)) for name, flags in ways.items()}
    parts = [f"{name} {share:.0%}" for name, share in shares.items() if share >= 0.005]
    lines = [
        f"Season{'s' * (' ' in seasons)} of {seasons} time points."
        if seasons
        else "No season was given or read from dates."
    ]
    return lines + [f"Weight on models with {', '.join(parts)}."] * bool(parts)


def _findings(fit: Any, cleaned: int) -> list[str]:
    """What was cleaned, where the series broke, and which cells fell back."""
    names, lines = fit.series.names, ["No value was cleaned."]
    if cleaned:
        share = cleaned / np.sum(~np.isnan(fit.series.raw))
        lines = [f"{cleaned} outlier(s) were cleaned, {share:.2%} of all; see `outliers`."]
    found = fit.get("adjustments", {"kind": [], "cell": []})
    for kind in sorted(set(found["kind"]) - {SPIKE}):
        cells = {int(cell) for k, cell in zip(found["kind"], found["cell"]) if k == kind}
        lines.append(f"A {kind} in {len(cells)} cell(s), in `breaks`: {names.cells(cells, CELLS)}.")
    if fallen := np.flatnonzero(fit.get("fallback", 0)).tolist():
        lines.append(
            f"{len(fallen)} cell(s) fell back toward a baseline that did better there, in "
            f"`fallbacks`: {names.cells(fallen, CELLS)}."
        )
    return lines


def _comparison(found: Any) -> list[str]:
    errors = {"this average": found["error"]}
    for call, error in zip(found["calls"], found["errors"]):
        if plain := re.fullmatch(BASELINE, call):
            lag = int(plain[1] or 0)
            errors[{0: "mean", 1: "naive"}.get(lag, f"seasonal naive ({lag})")] = error
    if min(list(errors.values())[1:], default=1) > 1:
        errors["best baseline with a season or trend"] = 1.0
    errors = dict(sorted(errors.items(), key=lambda item: item[1]))
    width = max(map(len, errors))
    return [
        f"Squared error over 1 to {found['steps']} steps from {found['origins']} origins, as a "
        "share of the best baseline's:",
        *(f"  {name:<{width}} {error:8.3f}" for name, error in errors.items()),
        "The same origins set the weights, so expect a smaller gain; `backtest` measures it.",
    ]


def _members(fit: Any) -> list[str]:
    weights, tried = fit["weights"], len(fit["validation"]["calls"])
    steps = [f"{k}={v!r}" for k, v in fit.model.recipe.arguments().items() if k != "allow_missing"]
    steps += ["those adjustments"] * bool(len(fit.get("adjustments", {}).get("kind", ())))
    rows = zip(weights[:MEMBERS], fit["calls"])
    return [
        f"{len(weights)} of {counted(tried, 'candidate')} have weight, all listed in `candidates`. "
        "The largest, averaged over the cells:",
        *(f"{weight:6.2f}  {call}" for weight, call in rows),
        *[f"There xx is the series after {', '.join(steps)}."] * bool(steps),
    ]


def report(fit: Any, cleaned: int) -> list[str]:
    """`cleaned` counts the values that were replaced."""
    found = [*_preparation(fit), *_findings(fit, cleaned)]
    return [*found, "", *_comparison(fit["validation"]), "", *_members(fit)]

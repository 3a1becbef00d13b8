"""Tests and intervals of a TenAR on 4 x 3 frames, with options of preparation in pairs."""

import itertools
from contextlib import suppress

import numpy as np

import tensorts as ts
from tensorts.fits.dynamics.process import DenseProcess

OPTIONS = {
    "season": {"season": 12},
    "trend": {"trend": 2},
    "difference": {"difference": 1, "demean": True},
    "z": {},
    "missing": {"allow_missing": True},
    "cleaning": {"clean_outliers": True},
    "band": {"band": 1},
    "sparse": {"sparse": True},
    "shrink": {"shrink": "auto"},
}
#: Alone and in pairs; shrink is refused beside band and sparse.
COMBINATIONS = [
    names
    for size in (1, 2)
    for names in itertools.combinations(OPTIONS, size)
    if not ("shrink" in names and {"band", "sparse"} & set(names))
]
LENGTHS = {"short": 60, "heteroskedastic": 120, "heavy-tailed": 120}
DIMS, STEPS, BURN_IN = (4, 3), 6, 30
#: Row 0 causes row 1, and no other row causes another.
ROWS = np.diag([0.7, 0.6, 0.6, 0.7]) + 0.35 * np.outer([0, 1, 0, 0], [1, 0, 0, 0])
COLUMNS = np.array([[0.8, 0.3, 0], [0, 0.8, 0], [0, 0, 0.9]])
TRUE = np.kron(ROWS, COLUMNS)
#: What is simulated, by lag: the model, noise, a weak own lag, and two departures from the model.
TRUTHS = {
    "true": TRUE,
    "noise": 0 * TRUE,
    "weak": 0.15 * np.eye(12),
    "lag": np.hstack([0.6 * TRUE, -0.3 * np.eye(12)]),
    "term": np.diag(np.resize([0.7, -0.3, 0.3, 0.7, -0.5], 12)),
}


def shocks(design, n, rng, dims=DIMS):
    """Normal; with three times the size in a fifth of the spells of ten frames; or t(3)."""
    if design == "heavy-tailed":
        return rng.standard_t(3, (n, *dims))
    sizes = np.where(rng.random(n // 10 + 2) < 0.2 * (design == "heteroskedastic"), 3.0, 1.0)
    sizes = np.repeat(sizes, 10)[rng.integers(10) :][:n]
    return rng.standard_normal((n, *dims)) * sizes[:, None, None]


class Case:
    """A series with what its options take out, its future, and its fit."""

    def __init__(self, truth, names, design, rng):
        n = self.n = LENGTHS[design]
        process, times = DenseProcess(TRUTHS[truth], DIMS), np.arange(n + STEPS)
        xx = process.run(np.zeros((2, *DIMS)), shocks(design, BURN_IN + n + STEPS, rng))[BURN_IN:]
        xx = xx.cumsum(axis=0) if "difference" in names else xx
        # A holiday that is seen twice and falls on the first step, and a regressor like weather.
        z = np.column_stack([np.isin(times, [n // 4, n - 9, n]), rng.standard_normal(len(times))])
        terms = {
            "trend": np.column_stack([times / 20, (times / 40) ** 2]),
            "season": np.eye(12)[times % 12],
            "z": 2 * z,
        }
        self.effects = []
        for name in (name for name in terms if name in names):
            maps = rng.standard_normal((terms[name].shape[1], *DIMS))
            maps -= maps.mean(axis=0) * (name == "season")
            xx = xx + np.tensordot(terms[name], maps, 1)
            units = {"trend": np.array([1 / 20, 1 / 1600]), "z": 2}.get(name, 1)
            self.effects.append((maps.T.reshape(12, -1) * units).ravel())
        self.xx, self.seen = xx, xx[:n].copy()
        if "cleaning" in names:
            self.seen.ravel()[rng.integers(12, (n - 10) * 12, 3)] += 20
        if "missing" in names:
            self.seen[rng.random(self.seen.shape) < 0.05] = self.seen[: n // 3, 3] = np.nan
        options = {key: value for name in names for key, value in OPTIONS[name].items()}
        self.ahead = {"z": z[n:]} if "z" in names else {}
        self.fit = ts.tenAR_est(self.seen, **options, **({"z": z[:n]} if self.ahead else {}))


def rejects(test):
    return np.mean(np.asarray(test.p_value) <= 0.05)


def inside(lower, truth, upper):
    known = ~np.isnan(lower)
    return ((lower <= truth) & (truth <= upper))[known].mean() if known.any() else np.nan


def _coefficients(case):
    table, scale = ts.tidy(case.fit), np.linalg.norm(ROWS) * np.sign(case.fit.A[0][0][0].trace())
    truth = np.concatenate([(ROWS / scale).ravel(), (COLUMNS * scale).ravel(), *case.effects])
    lower, upper = table.lower.to_numpy(), table.upper.to_numpy()
    parts = {"coefficients": slice(25), "effects": slice(25, None)}
    return {name: inside(lower[part], truth[part], upper[part]) for name, part in parts.items()}


def _forecasts(case):
    found, future = ts.forecast(case.fit, STEPS, **case.ahead), case.xx[case.n :]
    steps = {"step 1": 0, f"step {STEPS}": -1}
    return {name: inside(found.lower[h], future[h], found.upper[h]) for name, h in steps.items()}


def _imputations(case):
    found, missing = ts.impute(case.fit), np.isnan(case.seen)
    errors = np.abs(found.mean - case.xx[: case.n])[missing] / found.se[missing]
    return {"impute": np.mean(errors <= 1.96) if missing.any() else np.nan}


def _granger(case):
    p_values = ts.granger(case.fit).p_value.to_numpy()
    tested = [3, 4, 7, 8, 11] if "band" in case.fit else slice(1, None)
    return {"granger": np.mean(p_values[tested] <= 0.05), "granger power": p_values[0] <= 0.05}


def _noise(case):
    p_values = ts.tidy(case.fit).p[:25]
    return {"term_test": rejects(ts.term_test(case.fit)), "tidy": np.mean(p_values <= 0.05)}


def _responses(case):
    found = ts.irf(case.fit, 3, n_boot=39)
    truth = np.array([np.linalg.matrix_power(TRUE, step) for step in range(4)])
    truth = truth.cumsum(axis=0) if case.fit.model.recipe.difference else truth
    lower, upper = (found[key].reshape(truth.shape)[1:] for key in ("lower", "upper"))
    return {"irf": inside(np.where(upper > lower, lower, np.nan), truth[1:], upper)}


def _test(name, suffix=""):
    return lambda case: {name + suffix: rejects(getattr(ts, name)(case.fit, n_boot=59))}


RESIDUAL = ("portmanteau", "ljung_box", "kronecker_test")
#: By part, what is measured on a series from each truth.
PARTS = {
    "size": {"true": [_granger, *map(_test, RESIDUAL)], "noise": [_noise]},
    "power": {
        "weak": [_test("term_test", " power")],
        "lag": [_test(name, " power") for name in RESIDUAL[:2]],
        "term": [_test("kronecker_test", " power")],
    },
    "coverage": {"true": [_coefficients, _forecasts, _imputations]},
    "bands": {"true": [_responses]},
}


def run(parts, names, design, rng):
    """Each measure that is not refused."""
    results = {}
    for truth in TRUTHS:
        if measures := [each for part in parts for each in PARTS[part].get(truth, ())]:
            case = Case(truth, names, design, rng)
        for measure in measures:
            with suppress(ts.InputError):
                results |= measure(case)
    return results

"""Seeded panels that mix the events of real data, and what no forecast of them may do."""

from dataclasses import dataclass

import numpy as np

EVENTS = ("late", "ended", "gaps", "shift", "launch", "stop", "spikes", "constant", "absent")


@dataclass
class Panel:
    history: np.ndarray
    future: np.ndarray
    season: int
    #: The standard deviation of each cell's next innovation; 0 where it has none.
    noise: np.ndarray
    description: str


def _regular(rng, n, cells, season, kind):
    """Values with a level, a trend, a season and persistent noise; and the noise's size."""
    time = np.arange(n)[:, None]
    shape = np.sin(2 * np.pi * time / season + rng.uniform(0, 6)) * (season > 1)
    if season > 4 and rng.random() < 0.3:
        shape = 3.0 * (time % season == rng.integers(season))
    pattern = shape * rng.choice([0, 2, 6]) * rng.uniform(0.5, 1.5, cells)
    trend = time / n * rng.choice([0, 0, 6, 20]) * rng.normal(0.5, 0.7, cells)
    freedom, slope = rng.choice([3, 30]), rng.choice([0, 0.5, 0.9, 1])
    noise = rng.standard_t(freedom, (n, cells)) + rng.choice([0, 1]) * rng.standard_normal((n, 1))
    for t in range(1, n):
        noise[t] += slope * noise[t - 1]
    signal = pattern + trend + noise
    if kind == "counts":
        rate = np.exp(rng.normal(rng.choice([-2, 0, 3]), 1, cells) + 0.1 * signal.clip(-40, 40))
        shape = rng.choice([0.2, 20])
        values = rng.poisson(rate * rng.gamma(shape, 1 / shape, rate.shape))
        return values.astype(float), np.sqrt(rate)
    if kind == "growth":
        values = 100 * np.exp(0.07 * signal)
        return values, 0.07 * values
    return rng.choice([0, 30, 1000]) + signal, np.ones((n, cells))


def _disturb(rng, event, values, noise, n, cells):
    """Apply one event to some `cells`. Only the first `n` frames are hidden."""
    when = rng.choice([rng.integers(3, n - 2), n - rng.integers(3, min(13, n - 2))])
    if event == "late":
        values[: rng.choice([when, n - 1, n - 2], p=[0.8, 0.1, 0.1]), cells] = np.nan
    elif event == "ended":
        values[when:, cells] = np.nan
    elif event == "gaps":
        values[:n][rng.random((n, values.shape[1])) < rng.choice([0.02, 0.3])] = np.nan
        values[when : min(when + rng.integers(1, 15), n), cells] = np.nan
    elif event == "shift" and rng.random() < 0.5:
        factor = rng.choice([0.3, 3])
        values[when:, cells] *= factor
        noise[when:, cells] *= factor
    elif event == "shift":
        values[when:, cells] += np.ceil(rng.choice([5, 30]) * noise[when, cells])
    elif event == "launch":
        values[:when, cells] = 0
    elif event == "stop":
        values[when:, cells] = noise[when:, cells] = 0
    elif event == "spikes":
        for t in rng.choice([*range(n), n - 1], rng.integers(1, 4)):
            values[t, cells] += np.ceil(rng.choice([10, 100, 1e4]) * noise[t, cells])
    else:
        values[:, cells[0]] = rng.choice([0, 7]) if event == "constant" else np.nan
        noise[:, cells[0]] = 0


def awkward_panel(seed):
    rng = np.random.default_rng(seed)
    season = int(rng.choice([1, 4, 7, 12, 12, 52]))
    n = max(int(max(season, 8) * rng.choice([1.5, 2, 2.5, 3, 5, 10 if season < 52 else 4])), 14)
    dims = [(3, 4), (2, 3), (5,), (2, 2, 3), (6, 5)][rng.integers(5)]
    size, steps = int(np.prod(dims)), int(rng.choice([6, 2 * season + 4, 10 * min(season, 12)]))
    kind = rng.choice(["plain", "growth", "counts"])
    values, noise = _regular(rng, n + steps, size, season, kind)
    events = list(rng.choice(EVENTS, rng.integers(0, 5), replace=False))
    for event in events:
        count = size if event in ("shift", "launch", "spikes") and rng.random() < 0.4 else size // 4
        _disturb(rng, event, values, noise, n, rng.choice(size, count, replace=False))
    units = 10.0 ** rng.uniform(-8, 8, size) if rng.random() < 0.3 else np.ones(size)
    values = (values * units).reshape(-1, *dims)
    text = f"{kind}, {n} x {dims}, season {season}, {steps} steps: {' '.join(events)}"
    return Panel(values[:n], values[n:], season, (noise[n] * units).reshape(dims), text)


def _roughness(values):
    """The median size of the first or the second differences: steady growth is no noise."""
    return min(np.median(np.abs(np.diff(values, order))) for order in (1, 2))


def faults(history, result, noise=None):
    """What is absurd in a `forecast` from `history`, each with the first cell that shows it.

    Without the true `noise`, a cell's is measured on its last values.
    """
    rows = history.reshape(len(history), -1)
    cells = np.flatnonzero(~np.isnan(rows).all(axis=0))
    mean, se, lower, upper = (
        np.asarray(result[key]).reshape(-1, rows.shape[1])[:, cells]
        for key in ("mean", "se", "lower", "upper")
    )
    observed = [column[~np.isnan(column)] for column in rows[:, cells].T]
    low, high = np.array([[column.min(), column.max()] for column in observed]).T
    if noise is None:
        noise = [_roughness(x[-13:]) if len(x) > 5 else 0 for x in observed]
    else:
        noise = np.ravel(noise)[cells] * (high > low)
    # A few values say little of a cell's range, so its size counts too, or that of the others.
    few = np.array([len(np.unique(column)) < 8 for column in observed])
    sizes = np.maximum(np.abs(low), np.abs(high))
    span = np.where(few, np.maximum(sizes + high - low, np.median(high - low)), high - low)
    checks = {
        "not finite": ~np.isfinite([mean, se, lower, upper]).all(axis=0),
        "forecast far from the data": (mean < low - 2.5 * span) | (mean > high + 2.5 * span),
        "interval far from the data": (lower < low - 8 * span) | (upper > high + 8 * span),
        "forecast outside its interval": (mean < lower) | (mean > upper),
        "standard error near zero": se < 0.05 * np.array(noise),
        "negative": (lower < 0) & (low >= 0) & (low <= high / 4),
    }
    found = {name: bad.any(axis=0) for name, bad in checks.items()}
    return {name: int(cells[bad.argmax()]) for name, bad in found.items() if bad.any()}

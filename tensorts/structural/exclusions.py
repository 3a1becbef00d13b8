"""Wald tests that the coefficients from some rows of a mode to others are zero."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tensorts.fits.coefficients import counts_preparation, tables_with_errors, tested_tables
from tensorts.fits.fit import Fit
from tensorts.inference.wald import trace_tail
from tensorts.numerics import linalg
from tensorts.numerics.algebra import c_order, flat
from tensorts.numerics.moments import Moments
from tensorts.support import limits
from tensorts.support.errors import InputError, warn
from tensorts.support.typing import Array

#: A VAR's F form ignores that the noise covariance was estimated. It gives way to the law of the
#: Lawley-Hotelling trace once that moves the statistic by this share of its standard deviation.
BIASED = 0.15
#: A VAR's test does not hold with more coefficients in an equation than this share of its times.
CROWDED = 0.125


class Wald(NamedTuple):
    statistic: float
    df: int
    p_value: float
    #: That of the statistic, and the least that the significance of the terms allows.
    p_wald: float
    p_term: float = np.nan

    @classmethod
    def of(cls, statistic: float, df: int, p_value: float) -> "Wald":
        return cls(statistic, df, float(p_value), float(p_value))


def _growth(sizes: list[Array], others: list[Array]) -> float:
    """The typical ratio of the variances `others` to the squares of `sizes`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.concatenate([[], *((more / sd**2).ravel() for sd, more in zip(sizes, others))])
    return float(np.median(ratios[np.isfinite(ratios)])) if np.isfinite(ratios).any() else 1.0


def _inflation(fit: Fit, robust: bool) -> float:
    """The factor by which the preparation raises the coefficients' variances; and, through missing
    values, by which heteroskedasticity does."""
    if not (counts_preparation(fit) or (robust and fit.has_missing)):
        return 1.0
    own = tables_with_errors(fit, robust and not fit.has_missing)
    every = [table.sd**2 for table in tested_tables(fit, robust) if table.sd is not None]
    return max(_growth([table.sd for table in own if table.sd is not None], every), 1.0)


def exclusions(fit: Fit, mode: int, robust: bool) -> Callable[[list[int], list[int]], Wald]:
    """The test, as a function of the causing and the caused rows."""
    _, tags = fit.linearised, fit.model.tags  # A fit without standard errors says so first.
    if {"sparse", "band"} & set(tags.tuned):
        raise InputError(
            f"fit is {fit.model.describe()}, whose zeros were chosen from the data, so they cannot "
            "be tested on it; refit without sparse, or with a fixed band"
        )
    if fit.has_missing:
        if isinstance(fit.get("cov"), np.ndarray):
            return ModeEntries(fit, mode, robust)
        raise InputError(
            f"fit is {fit.model.describe()} through missing values, which has no covariance of "
            "its coefficients to test them with; fit a TenAR"
        )
    if tags.unrestricted:
        return CellBlocks(fit, mode, robust)
    if tags.terms is not None:
        return ModeEntries(fit, mode, robust)
    raise InputError(
        f"fit is {fit.model.describe()}, which has neither a matrix for each mode nor a free "
        "coefficient for each pair of cells; fit a TenAR or a VAR"
    )


def _wald(estimates: Array, covariance: Array, effects: Array | None = None) -> Wald:
    """If `covariance` sums the squares of each time's `effects`, the law is Hotelling's.

    Its degrees of freedom then come from how few time points carry that sum.
    """
    from scipy.special import chdtrc, fdtrc

    if np.isnan(covariance).any():  # Not identified, of which the fit has warned.
        return Wald.of(np.nan, len(estimates), np.nan)
    if not covariance.any():
        return Wald.of(0.0, 0, 1.0)
    whitener = linalg.split_null(covariance)[0]
    statistic, df = float(((estimates @ whitener) ** 2).sum()), whitener.shape[1]
    if effects is None:
        return Wald.of(statistic, df, chdtrc(df, statistic))
    if 2 * df > len(effects):
        raise InputError(
            f"a robust test, which changing variance calls for, needs two time points for each of "
            f"the {len(estimates)} restrictions, but the fit has {len(effects)}; test fewer rows, "
            "or fit a smaller model"
        )
    freedom = df * (df + 2) / (((effects @ whitener) ** 2).sum(axis=1) ** 2).sum()
    spare = freedom - df + 1
    return Wald.of(statistic, df, fdtrc(df, spare, statistic * spare / (df * freedom)))


class CellBlocks:
    """A VAR's coefficients, whose covariance is the noise's times the lags' precision."""

    def __init__(self, fit: Fit, mode: int, robust: bool) -> None:
        sample, tables, self.robust = fit.sample, fit.tables(errors=False), robust
        lags = [table.lag or 0 for table in tables]
        self.matrix = np.hstack([c_order(table.estimate, sample.dims) for table in tables])
        self.matrix /= np.sqrt(_inflation(fit, robust))
        whitener = linalg.split_null(Moments(sample, lags, fit.first).gram)[0]
        self.precision, self.free = whitener @ whitener.T, fit.n_observations - len(whitener)
        if len(whitener) > CROWDED * fit.n_observations:
            warn(
                f"the VAR has {len(whitener)} coefficients in each equation for "
                f"{fit.n_observations} time points, so on a persistent series the test rejects "
                "about twice too often; fit a TenAR, or use a longer series"
            )
        self.noise = fit.noise_covariance() * fit.noise_divisor / self.free
        self.rows = np.indices(sample.dims)[mode].ravel()
        self.columns = np.tile(self.rows, len(lags))
        if robust:
            limits.require("robust=True", 4 * fit.n_observations * len(whitener))
            past = np.hstack([flat(sample.read(fit.first - k, len(sample) - k)) for k in lags])
            self.white = past @ self.precision
            # Left-out residuals, less what the jackknife overstates, as in ``sd.robust``.
            kept = (1 - np.vecdot(past, self.white)).clip(1e-8)[:, None]
            self.errors = flat(fit.residual_array()) / kept * np.sqrt(self.free / len(past))

    def __call__(self, causing: list[int], caused: list[int]) -> Wald:
        from scipy.special import fdtrc

        rows, columns = np.isin(self.rows, caused), np.isin(self.columns, causing)
        block = self.matrix[np.ix_(rows, columns)]
        if self.robust:
            limits.require("robust=True", block.size * (3 * block.size + 2 * len(self.white)))
            effects = flat(self.errors[:, rows, None] * self.white[:, None, columns])
            return _wald(block.ravel(), effects.T @ effects, effects)
        left, null = linalg.split_null(self.noise[np.ix_(rows, rows)])
        if null.size:
            raise InputError(
                "the residuals of the caused cells are collinear, so the test is undefined; use "
                "a longer series, fewer caused rows, or a TenAR"
            )
        right = linalg.split_null(self.precision[np.ix_(columns, columns)])[0]
        statistic, df = float(((left.T @ block @ right) ** 2).sum()), block.size
        size = len(block)
        if (size + 1) * np.sqrt(df / 2) > BIASED * self.free > BIASED * (size + 3):
            return Wald.of(statistic, df, trace_tail(statistic / self.free, df, size, self.free))
        return Wald.of(statistic, df, fdtrc(df, len(self.noise) * self.free, statistic / df))


class ModeEntries:
    """The entries of one mode's matrix in each Kronecker term."""

    def __init__(self, fit: Fit, mode: int, robust: bool) -> None:
        source, tables = fit.linearised, fit.tables(errors=False)
        edges, size = np.cumsum([0, *(t.estimate.size for t in tables)]), fit.series.dims[mode]
        chances = [test.p_matrices for test in fit.term_tests]
        #: The terms' p-values, the most significant first, and where their entries stand.
        self.chances, order = np.sort(chances), np.argsort(chances, kind="stable")
        starts = np.array([edges[source.terms[a].tables[mode]] for a in order], dtype=int)
        self.places = starts[:, None, None] + np.arange(size**2).reshape(size, size)
        self.estimates = np.concatenate([[], *(table.estimate.T.ravel() for table in tables)])
        self.estimates /= np.sqrt(_inflation(fit, robust))
        robust &= not fit.has_missing
        self.effects = _effects(fit) if robust and chances else None
        self.covariance = _covariance(fit) if chances and not robust else np.empty((0, 0))

    def _test(self, places: Any) -> Wald:
        if self.effects is None:
            return _wald(self.estimates[places], self.covariance[np.ix_(places, places)])
        effects = self.effects[:, places]
        return _wald(self.estimates[places], effects.T @ effects, effects)

    def __call__(self, causing: list[int], caused: list[int]) -> Wald:
        """A zero term's entries look significant, so the joint test alone would reject too often.

        To reject at some level, it must also do so on leading terms that are significant there.
        """
        places = self.places[:, causing][:, :, caused]
        tests = [self._test(places[: k + 1].ravel()) for k in range(len(places))]
        if not tests:
            return Wald.of(0.0, 0, 1.0)
        floor = np.maximum([test.p_value for test in tests], self.chances).min()
        p_value = float(np.maximum(tests[-1].p_value, floor))
        return tests[-1]._replace(p_value=p_value, p_term=float(self.chances[0]))


def _covariance(fit: Fit) -> Array:
    """Of the matrices in the order of the tables, each in R's vec order; free of R's defects."""
    return fit["cov"] if fit.has_missing else fit.linearised.covariance()


def _effects(fit: Fit) -> Array:
    """By time point, the change of the matrices that leaving it out would cause."""
    source, size = fit.linearised, int(fit.linearised.edges[-1])
    limits.require("robust=True", 2 * fit.n_observations * size)
    windows = source.windows()
    effects = np.vstack([source.influence(w, source.left_out(w))[:, :size] for w in windows])
    effects[:, source.bread.lost] = np.nan
    return effects

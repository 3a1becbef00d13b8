"""Choosing the cointegration ranks and the number of lags."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from tensorts.fits.columns import Columns
from tensorts.fits.entry import prepared
from tensorts.fits.estimation import estimate, paired
from tensorts.fits.missing.em import for_selection
from tensorts.fits.register import settings_of
from tensorts.fits.resampling import Resampling
from tensorts.fits.result import Result
from tensorts.fits.selection import Selection, candidate_table
from tensorts.kronecker.criteria import rank_criterion
from tensorts.models.ecm.estimate import check_ranks, matECM_est
from tensorts.models.ecm.model import ECM
from tensorts.models.ecm.products import Products
from tensorts.models.ecm.rank_test import trace_test, unit_root_test
from tensorts.numerics.sample import Sample
from tensorts.prepare.recipe import Options
from tensorts.support import checks
from tensorts.support.errors import InputError, warn
from tensorts.support.lags import check_order
from tensorts.support.parallel import check_jobs, run_tasks
from tensorts.support.threads import single_threaded
from tensorts.support.typing import Dims, Seed

#: The level at which unit roots must be rejected before a series is called stationary.
LEVEL = 0.05


@prepared
def matECM_rank(
    xx: Any,
    P: int | str = 1,
    method: str = "LSE",
    *,
    ranks_max: Any = None,
    P_max: int = 4,
    test_all: bool | None = None,
    constant: bool = True,
    starts: int = 24,
    niter: int = 1000,
    tol: float = 1e-10,
    n_boot: int = 199,
    seed: Seed = None,
    n_jobs: int | None = 1,
    progress: bool = True,
    **options: Unpack[Options],
) -> Result:
    """Choose and test the ranks of `matECM_est`, and choose its lags.

    The candidates are (0, 0), for no cointegration, and every pair from (1, 1) to `ranks_max`.
    The one of least extended BIC is chosen, as in `matAR_RR_select`. But the full ranks (d1, d2)
    stand for a stationary series, and are chosen only if tests reject a unit root at 5%.

    A pair of ranks is tested against the full ones by the likelihood ratio, which for one column
    is Johansen's trace statistic. Its p-value comes from a wild bootstrap.

    Parameters
    ----------
    xx : array_like or DataArray, shape (T, d1, d2)
        The series, in levels.
    P : int or "auto"
        The number of lagged differences. "auto" chooses it first, by the BIC of the full ranks.
    method : {"LSE", "MLE"}
        The estimator of ``fit``, as in `matECM_est`. The candidates are compared by their
        likelihood under either, unless the series is too short for one.
    ranks_max : pair of int, optional
        The largest ranks; (d1, d2) by default.
    P_max : int
        The most lags that "auto" tries.
    test_all : bool, optional
        Give every candidate a p-value, as is the default for one row or column. Otherwise only
        (0, 0), the chosen ranks and those that the choice needed have one.
    constant, starts, niter, tol
        As in `matECM_est`.
    n_boot, seed
        For the tests, as in `term_test`.
    n_jobs : int
        joblib workers. The result does not depend on it.
    progress : bool
        Show a bar on long runs in a terminal or a notebook.
    **options

    Returns
    -------
    Result
        ``ranks``; ``P``; ``table``, a DataFrame of the candidates with ``BIC``, ``statistic`` and
        ``p_value``, which is small where the ranks are too low; ``lag.table``, under "auto" a
        DataFrame of ``P``, ``AIC`` and ``BIC``; ``fit``.

    Examples
    --------
    >>> import tensorts as ts
    >>> chosen = ts.matECM_rank(ts.matECM_sim(300, (4, 3), (2, 1), seed=1).xx, P="auto")
    >>> chosen.ranks, chosen.P, bool(chosen.table.p_value[0] < 0.01)
    ((2, 1), 1, True)
    """
    xx.require_matrices("matECM_rank")
    caps = xx.dims if ranks_max is None else check_ranks(ranks_max, "ranks_max", xx.dims)
    settings, _ = Resampling.checked(n_boot, seed, progress), check_jobs(n_jobs)
    test_all = 1 in xx.dims if test_all is None else checks.flag(test_all, "test_all")
    if auto := isinstance(P, str):
        _, P = checks.choice(P, "P", ["auto"]), check_order(P_max, "P_max", 0)
    model: Any = settings_of(matECM_est)(
        xx, xx.dims, P, method, constant=constant, starts=starts, niter=niter, tol=tol
    )
    model, xx = paired(model, xx)
    candidates = [(0, 0), *itertools.product(*(range(1, cap + 1) for cap in caps))]
    shortest = replace(model, ranks=candidates[:2][-1])  # (1, 1) needs the longest series.
    shortest.check(xx)
    with single_threaded(xx.small):
        full = replace(model, method=_best_method(shortest, xx))
        moments = for_selection(full, xx)
        lags = _lag_table(full, moments) if auto else None
        if lags is not None:
            full = replace(full, order=int(lags["BIC"].idxmin()))
        table = _rank_table(full, full.products(moments), candidates, n_jobs, progress)
        p_values: dict[Dims, float] = {}

        def test(ranks: Dims) -> float:
            if ranks not in p_values:
                p_values[ranks] = trace_test(replace(full, ranks=ranks), xx, settings)
            return p_values[ranks]

        order = [candidates[k] for k in np.argsort(table["BIC"].to_numpy(), kind="stable")]
        ranks = order[0]
        if ranks == xx.dims:
            ranks = _unless_unit_roots(order, test, _any_unit_root(full, xx, moments, settings))
        for each in {*(candidates if test_all else [(0, 0), ranks])} - {xx.dims}:
            test(each)
    table["p_value"] = [p_values.get(each, np.nan) for each in candidates]
    fit = estimate(replace(model, ranks=ranks, order=full.order), xx)
    return Selection(
        {"ranks": ranks, "P": full.order, "table": table, "lag.table": lags, "fit": fit}
    )


def _best_method(model: ECM, sample: Sample) -> str:
    """Under the likelihood the units of a row or a column do not matter."""
    try:
        replace(model, method="MLE").check(sample)
    except InputError:
        return model.method
    return "MLE"


def _lag_table(full: ECM, sample: Sample) -> Any:
    """On the time points that the most lags leave."""
    rows, size = [], sum(each**2 for each in sample.dims) - 1
    for order in range(full.order + 1):
        model = replace(full, order=order)
        products = model.products(sample, full.order - order)
        fit = products.n * sample.cells * model.solve(products)[1].objective
        rows.append((order, fit + 2 * size * order, fit + math.log(products.n) * size * order))
    return Columns(dict(zip(("P", "AIC", "BIC"), map(np.array, zip(*rows))))).to_frame()


def _score(model: ECM, products: Products, ranks: Dims) -> dict[str, Any]:
    solution = replace(model, ranks=ranks).solve(products)[1]
    count = products.n * products.sample.cells
    bic = rank_criterion(math.exp(solution.objective) * count, products.n, products.dims, ranks)
    row = {"r1": ranks[0], "r2": ranks[1], "BIC": bic, "converged": solution.converged}
    return row | {"statistic": count * solution.objective}


def _rank_table(
    full: ECM, products: Products, candidates: list[Dims], n_jobs: int | None, progress: bool
) -> Any:
    task = partial(_score, full, products)
    rows = run_tasks(task, candidates, n_jobs, "matECM_rank", progress)
    table = candidate_table(rows, "BIC", 10 / (len(products.sample) * products.sample.cells))
    least = (rows[-1] if candidates[-1] == full.ranks else task(full.ranks))["statistic"]
    return table.assign(statistic=table["statistic"] - min(least, table["statistic"].min()))


def _any_unit_root(full: ECM, sample: Sample, filled: Sample, settings: Resampling) -> bool:
    design = np.hstack([sample.regressors(), full.design(sample)])
    return unit_root_test(filled.read(0, len(filled)), design, settings) > LEVEL


def _unless_unit_roots(order: list[Dims], test: Callable[[Dims], float], wanders: bool) -> Dims:
    """From the full ranks, which lead the candidates in `order`, down while tests allow it."""
    ranks = order[0]
    while ranks != (0, 0):
        lower = [(ranks[0] - 1, ranks[1]), (ranks[0], ranks[1] - 1)]
        lower = [each for each in lower if 0 not in each] or [(0, 0)]
        accepted = (each for each in order if each in lower and test(each) > LEVEL)
        if (following := next(accepted, None)) is None:
            break
        ranks = following
    if ranks != order[0] or not wanders:
        return ranks
    warn(
        "a unit root cannot be ruled out, but every pair of ranks that has one is rejected, so "
        f"{order[1]} is only the nearest. The common trends may not be shared by whole rows or "
        'columns: put all cells in one column, or try P="auto"'
    )
    return order[1]

"""Choosing the cointegration ranks."""

import itertools
import math
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

from tensorts.fits.entry import prepared
from tensorts.fits.estimation import estimate
from tensorts.fits.missing.em import for_selection
from tensorts.fits.register import settings_of
from tensorts.fits.result import Result
from tensorts.fits.selection import Selection, candidate_table
from tensorts.kronecker.criteria import rank_criterion
from tensorts.models.ecm.estimate import check_ranks, matECM_est
from tensorts.models.ecm.model import ECM
from tensorts.models.ecm.products import Products
from tensorts.prepare.recipe import Options
from tensorts.support.parallel import check_jobs, run_tasks
from tensorts.support.threads import single_threaded
from tensorts.support.typing import Dims


@prepared
def matECM_rank(
    xx: Any,
    P: int = 1,
    method: str = "MLE",
    *,
    ranks_max: Any = None,
    constant: bool = True,
    starts: int = 24,
    niter: int = 1000,
    tol: float = 1e-10,
    n_jobs: int | None = 1,
    progress: bool = True,
    **options: Unpack[Options],
) -> Result:
    """Choose the ranks of `matECM_est` by the extended BIC of `matAR_RR_select`.

    The candidates are (0, 0), for no cointegration, and every pair from (1, 1) to `ranks_max`.
    The full ranks (d1, d2) stand for a stationary series.

    Parameters
    ----------
    xx : array_like or DataArray, shape (T, d1, d2)
        The series, in levels.
    P : int
        The number of lagged differences.
    method : {"MLE", "LSE"}
        The estimator. Under MLE the units of a row or a column do not matter. LSE presumes
        uncorrelated noise of one size, and may otherwise choose ranks that are too high.
    ranks_max : pair of int, optional
        The largest ranks; (d1, d2) by default.
    constant, starts, niter, tol
        As in `matECM_est`.
    n_jobs : int
        joblib workers. The result does not depend on it.
    progress : bool
        Show a bar on long runs in a terminal or a notebook.
    **options

    Returns
    -------
    Result
        ``ranks``; ``table``, a DataFrame of the candidates; ``fit``.

    Examples
    --------
    >>> import tensorts as ts
    >>> ts.matECM_rank(ts.matECM_sim(300, (4, 3), (2, 1), seed=1).xx).ranks
    (2, 1)
    """
    xx.require_matrices("matECM_rank")
    caps = xx.dims if ranks_max is None else check_ranks(ranks_max, "ranks_max", xx.dims)
    check_jobs(n_jobs)
    largest: ECM = settings_of(matECM_est)(
        xx, caps, P, method, constant=constant, starts=starts, niter=niter, tol=tol
    )
    candidates = [(0, 0), *itertools.product(*(range(1, cap + 1) for cap in caps))]
    replace(largest, ranks=candidates[:2][-1]).check(xx)  # (1, 1) needs the longest series.
    with single_threaded(xx.small):
        task = partial(_score, largest, largest.products(for_selection(largest, xx)))
        rows = run_tasks(task, candidates, n_jobs, "matECM_rank", progress)
    table = candidate_table(rows, "BIC", 10 / (len(xx) * xx.cells))
    ranks = candidates[int(table["BIC"].to_numpy().argmin())]
    fit = estimate(replace(largest, ranks=ranks), xx)
    return Selection({"ranks": ranks, "table": table, "fit": fit})


def _score(model: ECM, products: Products, ranks: Dims) -> dict[str, Any]:
    solution = replace(model, ranks=ranks).solve(products)[1]
    squares = math.exp(solution.objective) * products.n * products.sample.cells
    bic = rank_criterion(squares, products.n, products.dims, ranks)
    return {"r1": ranks[0], "r2": ranks[1], "BIC": bic, "converged": solution.converged}

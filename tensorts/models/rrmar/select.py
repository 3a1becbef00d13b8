"""Choosing the ranks of a reduced-rank matrix autoregression."""

import itertools
import math
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

from tensorts.fits.entry import prepared
from tensorts.fits.estimation import estimate
from tensorts.fits.missing.em import for_selection
from tensorts.fits.result import Result
from tensorts.fits.selection import Selection, candidate_table, check_strategy
from tensorts.kronecker.criteria import rank_criterion
from tensorts.kronecker.search.multistart import log_variance
from tensorts.models.rrmar.model import LAGS, MAR, rank_start
from tensorts.numerics.moments import Source, make_source
from tensorts.numerics.sample import Sample
from tensorts.prepare.recipe import Options
from tensorts.support import checks
from tensorts.support.parallel import check_jobs, run_tasks
from tensorts.support.threads import single_threaded
from tensorts.support.typing import Dims


@prepared
def matAR_RR_select(
    xx: Any,
    method: str = "RRMLE",
    k1_max: int | None = None,
    k2_max: int | None = None,
    search: str | bool = "joint",
    *,
    niter: int = 200,
    tol: float = 1e-4,
    n_jobs: int | None = 1,
    progress: bool = True,
    **options: Unpack[Options],
) -> Result:
    """Choose the ranks of `matAR_RR_est` by the extended BIC (JSS paper, equation 9).

    Under RRMLE the residuals' generalised variance stands in place of their mean square, so
    that the units of a row or a column do not matter.

    Parameters
    ----------
    xx : array_like or DataArray, shape (T, d1, d2)
        The series.
    method : {"RRMLE", "RRLSE"}
        The estimator.
    k1_max, k2_max : int, optional
        The largest ranks; d1 and d2 by default.
    search : {"joint", "separate"} or bool
        Try every pair, or vary one rank with the other at its largest. Each candidate is the
        best optimum of many starts; False tries every pair from R's start alone.
    niter, tol
        As in `matAR_RR_est`.
    n_jobs : int
        joblib workers. The result does not depend on it.
    progress : bool
        Show a bar on long runs in a terminal or a notebook.
    **options

    Returns
    -------
    Result
        ``k1``; ``k2``; ``table``, a DataFrame of the candidates; ``fit``.

    Examples
    --------
    >>> import numpy as np, tensorts as ts
    >>> A1, A2 = np.diag([0.9, 0.8, 0.0]), np.diag([0.9, 0.0, 0.0])
    >>> best = ts.matAR_RR_select(ts.tenAR_sim(500, A=[[[A1, A2]]], seed=1))
    >>> best.k1, best.k2
    (2, 1)
    """
    sample: Sample = xx
    sample.require_matrices("matAR_RR_select")
    caps = tuple(
        size if cap is None else checks.count(cap, f"k{k + 1}_max", 1, size)
        for k, (cap, size) in enumerate(zip((k1_max, k2_max), sample.dims))
    )
    joint, thorough = check_strategy(search, "joint")
    check_jobs(n_jobs)
    largest = MAR(
        method=checks.choice(method, "method", ("RRMLE", "RRLSE")),
        ranks=caps,
        niter=checks.count(niter, "niter"),
        tol=checks.number(tol, "tol", 0),
        search=thorough,
    )
    largest.check(sample)
    with single_threaded(sample.small):
        source = make_source(for_selection(largest, sample), LAGS)
        started = replace(largest, init_A=tuple(rank_start(source)))
    grid = itertools.product(*(range(1, cap + 1) for cap in caps))
    candidates = [pair for pair in grid if joint or pair[0] == caps[0] or pair[1] == caps[1]]
    task = partial(_score, started, source)
    rows = run_tasks(task, candidates, n_jobs, "matAR_RR_select", progress)
    table = candidate_table(rows, "BIC", 10 / (len(sample) * sample.cells))
    lines = [table] * 2 if joint else [table[table.k2 == caps[1]], table[table.k1 == caps[0]]]
    k1, k2 = (int(line.loc[line["BIC"].idxmin(), k]) for line, k in zip(lines, ("k1", "k2")))
    fit = estimate(replace(largest, ranks=(k1, k2)), sample)
    return Selection({"k1": k1, "k2": k2, "table": table, "fit": fit})


def _score(model: MAR, source: Source, ranks: Dims) -> dict[str, Any]:
    solution = replace(model, ranks=ranks).best(source).solution
    variance = math.exp(log_variance(source, solution.terms, solution.covariances))
    squares = variance * source.n * source.sample.cells
    bic = rank_criterion(squares, len(source.sample), source.sample.dims, ranks)
    return {"k1": ranks[0], "k2": ranks[1], "BIC": bic, "converged": solution.converged}

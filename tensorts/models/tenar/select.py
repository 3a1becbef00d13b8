"""Choosing the order and the numbers of terms (Li and Xiao, section 5)."""

import itertools
import math
from dataclasses import replace
from typing import Any, Unpack

from tensorts.fits.entry import prepared
from tensorts.fits.estimation import estimate
from tensorts.fits.fit import Fit
from tensorts.fits.missing.em import for_selection
from tensorts.fits.result import Result
from tensorts.fits.selection import Selection, candidate_table, check_strategy
from tensorts.fits.warnings import warn_of_fit
from tensorts.kronecker.lengths import bounded_length
from tensorts.kronecker.terms import free_parameters, most_terms
from tensorts.kronecker.var import starting_var
from tensorts.models.tenar.candidates import Candidate, fit_candidates, improved, leader, order_of
from tensorts.models.tenar.fit import TenARFit
from tensorts.models.tenar.model import TenAR
from tensorts.numerics.moments import make_source
from tensorts.numerics.sample import Sample
from tensorts.prepare.recipe import Options
from tensorts.support import checks
from tensorts.support.errors import warn
from tensorts.support.lags import Default, check_lags, check_order, spread
from tensorts.support.parallel import check_jobs
from tensorts.support.random import task_seed
from tensorts.support.threads import single_threaded
from tensorts.support.typing import Dims, Seed

#: The criteria are asymptotic: they reward a model that comes close to interpolating.
NUMBERS_PER_COEFFICIENT = 6
THIRD_ORDER = Default(3)


@prepared
def tenAR_select(
    xx: Any,
    P_max: int = THIRD_ORDER,
    R_max: int = 3,
    method: str = "LSE",
    criterion: str = "IC1",
    search: str | bool = "separate",
    *,
    lags: Any = None,
    niter: int = 150,
    tol: float = 1e-6,
    seed: Seed = None,
    n_jobs: int | None = 1,
    progress: bool = True,
    **options: Unpack[Options],
) -> Result:
    """Choose the order and the terms per lag of a tensor autoregression.

    Every candidate is fitted to the same last ``T - P_max`` time points, by the search of
    `tenAR_est` and again from the best candidate. Under MLE the criteria take the residuals'
    generalised variance in place of their mean square, so that the units of a slice do not
    matter. Candidates with more than one coefficient to six numbers are left out, with a warning.

    Parameters
    ----------
    xx : array_like or DataArray, shape (T, d1, ..., dK)
        The series.
    P_max, R_max : int
        The largest order, and the most terms at one lag. A lag may get none.
    method : {"LSE", "MLE"}
        The estimator.
    criterion : {"IC1", "IC2"}
        The penalty for a term: ``log(T) / T``, or that times its parameters per cell.
    search : {"separate", "joint"} or bool
        Vary one lag at a time with `R_max` terms at the others, or try every combination.
        False varies one lag at a time, and fits from R's start and the best candidate alone.
    lags : int or sequence of int, optional
        In place of `P_max`, the only lags that may get terms.
    niter, tol
        As in `tenAR_est`.
    seed : int or numpy.random.Generator, optional
        Starts each CP decomposition; fixed by default.
    n_jobs : int
        joblib workers. The result does not depend on it.
    progress : bool
        Show a bar on long runs in a terminal or a notebook.
    **options

    Returns
    -------
    Result
        ``P``; ``R``, the terms at each lag; ``table``, a DataFrame of the candidates;
        ``fit``, the chosen model on the whole series. P is 0 if no lag helps. With `lags`, the
        field ``lags`` has those chosen and ``R`` their terms, as `tenAR_est` takes them, and the
        table's ``R`` has the terms at each one offered, in rising order.

    Examples
    --------
    >>> import tensorts as ts
    >>> xx = ts.tenAR_sim(500, (3, 4), R=1, P=1, rho=0.8, seed=1)
    >>> best = ts.tenAR_select(xx, P_max=2, R_max=1)
    >>> best.P, best.R
    (1, (1,))
    """
    sample: Sample = xx
    offered = None if lags is None else sorted(check_lags(lags, P_max, "P_max"))
    used = offered or range(1, check_order(P_max, "P_max") + 1)
    order, most = used[-1], checks.count(R_max, "R_max")
    most = min(most, most_terms(sample.dims))
    checks.choice(criterion, "criterion", ("IC1", "IC2"))
    joint, thorough = check_strategy(search, "separate")
    check_jobs(n_jobs)
    largest = TenAR(
        counts=spread(used, [most] * len(used)),
        subset=offered is not None,
        method=checks.choice(method, "method", ("LSE", "MLE")),
        niter=checks.count(niter, "niter"),
        tol=checks.number(tol, "tol", 0),
        seed=task_seed(seed),
        search=thorough,
    )
    replace(largest, counts=_with((0,) * order, 0, 1)).check(sample)
    joint = joint or not _supports(sample, largest, largest.counts)
    with single_threaded(sample.small):
        reference = largest if _supports(sample, largest, largest.counts) else None
        plain = replace(largest, counts=spread(used, [1] * len(used)))
        filled = for_selection(reference or plain, sample)
        source = make_source(filled, largest.lags)
        var = starting_var(source, used) if len(sample.dims) == 3 else None
    axes = [[_with(largest.counts, lag - 1, r) for r in range(most + 1)] for lag in used]
    every = (spread(used, each) for each in itertools.product(range(most + 1), repeat=len(used)))
    grid = every if joint else itertools.chain(*axes)
    candidates = _supported(sample, largest, list(dict.fromkeys(grid)))
    fits = fit_candidates(largest, source, var, candidates, n_jobs, progress)
    reach = math.log(source.n) / source.n / 2
    rows = [found.row() for found in fits]
    rows = [row | {"R": tuple(row["R"][lag - 1] for lag in used)} for row in rows]
    table = candidate_table(rows, criterion, reach)
    score = dict(zip(candidates, table[criterion])).__getitem__
    counts = min(candidates, key=score)
    if not joint:
        counts = spread(used, [min(axis, key=score)[lag - 1] for lag, axis in zip(used, axes)])
    counts = counts[: order_of(counts)]
    fit = _final_fit(replace(largest, counts=counts or (0,)), sample, leader(fits))
    chosen: dict[str, Any] = {"P": len(counts), "R": counts}
    if offered:
        chosen |= {"R": tuple(filter(None, counts)), "lags": tuple(fit.model.tags.lags)}
    return Selection(chosen | {"table": table, "fit": fit})


def _with(counts: Dims, lag: int, count: int) -> Dims:
    return (*counts[:lag], count, *counts[lag + 1 :])


def _supports(sample: Sample, largest: TenAR, counts: Dims) -> bool:
    """Whether the series is long enough for a criterion to judge this model."""
    n, dims = len(sample) - len(counts), sample.dims
    seen = 1 if sample.missing is None else 1 - sample.missing.mean()
    if sum(counts) <= 1:
        return True
    if largest.method == "MLE" and n < bounded_length(dims, sum(counts)):
        return False
    return NUMBERS_PER_COEFFICIENT * free_parameters(dims, counts) <= n * sample.cells * seen


def _supported(sample: Sample, largest: TenAR, grid: list[Dims]) -> list[Dims]:
    kept = [counts for counts in grid if _supports(sample, largest, counts)]
    if len(kept) < len(grid):
        warn(
            f"{sample.name} is too short to judge models of more than {max(map(sum, kept))} "
            f"term(s) in all, so {len(grid) - len(kept)} of {len(grid)} candidates are left out; "
            "lower P_max or R_max"
        )
    return kept


def _final_fit(model: TenAR, sample: Sample, best: Candidate) -> Fit:
    """What `tenAR_est` gives, unless the candidates have shown a better optimum."""
    if sample.missing is not None:
        return estimate(model, sample)
    with single_threaded(sample.small):
        source = make_source(sample, model.lags)
        plain = model.solve(source, model.first_terms(source))
        outcome = improved(model, source, plain, best.solution)
        fit = TenARFit(model.fields_of(outcome), sample, model, outcome.warning)
        warn_of_fit(fit)
    return fit

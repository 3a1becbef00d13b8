"""Choosing the lags of MARAC."""

import itertools
from dataclasses import replace
from functools import partial
from typing import Any

from tensorts.fits.entry import prepared
from tensorts.fits.estimation import estimate
from tensorts.fits.missing.em import for_selection
from tensorts.fits.register import settings_of
from tensorts.fits.result import Result
from tensorts.fits.selection import Selection, candidate_table
from tensorts.models.marac.estimate import MARAC_est
from tensorts.models.marac.model import MARAC
from tensorts.numerics.sample import Sample
from tensorts.support import checks
from tensorts.support.lags import check_order
from tensorts.support.parallel import check_jobs, run_tasks


@prepared
def MARAC_select(
    xx: Any,
    z: Any,
    P_max: int = 3,
    Q_max: int = 3,
    criterion: str = "BIC",
    *,
    P_min: int = 0,
    Q_min: int = 0,
    n_jobs: int | None = 1,
    progress: bool = True,
    **settings: Any,
) -> Result:
    """Choose the lags of `MARAC_est`, fitting every candidate to the same time points.

    Parameters
    ----------
    xx, z
        As in `MARAC_est`.
    P_max, Q_max, P_min, Q_min : int
        The ranges of the two lags.
    criterion : {"BIC", "AIC"}
        What to minimise.
    n_jobs : int
        joblib workers. The result does not depend on it.
    progress : bool
        Show a bar on long runs in a terminal or a notebook.
    **options
    **settings
        Other arguments of `MARAC_est`. Without ``lambda_``, each candidate chooses its own.
        Here ``search`` is on by default.

    Returns
    -------
    Result
        ``P``; ``Q``; ``table``, a DataFrame of the candidates; ``fit``, the chosen model on
        the whole series.

    Examples
    --------
    >>> import tensorts as ts
    >>> sim = ts.MARAC_sim(600, (3, 4), D=2, seed=1)
    >>> best = ts.MARAC_select(sim.xx, sim.z, P_max=2, Q_max=2, lambda_=1e-3)
    >>> best.P, best.Q
    (1, 1)
    """
    orders = _lag_range(P_min, P_max, "P"), _lag_range(Q_min, Q_max, "Q")
    checks.choice(criterion, "criterion", ("BIC", "AIC"))
    check_jobs(n_jobs)
    largest = settings_of(MARAC_est)(xx, z, P_max, Q_max, **{"search": True, **settings})
    largest.check(xx)
    models = [replace(largest, order=p, covariate_order=q) for p, q in itertools.product(*orders)]
    task = partial(_score, for_selection(largest, xx), largest.first)
    rows = run_tasks(task, models, n_jobs, "MARAC_select", progress)
    table = candidate_table(rows, criterion, sum(size**2 for size in xx.dims))
    best = models[int(table[criterion].argmin())]
    fit = estimate(best, xx)
    return Selection({"P": best.order, "Q": best.covariate_order, "table": table, "fit": fit})


def _lag_range(least: Any, most: Any, name: str) -> range:
    most = check_order(most, f"{name}_max", 0)
    return range(checks.count(least, f"{name}_min", 0, most), most + 1)


def _score(sample: Sample, first: int, model: MARAC) -> dict[str, Any]:
    fit = model.fit(sample, None, first)
    fields = {key: fit[key] for key in ("lambda_", "df", "AIC", "BIC", "converged")}
    return {"P": model.order, "Q": model.covariate_order, **fields}

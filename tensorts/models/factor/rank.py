"""Determination of the number of factors."""

import math
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from tensorts.factors.long_modes import is_long
from tensorts.fits.entry import prepared
from tensorts.fits.register import Stored, register_stored, settings_of
from tensorts.fits.result import Result
from tensorts.models.factor.criteria import Criterion
from tensorts.models.factor.estimate import tenFM_est
from tensorts.models.factor.presence import has_factor
from tensorts.models.factor.search import RankSearch, search_cleaned, search_incomplete
from tensorts.numerics.sample import Sample
from tensorts.prepare.recipe import Options
from tensorts.support import checks
from tensorts.support.errors import ConvergenceWarning, InputError, warn
from tensorts.support.threads import single_threaded
from tensorts.support.typing import Array, Dims

#: A noise variance within this factor of 1 is what the penalties presume.
NEAR_ONE = 1.5


class RankResult(Result):
    """The chosen numbers of factors; see `tenFM_rank`."""

    def _describe(self) -> list[str]:
        chosen = self["factor.num"]
        path = " -> ".join("(" + ", ".join(f"{r:g}" for r in row) + ")" for row in self["path"][:8])
        lines = [f"Tensor factor ranks: {', '.join(map(str, chosen))}"]
        lines.append(f"  path: {path}{' ...' * (len(self['path']) > 8)}")
        for k, name in enumerate(self.get("modes", ())):
            if chosen[k] == self["max_rank"][k] < len(self["eigenvalues"][k]):
                lines.append(f"  {name} is at the cap of {chosen[k]}; max_rank raises the cap")
        if not self["converged"]:
            lines.append("  NOT converged")
        return lines + self._field_list()


register_stored(Stored("rank result", RankResult))


@prepared
def tenFM_rank(
    x: Any,
    r: Any = None,
    h0: int = 1,
    rank: str = "IC",
    method: str = "TIPUP",
    inputr: bool = False,
    iter: bool = True,
    penalty: int = 1,
    delta1: float = 0,
    tol: float = 1e-4,
    maxiter: int = 100,
    *,
    loss: str = "squared",
    max_rank: Any = None,
    unit_free: bool = False,
    r_compat: bool = False,
    **options: Unpack[Options],
) -> RankResult:
    """Choose the number of factors in each mode of a tensor factor model.

    As in R, no rank is below 1. It warns where no factor stands out from independent noise.

    Parameters
    ----------
    x : array_like or DataArray, shape (T, d1, ..., dK)
        The series.
    r : sequence of int, optional
        The ranks of the first projection; 1 in every mode by default.
    h0, method, iter, tol
        As in `tenFM_est`.
    rank : {"IC", "ER", "BIC"}
        The information criterion or the eigenvalue ratio. "BIC" means "IC".
    inputr : bool
        Project on `r` factors throughout, not on the ranks found so far.
    penalty : {1, 2, 3, 4, 5}
        The penalty, numbered as in the R package.
    delta1 : float
        The weakness of the factors in IC's penalty; 0 for strong factors.
    maxiter : int
        The most rows of ``path``.
    loss : {"squared", "huber", "huber_cells"}
        As in `tenFM_est`. The criterion then reads the eigenvalues of the weighted series.
    max_rank : int or sequence of int, optional
        The largest rank tried; ``ceil(d_k / 3)`` by default, as in R.
    unit_free : bool
        Scale the penalty to the estimated noise variance, so that the ranks are the same in any
        units. Otherwise IC, and ER with penalties 2 to 5, presume a variance of 1, as in R, and
        warn when that changes the answer.
    r_compat : bool
        Reproduce the defects of tensorTS 1.0.2.
    **options

    Returns
    -------
    Result
        ``path``, the ranks after each pass; ``factor.num``, as in R its last row but one;
        ``eigenvalues``, those behind ``factor.num``; ``max_rank``; ``modes``; ``converged``.

    References
    ----------
    Han, Chen and Zhang (2022), Rank Determination in Tensor Factor Model.

    Examples
    --------
    >>> import tensorts as ts
    >>> ts.tenFM_rank(ts.taxi_sim_FM(252)).factor_num
    array([4, 4, 3])
    >>> ts.tenFM_rank(100 * ts.taxi_sim_FM(252), unit_free=True).factor_num
    array([4, 4, 3])
    """
    sample: Sample = x
    if checks.flag(inputr, "inputr") and r is None and not r_compat:
        raise InputError("r is needed with inputr=True: it gives the ranks to project on")
    start = [1] * len(sample.dims) if r is None else r
    model = settings_of(tenFM_est)(
        sample, start, h0, method, iter, tol, maxiter, loss=loss, r_compat=r_compat
    )
    model.check(sample)
    criterion = Criterion(
        kind=checks.choice(rank, "rank", ("IC", "ER", "BIC")),
        penalty=checks.count(penalty, "penalty", 1, 5),
        h0=model.h0 if r_compat else max(model.h0, 1),
        delta=checks.number(delta1, "delta1"),
        n=len(sample),
        cells=sample.cells,
    )
    caps = _check_caps(max_rank, len(sample), sample.dims)
    if checks.flag(unit_free, "unit_free") and r_compat:
        raise InputError("unit_free=True cannot go with r_compat=True: R has no such choice")
    with single_threaded(sample.small):
        if model.loss != "squared":
            search, settled = search_cleaned(sample, model, caps, inputr, criterion, unit_free)
        elif sample.missing is None:
            search, settled = RankSearch(sample, model, caps, inputr), True
        else:
            search, settled = search_incomplete(sample, model, caps, inputr, criterion, unit_free)
        scaled = criterion
        if criterion.has_units and not r_compat:
            scaled = replace(criterion, variance=search.noise_variance())
        fields, passes = search.run(scaled if unit_free else criterion)
        fields |= {"modes": sample.names.modes}
        searched = fields["converged"]
        result = RankResult(fields | {"converged": searched and settled})
        if not (r_compat or has_factor(sample, model.h0)):
            warn(
                f"no factor stands out from the noise of {sample.name}, so the ranks "
                f"{result['factor.num'].tolist()} mean nothing: the criteria cannot answer 0. Use "
                "a longer series, or a model without factors"
            )
        elif not unit_free:
            _warn_of_units(search, scaled, result, passes)
    if searched and not settled and model.loss != "squared":
        warn(
            f"the ranks cycle as the weights of loss={loss!r} are renewed; try another criterion "
            "or penalty, or fix the ranks behind the weights with r and inputr=True",
            ConvergenceWarning,
        )
    elif searched and not settled:
        warn(
            "the ranks cycle as the missing values are refilled; try another penalty, or drop the "
            "cells that are seldom observed",
            ConvergenceWarning,
        )
    elif not searched:
        warn(f"the ranks did not settle within maxiter={maxiter} passes", ConvergenceWarning)
    return result


def _check_caps(max_rank: Any, n: int, dims: Dims) -> Dims:
    if max_rank is None:  # A long mode's eigenvalues end with the length of the series.
        return tuple(math.ceil((n if is_long(n, dims, k) else d) / 3) for k, d in enumerate(dims))
    if np.ndim(max_rank) == 0:
        cap = checks.count(max_rank, "max_rank", 1, max(dims))
        return tuple(min(cap, size) for size in dims)
    return checks.ranks(max_rank, "max_rank", dims)


def _warn_of_units(
    search: RankSearch, scaled: Criterion, result: RankResult, passes: list[list[Array]]
) -> None:
    """Warn if the noise variance is far from 1, and allowing for that gives other ranks."""
    if 1 / NEAR_ONE <= scaled.variance <= NEAR_ONE:
        return
    # The same choice at every pass means the same search, which need not be run.
    if [search.choose(scaled, values) for values in passes] == result["path"].tolist():
        return
    found, free = result["factor.num"].tolist(), search.run(scaled)[0]["factor.num"].tolist()
    if found != free:
        warn(
            f"the ranks {found} depend on the units of {search.sample.name}: the penalty presumes "
            f"a noise variance of 1, but it is about {scaled.variance:.3g}; unit_free=True allows "
            f"for that, and gives {free}"
        )

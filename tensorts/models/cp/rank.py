"""Determination of the number of CP factors."""

from typing import Any, Unpack

import numpy as np

from tensorts.fits.entry import prepared
from tensorts.fits.register import Stored, register_stored
from tensorts.fits.result import Result
from tensorts.models.cp.components import most_components
from tensorts.models.cp.estimate import check_rank
from tensorts.models.cp.model import require_complete
from tensorts.models.cp.persistence import dynamic_directions, evened
from tensorts.models.cp.proxies import core_rows, spectrum
from tensorts.numerics.sample import Sample
from tensorts.prepare.recipe import Options
from tensorts.support import checks
from tensorts.support.threads import single_threaded

DEFAULT_CAP = 10
#: The last factor's eigenvalue is at least this many times the next.
GAP = 2.5
#: A principal component whose variance is below this share of the first's is rounding error.
ROUNDING = 1e-13


class CPRankResult(Result):
    """The chosen number of factors; see `tenCP_rank`."""

    def _describe(self) -> list[str]:
        rank, dynamic = self["factor.num"], self["dynamic"]
        lines = [f"CP factor rank: {rank}"]
        if dynamic == 0:
            lines.append("  no autocorrelation was found; h0=0 looks for factors without any")
        elif not rank:
            lines.append("  no direction stands out from the rest")
        elif dynamic is not None and dynamic > rank:
            lines.append(f"  {dynamic} directions are autocorrelated, so the noise is not white")
        if rank == self["max_rank"]:
            lines.append(f"  it is at the cap, max_rank={rank}")
        return lines + self._field_list()


register_stored(Stored("CP rank result", CPRankResult))


def _choose(sample: Sample, h0: int, cap: int) -> dict[str, Any]:
    reach = max(cap, DEFAULT_CAP)
    rows = core_rows(sample, reach + 2, 0)
    rows = evened(rows, sample.regressors())
    variances, axes = spectrum(rows, 0)
    scores = rows @ axes[:, : min(2 * reach + 4, (variances > ROUNDING * variances[0]).sum())]
    if not scores.size:
        return {"factor.num": 0, "dynamic": 0 if h0 else None, "ratios": np.empty(0)}
    values = spectrum(scores, h0)[0]
    # Past the last direction of data that has no noise, the gap is infinite.
    values = np.append(values, [0.0] * (len(values) < min(sample.cells, len(sample) - 1)))
    values = (values / (values[0] or 1.0)).clip(1e-16)
    ratios, dynamic = (
        values[:-1] / values[1:],
        dynamic_directions(scores, h0, sample.regressors()) if h0 else None,
    )
    # Gaps beyond the cap count, so that a cap which is too low is reached, and does not give 0.
    # The last eigenvalues of noise have wide gaps by chance, so they are left out.
    last = min(reach + 2, min(rows.shape) // 2 if dynamic is None else dynamic)
    gaps = np.flatnonzero(ratios[:last] >= GAP)
    rank = min(int(gaps.max(initial=-1)) + 1, cap)
    return {"factor.num": rank, "dynamic": dynamic, "ratios": ratios[:cap]}


@prepared
def tenCP_rank(
    x: Any, h0: int = 1, *, max_rank: int | None = None, **options: Unpack[Options]
) -> CPRankResult:
    """Choose the number of factors of a CP factor model, which may be 0.

    A test counts the directions of the series that are autocorrelated. The rank is the last of
    them whose eigenvalue is at least 2.5 times the next. Neither step depends on the units.

    Parameters
    ----------
    x : array_like or DataArray, shape (T, d1, ..., dK)
        The series. A mean counts as a factor, unless ``demean=True``.
    h0 : int
        Use the autocovariances at lags 1 to `h0`. 0 uses the covariance, without the test, so
        that correlated noise counts as factors too.
    max_rank : int, optional
        The largest rank tried; by default 10, or the most that the frames can identify.
    **options

    Returns
    -------
    Result
        ``factor.num``, the rank; ``dynamic``, the number of autocorrelated directions, or None
        with ``h0=0``; ``ratios``, of each eigenvalue to the next; ``max_rank``.

    Examples
    --------
    >>> import tensorts as ts
    >>> ts.tenCP_rank(ts.tenCP_sim(300, (8, 10), 3, seed=1).x).factor_num
    3
    >>> ts.tenCP_rank(ts.rnorm((300, 8, 10), seed=1)).factor_num
    0
    """
    sample: Sample = x
    h0 = checks.count(h0, "h0", 0)
    default = min(DEFAULT_CAP, most_components(sample.dims))
    cap = default if max_rank is None else check_rank(max_rank, "max_rank", sample.dims)
    require_complete(sample, "tenCP_rank")
    sample.require_length(20 + 4 * h0, f"tenCP_rank with h0={h0}")
    with single_threaded(sample.small):
        return CPRankResult(_choose(sample, h0, cap) | {"max_rank": cap})

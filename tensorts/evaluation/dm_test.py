"""Whether two models of a backtest differ in accuracy."""

from typing import Any

import numpy as np

from tensorts.evaluation.scores import Measure, record_of
from tensorts.fits.register import Stored, register_stored
from tensorts.fits.verdicts import LEVEL, Verdict
from tensorts.support import checks
from tensorts.support.errors import InputError, warn
from tensorts.support.typing import Array


class AccuracyTest(Verdict):
    """The comparison of two models' forecasts; see `dm_test`."""

    _exported = ("statistic", "df", "p_value", "difference", "se", "n", "step", "loss", "better")

    def _subject(self) -> tuple[str, str]:
        models = " and ".join(self.context.get("models", ["the two models"]))
        null = f"{models} have the same mean {self['loss']} loss at step {self['step']}"
        return "Diebold-Mariano test", null

    def _heading(self) -> list[str]:
        *lines, outcome = super()._heading()
        gap = f"mean difference {self['difference']:.4g} (se {self['se']:.3g}), {self['n']} origins"
        if self["p_value"] < LEVEL:
            return [*lines, gap, f"{outcome}: {self['better']!r} is more accurate"]
        return [*lines, gap, f"{outcome}: the lower loss of {self['better']!r} may be chance"]


register_stored(Stored("accuracy test", AccuracyTest))


def dm_test(
    result: Any,
    a: Any,
    b: Any,
    *,
    loss: str = "squared",
    step: int | None = None,
    scaled: bool = True,
) -> AccuracyTest:
    r"""Test whether two models of a backtest forecast equally well.

    This is the test of Diebold and Mariano (1995), with the correction of Harvey, Leybourne and
    Newbold (1997). Let :math:`d_t` be the loss of `a` less that of `b` at origin t, averaged
    over the cells, with autocovariances :math:`\gamma_k`. For n origins and step h,

    .. math:: S = \bar d \sqrt{(n + 1 - 2h + h(h - 1)/n) / \sum_{|k|<h} \gamma_k}

    is referred to Student's t. Its (n - 1) / (2h - 1) degrees of freedom are Satterthwaite's for
    that sum of autocovariances: with n - 1, later steps reject up to three times too often.

    Parameters
    ----------
    result : pandas.DataFrame
        What `backtest` returned.
    a, b : str
        The labels of two of its models.
    loss : {"squared", "absolute", "interval", "quantile"}
        Of the errors; or the Winkler score or the pinball loss, if the backtest had a `level`
        or `quantiles`.
    step : int, optional
        From 1 to the backtest's `n_ahead`, which is the default.
    scaled : bool
        Scale each cell as RMSSE and MASE do, so that the largest cells do not decide alone.

    Returns
    -------
    Result
        ``statistic``, negative where `a` did better; the two-sided ``p_value``; ``difference``,
        the mean of d, with its ``se``; the number ``n`` of origins; ``df``; ``step``; ``loss``;
        ``better``, the label with the lower loss, significant or not; and ``p_hln``, the p-value
        on the n - 1 degrees of freedom of Harvey, Leybourne and Newbold.

    Examples
    --------
    >>> import tensorts as ts
    >>> table = ts.backtest(ts.tenAR_sim(300, (3, 4), 1, 1, 0.8, seed=1), ["LSE", "RW"])
    >>> test = ts.dm_test(table, "LSE", "RW")
    >>> test.better, test.p_value < 0.01
    ('LSE', True)
    """
    from scipy.special import stdtr

    record = record_of(result)
    loss = checks.choice(loss, "loss", ("squared", "absolute", "interval", "quantile"))
    step, measure = record.check_step(step), Measure(loss, checks.flag(scaled, "scaled"))
    if loss == "interval" and record.level is None:
        raise InputError("loss='interval' needs intervals; run backtest with level=0.95")
    if loss == "quantile":
        record.check_measure("quantile_loss")
    for name, label in ("a", a), ("b", b):
        if label not in (labels := list(record.paths)):
            raise InputError(f"{name} must be one of the models {labels}, got {label!r}")
    first, second = (record.score(label, measure, step, 0) for label in (a, b))
    gaps = first - second
    n = int((~np.isnan(gaps)).sum())
    if n <= step:
        raise InputError(
            f"a test at step {step} needs more than {step} origins at which {a!r} and {b!r} are "
            f"scored, but result has {n}; lower n0"
            + ", or pass scaled=False: no cell has a scale"
            * bool(scaled and np.isnan(record.scales.absolute).all())
        )
    mean = float(np.nanmean(gaps))
    if np.nanmax(np.abs(gaps - mean)) <= 1e-12 * np.nanmax(first):
        raise InputError(
            f"the losses of {a!r} and {b!r} differ by {mean:.3g} at every origin, so there is "
            "nothing to test"
        )
    variance = _long_run_variance(np.nan_to_num(gaps - mean), step) / n
    se = float(np.sqrt(variance / (n + 1 - 2 * step + step * (step - 1) / n)))
    df = max((n - 1) / (2 * step - 1), 1)
    p_value, p_hln = (float(2 * stdtr(each, -abs(mean / se))) for each in (df, n - 1))
    fields = {"statistic": mean / se, "p_value": p_value, "difference": mean, "se": se, "n": n}
    details = {"df": df, "step": step, "loss": loss, "better": a if mean < 0 else b}
    return AccuracyTest({**fields, **details, "p_hln": p_hln}, {"models": [repr(a), repr(b)]})


def _long_run_variance(deviations: Array, step: int) -> float:
    """Times their number. Origins that are not scored hold zero, so that lags keep their length."""
    lags = np.arange(1, step)
    products = np.array([deviations[lag:] @ deviations[:-lag] for lag in lags])
    total = deviations @ deviations + 2 * products.sum()
    if total <= 0:
        warn(
            "the variance of the mean loss came out negative, so its autocovariances were given "
            "Bartlett's weights; for a reliable test, use more origins or an earlier step"
        )
        total = deviations @ deviations + 2 * (1 - lags / step) @ products
    return float(total)

"""Out-of-sample comparison of models."""

from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

from tensorts.evaluation.catalogue import build_models, named_errors, warn_of_unused
from tensorts.evaluation.scores import Scales
from tensorts.fits.entry import prepared
from tensorts.fits.model import Model
from tensorts.forecasting.distribution import check_probabilities, tails
from tensorts.forecasting.rolling import Rolling, check_lead, check_origins, check_rolling
from tensorts.forecasting.windows import Windows
from tensorts.prepare.recipe import OptionsButZ
from tensorts.support import checks
from tensorts.support.errors import warn
from tensorts.support.parallel import check_jobs, run_tasks
from tensorts.support.random import task_seed
from tensorts.support.typing import Array, Seed

if TYPE_CHECKING:
    from pandas import DataFrame

ADVICE = '. To keep the other windows, pass on_error="skip"'


@prepared
def backtest(
    xx: Any,
    models: Any,
    n0: int | None = None,
    n_ahead: int = 1,
    *,
    z: Any = None,
    level: float | None = None,
    quantiles: Any = None,
    window: int | None = None,
    refit_every: int = 1,
    on_error: str = "raise",
    seed: Seed = None,
    n_jobs: int | None = 1,
    progress: bool = True,
    **options: Unpack[OptionsButZ],
) -> "DataFrame":
    """Compare models by their rolling forecast errors.

    For t from `n0` to T - `n_ahead`, each model sees the first t time points and forecasts
    the next `n_ahead`. Means and penalties are estimated from those points alone. The options
    of preparation are the default for every named model that takes them.

    ``allow_missing=True`` reaches every model, and all are scored on the same cells: those that
    were observed, and seen before in the window fitted. MEAN, RW and ES use each cell's observed
    values. iAR and Pixel-AR use its complete rows, and repeat its last value while those are too
    few. VARX and MAR+LM refuse missing values.

    Parameters
    ----------
    xx : array_like or DataArray, shape (T, d1, ..., dK)
        The series.
    models : list or dict
        Each model is a name, a pair (name, options), or a fit whose settings are reused; a
        dict gives them labels. The options are the estimator's arguments. The names are
        "TenAR", "MAR", "TenFM", "TenCP", "LRTAR", "ECM" and "MARAC"; a method such as "MLE",
        "VAR", "RRLSE" or "TSSN"; or a baseline: "iAR" (P or lags), "MEAN", "RW", "ZERO", "ES"
        (alpha), "SNAIVE" (season; by default the shortest that the dates suggest), and with
        covariates "Pixel-AR", "VARX" and "MAR+LM" (P, Q).
    n0 : int, optional
        The first origin; ``T - min(50, T // 2)`` by default.
    n_ahead : int
        The number of steps. Models with covariates forecast it directly, since the
        covariates after a window are unknown.
    z : array_like, optional
        Covariates, shape (T, D), for the models that use them. It warns if none does.
    level : float, optional
        Also score the intervals of `forecast` at this coverage.
    quantiles : sequence of float, optional
        Also score its quantiles at these probabilities.
    window : int, optional
        Fit on at most the last so many time points before each origin, not on all of them.
    refit_every : int
        Refit at every so many windows. In between, the estimates are kept and the data
        move on; MEAN and ES keep their level.
    on_error : {"raise", "skip"}
        What to do where a model cannot be fitted, or its forecast overflows. "raise" names the
        model and the origin t. "skip" goes on, and warns with the count. Every model is then
        scored on the origins at which none failed, so the rows stay comparable; a model that
        failed at all of them scores NaN and costs the others nothing.
    seed : int or numpy.random.Generator, optional
        Starts the CP decompositions; fixed by default.
    n_jobs : int
        joblib workers, one model each. The result does not depend on it.
    progress : bool
        Show a bar on long runs in a terminal or a notebook.
    **options

    Returns
    -------
    pandas.DataFrame
        One row per model, with ``MSE``, ``RMSE`` and ``MAE`` per cell, and the number ``n`` of
        origins scored; under ``on_error="skip"`` also the number at which that model ``failed``;
        and if `xx` is incomplete, the number of ``cells`` scored. ``MASE`` and ``RMSSE`` divide
        each cell's errors by those of the naive forecast within the first window, a seasonal one
        if a season is known, and leave out the cells where those are zero. With `level` come
        ``coverage``, the interval score ``Winkler`` and its scaled form ``MSIS``; with
        `quantiles`, the mean ``quantile_loss`` (pinball loss) and ``scaled_quantile_loss``.
        All are those of step `n_ahead`. The methods ``by_step(measure="MASE")`` and
        ``by(mode, measure="MASE", step=None)`` give one by step, or by the labels of a mode,
        and ``to_frame()`` gives every forecast beside what happened.
        Its attribute ``forecasts`` maps each label to the forecasts, NaN where they failed;
        ``origins`` holds the scored values of t; ``failures`` is a table of model, origin and
        cause. All three survive sorting, selecting and pickling.

    Examples
    --------
    >>> import tensorts as ts
    >>> xx = ts.tenAR_sim(300, (3, 4), 1, 1, 0.8, seed=1)
    >>> table = ts.backtest(xx, ["LSE", ("VAR", {"P": 2}), "MEAN"], n0=250)
    >>> table["MSE"].idxmin(), table.forecasts["MEAN"].shape
    ('LSE', (50, 3, 4))
    >>> ts.backtest(xx, ["LSE", "RW"], n_ahead=3, level=0.9).by_step("coverage").shape
    (3, 2)
    """
    from tensorts.evaluation.error_table import score

    series, n_ahead = xx.series, checks.count(n_ahead, "n_ahead")
    origins = check_origins(len(series), n0, n_ahead)
    every = checks.count(refit_every, "refit_every")
    skip = checks.choice(on_error, "on_error", ("raise", "skip")) == "skip"
    level = None if level is None else checks.fraction(level, "level")
    asked = () if quantiles is None else tuple(check_probabilities(quantiles))
    width = None if window is None else checks.count(window, "window")
    windows, seasons = Windows(series, width), xx.recipe.season
    defaults = asdict(xx.recipe) | {"horizon": n_ahead}
    built = build_models(models, series, defaults)
    stored = task_seed(seed)
    for label, model in built.items():
        with named_errors(label):
            if skip:
                check_lead(model, n_ahead)
            else:
                check_rolling(model, series, origins, n_ahead, width)
    bars = check_jobs(n_jobs) == 1 and progress
    warn_of_unused(list(built.values()), series, xx.recipe)
    held = (*(tails(level) if level else ()), *asked)
    rolling = Rolling(
        series, origins, n_ahead, bars, every, skip, ADVICE, width, probabilities=held
    )
    tasks = [(label, model.seeded(stored)) for label, model in built.items()]
    results = run_tasks(partial(_run, rolling), tasks, n_jobs, "backtest", progress)
    scales = Scales.learn(windows.frames(origins[0]), seasons)
    table = score(dict(zip(built, results)), series, origins, scales, level, asked, skip)
    _warn_of_failures(table, windows, len(origins))
    if table.failures.empty and not len(table.origins):
        warn("nothing is scored: no cell is observed both in a window and after it; lower n0")
    return table


def _run(rolling: Rolling, task: tuple[Any, Model]) -> tuple[Array, dict[int, str]]:
    label, model = task
    return rolling.run(model, f"models[{label!r}]")


def _warn_of_failures(table: "DataFrame", windows: Windows, total: int) -> None:
    if table.failures.empty:
        return
    counts = ", ".join(f"{label!r} at {n}" for label, n in table["failed"].items() if n)
    label, origin, cause = table.failures.iloc[0]
    scored = len(table.origins)
    outcome = f"All scores are over the same {scored} origins" if scored else "No origin is scored"
    warn(
        f"of {total} origins, models failed: {counts}. {outcome}; to score more, leave out a "
        "model that fails at some of them. The result's `failures` has each cause. For "
        f"{label!r} at {windows.text(origin)}: {cause}"
    )

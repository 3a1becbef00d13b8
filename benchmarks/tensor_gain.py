"""What the tensor models and the cross-cell terms add to `auto_est`, on the public panels.

    python -m benchmarks.tensor_gain [PANEL ...]

Each figure is a loss over that of `auto_est` as it is, so below 1 is better:

- the squared error without the tensor candidates, and with `cross=False`;
- the one-step squared error once a TenAR's forecast of the average's own errors is added;
- the quantile loss of one-step totals over the first mode, taken as normal, when the errors have a
  Kronecker correlation matrix, or are independent, in place of their empirical correlations.
"""

import sys
import warnings
from unittest.mock import patch

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import norm

import tensorts as ts
from benchmarks.forecasts import PROBABILITIES, pinball, report, scale_of
from benchmarks.panels import panels
from tensorts.auto.candidates import Menu


def totals_by_correlation(result, ratios):
    """Their quantiles, with the correlations of the first mode that each model gives `ratios`."""
    se, rows = result.se[0].reshape(len(result.se[0]), -1), ratios.reshape(*ratios.shape[:2], -1)
    # Under a Kronecker structure, the first mode's correlations are the same in every slice.
    own = np.einsum("tic,tjc->ijc", rows, rows) / len(rows)
    matrices = own, own.mean(axis=2, keepdims=True), np.eye(len(se))[..., None]
    sizes = [np.sqrt((se[:, None] * se * each).sum(axis=(0, 1))) for each in matrices]
    return [
        result.mean[0].sum(axis=0).ravel() + norm.ppf(PROBABILITIES)[:, None] * s for s in sizes
    ]


def at_origin(x, plan, t):
    fit, actual = ts.auto_est(x[:t], plan.season), x[t : t + plan.steps]
    with patch.object(Menu, "tensors", lambda menu: ()):
        without = ts.auto_est(x[:t], plan.season)
    fits, result = (fit, without, ts.auto_est(x[:t], plan.season, cross=False)), ts.forecast(fit)
    size = fit.residuals.std(axis=0) + 1e-12
    ratios = fit.residuals / size
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ts.TensortsWarning)
        correction = ts.predict(ts.tenAR_est(ratios, shrink=0.3, seed=1))[0] * size
    errors = [actual - ts.predict(each, plan.steps) for each in fits]
    totals = actual[0].sum(axis=0).ravel() - np.array(totals_by_correlation(result, ratios))
    return errors, [errors[0][0], errors[0][0] - correction], totals


def gains(x, plan):
    scale, sums = scale_of(x, plan), scale_of(x.sum(axis=1), plan).ravel()
    errors, first, totals = map(
        np.array, zip(*(at_origin(x, plan, t) for t in plan.origins(len(x))))
    )
    whole, step = (
        [np.mean((each[..., scale > 0] / scale[scale > 0]) ** 2) for each in e.swapaxes(0, 1)]
        for e in (errors, first)
    )
    losses = [pinball(each[..., sums > 0] / sums[sums > 0]) for each in np.moveaxis(totals, 0, 2)]
    return {
        "no tensors": whole[1] / whole[0],
        "cross=False": whole[2] / whole[0],
        "TenAR on errors": step[1] / step[0],
        "Kronecker totals": losses[1] / losses[0],
        "independent totals": losses[2] / losses[0],
    }


if __name__ == "__main__":
    chosen = [panel for panel in panels(None, sys.argv[1:]) if panel[1].ndim > 2]
    rows = Parallel(n_jobs=-1)(delayed(gains)(x, plan) for _, x, plan in chosen)
    report(rows, [name for name, *_ in chosen])

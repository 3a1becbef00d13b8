"""Time the fits and the smoother on long seasonal lags: python benchmarks/lags.py DATA_FOLDER."""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import tensorts as ts
from tensorts.fits.missing.gaussian import GaussianImputer
from tensorts.numerics.sample import Numbers

PANELS = {"retail": (1, 2, 12, 13, 14, 24, 25, 26), "taxi": (1, 24, 168)}


def timed(label, work, *arguments, **options):
    start = time.process_time()
    result = work(*arguments, **options)
    print(f"  {label}: {time.process_time() - start:.2f} s", flush=True)
    return result


def study(xx, lags):
    xx = (xx - xx.mean(axis=0)) / xx.std(axis=0)
    fit = timed("fit", ts.tenAR_est, xx, lags=lags)
    print("  radius", timed("radius", fit.predictor.process.spectral_radius))
    if fit.n_parameters < 1000:
        timed("standard errors", fit.get, "sd")
        timed("robust errors", fit.get, "sd.robust")
    gaps = np.random.default_rng(0).random(xx.shape) < 0.1
    values = np.where(gaps, np.nan, xx)
    imputer = GaussianImputer(fit.predictor, fit.noise_covariance(), True)
    mean = timed("imputations", imputer.imputed, Numbers(values))[0]
    print("  their RMSE", np.sqrt(np.mean((mean - xx)[gaps] ** 2)))
    fitted = timed("fitted values", imputer.predictions, Numbers(values))
    origin = timed("forecast origin", imputer.origin, Numbers(values[:-1]))
    ahead = fit.predictor.process.run(origin.frames, np.zeros_like(xx[:1]))
    print("  filter less smoother", np.abs(fitted[-1] - ahead[0]).max())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, lags in PANELS.items():
        table = pd.read_csv(Path(sys.argv[1]) / "panels" / f"{name}.csv.gz")
        print(name, lags)
        study(table.set_index(list(table.columns[:-1]))["value"].to_xarray().values, lags)

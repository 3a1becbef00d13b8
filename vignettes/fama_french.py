# %% [markdown]
# # Fama-French portfolios: from a table to a tested forecast
#
# This redoes section 6.3 of Li and Xiao, *Multi-linear Tensor Autoregressive Models*, on the
# monthly value-weighted returns of 32 portfolios sorted by size, book-to-market and operating
# profitability. The file, `32_Portfolios_ME_BEME_OP_2x4x4.csv`, comes from the Fama and French
# Data Library. This page used its December 2025 vintage, which has been revised since the
# paper, so the numbers are close and not equal.
#
# `python vignettes/fama_french.py [--file FILE] [folder]` runs it. Without the file it simulates
# returns, to which the remarks below do not apply.

# %%
import argparse
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from portfolios import portfolios

import tensorts as ts

parser = argparse.ArgumentParser()
parser.add_argument("--file", help="32_Portfolios_ME_BEME_OP_2x4x4.csv")
parser.add_argument("folder", nargs="?", type=Path, default="output/fama_french")
options = parser.parse_args()
folder = options.folder
folder.mkdir(parents=True, exist_ok=True)
warnings.showwarning = lambda message, *_: print(f"warning: {message}")

xx = portfolios(options.file, 32).sel(time=slice("1963-07", "2018-12"))
print(dict(xx.sizes))

# %% [markdown]
# ## Choosing the model
#
# In the paper, both criteria choose the one-term TenAR(1).

# %%
for criterion in "IC1", "IC2":
    print(criterion, ts.tenAR_select(xx, 3, 3, criterion=criterion, demean=True, n_jobs=-1))

# %% [markdown]
# ## Tables 4 to 6
#
# The likelihood has two optima here. R's start leads to the lower one, and the fit says so.

# %%
plain = ts.tenAR_est(xx, method="MLE", demean=True)
fit = ts.tenAR_est(xx, method="MLE", demean=True, search=True)
print(fit.optima)

# %% [markdown]
# The paper's matrices are those of the higher one, with the means removed. The cosine below
# compares whole transition matrices, so it ignores scale and the signs within the term.

# %%
published = [
    [[0.233, 0.955], [-0.193, 0.795]],
    [[-0.413, 0.053, 0.113, -0.329], [-0.253, 0.052, -0.091, -0.350],
     [-0.130, 0.023, -0.111, -0.359], [-0.165, 0.122, -0.241, -0.499]],
    [[-0.422, -0.206, 0.459, -0.076], [-0.242, -0.180, 0.339, -0.114],
     [-0.177, -0.153, 0.259, -0.128], [-0.123, -0.289, 0.297, -0.137]],
]  # fmt: skip
for name, found in ("plain", plain), ("search", fit):
    pairs = zip(found.A[0][0], published)
    cosine = np.prod([np.vdot(a, b) / np.linalg.norm(a) / np.linalg.norm(b) for a, b in pairs])
    print(f"{name}: log-likelihood {found.loglik:.2f}, cosine with the paper {cosine:.2f}")

# %% [markdown]
# A column acts on the rows of the next month. The paper's standard errors assume a separable
# noise covariance and constant volatility. Returns have neither, so these are the robust ones.
# The test of the term finds weak autocorrelation, but too little to estimate its matrices. The
# paper's + and - therefore do not stand, as the forecasts below bear out.

# %%
print(ts.term_test(fit))
print(fit.summary(robust=True))
ts.plot_coefficients(fit).savefig(folder / "coefficients.png", dpi=80)

# %% [markdown]
# The volatility changes, so both tests take their p-values from a wild bootstrap.

# %%
print(ts.portmanteau(fit, lags=6))
print("cells that fail Ljung-Box at 5%:", int((ts.ljung_box(fit).p_value < 0.05).sum()), "of 32")
ts.plot_forecast(ts.forecast(fit, 12), at={"profitability": 4}).savefig(folder / "fan.png", dpi=80)

# %% [markdown]
# ## Table 3
#
# Mean squared one-step errors from January 2001 to December 2018. ZERO is the paper's TOTAL. The
# paper does not say whether it removed the means, so we show both for the models that are
# refitted monthly. A TenAR with several terms or lags has flat optima, so it searches, every three
# years.

# %%
paper = {"MEAN": 36.96, "ZERO": 36.94}
models = {"MEAN": "MEAN", "ZERO": "ZERO"}
printed = {
    1: ([36.74, 37.96, 37.74], [36.57, 37.73, 37.93], 36.91, 38.76),
    2: ([38.52, 38.82, 39.21], [37.93, 38.79, 38.56], 37.06, 41.18),
    3: ([38.72, 39.62, 41.51], [38.10, 38.74, 40.02], 37.17, 43.96),
}
for P, (lse, mle, iar, var) in printed.items():
    for method, values in ("LSE", lse), ("MLE", mle):
        for R, value in enumerate(values, 1):
            label = f"{method} p={P} R={R}"
            models[label], paper[label] = (method, {"P": P, "R": R, "search": R * P > 1}), value
    for name, value in ("iAR", iar), ("VAR", var):
        models[f"{name} p={P}"], paper[f"{name} p={P}"] = (name, {"P": P}), value

several = {label: models.pop(label) for label in paper if "R=" in label and "p=1 R=1" not in label}
run = partial(ts.backtest, xx, n0=450, n_jobs=-1)
demeaned = [run(models, demean=True).MSE, run(several, demean=True, refit_every=36).MSE]
table = {"raw": run(models).MSE, "demeaned": pd.concat(demeaned)}
print(pd.DataFrame(table | {"paper": paper}, index=paper).round(2).to_string(na_rep=""))

# %% [markdown]
# With the means removed, the table is close to the paper's and has its order: the one-term
# TenAR(1) by MLE is the best autoregression, and the VAR is worse than a constant. Its edge over
# the historical mean is negligible.

# %% [markdown]
# ## Table 7
#
# The paper's other example is eleven years of taxi trips, less their exponentially smoothed
# level; here that is the level of the day before, which a forecaster knows. Those counts are not
# distributed, so this takes the same steps on `taxi_sim_AR`, which simulates
# a TenAR(1) that was fitted to them. Longer lags therefore gain nothing here, where in
# the paper MLE falls from 50.33 at one lag to 46.57 at seven.

# %%
trips = ts.taxi_sim_AR(2768)[:, :4, :4]
level = pd.DataFrame(trips.reshape(len(trips), -1)).ewm(alpha=2 / 64, adjust=False).mean()
detrended = trips - level.shift(1).bfill().to_numpy().reshape(trips.shape)
rows = {}
for P in 1, 2, 3, 5, 7:
    models = {name: (name, {"P": P, "search": True}) for name in ("LSE", "MLE")}
    models |= {name: (name, {"P": P}) for name in ("iAR", "VAR")} | {"ES": "ZERO"}
    rows[f"p={P}"] = ts.backtest(detrended, models, n0=2268, refit_every=250).MSE
print(pd.DataFrame(rows).T.round(2).to_string())
print(f"RW {ts.backtest(trips, 'RW', n0=2268).MSE.item():.2f}")

# %% [markdown]
# ## Table 8
#
# How often the criteria find the two terms of a 3 x 3 x 3 TenAR(1) with spectral radius 0.5 and
# unstructured noise, in 20 runs. In 100 the paper has 0.89, 0.94 and 0.99 for IC1, and 0.89, 0.92
# and 0.99 for IC2. It does not say how large its random terms are.

# %%
found = {}
for T in 200, 500, 1000:
    series = (ts.tenAR_sim(T, (3, 3, 3), 2, 1, 0.5, "svd", seed=seed) for seed in range(20))
    tables = [ts.tenAR_select(one, P_max=1, R_max=3).table for one in series]
    found[T] = {ic: np.mean([t.R[t[ic].idxmin()] == (2,) for t in tables]) for ic in ("IC1", "IC2")}
print(pd.DataFrame(found))

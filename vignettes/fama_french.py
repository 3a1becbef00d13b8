# %% [markdown]
# # Fama-French portfolios: from a table to a tested forecast
#
# This redoes section 6.3 of Li and Xiao, *Multi-linear Tensor Autoregressive Models*, on the
# monthly value-weighted returns of 32 portfolios sorted by size, book-to-market and operating
# profitability. The file, `32_Portfolios_ME_BEME_OP_2x4x4.csv`, comes from the Fama and French
# Data Library. This page used its December 2025 vintage, which has been revised since the
# paper, so the numbers are close and not equal.
#
# `python vignettes/fama_french.py FILE [folder]` runs it.

# %%
import sys
import warnings
from functools import partial
from pathlib import Path

import pandas as pd
from portfolios import read_portfolios

import tensorts as ts

if len(sys.argv) < 2:
    sys.exit("usage: python vignettes/fama_french.py 32_Portfolios_ME_BEME_OP_2x4x4.csv [folder]")
folder = Path(sys.argv[2] if len(sys.argv) > 2 else "output/fama_french")
folder.mkdir(parents=True, exist_ok=True)
warnings.showwarning = lambda message, *_: print(f"warning: {message}")

xx = read_portfolios(sys.argv[1], 32).sel(time=slice("1963-07", "2018-12"))
print(dict(xx.sizes))

# %% [markdown]
# ## Choosing the model
#
# In the paper, both criteria choose the one-term TenAR(1).

# %%
for criterion in "IC1", "IC2":
    print(criterion, ts.tenAR_select(xx, P_max=3, R_max=3, criterion=criterion, n_jobs=-1))

# %% [markdown]
# ## The coefficients
#
# The paper's Tables 4 to 6. A column acts on the rows of the next month.

# %%
fit = ts.tenAR_est(xx, R=1, P=1, method="MLE")
print(fit.summary())
ts.plot_coefficients(fit).savefig(folder / "coefficients.png", dpi=80)

# %% [markdown]
# These standard errors assume a separable noise covariance and constant volatility, and the
# portmanteau test assumes the latter too. Returns have neither, so read both with caution.

# %%
print(ts.portmanteau(fit, lags=6))
print("cells that fail Ljung-Box at 5%:", int((ts.ljung_box(fit).p_value < 0.05).sum()), "of 32")
ts.plot_forecast(ts.forecast(fit, 12), at={"profitability": 4}).savefig(folder / "fan.png", dpi=80)

# %% [markdown]
# ## Table 3
#
# Mean squared one-step errors from January 2001 to December 2018. ZERO is the paper's TOTAL. The
# paper does not say whether it removed the means, so we show both. Models with several terms have
# flat optima, where the solver runs to its limit; they are refitted yearly, the others monthly.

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
            models[label], paper[label] = (method, {"P": P, "R": R}), value
    for name, value in ("iAR", iar), ("VAR", var):
        models[f"{name} p={P}"], paper[f"{name} p={P}"] = (name, {"P": P}), value

several = {label: models.pop(label) for label in list(models) if label.endswith(("R=2", "R=3"))}
table = {}
with warnings.catch_warnings():
    warnings.simplefilter("ignore", ts.ConvergenceWarning)
    for column, demean in ("raw", False), ("demeaned", True):
        run = partial(ts.backtest, xx, n0=450, demean=demean, n_jobs=-1)
        table[column] = pd.concat([run(models).MSE, run(several, refit_every=12).MSE])
print(pd.DataFrame(table | {"paper": paper}, index=paper).round(2).to_string())

# %% [markdown]
# With the means removed, the table is close to the paper's and has its order: the one-term
# TenAR(1) by MLE is the best autoregression, and the VAR is worse than a constant. Its edge over
# the historical mean is negligible.

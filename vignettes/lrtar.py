# %% [markdown]
# # Low-rank tensor autoregression of portfolio returns
#
# This redoes section 7 of Wang, Zheng and Li, *High-Dimensional Low-Rank Tensor Autoregressive
# Time Series Modeling*, on two files of the Fama and French Data Library:
# `100_Portfolios_10x10.CSV` (here the vintage that ends in March 2023) and
# `32_Portfolios_ME_BEME_OP_2x4x4.csv` (December 2025).
#
# `python vignettes/lrtar.py FILE_100 FILE_32 [folder]` runs it.

# %%
import sys
import warnings
from pathlib import Path

import pandas as pd
from portfolios import read_portfolios

import tensorts as ts

if len(sys.argv) < 3:
    sys.exit("usage: python vignettes/lrtar.py 100_Portfolios.CSV 32_Portfolios.csv [folder]")
folder = Path(sys.argv[3] if len(sys.argv) > 3 else "output/lrtar")
folder.mkdir(parents=True, exist_ok=True)
warnings.showwarning = lambda message, *_: print(f"warning: {message}")

# %% [markdown]
# ## The data
#
# The file of 100 portfolios marks an empty portfolio's return as -99.99. We replace each such
# cell by that month's mean over the other portfolios, which uses nothing from the future.
#
# The paper subtracts each portfolio's average return; `demean=True` does so within each window.
# Its rule for `gamma` presumes noise of variance 1, so we divide by one standard deviation, that
# of all returns before the test period. The modes are put in the paper's order.

# %%
grid = read_portfolios(sys.argv[1], 100).sel(time=slice("1979-01", "2019-12"))
print(int(grid.isnull().sum()), "missing cells of", grid.size)
grid = grid.fillna(grid.mean(["size", "book-to-market"]))
cube = read_portfolios(sys.argv[2], 32).sel(time=slice("1963-07", "2019-12"))
datasets = {
    "10 x 10": grid.transpose("time", "book-to-market", "size"),
    "4 x 4 x 2": cube.transpose("time", "profitability", "book-to-market", "size"),
}
TEST = 48
units = {name: float(xx[:-TEST].std()) for name, xx in datasets.items()}

# %% [markdown]
# ## Ranks
#
# Predictor modes come first. The paper does not define the likelihood in its BIC or the scale
# of its data, and both move the ranks. AIC is shown too, since it asks for less evidence.

# %%
paper = {"10 x 10": (8, 8, 2, 2), "4 x 4 x 2": (3, 3, 2, 1, 1, 1)}
for name, xx in datasets.items():
    print(name, "paper:", paper[name])
    for criterion in "BIC", "AIC":
        fit = ts.LRTAR_est(xx / units[name], criterion=criterion, demean=True)
        print(f"  {criterion}: {fit.ranks}, lambda {fit.lambda_:.3f}, gamma {fit.gamma:.3f}")

# %% [markdown]
# The loadings of the 10 x 10 portfolios at the paper's ranks. As in the paper, the first
# response factor of each mode is nearly uniform: it is the market.

# %%
fit = ts.LRTAR_est(datasets["10 x 10"], "LTR", paper["10 x 10"], demean=True)
ts.plot_loadings(fit).savefig(folder / "loadings.png", dpi=80)

# %% [markdown]
# ## Out of sample
#
# Mean squared one-step errors, in squared percent, from January 2016 to December 2019. Every
# model, and its penalty, is refitted each January. The factor model has two factors per mode
# that follow a VAR(1).

# %%
table = {}
for name, xx in datasets.items():
    models = {
        "VAR": "VAR",
        "MAR": "LSE",
        "factor model": ("TenFM", {"r": [2] * (xx.ndim - 1), "dynamics": "VAR"}),
        "SSN": "SSN",
        "TSSN": "TSSN",
        "TSSN by AIC": ("TSSN", {"criterion": "AIC"}),
        "LTR at the paper's ranks": ("LTR", {"ranks": paper[name]}),
        "mean": "MEAN",
    }
    scaled, n0 = xx / units[name], len(xx) - TEST
    errors = ts.backtest(scaled, models, n0, demean=True, refit_every=12, n_jobs=-1)
    table[name] = errors.MSE * units[name] ** 2
print(pd.DataFrame(table).round(2))

# %% [markdown]
# As in the paper, the response ranks are far below the predictor ranks, and TSSN beats the VAR on
# both data sets. Unlike the paper, we find the one-term MAR ahead on the 10 x 10 portfolios. Over
# these 48 months no low-rank model beats the historical mean, which the paper does not report.

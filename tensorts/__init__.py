"""Autoregressive and factor models for matrix and tensor time series."""

from tensorts.auto.estimate import auto_est
from tensorts.evaluation.backtest import backtest
from tensorts.evaluation.dm_test import dm_test
from tensorts.files.read_write import read_rdata, read_rds, write_rds
from tensorts.fits.fit import Fit
from tensorts.fits.result import Result
from tensorts.forecasting.forecast import forecast, predict_parts
from tensorts.forecasting.impute import impute
from tensorts.forecasting.predict import predict
from tensorts.forecasting.simulate import simulate
from tensorts.inference.criteria import criteria
from tensorts.inference.kronecker_test import kronecker_test
from tensorts.inference.residual_tests import ljung_box, portmanteau
from tensorts.inference.summary import summary, term_test, tidy
from tensorts.models.cp.estimate import tenCP_est
from tensorts.models.cp.rank import tenCP_rank
from tensorts.models.cp.simulate import tenCP_sim
from tensorts.models.ecm.estimate import matECM_est
from tensorts.models.ecm.select import matECM_rank
from tensorts.models.ecm.simulate import matECM_sim
from tensorts.models.factor.estimate import tenFM_est
from tensorts.models.factor.rank import tenFM_rank
from tensorts.models.factor.rotation import ttl, varimax
from tensorts.models.factor.simulate import tenFM_sim
from tensorts.models.lrtar.estimate import LRTAR_est
from tensorts.models.lrtar.simulate import LRTAR_coef, LRTAR_sim
from tensorts.models.marac.estimate import MARAC_est
from tensorts.models.marac.kernels import Kernel, lebedev_kernel, planar_kernel, separable_kernel
from tensorts.models.marac.select import MARAC_select
from tensorts.models.marac.simulate import MARAC_sim
from tensorts.models.pooled.estimate import poolAR_est
from tensorts.models.rrmar.estimate import matAR_RR_est
from tensorts.models.rrmar.inference import matAR_RR_se
from tensorts.models.rrmar.select import matAR_RR_select
from tensorts.models.smoothing.model import smooth_est
from tensorts.models.taxi.simulate import taxi_sim_AR, taxi_sim_FM
from tensorts.models.tenar.estimate import tenAR_est
from tensorts.models.tenar.select import tenAR_select
from tensorts.models.tenar.simulate import tenAR_coef, tenAR_sim
from tensorts.plots.backtests import plot_backtest
from tensorts.plots.fan import plot_forecast
from tensorts.plots.matrices import plot_coefficients, plot_eigenvalues, plot_loadings, plot_maps
from tensorts.plots.network import plot_network
from tensorts.plots.responses import plot_irf
from tensorts.plots.series import mplot, mplot_acf
from tensorts.series.as_series import as_series
from tensorts.structural.fevd import fevd
from tensorts.structural.granger import granger
from tensorts.structural.irf import irf
from tensorts.support.errors import (
    ConvergenceWarning,
    ExplosiveWarning,
    InputError,
    ModelWarning,
    OptimumWarning,
    TensortsWarning,
    TooLargeError,
)
from tensorts.support.limits import set_memory_limit
from tensorts.support.random import rnorm, set_seed

__version__ = "0.1.0"

__all__ = [
    "ConvergenceWarning",
    "ExplosiveWarning",
    "Fit",
    "InputError",
    "Kernel",
    "LRTAR_coef",
    "LRTAR_est",
    "LRTAR_sim",
    "MARAC_est",
    "MARAC_select",
    "MARAC_sim",
    "ModelWarning",
    "OptimumWarning",
    "Result",
    "TensortsWarning",
    "TooLargeError",
    "as_series",
    "auto_est",
    "backtest",
    "criteria",
    "dm_test",
    "fevd",
    "forecast",
    "granger",
    "impute",
    "irf",
    "kronecker_test",
    "lebedev_kernel",
    "ljung_box",
    "matAR_RR_est",
    "matAR_RR_se",
    "matAR_RR_select",
    "matECM_est",
    "matECM_rank",
    "matECM_sim",
    "mplot",
    "mplot_acf",
    "planar_kernel",
    "plot_backtest",
    "plot_coefficients",
    "plot_eigenvalues",
    "plot_forecast",
    "plot_irf",
    "plot_loadings",
    "plot_maps",
    "plot_network",
    "poolAR_est",
    "portmanteau",
    "predict",
    "predict_parts",
    "read_rdata",
    "read_rds",
    "rnorm",
    "separable_kernel",
    "set_memory_limit",
    "set_seed",
    "simulate",
    "smooth_est",
    "summary",
    "taxi_sim_AR",
    "taxi_sim_FM",
    "tenAR_coef",
    "tenAR_est",
    "tenAR_select",
    "tenAR_sim",
    "tenCP_est",
    "tenCP_rank",
    "tenCP_sim",
    "tenFM_est",
    "tenFM_rank",
    "tenFM_sim",
    "term_test",
    "tidy",
    "ttl",
    "varimax",
    "write_rds",
]

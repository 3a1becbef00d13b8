"""Autoregressive and factor models for matrix and tensor time series."""

from tensorts.analysis.predict import predict
from tensorts.core.errors import (
    ConvergenceWarning,
    InputError,
    ModelWarning,
    TensortsWarning,
    TooLargeError,
)
from tensorts.core.fit import Fit
from tensorts.core.limits import set_memory_limit
from tensorts.core.random import rnorm, set_seed
from tensorts.core.result import Result
from tensorts.data.taxi import taxi_sim_AR, taxi_sim_FM
from tensorts.factor.estimate import tenFM_est
from tensorts.factor.rank import tenFM_rank
from tensorts.factor.rotation import ttl, varimax
from tensorts.factor.simulate import tenFM_sim
from tensorts.rrmar.estimate import matAR_RR_est
from tensorts.rrmar.inference import matAR_RR_se
from tensorts.tenar.estimate import tenAR_est
from tensorts.tenar.simulate import tenAR_coef, tenAR_sim

__version__ = "0.1.0"

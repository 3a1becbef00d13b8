"""What the designs share: replication, coverage and noise settings."""

import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import ortho_group

import tensorts as ts

Z95 = 1.959963984540054


def _quietly(function, seed):
    # A study counts every run, converged or not, as a user's sample would fall.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ts.TensortsWarning)
        return function(np.random.default_rng(seed))


def replicate(function, reps, n_jobs=1, seed=0):
    """`function(rng)` for each of `reps` seeded generators."""
    return Parallel(n_jobs)(delayed(_quietly)(function, [seed, rep]) for rep in range(reps))


def average(runs):
    """The mean of each key over a list of dicts."""
    return {key: float(np.mean([run[key] for run in runs])) for key in runs[0]}


def covered(estimate, truth, se):
    """The share of 95% intervals that hold the truth. A NaN standard error is a miss."""
    return np.mean(np.abs(estimate - truth) <= Z95 * se)


def random_root(size, rng):
    return ortho_group.rvs(size, random_state=rng) * np.sqrt(np.abs(rng.standard_normal(size)))


def noise(setting, dims, rng):
    """The arguments of tenAR_sim for Li and Xiao's settings I, II and III."""
    if setting == "I":
        return {"cov": "iid"}
    if setting == "II":
        return {"cov": "svd", "Sig": random_root(int(np.prod(dims)), rng)}
    return {"cov": "mle", "Sig": [(root := random_root(d, rng)) @ root.T for d in dims]}

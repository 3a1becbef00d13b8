"""Patterns of missing values, and autoregressions fitted through them."""

import numpy as np

import tensorts as ts
from tests.designs.common import covered, noise


def missing_mask(pattern, shape, share, rng):
    """Where `share` of the values are missing."""
    t, cells = shape[0], int(np.prod(shape[1:]))
    mask = np.zeros((t, cells), dtype=bool)
    if pattern == "scattered":
        mask = rng.random(mask.shape) < share
    elif pattern == "frames":
        mask[rng.permutation(t)[: round(share * t)]] = True
    elif pattern == "ragged":  # Half the series start late, and a quarter end a little early.
        order = rng.permutation(cells)
        for cell in order[: cells // 2]:
            mask[: round(2 * share * t * rng.uniform(0.5, 1.45)), cell] = True
        for cell in order[-(cells // 4) :]:
            mask[-rng.integers(1, t // 25 + 2) :, cell] = True
    else:
        mask[:] = np.eye(*shape[1:], dtype=bool).ravel()
    return mask.reshape(shape)


PATTERNS = "scattered", "frames", "ragged", "diagonal"


def study(pattern, method, errors, rng, t=500, dims=(4, 5)):
    """One run; `errors` asks for the coverage of the coefficients, which takes longest."""
    A = ts.tenAR_coef(dims, 1, 1, 0.8, seed=rng)
    xx = ts.tenAR_sim(t + 1, A=A, **noise("III", dims, rng), seed=rng)
    xx, following, mask = xx[:-1], xx[-1], missing_mask(pattern, (t, *dims), 0.2, rng)
    fit = ts.tenAR_est(np.where(mask, np.nan, xx), method=method, allow_missing=True)
    truth, filled, ahead = np.kron(*A[0][0]), ts.impute(fit), ts.forecast(fit)
    ours, whole = (np.kron(*f.A[0][0]) for f in (fit, ts.tenAR_est(xx, method=method)))
    seen = ~mask.all(axis=0)
    result = {
        "error": np.linalg.norm(ours - truth),
        "complete": np.linalg.norm(whole - truth),
        "slope": np.vdot(ours, truth) / np.vdot(truth, truth),
        "cells": covered(*(a[mask & seen] for a in (filled.mean, xx, filled.se)))
        if (mask & seen).any()
        else np.nan,
        "forecast": covered(ahead.mean[0][seen], following[seen], ahead.se[0][seen]),
    }
    if errors:
        first, second = A[0][0]
        scale = np.linalg.norm(first) * np.sign(np.vdot(first, fit.A[0][0][0]))
        pairs = zip(fit.A[0][0], (first / scale, second * scale), fit.sd[0][0])
        result["entries"] = np.mean([covered(*each) for each in pairs])
    return result

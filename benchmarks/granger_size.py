"""Rejections of `granger` at 5% on 4 x 3 series: python benchmarks/granger_size.py [draws]"""

import sys
import warnings

import numpy as np

import tensorts as ts

#: Row 0 causes row 1, weakly; the other eleven pairs are null.
A = np.diag([0.7, 0.6, 0.5, 0.6])
A[1, 0] = 0.15
B = np.array([[0.9, 0.2, 0], [0, 0.8, 0.1], [0.1, 0, 0.7]])
CASES = {
    "TenAR": ({}, {}),
    "TenAR, MLE": ({}, {"method": "MLE"}),
    "TenAR, T = 50": ({"n": 50}, {}),
    "TenAR, a lag too many": ({}, {"P": 2}),
    "TenAR, a term too many": ({}, {"R": 2}),
    "TenAR, white noise": ({"signal": 0}, {}),
    "TenAR, changing variance": ({"volatility": True}, {}),
    "VAR": ({}, {"method": "VAR"}),
    "VAR, T = 50": ({"n": 50}, {"method": "VAR"}),
    "VAR, white noise": ({"signal": 0}, {"method": "VAR"}),
    "VAR, changing variance": ({"volatility": True}, {"method": "VAR"}),
}


def simulate(seed, n=200, signal=1, volatility=False):
    xx = np.random.default_rng(seed).standard_normal((n, 4, 3))
    xx[n // 2 : n // 2 + n // 10] *= 4 if volatility else 1
    for t in range(1, n):
        xx[t] += signal * A @ xx[t - 1] @ B.T
    return xx


if __name__ == "__main__":
    warnings.simplefilter("ignore", ts.TensortsWarning)
    draws = int(sys.argv[1]) if sys.argv[1:] else 100
    for name, (design, options) in CASES.items():
        fits = [ts.tenAR_est(simulate(seed, **design), **options) for seed in range(draws)]
        for robust in (False, True):
            rates = np.mean([ts.granger(f, robust=robust).p_value < 0.05 for f in fits], axis=0)
            print(
                f"{name}, {robust=}: size {rates[1:].mean():.3f}, power {rates[0]:.2f}", flush=True
            )

"""CP factor series with a known rank."""

import tensorts as ts


def _series(t=300, dims=(10, 12), r=3, **options):
    return lambda rng: ts.tenCP_sim(t, dims, r, seed=rng, **options).x


def _noise(rng):
    return rng.standard_normal((300, 10, 12))


def _persistent(rng):
    from scipy.signal import lfilter

    return lfilter([1], [1, -0.5], _noise(rng), axis=0)


RANK_CASES = {
    "white noise": (0, _noise),
    "white noise, correlated 0.5": (0, _series(lambda_=0, rho=0.5)),
    "white noise, t(3)": (0, lambda rng: rng.standard_t(3, (300, 10, 12))),
    "white noise, unequal scales": (0, lambda rng: _noise(rng) * rng.lognormal(0, 1, (10, 12))),
    "white noise, T=40": (0, _series(40, lambda_=0)),
    "AR(1) noise": (0, _persistent),
    "3 factors": (3, _series()),
    "3 factors, T=60": (3, _series(60)),
    "3 factors, three modes": (3, _series(dims=(6, 7, 8))),
    "3 factors of sizes 100, 20 and 4": (3, _series(lambda_=[100, 20, 4])),
    "3 weak factors, of size 2": (3, _series(lambda_=2)),
    "3 factors of size 4, noise correlated 0.5": (3, _series(lambda_=4, rho=0.5)),
    "3 factors, AR(1) noise": (3, lambda rng: _series()(rng) + _persistent(rng)),
}

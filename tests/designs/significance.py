"""Coefficient tests on pure noise, and coverage under heteroskedasticity."""

import numpy as np

import tensorts as ts
from tests.designs.coverage import low_rank

FITS = {
    "LSE": lambda xx, z, **k: ts.tenAR_est(xx, search=True, **k),
    "MLE": lambda xx, z, **k: ts.tenAR_est(xx, method="MLE", search=True, **k),
    "PROJ": lambda xx, z, **k: ts.tenAR_est(xx, method="PROJ", **k),
    "VAR": lambda xx, z, **k: ts.tenAR_est(xx, method="VAR", **k),
    "RRLSE": lambda xx, z: ts.matAR_RR_est(xx, "RRLSE", k1=2, k2=2, search=True),
    "RRMLE": lambda xx, z: ts.matAR_RR_est(xx, "RRMLE", k1=2, k2=2, search=True),
    "LTR": lambda xx, z: ts.LRTAR_est(xx, "LTR", (2, 2, 2, 2)),
    "MARAC": lambda xx, z: ts.MARAC_est(xx, z, kernel="identity", lambda_=0.0, search=True),
}


def volatility(t, rng):
    """A standard deviation of 1, but of 4 in spells that take a tenth of the time."""
    return np.where(np.repeat(rng.permutation(t // 5) < t // 50, 5), 4.0, 1.0)[:, None, None]


NOISE = {
    "normal": lambda rng: rng.standard_normal((200, 4, 5)),
    "normal, T = 40": lambda rng: rng.standard_normal((40, 4, 5)),
    "t(3)": lambda rng: rng.standard_t(3, (200, 4, 5)),
    "heteroskedastic": lambda rng: rng.standard_normal((200, 4, 5)) * volatility(200, rng),
}


def null_run(noise, name, rng):
    xx = noise(rng)
    fit = FITS[name](xx, rng.standard_normal((len(xx), 2)))
    table = ts.tidy(fit).query("not matrix.str.startswith('G')")
    naive = np.abs(table.estimate / table.se) > 1.96
    terms = ts.term_test(fit).p_value < 0.05
    return {"terms": terms.mean(), "entries": (table.p < 0.05).mean(), "naive": naive.mean()}


def changing(kind, matrices, t, rng):
    """A one-term series whose noise has spells, or a variance that follows the last frame."""
    frames, scales = np.zeros((t, 4, 5)), volatility(t, rng)
    for now in range(1, t):
        scale = {"constant": 1, "heteroskedastic": scales[now]}.get(kind)
        if kind == "ARCH":
            scale = np.sqrt(0.2 + 0.6 * frames[now - 1] ** 2)
        frames[now] = matrices[0] @ frames[now - 1] @ matrices[1].T
        frames[now] += scale * rng.standard_normal((4, 5))
    return frames


def coverage_run(kind, name, rng):
    low = name.startswith(("RR", "LTR"))
    matrices = [low_rank(d, 2 if low else d, rng) for d in (4, 5)]
    if low and not name.endswith("weak"):
        matrices = [u[:, :2] @ vt[:2] for u, _, vt in map(np.linalg.svd, matrices)]
    matrices = [matrix / np.linalg.norm(matrix, 2) * 0.9 for matrix in matrices]
    name = name.removesuffix(", weak")
    fit = FITS[name](changing(kind, matrices, 200, rng), rng.standard_normal((200, 2)))
    truth = [np.kron(*matrices[::-1])]
    if name not in ("VAR", "LTR"):
        scale = np.linalg.norm(matrices[0]) * np.sign(
            np.vdot(fit.tables()[0].estimate, matrices[0])
        )
        truth = [matrices[0] / scale, matrices[1] * scale]
    truth = np.concatenate([*map(np.ravel, truth), np.zeros(40 * (name == "MARAC"))])
    tables = {robust: ts.tidy(fit, robust=robust) for robust in (False, True)}
    return {k: (abs(t.estimate - truth) <= 1.96 * t.se).mean() for k, t in tables.items()}

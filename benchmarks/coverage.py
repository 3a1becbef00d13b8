"""Coverage of 95% intervals, for each coefficient matrix on its own, beside R's."""

from functools import partial

import numpy as np
from scipy.stats import ortho_group

import tensorts as ts
from benchmarks.common import average, covered, noise, print_table, replicate, run_parts
from tensorts_compat.align import aligned

#: Table 1 of Li and Xiao, by (terms, T): LSE and MLE in settings I, II and III.
PAPER = {
    (1, 100): (0.945, 0.941, 0.940, 0.771, 0.937, 0.944),
    (1, 200): (0.951, 0.950, 0.941, 0.774, 0.946, 0.948),
    (1, 1000): (0.953, 0.952, 0.951, 0.776, 0.955, 0.956),
    (2, 500): (0.937, 0.937, 0.934, 0.706, 0.907, 0.933),
    (2, 1000): (0.943, 0.942, 0.941, 0.726, 0.906, 0.935),
    (2, 2000): (0.950, 0.950, 0.943, 0.724, 0.920, 0.936),
}
COLUMNS = [(setting, method) for setting in ("I", "II", "III") for method in ("LSE", "MLE")]


def orthogonal_form(terms):
    """Proposition 1, by a dense SVD."""
    shapes = [matrix.shape for matrix in terms[0]]
    u, values, vt = np.linalg.svd(sum(np.outer(first, second) for first, second in terms))
    return [
        [u[:, r].reshape(shapes[0]), values[r] * vt[r].reshape(shapes[1])]
        for r in range(len(terms))
    ]


def tenar_run(dims, R, P, t, setting, method, rng, niter=150):
    """Coverage by (r_compat, lag, term, mode), for freshly drawn coefficients."""
    truth = ts.tenAR_coef(dims, R, P, 0.8, seed=rng)
    if len(dims) == 2:
        truth = [orthogonal_form(lag) for lag in truth]
    xx = ts.tenAR_sim(t, A=truth, **noise(setting, dims, rng), seed=rng)
    result = {}
    for r_compat in False, True:
        fit = ts.tenAR_est(xx, R, P, method, niter=niter, r_compat=r_compat)
        near = aligned({"A": fit.A, "sd": fit.sd}, {"A": truth})
        for index in np.ndindex(P, R, len(dims)):
            parts = (
                nested[index[0]][index[1]][index[2]] for nested in (near["A"], truth, near["sd"])
            )
            result[r_compat, *index] = covered(*parts)
    return result


def low_rank(size, rank, rng):
    u, v = (ortho_group.rvs(size, random_state=rng)[:, :rank] for _ in range(2))
    return u * np.linspace(0.95, 0.55, rank) @ v.T


def rr_run(dims, ranks, t, setting, method, rng):
    """Coverage by (r_compat, name), for the coefficients and their singular vectors."""
    A1, A2 = (low_rank(size, rank, rng) for size, rank in zip(dims, ranks))
    reduced = method.startswith("RR")
    scale = np.linalg.norm(A1, "fro" if reduced else 2)
    truth = [A1 / scale, A2 * scale]
    xx = ts.tenAR_sim(t, A=[[truth]], **noise(setting, dims, rng), seed=rng)
    result = {}
    for r_compat in (False, True) if reduced else (False,):
        fit = ts.matAR_RR_est(xx, method, k1=ranks[0], k2=ranks[1], tol=1e-7, r_compat=r_compat)
        sign = np.sign(np.vdot(fit.A1, truth[0]))
        for k, matrix in enumerate(truth, 1):
            result[r_compat, f"A{k}"] = covered(sign * fit[f"A{k}"], matrix, fit[f"sd.A{k}"])
        if not reduced:  # R's only standard errors here are the diagonal of its matrix sd.
            errors = np.split(np.sqrt(fit.sd.diagonal()), [A1.size])
            for k, se in enumerate((errors[0].reshape(A1.shape).T, errors[1].reshape(A2.shape))):
                result[True, f"A{k + 1}"] = covered(sign * fit[f"A{k + 1}"], truth[k], se)
            continue
        for k, (matrix, rank) in enumerate(zip(truth, ranks), 1):
            u, _, vt = np.linalg.svd(matrix)
            for side, vectors in (("U", u[:, :rank]), ("V", vt[:rank].T)):
                found = fit.loading[f"{side}{k}"][:, :rank]
                with np.errstate(invalid="ignore"):
                    se = np.sqrt(fit.cov[f"Theta{k}.{side.lower()}"].diagonal() / t)
                found = found * np.sign((found * vectors).sum(axis=0))
                result[r_compat, f"{side}{k}"] = covered(found, vectors, se.reshape(rank, -1).T)
    return result


def listed(shares, r_compat):
    return " ".join(f"{100 * v:.1f}" for key, v in shares.items() if key[0] == r_compat)


def table_one(reps, n_jobs):
    def rows():
        for (R, t), printed in PAPER.items():
            for (setting, method), paper in zip(COLUMNS, printed):
                run = partial(tenar_run, (2, 2, 2), R, 1, t, setting, method)
                shares = average(replicate(run, reps, n_jobs))
                pooled = 100 * np.mean([v for key, v in shares.items() if not key[0]])
                ours, theirs = listed(shares, False), listed(shares, True)
                yield R, t, setting, method, f"{100 * paper:.1f}", f"{pooled:.1f}", ours, theirs

    header = ["Terms", "T", "Noise", "Method", "Paper", "Pooled", "By matrix", "`r_compat=True`"]
    print_table(f"Table 1 of Li and Xiao, 2 x 2 x 2, {reps} runs", header, rows())


def further(reps, n_jobs):
    designs = [
        ((4, 3), 1, 1, 2000),
        ((2, 3, 4), 1, 1, 2000),
        ((3, 2), 1, 2, 5000),
        ((3, 4), 2, 1, 10000),
        ((2, 2, 2), 2, 1, 20000),
    ]

    def rows():
        for dims, R, P, t in designs:
            for setting, method in ("II", "LSE"), ("III", "LSE"), ("III", "MLE"):
                # At large T the error of a fit stopped at 150 sweeps can pass its sampling error.
                run = partial(tenar_run, dims, R, P, t, setting, method, niter=3000)
                shares = average(replicate(run, reps, n_jobs))
                shape = " x ".join(map(str, dims))
                yield shape, R, P, t, setting, method, listed(shares, False), listed(shares, True)

    header = ["Frame", "Terms", "P", "T", "Noise", "Method", "By matrix", "`r_compat=True`"]
    print_table(f"Further TenAR designs, {reps} runs", header, rows())


def reduced_rank(reps, n_jobs):
    def rows():
        for setting, method in (
            ("I", "RRLSE"), ("II", "RRLSE"), ("III", "RRLSE"), ("I", "RRMLE"), ("III", "RRMLE"),
            ("III", "LSE"), ("III", "MLE"),
        ):  # fmt: skip
            shares = average(
                replicate(partial(rr_run, (5, 4), (2, 2), 5000, setting, method), reps, n_jobs)
            )
            yield setting, method, listed(shares, False), listed(shares, True)

    title = f"matAR_RR_est, 5 x 4, ranks 2 and 2, T = 5000, {reps} runs: A1 A2 U1 V1 U2 V2"
    print_table(title, ["Noise", "Method", "By matrix", "R's"], rows())


if __name__ == "__main__":
    run_parts(
        __doc__, {"table1": (table_one, 500), "further": (further, 500), "rr": (reduced_rank, 1000)}
    )

"""What a call should return without the defects of R, found another way than tensorts finds it."""

import math
from dataclasses import fields, replace
from typing import Any

import numpy as np

import tensorts
from tensorts.models.factor.criteria import Criterion
from tensorts.numerics.sample import Numbers
from tensorts.support.typing import Array
from tensorts_compat import autoregressions, dense
from tensorts_compat.align import Fields
from tensorts_compat.calls import Call


def _covariances(call: Call, ours: Any, theirs: Any) -> Fields:
    given, numbers = call.arguments, call.numbers
    likelihood = given["method"] == "RRMLE"
    return dense.rank_covariances(
        [numbers("A1"), numbers("A2")],
        (given["k1"], given["k2"]),
        [numbers("Sigma1"), numbers("Sigma2")] if likelihood else numbers("Sigma_e"),
        [None if given[key] is None else numbers(key) for key in ("RU1", "RV1", "RU2", "RV2")],
        given["mpower"],
    )


def _rolling(call: Call, ours: Any, theirs: Any) -> Fields:
    """A separate fit and a direct forecast for each window."""
    given, fit = call.arguments, call.arguments["object"]
    xx = fit.series.read(0, len(fit.series)) if given["xx"] is None else call.numbers("xx")
    starts = {f.name: f.default for f in fields(fit.model) if f.name.startswith("init_")}
    model, steps = replace(fit.model, r_compat=False, **starts), given["n_ahead"]
    origins = range(given["n0"] or len(xx) - min(50, len(xx) // 2), len(xx) - steps + 1)
    forecasts = [tensorts.predict(model.fit(Numbers(xx[:t])), steps)[-1] for t in origins]
    return {"value": np.array(forecasts)}


def _simulation(call: Call, ours: Any, theirs: Any) -> Fields:
    """A series that obeys coefficients of radius rho, under the noise that R draws."""
    given = call.arguments
    A = tensorts.tenAR_coef(*(given[key] for key in ("dim", "R", "P", "rho")), seed=given["seed"])
    longer = call.with_arguments(t=given["t"] + given["P"])
    xx = longer.in_python()
    noise = dense.rows_of(longer.with_arguments(rho=0, r_compat=True).in_python()[len(A) :])
    phi = dense.var_matrix(A, xx[0].size)
    obeys = np.abs(dense.residuals(xx, phi) - noise).max() <= 1e-9 * np.abs(xx).max()
    right = obeys and math.isclose(dense.spectral_radius(phi), given["rho"], rel_tol=1e-6)
    return {"value": xx[: given["t"]]} if right else {}


def _projected(xx: Array, loadings: list[Array], skip: int | None = None) -> Array:
    for k, basis in enumerate(loadings):
        if k != skip:
            xx = np.moveaxis(np.moveaxis(xx, k + 1, -1) @ basis, -1, k + 1)
    return xx


def _spectrum(xx: Array, mode: int, method: str, h0: int) -> tuple[Array, Array]:
    """Falling squared singular values, and left vectors, of the TIPUP or TOPUP matrix."""
    unfolded = np.moveaxis(xx, mode + 1, 1).reshape(len(xx), xx.shape[mode + 1], -1)
    summed, total = [0, 2] if method == "TIPUP" else [0], np.zeros((unfolded.shape[1],) * 2)
    for lag in range(1, h0 + 1) or [0]:
        n = len(xx) - lag
        products = np.tensordot(unfolded[:n], unfolded[lag:], (summed, summed))
        rows = products.reshape(len(total), -1) / n
        total += rows @ rows.T
    values, vectors = np.linalg.eigh(total)
    return values[::-1], vectors[:, ::-1]


def _ranks(call: Call, ours: Any, theirs: Any) -> Fields:
    """The search of Han, Chen and Zhang. `Criterion` is shared: agreeing with R checks it."""
    given, xx = call.arguments, call.numbers("x")
    dims, how = xx.shape[1:], (given["method"], given["h0"])
    settings = given["rank"], given["penalty"], max(given["h0"], 1), given["delta1"]
    criterion = Criterion(*settings, len(xx), xx[0].size)

    def choose(values: Array) -> int:
        return criterion.choose(values, math.ceil(len(values) / 3))

    def unexplained() -> float:
        return math.sqrt(max(1 - np.sum(_projected(xx, loadings) ** 2) / np.sum(xx**2), 0))

    start = np.broadcast_to(1 if given["r"] is None else given["r"], len(dims)).tolist()
    spectra = [_spectrum(xx, k, *how) for k in range(len(dims))]
    loadings = [vectors[:, :r] for (_, vectors), r in zip(spectra, start)]
    path, shares = [[choose(values) for values, _ in spectra]], [math.inf, unexplained()]
    while given["iter"] and abs(shares[-1] - shares[-2]) > given["tol"]:
        if len(path) >= given["maxiter"]:
            break
        ranks = start if given["inputr"] else [r + (len(path) == 1) for r in path[-1]]
        path.append([])
        for k, rank in enumerate(ranks):
            values, vectors = _spectrum(_projected(xx, loadings, k), k, *how)
            loadings[k] = vectors[:, :rank]
            path[-1].append(choose(values))
        shares.append(unexplained())
    return {"path": np.array(path), "factor.num": np.array(path[max(len(path) - 2, 0)])}


_RULES = {
    "tenAR_est": autoregressions.tenar,
    "matAR_RR_est": autoregressions.matrix,
    "matAR_RR_se": _covariances,
    "predict": _rolling,
    "tenAR_sim": _simulation,
    "tenFM_rank": _ranks,
}


def corrected(call: Call, ours: Any, theirs: Any) -> Fields:
    """The right values of the fields that a defect touches, less any that cannot be had."""
    try:
        with np.errstate(all="ignore"), call.stream():
            return _RULES[call.name](call, ours, theirs)
    except (ValueError, ArithmeticError):  # A singular or non-finite input confirms nothing.
        return {}

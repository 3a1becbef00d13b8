"""Standard errors of a cointegrated fit, by the delta method for the matrices that it reports.

Those of beta and D allow for the error of all coefficients. The rest take beta as known, as
Johansen's do, since it converges faster than they do.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tensorts.fits.resampling import can_resample
from tensorts.fits.result import Result
from tensorts.models.ecm.calibration import shortfalls
from tensorts.models.ecm.normalisation import factors, unit_second
from tensorts.models.ecm.products import regression_weights
from tensorts.models.ecm.tangent import derivatives
from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat, kron, vec_r
from tensorts.support.typing import Array

#: The step of a numerical derivative, in standard errors given the other coefficients.
STEP = 1e-3


class ECMErrors:
    """Stands in for a fit's `Linearised`."""

    terms = ()
    #: By table, how much its last standard errors were widened.
    factors: Sequence[float] = ()

    def __init__(self, fit: Any) -> None:
        self.fit, self.errors, self.dims = fit, flat(fit.residual_array()), fit.sample.dims
        self.free = fit.process.free_matrices()
        self.edges = np.cumsum([0, *(matrix.size for matrix in self.free)])
        slopes = np.concatenate(derivatives(fit.process, fit.sample.read(0, len(fit.sample))))
        self.design = fit.model.design(fit.sample)[fit.first :]
        self.weights = regression_weights(self.design)
        #: How D and G move against each coefficient, and what the coefficient does beside them.
        self.against = self.weights @ slopes
        self.slopes = slopes - self.design @ self.against
        parts = fit.separable_covariance()
        self.noise = kron(parts) if parts else fit.noise_covariance()
        self.weighted = self.slopes
        if parts:
            self.weighted = self.slopes @ kron([np.linalg.inv(part) for part in parts])

    def _reported(self, point: Array) -> Array:
        matrices = [x.reshape(m.shape) for x, m in zip(np.split(point, self.edges[1:]), self.free)]
        long = unit_second(*(matrices[k] @ matrices[k + 2] for k in (0, 1)))
        sizes = (self.errors**2).mean(axis=0).reshape(self.dims)
        units = [np.sqrt(sizes.mean(axis=1 - k)) for k in (0, 1)]
        alpha, beta = zip(*map(factors, long, self.fit.model.ranks, units))
        short = [m for pair in zip(matrices[4::2], matrices[5::2]) for m in unit_second(*pair)]
        return np.concatenate([matrix.ravel() for matrix in (*alpha, *beta, *short)])

    @cached_property
    def _gradient(self) -> Array:
        """By free entry: the change of the reported entries, then of D and G."""
        point = np.concatenate([matrix.ravel() for matrix in self.free])
        sizes = np.einsum("ptc,ptc->p", self.slopes, self.slopes) / self.errors.var()
        steps = np.minimum(STEP / np.sqrt(sizes.clip(1e-300)), STEP * np.abs(point).max(initial=0))
        rows = [
            (self._reported(point + step) - self._reported(point - step)) / (2 * step.max())
            for step in np.diag(steps)
        ]
        others = -self.against.reshape(len(point), len(self.weights) * len(self.noise))
        return np.hstack([np.reshape(rows, (len(point), len(point))), others])

    def _variances(self, free: Array, robust: bool) -> Array:
        """Of every entry, where only the `free` ones, and D and G, are estimated."""
        slopes, weighted, (n, cells) = self.slopes[free], self.weighted[free], self.errors.shape
        curvature = np.tensordot(weighted, slopes, ((1, 2), (1, 2)))
        root = linalg.split_null(curvature)[0] if len(curvature) else curvature
        inverse, size = root @ root.T, self.edges[-1]
        moves = inverse @ self._gradient[free]
        meat = np.tensordot(weighted @ self.noise, weighted, ((1, 2), (1, 2)))
        plain = np.einsum("pe,pe->e", moves, meat @ moves)
        plain[size:] += np.outer((self.weights**2).sum(axis=1), self.noise.diagonal()).ravel()
        if not robust:
            return plain
        # As in HC3, with each frame's mean leverage.
        leverages = np.einsum("ptc,ptc->t", np.tensordot(inverse, weighted, 1), slopes) / cells
        leverages += np.vecdot(self.design, self.weights.T)
        errors = self.errors / (1 - leverages).clip(0.2)[:, None]
        effects = np.einsum("ptc,tc->tp", weighted, errors) @ moves
        effects[:, size:] += (self.weights.T[:, :, None] * errors[:, None]).reshape(n, -1)
        variances = (effects**2).sum(axis=0)
        # A dummy that is seldom 1 leaves too few residuals to measure its own error.
        seldom = np.repeat(
            (self.weights**2).max(axis=1) > 0.1 * (self.weights**2).sum(axis=1), cells
        )
        variances[size:] = np.maximum(variances[size:], plain[size:] * seldom)
        return variances

    def fields(self, robust: bool) -> Result:
        """Shaped like the fit's own."""
        fit, edges, cells = self.fit, self.edges, len(self.noise)
        is_beta = (edges[2] <= np.arange(edges[-1])) & (np.arange(edges[-1]) < edges[4])
        joint, errors = (
            np.sqrt(self._variances(free, robust).clip(0)) for free in (is_beta | True, ~is_beta)
        )
        for span in slice(*edges[[2, 4]]), slice(edges[-1], edges[-1] + cells * fit.model.constant):
            errors[span] = joint[span]
        *parts, rest = np.split(errors, edges[1:])
        own = [*fit.process.alpha, *fit.process.beta, *self.free[4:]]
        parts = [_rounded(part.reshape(matrix.shape), matrix) for part, matrix in zip(parts, own)]
        maps, constant = rest.reshape(-1, *self.dims), fit.model.constant
        fields: dict[str, Any] = {"alpha": parts[:2], "beta": parts[2:4]}
        fields["B"] = [list(pair) for pair in zip(parts[4::2], parts[5::2])]
        fields["D"] = maps[0] if constant else np.zeros(self.dims)
        return Result(fields | ({"G": maps[constant:]} if "G" in fit else {}))

    def _by_table(self, sd: Result) -> list[Array]:
        tables: Sequence[Array] = [*sd["alpha"], *sd["beta"], *(m for p in sd["B"] for m in p)]
        last = [sd["D"]] * self.fit.model.constant + ([vec_r(sd["G"]).T] if "G" in sd else [])
        return [*(table for table in tables if table.size), *last]

    def standard_errors(self) -> list[Array]:
        return self._widened(self._by_table(self.fit["sd"]))

    def robust_errors(self) -> list[Array]:
        return self._widened(self._by_table(self.fit["sd.robust"]))

    def _widened(self, errors: list[Array]) -> list[Array]:
        if not (self.fit.stable and can_resample(self.fit)):
            return errors
        self.factors = shortfalls(self.fit, errors)
        return [factor * sd for factor, sd in zip(self.factors, errors)]

    def caveats(self) -> list[str]:
        widest = max(self.factors, default=1)
        return [f"a bootstrap widened some of them beyond sd, up to {widest:.2f} times"] * (
            widest > 1
        )


def _rounded(errors: Array, matrix: Array) -> Array:
    """Zero for an entry that the normalisation fixes."""
    return np.where(errors > 1e-8 * np.abs(matrix), errors, 0.0)

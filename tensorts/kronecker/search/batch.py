"""The alternating sweep for many sets of terms at once.

It serves the search for start values, so it need not take R's steps: it solves for one mode's
matrices of all terms together, which converges faster. A batch shares each read of the source.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from tensorts.kronecker.terms import Terms
from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat
from tensorts.numerics.moments import Source
from tensorts.support.typing import Array, Dims

#: Added to a unit diagonal, so that a start with collinear terms or cells can still move.
RIDGE = 1e-13


def _unit_ridge(grams: Array) -> Array:
    diagonal = np.einsum("...ii->...i", grams)
    diagonal += RIDGE * diagonal + (diagonal <= 0)
    return grams


class Batch:
    """A point is one row: each mode's matrices, then for a likelihood each mode's precision.

    The matrices are held for slices of unit size, so that no step depends on the data's units.
    The objective is the log of the mean squared residual, or of the generalised variance per cell.
    """

    def __init__(
        self,
        source: Source,
        counts: Dims,
        likelihood: bool,
        ranks: Dims | None = None,
        diagonal: bool = False,
    ) -> None:
        self.source, self.counts, self.likelihood = source, counts, likelihood
        self.dims, self.ranks, self.diagonal = source.sample.dims, ranks, diagonal
        self.n_terms, edges = sum(counts), np.cumsum([0, *counts]).tolist()
        self.lags = [(i + 1, slice(*edges[i : i + 2])) for i, count in enumerate(counts) if count]
        self.grams = self._balanced_grams()
        sizes = [1 / linalg.unit_scale(gram) for gram in self.grams]
        self.units = [np.outer(size, 1 / size) for size in sizes]
        self.edges = np.cumsum([0, *(n * d * d for n in (self.n_terms, 1) for d in self.dims)])
        #: The last mode is solved first, so its matrices need no extrapolating.
        self.moving = int(self.edges[len(self.dims) - 1])
        self.total = float(self._response(0, [np.eye(d)[None] for d in self.dims])[0].trace())

    def _balanced_grams(self) -> list[Array]:
        """Each mode's second moments, with the slices of the modes before it at unit size."""
        weights, grams = [np.eye(size)[None] for size in self.dims], []
        for mode in range(len(self.dims)):
            grams.append(self._response(mode, weights)[0])
            weights[mode] = np.diag(linalg.unit_scale(grams[-1]) ** 2)[None]
        return grams

    def pack(self, stacks: Sequence[Array], precisions: Sequence[Array]) -> Array:
        """Each of `stacks` is indexed by start and term, and each of `precisions` by start."""
        parts = [stack / unit for stack, unit in zip(stacks, self.units)]
        for part in parts[:-1]:
            norms = np.sqrt(np.einsum("brij,brij->br", part, part))[..., None, None]
            part /= np.where(norms > 0, norms, 1)
            parts[-1] *= norms
        return np.hstack(
            [flat(part) for part in (*parts, *precisions[: len(parts) * self.likelihood])]
        )

    def unpack(self, points: Array) -> tuple[list[Array], list[Array]]:
        parts = [points[:, a:b] for a, b in itertools.pairwise(self.edges)]
        shaped = zip(parts, self.dims, self.units)
        stacks = [part.reshape(-1, self.n_terms, d, d) * unit for part, d, unit in shaped]
        rest = zip(parts[len(self.dims) :], self.dims) if self.likelihood else ()
        return stacks, [part.reshape(-1, d, d) for part, d in rest]

    def read(self, point: Array) -> tuple[Terms, list[Array] | None]:
        """One point as terms and, for a likelihood, covariances."""
        stacks, precisions = self.unpack(point[None])
        noise = [np.linalg.inv(precision[0]) for precision in precisions]
        return Terms([stack[0] for stack in stacks], self.counts), [
            (matrix + matrix.T) / 2 for matrix in noise
        ] or None

    def _cross(self, left: int, right: int, mode: int, weights: Sequence[Array]) -> Array:
        """`Source.cross`, where the weights of the other modes may have several leading axes."""
        shape, size = weights[0].shape[:-2], self.dims[mode]
        rows = [weight.reshape(-1, *weight.shape[-2:]) for weight in weights]
        result = self.source.cross([(left, slice(0, len(rows[0])))], right, mode, rows)
        return result.reshape(*shape, size, size)

    def _response(self, mode: int, precisions: Sequence[Array]) -> Array:
        return self._cross(0, 0, mode, [p for k, p in enumerate(precisions) if k != mode])

    def _normal(
        self, stacks: list[Array], precisions: list[Array], mode: int
    ) -> tuple[Array, Array]:
        """The normal equations of `mode`, with the terms' matrices side by side."""
        n, size, others = len(stacks[0]), self.dims[mode], set(range(len(stacks))) - {mode}
        plain = [stacks[k] for k in sorted(others)]
        weighted = [
            precisions[k][:, None] @ stacks[k] for k in sorted(others) if precisions
        ] or plain
        cross = np.empty((n, size, self.n_terms, size))
        gram = np.empty((n, self.n_terms, size, self.n_terms, size))
        for lag, rows in self.lags:
            cross[:, :, rows] = self._cross(0, lag, mode, [w[:, rows] for w in weighted]).swapaxes(
                1, 2
            )
        for (left, a), (right, b) in itertools.combinations_with_replacement(self.lags, 2):
            weights = [p[:, a, None].mT @ w[:, None, b] for p, w in zip(plain, weighted)]
            block = self._cross(left, right, mode, weights).swapaxes(2, 3)
            gram[:, a, :, b], gram[:, b, :, a] = block, block.transpose(0, 3, 4, 1, 2)
        return cross.reshape(n, size, -1), gram.reshape(n, self.n_terms * size, -1)

    def _reduced(self, full: Array, cross: Array, total: Array | None, rank: int) -> Array:
        """Keep the leading principal components of the fit or, given `total`, canonical ones."""
        root = np.eye(full.shape[1]) if total is None else np.linalg.cholesky(total)
        inverse = np.linalg.inv(root)
        kept = np.linalg.eigh(inverse @ full @ cross.mT @ inverse.mT)[1][..., -rank:]
        return root @ kept @ (kept.mT @ inverse @ full)

    def _sweep(self, points: Array) -> tuple[Array, Array]:
        stacks, precisions = self.unpack(points)
        values, count = np.zeros(len(points)), self.source.n * self.source.sample.cells
        for mode, size in reversed(list(enumerate(self.dims))):
            cross, gram = self._normal(stacks, precisions, mode)
            best = np.linalg.solve(_unit_ridge(gram), cross.mT).mT
            total = self._response(mode, precisions) if precisions else None
            if self.ranks and self.ranks[mode] < size:
                best = self._reduced(best, cross, total, self.ranks[mode])
            stacks[mode] = best.reshape(-1, size, self.n_terms, size).swapaxes(1, 2)
            if total is not None:
                noise = (total - best @ cross.mT) * (size / count)
                noise = noise * np.eye(size) if self.diagonal else (noise + noise.mT) / 2
                sign, log_det = np.linalg.slogdet(noise)
                values += np.where(sign > 0, log_det / size, np.nan)
                precisions[mode] = np.linalg.inv(noise)
        if not precisions:
            values = np.log((self.total - np.vecdot(flat(best), flat(cross))) / count)
        return self.pack(stacks, precisions), values

    def sweep(self, points: Array) -> tuple[Array, Array]:
        """A start that meets a singular matrix gets an infinite objective, and stops no other."""
        try:
            with np.errstate(all="ignore"):
                points, values = self._sweep(points)
        except np.linalg.LinAlgError:
            if len(points) == 1:
                return points.copy(), np.full(1, np.inf)
            new, found = zip(*(self.sweep(point[None]) for point in points))
            return np.vstack(new), np.hstack(found)
        return points, np.where(np.isfinite(values + points.sum(axis=1)), values, np.inf)

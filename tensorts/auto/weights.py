"""From validation errors to the weights of an average."""

from collections.abc import Iterator, Sequence

import numpy as np

from tensorts.numerics.algebra import flat, index_blocks
from tensorts.support.typing import Array, Dims

#: An origin whose errors are larger than this many times the usual ones counts as that large.
CAP = 3.0
#: The weights are shrunk, with the strength `PULL`, toward the errors' power of minus `SHARPNESS`.
PULL, SHARPNESS = 0.1, 10
#: A cell's own errors count this much beside those of its slices. Its weights are shrunk toward
#: the common ones with the strength `CELL_PULL`.
OWN, CELL_PULL = 0.35, 0.4
#: The number of origins that those strengths hold for.
ORIGINS = 48
#: Inverse-error weights fall with this power of a candidate's errors: in the cell, in its slices
#: and in all cells. They count as `PLAIN` origins beside those of the regression.
POWERS, PLAIN = (1.25, 1.75, 2.0), 40
#: The first origin counts less than the last, by this much in the logarithm.
FADING = 0.3
#: The average and the best baseline weigh the same at this t-ratio, or at this relative gain.
CONVINCING, WORTHWHILE = 2.0, 0.05
#: A candidate whose mean weight is smaller is dropped.
LEAST = 0.005
#: The penalty on weights that do not add up to 1, and how many cells are weighted at a time.
SUM, BLOCK = 1e6, 64


class Losses:
    """From errors by candidate, origin, step and cell. Every step counts the same."""

    def __init__(self, errors: Array, dims: Dims, origins: Array) -> None:
        self.errors, self.dims = errors, dims
        stacked = np.moveaxis(errors, 0, 2)
        products = (stacked @ stacked.mT).astype(np.float64)
        squares = np.einsum("ohaa->oha", products)
        sizes = np.median(squares, axis=2)
        usual = np.median(sizes, axis=0)
        excess = np.divide(sizes, CAP * usual, out=np.ones_like(sizes), where=usual > 0).clip(1)
        by_step = (squares / excess[..., None]).mean(axis=0)
        self.units = excess * (np.maximum(by_step.min(1), 1e-10 * np.median(by_step, 1)) + 1e-30)
        counts = np.exp(FADING * (origins - origins[-1]) / max(np.ptp(origins), 1))
        self.units /= counts[:, None] / counts.mean()
        #: The products of the candidates' errors, by origin and over all.
        self.products = (products / self.units[..., None, None]).mean(axis=1)
        self.mean = self.products.mean(axis=0)

    def averaged(self, weights: Array) -> Array:
        """The errors of an average, whose weights are by cell and candidate."""
        return np.einsum("ca,aohc->ohc", weights.astype(self.errors.dtype), self.errors)

    def of(self, weights: Array) -> float:
        return float(np.mean((self.averaged(weights) ** 2).sum(axis=2) / self.units))

    def by_cell(self, common: Array, kept: Array) -> Array:
        """Each cell's products among the `kept`, over its loss under the `common` weights."""
        cells, scales = self.errors.shape[-1], (self.units**-0.5).astype(np.float32).ravel()
        result, weights = np.empty((cells, *[kept.sum()] * 2), np.float32), common[kept]
        for part in index_blocks(cells, BLOCK):
            rows = self.errors[kept, ..., part].reshape(len(weights), len(scales), -1)
            rows = np.multiply(rows.transpose(2, 0, 1), scales, order="C", dtype=np.float64)
            products = rows @ rows.mT
            losses = products @ weights @ weights
            result[part] = products / np.where(losses > 1e-12, losses, np.inf)[:, None, None]
        return result

    def local(self, products: Array, kept: Array) -> Iterator[Array]:
        """In blocks, each cell's `products` among the `kept`, blended with those of its slices."""
        grid, modes = products.reshape(*self.dims, *products.shape[1:]), range(len(self.dims))
        slices = [grid.mean(tuple(set(modes) - {k}), np.float64)[:, kept][..., kept] for k in modes]
        for part in index_blocks(len(products), BLOCK):
            places = np.unravel_index(np.arange(len(products))[part], self.dims)
            shared = sum(means[at] for means, at in zip(slices, places)) / len(slices)
            yield OWN * products[part][:, kept][..., kept] + (1 - OWN) * shared


def _on_simplex(products: Array, prior: Array, pull: float) -> Array:
    """For each of `products`, minimise ``w' products w + pull * |w - prior|^2`` over weights that
    add up to 1.

    That is a nonnegative regression, once a heavy penalty stands for the sum.
    """
    from scipy.optimize import nnls

    size, right = len(prior), pull * prior + SUM
    bordered = np.empty((len(products), size + 1, size + 1))
    bordered[:, :-1, :-1] = products + (pull * np.eye(size) + SUM)
    # Single precision may have cost the products their definiteness.
    np.einsum("cii->ci", bordered)[:, :-1] += 2e-7 * np.einsum("cii->c", products)[:, None]
    bordered[:, -1, :-1], bordered[:, :-1, -1], bordered[:, -1, -1] = right, right, 1e3 * SUM
    roots = np.linalg.cholesky(bordered).mT  # Its last column is the regression's target.
    weights = np.array([nnls(r[:-1, :-1], r[:-1, -1], maxiter=100 * size)[0] for r in roots])
    return weights / weights.sum(axis=1, keepdims=True)


def _by_cell(losses: Losses, common: Array, near: Array) -> Array:
    weights, kept = np.zeros((losses.errors.shape[-1], len(common))), near
    pull, products = (
        CELL_PULL * np.sqrt(ORIGINS / len(losses.products)),
        losses.by_cell(common, near),
    )
    for _ in range(2):
        weights[:] = 0
        blocks = losses.local(products, kept[near])
        weights[:, kept] = np.vstack([_on_simplex(each, common[kept], pull) for each in blocks])
        kept = weights.mean(axis=0) >= LEAST
    return weights


def _by_inverse_error(losses: Losses, priors: Array) -> Array:
    """By cell and candidate. Nothing is fitted, so a few origins cannot mislead them far."""
    own = np.einsum("aohc,aohc,oh->ac", losses.errors, losses.errors, 1 / losses.units) + 1e-12
    own = (own / np.median(own, axis=0)).reshape(-1, *losses.dims)
    axes = set(range(1, own.ndim))
    slices = sum(own.mean(axis=tuple(axes - {k}), keepdims=True) for k in axes)
    overall = (losses.mean.diagonal() + 1e-12).reshape(-1, *[1] * len(axes))
    logs = flat(np.asarray(sum(p * np.log(x) for p, x in zip(POWERS, (own, slices, overall)))))
    weights = priors[:, None] * np.exp((logs[priors > 0].min(axis=0) - logs).clip(max=0))
    return (weights / weights.sum(axis=0)).T


def choose_weights(losses: Losses, priors: Array, simple: Sequence[bool]) -> tuple[Array, Array]:
    """The weights for all cells at once, and for each. A prior of 0 leaves a candidate out.

    Where the average's gain is small and insignificant, the best `simple` model replaces it.
    """
    products, own = losses.products, np.where(priors > 0, losses.mean.diagonal() + 1e-12, np.inf)
    near, common = own < 10 * own.min(), np.zeros(len(own))
    prior = priors[near] * (own[near] / own.min()) ** -SHARPNESS
    pull = PULL * np.sqrt(ORIGINS / len(products))
    relative = losses.mean[np.ix_(near, near)] / own.min()
    common[near] = _on_simplex(relative[None], prior / prior.sum(), pull)[0]
    weights = np.vstack([common, _by_cell(losses, common, near)])
    plain, share = _by_inverse_error(losses, priors), PLAIN / (PLAIN + len(products))
    weights += share * (np.vstack([plain.mean(axis=0), plain]) - weights)
    if np.isfinite(baselines := np.where(simple, own, np.inf)).any():
        base = int(baselines.argmin())
        gains = products[:, base, base] - products @ weights[0] @ weights[0]
        # Neighbouring origins overlap, so they count as half as many.
        gain, error = max(gains.mean(), 0), gains.std() / np.sqrt(len(gains) / 2) + 1e-12
        fallback = 1 / (1 + (gain / error / CONVINCING) ** 4 + (gain / own[base] / WORTHWHILE) ** 2)
        weights *= 1 - fallback
        weights[:, base] += fallback
    cells = weights[1:] * (weights[1:].mean(axis=0) >= LEAST)
    cells = np.where(cells.any(axis=1, keepdims=True), cells, cells.mean(axis=0))
    return weights[0], cells / cells.sum(axis=1, keepdims=True)

"""Cells in which the average clearly loses to a baseline move toward that baseline."""

import numpy as np

from tensorts.auto.validation import RECENT
from tensorts.numerics.algebra import index_blocks
from tensorts.numerics.cellwise import quantile, robust_spread
from tensorts.support.typing import Array

#: The average loses clearly with this many times a baseline's squared error, at this t-ratio.
WORSE, CONVINCING = 1.5, 2.5
#: It has lost track of a cell if its last errors all pass this many robust deviations, on one side.
LOST = 2.5
#: So many cells are judged at a time.
BLOCK = 1024


def _best_share(ours: Array, theirs: Array) -> Array:
    """The baseline's weight that minimises the squared errors, which have cells last."""
    apart, axes = ours - theirs, tuple(range(ours.ndim - 1))
    return ((ours * apart).sum(axes) / (apart**2).sum(axes).clip(1e-30)).clip(0, 1)


def _over_all(ours: Array, baselines: Array, scored: Array) -> tuple[Array, Array]:
    losses, own = (baselines**2).sum(axis=2), (ours**2).sum(axis=1)
    best = losses.sum(axis=1).argmin(axis=0)
    theirs = np.take_along_axis(losses, best[None, None], 0)[0]
    # As a share of both, so that one origin cannot decide. Neighbours count as half as many.
    gains, counts = (own - theirs) / (own + theirs).clip(1e-30), scored.any(axis=1).sum(axis=0)
    ratios = gains.sum(axis=0) / np.sqrt((gains**2).sum(axis=0).clip(1e-30)) / np.sqrt(2)
    clear = (own.sum(axis=0) > WORSE * theirs.sum(axis=0)) & (ratios > CONVINCING) & (counts > 0)
    shares = _best_share(ours, np.take_along_axis(baselines, best[None, None, None], 0)[0])
    return best, shares * clear


def _of_late(ours: Array, baselines: Array, scored: Array) -> tuple[Array, Array]:
    """From one-step errors. A baseline cannot foresee a change, so the first of these is free."""
    earlier, usual = np.where(scored, ours, np.nan), np.zeros(ours.shape[1])
    if len(ours) > RECENT:
        usual = robust_spread(earlier[:-RECENT])
    if len(ours) > 6 * RECENT:  # Where errors come in bursts, it must be worse than those.
        usual = np.fmax(usual, quantile(np.abs(earlier[: -3 * RECENT]), 0.95) / LOST)
    last, theirs = ours[1 - RECENT :], baselines[:, 2 - RECENT :]
    lost = (np.abs(last) > LOST * usual).all(axis=0) & (np.ptp(np.sign(last), axis=0) == 0)
    losses = (theirs**2).sum(axis=1)
    best, clear = losses.argmin(axis=0), 3 * losses.min(axis=0) < (last[1:] ** 2).sum(axis=0)
    shares = _best_share(last[1:], np.take_along_axis(theirs, best[None, None], 0)[0])
    return best, shares * (lost & clear & (usual > 0))


def with_fallbacks(
    weights: Array, errors: Array, scored: Array, baselines: Array
) -> tuple[Array, Array]:
    """The weights by cell and candidate, and the share that each cell gave to the `baselines`.

    A cell is judged over all origins, and then on the last few.
    """
    parts = index_blocks(len(weights), BLOCK)
    found = [_moved(weights[k], errors[..., k], scored[..., k], baselines) for k in parts]
    moved, shares = map(np.concatenate, zip(*found))
    return moved, shares


def _moved(weights: Array, errors: Array, scored: Array, baselines: Array) -> tuple[Array, Array]:
    kept, cells, theirs = np.ones(len(weights)), np.arange(len(weights)), errors[baselines]
    for recent in (False, True) if len(baselines) and errors.shape[1] >= RECENT else ():
        ours = np.einsum("ca,aohc->ohc", weights, errors)
        if recent:
            best, shares = _of_late(ours[:, 0], theirs[:, :, 0], scored[:, 0])
        else:
            best, shares = _over_all(ours, theirs, scored)
        weights, kept = weights * (1 - shares[:, None]), kept * (1 - shares)
        weights[cells, baselines[best]] += shares
    return weights, 1 - kept

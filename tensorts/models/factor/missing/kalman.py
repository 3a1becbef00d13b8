"""A Kalman smoother for the factors, whose observations come as information about them."""

from collections.abc import Iterator

import numpy as np

from tensorts.numerics.linalg import symmetric_root
from tensorts.support import limits
from tensorts.support.typing import Array


class Kalman:
    """``f[t] = matrix @ (f[t-1], ..., f[t-P]) + shock``. The state holds P lags, newest first.

    Frame t multiplies the density by ``exp(scores[t] @ f - f @ grams[t] @ f / 2)``, so the work
    does not grow with its cells. The first factors have mean zero and covariance `prior`.
    """

    def __init__(self, matrix: Array, shocks: Array, prior: Array, grams: Array, scores: Array):
        (r, size), n = matrix.shape, len(scores)
        limits.require(f"smoothing {r} factors", 4 * n * size**2, "Lower the ranks or P. ")
        self.r, self.step = r, np.vstack([matrix, np.eye(size - r, size)])
        self.shocks = np.zeros((size, size))
        self.shocks[:r, :r] = shocks
        #: Given the frames up to each time.
        self.means, self.covariances = np.empty((n, size)), np.empty((n, size, size))
        mean, spread, one = np.zeros(size), np.kron(np.eye(size // r), prior), np.eye(r)
        for t, (gram, score) in enumerate(zip(grams, scores)):
            gain = np.linalg.solve(one + spread[:r, :r] @ gram, spread[:r]).T
            mean = self.means[t] = mean + gain @ (score - gram @ mean[:r])
            spread = spread - gain @ gram @ spread[:r]
            spread[:, :r], spread[:r] = gain, gain.T  # The same, without the cancellation.
            spread = self.covariances[t] = (spread + spread.T) / 2
            mean, spread = self.step @ mean, self.step @ spread @ self.step.T + self.shocks

    def _backward(self) -> Iterator[tuple[int, Array, Array]]:
        """From the last time but one: how a state follows the next, and its covariance then."""
        moved = self.step @ self.covariances[:-1]
        gains = np.linalg.solve(moved @ self.step.T + self.shocks, moved).swapaxes(1, 2)
        for t in range(len(gains) - 1, -1, -1):
            yield t, gains[t], self.covariances[t] - gains[t] @ moved[t]

    def smoothed(self) -> tuple[Array, Array]:
        """The factors' means and covariances, given every frame."""
        means, covariances = self.means.copy(), self.covariances.copy()
        for t, gain, rest in self._backward():
            means[t] += gain @ (means[t + 1] - self.step @ means[t])
            covariances[t] = rest + gain @ covariances[t + 1] @ gain.T
        return means[:, : self.r], covariances[:, : self.r, : self.r]

    def draw(self, normals: Array) -> Array:
        """One path of the factors, given every frame, from standard normals for each state."""
        path = self.means.copy()
        path[-1] += normals[-1] @ symmetric_root(self.covariances[-1])
        for t, gain, rest in self._backward():
            path[t] += gain @ (path[t + 1] - self.step @ path[t]) + normals[t] @ symmetric_root(
                rest
            )
        return path[:, : self.r]

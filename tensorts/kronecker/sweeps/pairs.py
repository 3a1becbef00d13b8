"""The equations from stored moments, one pair of terms at a time.

With few terms the time goes into calls, not arithmetic, and BLAS multiplies a matrix by a vector
several times faster than by two. So this makes as few calls as it can, all with single vectors.
"""

from tensorts.kronecker.sweeps.equations import Blocks, Equations, Precisions
from tensorts.kronecker.terms import Terms
from tensorts.numerics.moments import Moments


class PairEquations(Equations):
    source: Moments

    def __init__(self, source: Moments, start: Terms) -> None:
        super().__init__(source, start)
        rows, modes = range(len(self._lags)), range(len(start.dims))
        # These are views, so they follow the updates of the terms.
        self._rows = [[stack[row] for stack in self._stacks] for row in rows]
        self._turned = [[matrix.T for matrix in row] for row in self._rows]
        #: For each mode, the others from the outside in, so that each is at an end in its turn.
        self._orders = [[*modes[:mode], *modes[:mode:-1]] for mode in modes]

    def _cross(self, row: int, last: int, mode: int, precisions: Precisions) -> Blocks:
        own, lag, size = self._rows[row], self._lags[row], self.terms.dims[mode]
        weighted = [
            (k, own[k] if precisions is None else precisions[k].dot(own[k]))
            for k in self._orders[mode]
        ]
        blocks = []
        for other in range(last + 1):
            block, turned = self.source.paired(self._lags[other], lag), self._turned[other]
            for k, matrix in weighted:
                weight = (turned[k].dot(matrix) if other else matrix).ravel()
                if k < mode:
                    block = weight.dot(block.reshape(weight.size, -1))
                else:
                    block = block.reshape(-1, weight.size).dot(weight)
            blocks.append(block.reshape(size, size) if weighted else block.reshape(size, -1).copy())
        return blocks

import numpy as np
import pytest

from tensorts.factors.basis import TuckerBasis
from tensorts.factors.projection import Projector
from tensorts.factors.spaces import Unfolding
from tensorts.numerics import sample
from tensorts.numerics.algebra import flat, kron
from tensorts.numerics.sample import Numbers
from tests.helpers import close


class Counted(Numbers):
    frames_read = 0

    def read(self, start, stop):
        self.frames_read += stop - start
        return super().read(start, stop)


@pytest.mark.parametrize("dims", [(5,), (6, 4), (6, 1, 5), (4, 6, 3, 5)], ids=str)
def test_kept_projections_never_go_stale(dims):
    """Loadings are replaced or cut in any order, and compared with a Kronecker product."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(9, *dims))
    series, loadings = Projector(Numbers(x)), [rng.normal(size=(d, d)) for d in dims]
    for mode, skip in rng.integers(len(dims), size=(80, 2)):
        fresh = rng.normal(size=(dims[mode],) * 2) if rng.random() < 0.6 else loadings[mode]
        loadings[mode] = fresh[:, : rng.integers(dims[mode]) + 1].copy()
        matrices = [np.eye(dims[k]) if k == skip else q for k, q in enumerate(loadings)]
        close(flat(series.reduced(loadings, skip).read(0, 9)), flat(x) @ kron(matrices), 1e-12)
        close(flat(factors := series.factors(loadings)), flat(x) @ kron(loadings), 1e-12)
        close(flat(TuckerBasis(loadings).expand(factors)), flat(factors) @ kron(loadings).T, 1e-12)


@pytest.mark.parametrize("n_modes", [2, 3, 4])
def test_all_modes_but_one_share_a_pass(n_modes):
    counted = Counted(np.random.default_rng(0).normal(size=(20, *[5] * n_modes)))
    series, loadings = Projector(counted), [np.eye(5, 2) for _ in range(n_modes)]
    for mode in list(range(n_modes)) * (n_modes - 1):
        Unfolding("TIPUP", 1).measured_update(series, loadings, mode, 2)
    assert counted.frames_read == 20 * n_modes


@pytest.mark.parametrize("method", ["TIPUP", "TOPUP"])
@pytest.mark.parametrize("h0", [0, 1, 3])
@pytest.mark.parametrize("shape", [(30, 3, 4), (110, 64, 6, 8)], ids=str)
def test_spectra_in_blocks_are_those_of_the_papers_sums(method, h0, shape, monkeypatch):
    monkeypatch.setattr(sample, "MEMORY_BLOCK", 50)
    x = np.random.default_rng(1).standard_t(3, shape)
    found = Unfolding(method, h0).spectra(Numbers(x), range(x.ndim - 1))
    for mode, (values, vectors) in enumerate(found):
        frames, expected = np.moveaxis(x, mode + 1, 1).reshape(len(x), shape[mode + 1], -1), 0
        for lag in range(1, h0 + 1) or [0]:
            past, now = frames[: len(x) - lag], frames[lag:]
            if method == "TIPUP":
                moment = np.einsum("tia,tja->ij", past, now)
                expected += moment @ moment.T / len(now) ** 2
            else:
                mixed = np.tensordot(flat(now) @ flat(now).T, past, 1)
                expected += np.tensordot(past, mixed, ((0, 2), (0, 2))) / len(now) ** 2
        close(vectors * values @ vectors.T, expected, 1e-11)

import numpy as np
import pytest

import tensorts as ts
from tensorts.kronecker.sweeps import passes
from tensorts.kronecker.sweeps.alternation import alternate, equations_for
from tensorts.kronecker.terms import Terms
from tensorts.numerics.algebra import kron
from tensorts.numerics.moments import Frames, Moments
from tensorts.numerics.sample import Numbers
from tensorts.support.errors import InputError
from tests.helpers import close


def scatter_of(left, right, mode, precisions):
    weight = kron([np.eye(1), *(p for k, p in enumerate(precisions) if k != mode)])
    left, right = (np.moveaxis(x, mode + 1, 1) for x in (left, right))
    return sum(
        a.reshape(len(a), -1) @ weight @ b.reshape(len(b), -1).T for a, b in zip(left, right)
    )


def applied(frames, matrices):
    return (frames.reshape(len(frames), -1) @ kron(matrices).T).reshape(frames.shape)


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("kind", [Moments, Frames])
def test_equations_equal_the_dense_formulas_as_the_terms_change(kind, seed, monkeypatch):
    rng = np.random.default_rng(seed)
    dims = tuple(rng.integers(1, 5, size=seed % 4 + 1).tolist())
    xx = rng.standard_normal((20, *dims))
    xx.flags.writeable, original = False, xx.copy()
    monkeypatch.setattr("tensorts.numerics.moments.PIECE", 3 * xx[0].size)
    monkeypatch.setattr(passes, "KEPT", 8 * xx[0].size)
    start = Terms([rng.standard_normal((3, d, d)) for d in dims], (2, 0, 1))
    equations = equations_for(kind(Numbers(xx), (0, 1, 3)), start)
    terms, past = equations.terms, [xx[2:-1], xx[2:-1], xx[:-3]]
    given = [np.cov(rng.standard_normal((d, 9))).reshape(d, d) for d in dims] if seed > 7 else None
    precisions = given or [np.eye(d) for d in dims]
    for term in range(3):
        fitted = [applied(frames, terms.term(a)) for a, frames in enumerate(past)]
        residuals = xx[3:] - sum(fitted)
        for mode, size in enumerate(dims):
            others = [np.eye(size) if k == mode else m for k, m in enumerate(terms.term(term))]
            design = applied(past[term], others)
            cross, gram = equations.normal(term, mode, given)
            close(cross, scatter_of(residuals + fitted[term], design, mode, precisions))
            close(gram, scatter_of(design, design, mode, precisions))
            expected = scatter_of(residuals, residuals, mode, precisions) * size / xx[3:].size
            close(equations.covariance(mode, given, 17), expected)
        terms.stacks[-1][term] += 1
    assert np.array_equal(xx, original)


@pytest.mark.parametrize("likelihood", [False, True])
@pytest.mark.parametrize("dims", [(4, 5), (3, 2, 4)])
def test_frames_and_moments_take_the_same_steps(dims, likelihood):
    xx = ts.tenAR_sim(200, dims, 1, 2, 0.8, "mle", seed=1) * np.logspace(0, 2, dims[-1])
    noise = [np.eye(d) for d in dims] if likelihood else None
    frames, moments = (
        alternate(kind(Numbers(xx), (0, 1, 2)), Terms.scalar(0.5, dims, (1, 1)), noise, 40, 1e-4)
        for kind in (Frames, Moments)
    )
    assert frames.sweeps == moments.sweeps
    for ours, theirs in zip(frames.terms.stacks, moments.terms.stacks):
        close(ours, theirs)


@pytest.mark.parametrize("kind", [Moments, Frames])
def test_a_slice_that_is_fitted_exactly_is_named(kind):
    xx = np.random.default_rng(0).standard_normal((60, 3, 4))
    xx[:, 1] = xx[0, 1] * (1 + 1e-9 * xx[:, 0])
    equations = equations_for(kind(Numbers(xx), (0, 1)), Terms.scalar(1.0, (3, 4), (1,)))
    with pytest.raises(InputError, match="index 1 are constant, collinear or fitted exactly"):
        equations.covariance(0, [np.eye(3), np.eye(4)], 59)

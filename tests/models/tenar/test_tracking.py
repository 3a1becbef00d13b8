"""Following an optimum from one rolling window to the next."""

import numpy as np
import pytest

import tensorts as ts
from tensorts.kronecker.terms import Terms
from tensorts.models.tenar.model import TenAR
from tensorts.models.tenar.tracking import Tracker
from tensorts.numerics.algebra import kron
from tensorts.numerics.moments import Moments
from tensorts.numerics.sample import Numbers
from tests.helpers import close


@pytest.mark.parametrize("method", ["LSE", "MLE"])
@pytest.mark.parametrize("signal", [False, True])
def test_tracking_reaches_the_optimum_of_plain_sweeps_in_fewer(method, signal):
    rng = np.random.default_rng(0)
    xx = ts.tenAR_sim(90, (3, 2, 3), 1, 1, 0.7, seed=2) if signal else rng.standard_t(3, (90, 3, 4))
    model = TenAR(method=method, tol=1e-9, niter=2000)
    first, *later = (Moments(Numbers(xx[:stop]), (0, 1)) for stop in range(78, 90))
    plain = tracked = model.solve(first, None)
    tracker, sweeps = Tracker(plain), np.zeros(2)
    for source in later:
        source.sample.cache["tracker"] = tracker
        plain = model.solve(source, plain.terms, plain.covariances)
        tracked = model._follow(source, tracked)
        close(kron(tracked.terms.term(0)), kron(plain.terms.term(0)), 1e-6)
        sweeps += tracked.sweeps, plain.sweeps
    assert sweeps[0] < sweeps[1]


def test_tracking_leaves_an_unconverged_window_to_plain_sweeps():
    source = Moments(Numbers(np.random.default_rng(0).standard_normal((50, 3, 4))), (0, 1))
    last = TenAR(niter=2).solve(source, None)
    assert Tracker(last).follow(source, last, 150, 1e-6) is None


def test_no_mixture_leads_back_to_a_point_that_repels_the_iteration():
    zero = Terms.scalar(0.0, (1,), (1,))
    tracker = Tracker(TenAR().solve(Moments(Numbers(np.ones((5, 1))), (0, 1)), zero))
    point = np.array([0.1])
    for _ in range(25):  # The fixed point at 0 repels, and the one at 1 attracts.
        point = tracker.next(point, 0.3 * point * (1 - point**2))
    close(abs(point), [1.0], 1e-6)

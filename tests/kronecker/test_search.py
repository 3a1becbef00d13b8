"""The search for the best optimum, against long runs of the plain solvers from random starts."""

import warnings

import numpy as np
import pytest

import tensorts as ts
from tensorts.kronecker.search.starts import hierarchical_svd
from tensorts.numerics.algebra import kron as kron_c
from tensorts.support.errors import OptimumWarning
from tests.helpers import close, covariates, phi, series


def rough(seed):
    """Heavy tails and unequal scales, which give the objective several optima."""
    rng = np.random.default_rng(seed)
    return rng.standard_t(3, (100, 4, 4)) * rng.uniform(0.5, 2, (4, 4))


TRAPPED = rough(12)
FITS = {
    "LSE": lambda xx, **k: ts.tenAR_est(xx, **k),
    "MLE": lambda xx, **k: ts.tenAR_est(xx, method="MLE", **k),
    "MAR": lambda xx, **k: ts.matAR_RR_est(xx, "MLE", **k),
    "MARAC": lambda xx, **k: ts.MARAC_est(xx, covariates(len(xx)), lambda_=0.1, **k),
}


def quietly(function, *args, **kwargs):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ts.TensortsWarning)
        return function(*args, **kwargs)


def squares(fit):
    return float((np.asarray(fit.residuals) ** 2).sum())


@pytest.mark.parametrize("name", FITS)
def test_a_plain_fit_warns_and_a_search_does_better(name):
    xx = rough(17) if name == "MARAC" else TRAPPED
    with pytest.warns(OptimumWarning, match="search=True") as caught:
        plain = FITS[name](xx)
    best = FITS[name](xx, search=True)
    assert caught[0].filename == __file__ and best.converged
    table = best.optima.to_frame()
    assert table.chosen[0] and table.plain.sum() == 1 and not table.plain[0]
    if name == "MARAC":
        close(table.gap[table.plain].item(), 99 * (plain.objective[-1] - best.objective[-1]))
    elif name != "LSE":
        assert table.gap[table.plain].item() == pytest.approx(best.loglik - plain.loglik, rel=0.02)
    else:
        close(table.variance[0], squares(best) / (99 * 16))


@pytest.mark.parametrize("method", ["LSE", "MLE"])
@pytest.mark.parametrize(("dims", "P"), [((3, 4), 2), ((2, 3, 2), 1)])
def test_on_noise_no_long_run_beats_the_search(dims, P, method):
    rng = np.random.default_rng(3)
    xx = rng.standard_t(4, (120, *dims)) * rng.uniform(0.3, 3, dims)
    best = ts.tenAR_est(xx, P=P, method=method, search=True)
    score = (lambda fit: -fit.loglik) if method == "MLE" else squares
    runs = []
    for _ in range(12):
        start = [[[rng.standard_normal((d, d)) for d in dims]] for _ in range(P)]
        runs.append(score(quietly(ts.tenAR_est, xx, 1, P, method, start, niter=400)))
    assert best.converged and score(best) <= min(runs) + 1e-3 < max(runs)


@pytest.mark.parametrize("method", ["RRLSE", "RRMLE"])
def test_reduced_ranks(method):
    rng, xx = np.random.default_rng(1), np.random.default_rng(5).standard_normal((150, 4, 5))
    best = ts.matAR_RR_est(xx, method, k1=1, k2=2, search=True)
    score = (lambda fit: -fit.loglik) if method == "RRMLE" else squares
    starts = [(rng.standard_normal((4, 4)), rng.standard_normal((5, 5))) for _ in range(15)]
    runs = [score(quietly(ts.matAR_RR_est, xx, method, *pair, k1=1, k2=2)) for pair in starts]
    assert score(best) <= min(runs) + 0.02 < max(runs)
    assert [np.linalg.matrix_rank(best[key]) for key in ("A1", "A2")] == [1, 2]


def test_a_projection_of_three_modes():
    xx = np.random.default_rng(2).standard_normal((200, 3, 3, 3))
    var = ts.tenAR_est(xx, method="VAR").coef[0]

    def distance(**options):
        return np.linalg.norm(phi(quietly(ts.tenAR_est, xx, method="PROJ", **options).A) - var)

    runs = [distance(seed=seed) for seed in range(15)]
    assert distance(search=True) <= min(runs) + 1e-6 < max(runs) - 1e-3


def test_the_check_is_off_for_r_and_for_given_starts():
    start = [[[np.eye(4), np.eye(4)]]]
    trapped = ts.tenAR_est(TRAPPED, r_compat=True), ts.tenAR_est(TRAPPED, init_A=start)
    assert min(map(squares, trapped)) > 1.003 * squares(ts.tenAR_est(TRAPPED, search=True))
    with pytest.raises(ts.InputError, match="pass only one"):
        ts.tenAR_est(TRAPPED, search=True, r_compat=True)


@pytest.mark.parametrize("search", [False, True])
def test_rs_stream_is_left_where_r_leaves_it(search):
    def next_draw(**options):
        ts.set_seed(7)
        return ts.tenAR_est(series((2, 3, 2)), **options), ts.rnorm(1)

    (as_r, expected), (fit, found) = next_draw(r_compat=True), next_draw(search=search)
    assert found == expected
    close(phi(fit.A), phi(as_r.A))


def test_a_search_repeats_itself_and_ignores_units():
    units = np.array([1e-4, 1, 1e5, 1])[:, None] * np.array([1, 1e3, 1, 1e-2])
    first, again, scaled = (
        FITS["MLE"](x, search=True) for x in (TRAPPED, TRAPPED, TRAPPED * units)
    )
    assert (phi(first.A) == phi(again.A)).all()
    close(ts.predict(scaled) / units, ts.predict(first), 1e-4)


def test_every_window_searches_and_the_setting_is_stored(tmp_path):
    fit = ts.tenAR_est(TRAPPED, search=True)
    ts.write_rds(fit, tmp_path / "fit.rds")
    back = ts.read_rds(tmp_path / "fit.rds")
    assert back.optima.to_frame().equals(fit.optima.to_frame())
    expected = ts.predict(ts.tenAR_est(TRAPPED[:99], search=True))
    close(ts.predict(back, rolling=True, n0=98)[1:], expected, 1e-4)


def test_terms_that_diverge_and_cancel_are_named():
    # The real part of (a + ib) in each mode has no best approximation by two terms.
    a, b = 0.5 * np.eye(2), np.array([[0.0, 0.5], [-0.5, 0.0]])
    terms = [[a, a, a], [a, b, -b], [b, a, -b], [b, b, -a]]
    xx = ts.tenAR_sim(2000, A=[terms], cov="iid", seed=1)
    with pytest.warns(ts.ConvergenceWarning, match="diverge and cancel.*fewer terms"):
        ts.tenAR_est(xx, R=2, search=True)


def test_the_hierarchical_svd_recovers_a_kronecker_product():
    roots = [np.random.default_rng(d).standard_normal((d, d)) for d in (3, 2, 2)]
    whole = kron_c([root @ root.T for root in roots])
    parts = hierarchical_svd(whole, (3, 2, 2))
    close(kron_c(parts), whole)
    assert all(np.linalg.eigvalsh(part)[0] > 0 for part in parts)


@pytest.mark.parametrize("select", [ts.tenAR_select, ts.matAR_RR_select])
def test_selection_by_likelihood_ignores_units(select):
    xx = series(t=150)
    options = {"P_max": 2, "R_max": 2, "method": "MLE"} if select is ts.tenAR_select else {}
    plain, scaled = (select(x, **options) for x in (xx, xx * np.array([1, 1e3, 1])[:, None]))
    column = "IC1" if options else "BIC"
    assert np.ptp(plain.table[column] - scaled.table[column]) < 1e-4
    assert plain.fit.model.describe() == scaled.fit.model.describe()


def test_selection_searches_unless_told_not_to():
    assert ts.matAR_RR_select(TRAPPED, "RRLSE").fit.model.search
    assert "optima" in ts.tenAR_select(TRAPPED, 1, 1).fit
    assert "optima" not in ts.tenAR_select(series(), 1, 1, search=False).fit


def test_low_tucker_ranks():
    xx = rough(12)
    with pytest.warns(OptimumWarning, match="search=True"):
        plain = ts.LRTAR_est(xx, "LTR", (1, 1, 1, 1))
    best = ts.LRTAR_est(xx, "LTR", (1, 1, 1, 1), search=True)
    # With every rank 1 this is the reduced-rank matrix autoregression.
    same = ts.matAR_RR_est(xx, "RRLSE", k1=1, k2=1, search=True)
    assert squares(plain) > squares(best) == pytest.approx(squares(same), rel=1e-6)

"""The Huber losses, against RTFA, their estimating equations and simulations."""

import json

import numpy as np
import pytest
from scipy import optimize, special, stats

import tensorts as ts
from tests.designs.robust_factors import RANKS, draw, loading_error
from tests.helpers import close, labelled
from tests.reference.record_rtfa import CASES, RECORDING, data

LOSSES = ("huber", "huber_cells")
each_loss = pytest.mark.parametrize("loss", LOSSES)


def drawn(noise="multivariate t(3)", seed=0, dims=(10, 9), t=120, **options):
    return draw(np.random.default_rng(seed), noise, dims, t, **options)


@pytest.mark.parametrize("key", CASES)
@pytest.mark.parametrize(("loss", "method"), [("squared", "iPE"), ("huber", "HUBER")])
def test_h0_zero_is_rtfa(key, loss, method):
    x, expected = data(key), json.loads(RECORDING.read_text())[key][method]
    fit = ts.tenFM_est(x, CASES[key][1], h0=0, tol=1e-14 if loss == "squared" else 1e-11, loss=loss)
    assert loading_error(fit.Q, map(np.array, expected["Q"])) < 1e-7
    found = ts.tenFM_rank(x, h0=0, rank="ER", loss=loss).factor_num
    assert found.tolist() == expected["factor.num"]


@pytest.mark.parametrize(("method", "t"), [("TIPUP", 60), ("TOPUP", 60), ("TOPUP", 25)])
def test_lagged_products_have_the_stated_weights(method, t):
    x = drawn(t=t, strength=2)[0]
    fit = ts.tenFM_est(x, RANKS, 2, method, tol=1e-11, loss="huber")
    norms = np.linalg.norm(x - fit.x_hat, axis=(1, 2))
    close(w := fit.weights, np.minimum(1, np.median(norms) / norms))
    y, total = x @ fit.Q[1], 0
    for h in 1, 2:
        outer = np.einsum("t,tia,tjb->iajb", w[:-h] ** 2 * w[h:], y[:-h], y[h:]) / (t - h)
        moment = np.einsum("iaja->ij", outer) if method == "TIPUP" else outer.reshape(10, -1)
        total = total + moment @ moment.T
    assert loading_error(fit.Q[:1], [np.linalg.eigh(total)[1][:, -3:]]) < 1e-8


def test_cells_solve_every_huber_regression():
    x = drawn("independent t(3)")[0]
    fit = ts.tenFM_est(x, RANKS, h0=0, tol=1e-18, maxiter=500, loss="huber_cells")
    (R, C), F, c = fit.Q, fit.Ft, fit.threshold

    def solved(design, y):
        options = {"loss": "huber", "f_scale": c, "xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14}
        start = np.zeros(design.shape[1])
        return optimize.least_squares(
            lambda b: design @ b - y, start, lambda b: design.copy(), **options
        ).x

    close(F[5].ravel(), solved(np.kron(R, C), x[5].ravel()), 1e-6)
    close(R[2], solved(np.einsum("tab,jb->tja", F, C).reshape(-1, 3), x[:, 2].ravel()), 1e-6)
    close(C[4], solved(np.einsum("tab,ia->tib", F, R).reshape(-1, 3), x[:, :, 4].ravel()), 1e-6)
    errors = x - fit.x_hat
    close(fit.weights, np.minimum(1, c / np.abs(errors)))
    close(fit.fnorm_resid, np.sum(errors**2) / np.sum(x**2))
    expected = stats.norm.expect(lambda z: min(z * z, 1.345**2)) * (c / 1.345) ** 2
    close(np.sum(errors.clip(-c, c) ** 2) / (120 * 81), expected, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("h0", [0, 1])
@pytest.mark.parametrize(
    ("noise", "loss", "most"),
    [
        ("normal", "huber", 1.05),
        ("normal", "huber_cells", 1.05),
        ("multivariate t(3)", "huber", 0.7),
        # No estimator's ratio tends to less than 0.707 here.
        ("independent t(3)", "huber_cells", 0.76),
        ("1% of cells off by 50", "huber_cells", 0.25),
    ],
)
def test_loading_error_beside_least_squares(noise, loss, most, h0):
    errors = np.zeros(2)
    for seed in range(12):
        x, Q, _ = drawn(noise, seed, (20, 20), 200)
        errors += [
            loading_error(ts.tenFM_est(x, RANKS, h0, loss=k).Q, Q) for k in (loss, "squared")
        ]
    assert errors[0] <= most * errors[1]


@pytest.mark.parametrize("iterate", [True, False])
@pytest.mark.parametrize(
    ("loss", "place"), [("huber", (50,)), *((k, (t, 2, 3)) for k in LOSSES for t in (50, -1))]
)
def test_a_huge_error_moves_neither_loadings_nor_forecasts(loss, place, iterate):
    x, Q, _ = drawn("normal", strength=2)
    clean = ts.tenFM_est(x, RANKS, iter=iterate, loss=loss)
    x[place] += 1e6 * ts.rnorm(x.shape, seed=1)[place]
    fit = ts.tenFM_est(x, RANKS, iter=iterate, loss=loss)
    assert loading_error(ts.tenFM_est(x, RANKS, iter=False).Q, Q) > 0.3
    assert loading_error(fit.Q, Q) < 1.2 * loading_error(clean.Q, Q)
    assert np.median(fit.weights[place[: fit.weights.ndim]]) < 1e-4
    expected = ts.predict(clean)
    gap = np.linalg.norm(ts.predict(fit) - expected) / np.linalg.norm(expected)
    # Without its last frame, a forecast falls back on the mean.
    assert gap < (1.1 if loss == "huber" and place[0] == -1 else 0.2)


@each_loss
def test_an_outlying_last_level_does_not_spread_to_other_cells(loss):
    x = drawn("normal", strength=2)[0].cumsum(axis=0)
    fit = ts.tenFM_est(x[:-1], RANKS, loss=loss, difference=1)
    changes = ts.tenFM_est(np.diff(x[:-1], axis=0), RANKS, loss=loss)
    x[-1, 0, 0] += 1e5
    step = ts.predict(fit, xx=x, P=2) - x[-1]
    close(step, ts.predict(changes, xx=np.diff(x, axis=0), P=2), 1e-6)
    assert np.abs(step).max() < 20


@each_loss
def test_fitted_values_are_the_one_step_forecasts(loss):
    x = drawn()[0]
    fit = ts.tenFM_est(x, RANKS, loss=loss, demean=True)
    close(fit.fitted[-20:], [ts.predict(fit, xx=x[:t])[0] for t in range(100, 120)])


@each_loss
@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_units_do_not_matter_and_the_data_is_left_alone(loss, unit):
    x = drawn()[0]
    x.flags.writeable = False
    plain, scaled = (ts.tenFM_est(k * x, RANKS, loss=loss) for k in (1, unit))
    close(scaled.weights, plain.weights, 1e-6)
    close(ts.predict(scaled), unit * ts.predict(plain), 1e-5)


@each_loss
def test_awkward_series(loss):
    x, Q, common = drawn()
    assert loading_error(ts.tenFM_est(common, RANKS, loss=loss).Q, Q) < 1e-5
    assert (ts.tenFM_est(x, (10, 9), loss=loss).weights == 1).all()
    assert ts.tenFM_est(x[:, 0], [3], loss=loss).Ft.shape == (120, 3)
    assert ts.tenFM_est(x[:4], (1, 1), h0=0, loss=loss).converged
    x[:70] = 0
    assert loading_error(ts.tenFM_est(x, RANKS, loss=loss).Q, Q) < 0.3


@each_loss
def test_a_streamed_series_gives_the_same(loss):
    import dask.array

    x = drawn()[0]
    fit = ts.tenFM_est(dask.array.from_array(x, chunks=(50, -1, -1)), RANKS, loss=loss)
    close(fit.weights, ts.tenFM_est(x, RANKS, loss=loss).weights)


@each_loss
@pytest.mark.parametrize("rank", ["IC", "ER"])
def test_ranks_under_heavy_tails(loss, rank):
    x = drawn(dims=(15, 12), t=200, strength=3)[0]
    x[60, 3, 4] += 1e4
    assert tuple(ts.tenFM_rank(x, rank=rank, unit_free=True, iter=False).factor_num) != RANKS
    assert tuple(ts.tenFM_rank(x, rank=rank, unit_free=True, loss=loss).factor_num) == RANKS


@each_loss
@pytest.mark.parametrize("options", [{}, {"difference": 1, "standardise": True}])
def test_labels_summary_backtest_and_storage(loss, options, tmp_path):
    x = labelled(drawn(strength=2)[0])
    fit = ts.tenFM_est(x, RANKS, loss=loss, **options)
    assert fit.weights.dims == x.dims[: 1 if loss == "huber" else 3]
    assert fit.weights.time.equals(x.time[len(options) // 2 :])
    assert f"loss={loss!r}" in repr(fit.summary())
    ts.write_rds(fit, tmp_path / "fit.rds")
    back = ts.read_rds(tmp_path / "fit.rds")
    assert back.model == fit.model
    assert back.weights.equals(fit.weights)
    assert ts.forecast(back, 2).upper.equals(ts.forecast(fit, 2).upper)
    result = ts.backtest(x, {"robust": ("TenFM", {"r": RANKS, "loss": loss, **options})}, n0=119)
    expected = ts.predict(ts.tenFM_est(x[:119], RANKS, loss=loss, **options))
    close(np.ravel(result.forecasts["robust"]), np.ravel(expected))


@each_loss
def test_refusals_and_the_limit(loss):
    x = drawn()[0]
    with pytest.warns(ts.ConvergenceWarning, match="maxiter=1 passes"):
        assert not ts.tenFM_est(x, RANKS, maxiter=1, loss=loss).converged
    incomplete = np.where(x > 3, np.nan, x)
    for function in ts.tenFM_est, ts.tenFM_rank:
        with pytest.raises(ts.InputError, match="cannot go with r_compat"):
            function(x, RANKS, loss=loss, r_compat=True)
        with pytest.raises(ts.InputError, match="has missing values"):
            function(incomplete, RANKS, loss=loss, allow_missing=True)
        with pytest.raises(ts.InputError, match="loss must be"):
            function(x, RANKS, loss="tukey")


@pytest.mark.parametrize("usual", [0.0, 5.0])
def test_cells_keep_a_sound_scale_where_most_values_tie(usual):
    """Values that merely differ from the tie keep their weight, and a gross error loses it."""
    x = usual + (drawn("normal")[0] > 1)
    plain = ts.tenFM_est(x, (1, 1), h0=0)
    x[50, 2, 3] = 1e4
    fit = ts.tenFM_est(x, (1, 1), h0=0, loss="huber_cells")
    assert (x == usual).mean() > 0.75 and 1 < fit.threshold < 2
    assert (fit.weights < 0.9).sum() == 1 and fit.weights[50, 2, 3] < 1e-3
    assert loading_error(fit.Q, plain.Q) < 0.02


def test_a_later_window_with_missing_values_is_refused_too():
    x = drawn()[0]
    x[-3, 0, 0] = np.nan
    with pytest.raises(ts.InputError, match="has missing values"):
        ts.backtest(
            x, {"robust": ("TenFM", {"r": RANKS, "loss": "huber"})}, 115, allow_missing=True
        )


def test_cells_say_where_they_are_the_wrong_loss():
    x = drawn("normal")[0]
    with pytest.warns(ts.TensortsWarning) as caught:
        ts.tenFM_est(x * np.repeat([1, 1e3], [6, 3]), (1, 1), loss="huber_cells")
    assert "cells differ in scale" in str(caught.pop(ts.ModelWarning).message)
    x[50] *= 300
    with pytest.warns(ts.TensortsWarning) as caught:
        ts.tenFM_est(x, RANKS, loss="huber_cells")
    assert "1 frame(s) of x are outlying in most cells" in str(caught.pop(ts.ModelWarning).message)


def test_simulated_noise_is_student():
    Ft = np.ones((3000, 1, 1))
    frames, cells = (
        ts.tenFM_sim(Ft, (2, 3), 0, df=3, tails=k, seed=1) for k in ("frames", "cells")
    )
    assert stats.kstest((frames**2).mean(axis=(1, 2)), stats.f(6, 3).cdf).pvalue > 0.01
    assert stats.kstest(special.stdtr(3, cells.ravel()), "uniform").pvalue > 0.01
    assert abs(stats.spearmanr(cells[:, 0, 0] ** 2, cells[:, 1, 1] ** 2).statistic) < 0.05
    with pytest.raises(ts.InputError, match="needs df"):
        ts.tenFM_sim(Ft, (2, 3), tails="cells")
    with pytest.raises(ts.InputError, match="df must"):
        ts.tenFM_sim(Ft, (2, 3), df=0)

from functools import partial

import numpy as np
import pytest
from statsmodels.tsa.api import VAR

import tensorts as ts
from tensorts.fits.dynamics.process import DenseProcess
from tensorts.forecasting.variances import Inflation, forecast_variances
from tensorts.structural import bias
from tests.designs import intervals as study
from tests.designs.common import average, replicate
from tests.helpers import close, every_model, fit_of, labelled, series, vec


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "t", "reps"),
    [
        ("VAR, 4 x 5, 0.5 I", 60, 150),
        ("VAR, 4 x 5, 0.8 I, demeaned", 60, 300),
        ("TenAR(2), MLE", 150, 80),
        ("Factor model", 150, 60),
        ("LRTAR, LTR", 150, 60),
    ],
)
def test_forecast_intervals_cover(name, t, reps):
    shares = average(replicate(partial(study.forecast_run, name, t), reps))
    assert all(0.93 <= share <= 0.97 for share in shares.values()), shares


def test_the_recursion_is_the_double_sum():
    rng, r, s = np.random.default_rng(0), 0.6, 0.5
    matrix, root = rng.standard_normal((2, 3, 3)) / 2
    weights = [np.linalg.matrix_power(matrix, j) @ root.T for j in range(4)]

    def variance(h):
        total = 0
        for i, j in np.ndindex(h, h):
            trace = r ** abs(i - j) * s ** (h - 1 - max(i, j))
            total += ((i == j) + 0.3 * trace + 0.1) * np.diag(weights[i] @ weights[j].T)
        return 0.9 * total

    inflation = Inflation(0.9, 0.3, 0.1, r, s)
    found = forecast_variances(DenseProcess(matrix, (3,)), [root], 4, inflation)[1]
    close(found, [variance(h) for h in range(1, 5)])


def test_the_added_variance_is_near_the_asymptotic_one_of_statsmodels():
    xx = study.own_past(0.7, (2, 3), 2000, np.random.default_rng(0))
    result, theirs = ts.forecast(study.VAR(xx, demean=True), 4), VAR(vec(xx)).fit(1)
    added = np.einsum("hii->hi", theirs._omega_forc_cov(4)) / 1999
    # Ours adds it twice to the variance of the residuals over n, then widens to Student's t.
    ours = vec(result.se**2 / (1 + 2 / 1990) - result.noise_se**2 * 1993 / 1999) / 2
    assert ours.mean(axis=1) == pytest.approx(added.mean(axis=1), rel=0.05)


def test_standard_errors_follow_the_units_of_each_cell():
    units = np.logspace(-5, 5, 12).reshape(3, 4)
    plain, scaled = (ts.forecast(study.VAR(series() * u), 3).se for u in (1, units))
    close(scaled / units, plain, 1e-6)


def test_a_fit_with_no_freedom_left_warns():
    with pytest.warns(ts.ModelWarning) as caught:
        ts.forecast(study.VAR(series()[:16]))
    assert "3 degrees of freedom" in str(caught[-1].message)


def test_the_bootstrap_balances_the_tails_of_skewed_noise():
    shares = average(replicate(partial(study.tail_run, "exponential", 400, 30), 10))
    assert shares["normal", 1, "below"] < 0.002 and shares["normal", 1, "above"] > 0.04
    drawn = [share for key, share in shares.items() if key[0] == "bootstrap"]
    assert all(0.005 < share < 0.035 for share in drawn), shares


@every_model
@pytest.mark.filterwarnings("ignore::tensorts.ConvergenceWarning")
def test_under_gaussian_noise_the_two_methods_agree(name):
    fit = fit_of(name, labelled(series() + 5), demean=True)
    z = {"z": np.ones((1, 2))} if name == "MARAC" else {}
    normal = ts.forecast(fit, 2, 0.8, **z)
    drawn = ts.forecast(fit, 2, 0.8, method="bootstrap", n_boot=5, **z)
    assert drawn.mean.identical(normal.mean)
    for key in "lower", "upper":
        assert abs((drawn[key] - normal[key]) / normal.se).mean() < 0.15


def test_a_bootstrap_forecast_is_seeded_and_plotted_as_it_is():
    run = partial(ts.forecast, fit_of("VAR"), 2, method="bootstrap", n_boot=20)
    result = run()
    assert np.array_equal(result.upper, run().upper) and (result.upper != run(seed=2).upper).any()
    edge = ts.plot_forecast(result).axes[1].collections[-1].get_paths()[0].vertices[:, 1]
    assert np.isin(result.upper[:, 0, 1], edge).all()
    with pytest.raises(ts.InputError, match=r"forecast with level=0\.7"):
        ts.plot_forecast(result, levels=0.7)
    with pytest.raises(ts.InputError, match="method"):
        run(method="exact")


@pytest.mark.slow
@pytest.mark.parametrize(("level", "low", "high"), [(0.95, 0.87, 0.98), (0.5, 0.35, 0.6)])
def test_bands_cover_at_their_level_where_the_bias_is_large(level, low, high):
    run = partial(study.band_run, "VAR", 0.8, (4, 5), 115, 50, level=level)
    shares = average(replicate(run, 8))
    assert all(low <= shares[which, h] <= high for which in ("own", "all") for h in (1, 3)), shares


def test_large_processes_get_the_same_bands_without_a_matrix(monkeypatch):
    run = partial(ts.irf, fit_of("LSE"), 3, (0, 1), "generalised", n_boot=bias.FEW)
    dense = run()
    monkeypatch.setattr(bias, "DENSE_NUMBERS", 0)
    monkeypatch.setattr(DenseProcess, "step", None)
    structured = run()
    for key in "corrected", "lower", "upper":
        close(structured[key], dense[key])

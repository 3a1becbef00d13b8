"""What chooses the penalty and the threshold."""

from functools import partial

import numpy as np
import pytest

import tensorts as ts
from tensorts.models.lrtar import path
from tests.designs import lrtar as study
from tests.designs.common import average, replicate
from tests.helpers import close


def sample():
    return ts.LRTAR_sim(400, (4, 4), (2, 2, 2, 2), seed=1)


@pytest.mark.parametrize("unit", [1e-6, 0.5, 1e6])
def test_the_defaults_find_the_ranks_in_any_units(unit):
    fit = ts.LRTAR_est(unit * sample())
    assert fit.ranks == (2, 2, 2, 2)
    close(fit.A, ts.LRTAR_est(sample()).A, 1e-4)


@pytest.mark.slow
def test_the_defaults_find_a_signal_that_bic_penalises_too_much():
    run = partial(study.ranks_run, (3, 3, 3), (2,) * 6, 70, 1)
    assert average(replicate(run, 2)) == {"defaults": 1, "paper": 0}


@pytest.mark.parametrize("kind", ["normal", "t(3)", "common shock", "unequal scales"])
def test_white_noise_gives_the_zero_model(kind):
    run = partial(study.white_noise_run, kind, (3, 4), 100, ["auto"])
    assert average(replicate(run, 5))["auto"] == 0


def test_the_early_end_of_the_path_keeps_the_choice(monkeypatch):
    xx = ts.LRTAR_sim(40, (5, 5), (1, 1, 1, 1), seed=1)
    short = ts.LRTAR_est(xx)
    monkeypatch.setattr(path, "_has_turned", lambda *_: False)
    whole = ts.LRTAR_est(xx)
    assert short.lambda_ == whole.lambda_ and len(short.path.df) < len(whole.path.df)


def test_the_price_of_auto_is_weighted_by_the_noise_along_the_fit():
    xx = study.white_noise("common shock", (2, 3), 200, np.random.default_rng(0))
    xx[1:] += 0.6 * xx[:-1]
    fit = ts.LRTAR_est(xx, "MN")
    errors, fitted = fit.res.reshape(199, 6), (xx[1:] - fit.res).reshape(199, 6)
    noise = errors - fitted * np.sum(errors * fitted) / np.sum(fitted**2)
    weight = np.mean((noise @ fitted.T) ** 2) / np.mean(fitted**2) / np.mean(noise**2) / 6
    expected = 199 * 6 * np.log(np.mean(errors**2)) + (1 + weight) * fit.df
    assert weight > 2 and fit.path.auto.min() == pytest.approx(expected, abs=0.5)


def test_stored_settings_keep_their_meaning(tmp_path):
    """Files hold the paper's rule as a missing gamma."""
    for gamma, stored in ("paper", None), (None, "scaled"):
        fit = ts.LRTAR_est(sample(), gamma=gamma, criterion="BIC")
        ts.write_rds(fit, tmp_path / "fit.rds")
        model = ts.read_rds(tmp_path / "fit.rds").model
        assert (model.gamma, model.criterion) == (stored, "BIC")
        assert (fit.gamma == fit.lambda_ / 2) == (stored is None)

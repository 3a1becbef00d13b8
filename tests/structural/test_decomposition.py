"""Variance decompositions against statsmodels and the textbook formula."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import tensorts as ts

XX = ts.tenAR_sim(150, (2, 3), 1, 1, 0.7, "svd", seed=1)
PEER = VAR(XX.transpose(0, 2, 1).reshape(150, 6)).fit(2, trend="n")


def in_r_order(shares):
    return shares.transpose(0, 2, 1, 4, 3).reshape(-1, 6, 6)


def test_orthogonalised_shares_are_those_of_statsmodels():
    shares = ts.fevd(ts.tenAR_est(XX, P=2, method="VAR"), 7, kind="orthogonalised").shares
    assert_allclose(in_r_order(shares), PEER.fevd(7).decomp.swapaxes(0, 1), atol=1e-12)


def test_generalised_shares_follow_pesaran_and_shin():
    raw = ((PEER.ma_rep(6) @ PEER.sigma_u) ** 2).cumsum(axis=0) / np.diag(PEER.sigma_u)
    shares = ts.fevd(ts.tenAR_est(XX, P=2, method="VAR"), 7).shares
    assert_allclose(in_r_order(shares), raw / raw.sum(axis=2, keepdims=True), atol=1e-12)


def test_generalised_shares_ignore_order_and_units():
    other = (XX * np.logspace(-4, 4, 6).reshape(2, 3))[:, :, ::-1]
    first, second = (ts.fevd(ts.tenAR_est(x, method="VAR"), 4, mode=1).shares for x in (XX, other))
    assert_allclose(second[:, ::-1, ::-1], first, atol=1e-9)


@pytest.mark.parametrize("estimate", [ts.tenAR_est, lambda xx: ts.tenFM_est(xx, (1, 2))])
def test_rows_average_their_cells_under_the_labels(estimate):
    fit = estimate(xr.DataArray(XX, {"country": list("ab")}, ("time", "country", "item")))
    cells, rows = ts.fevd(fit, 3).shares, ts.fevd(fit, 3, mode="country").shares
    xr.testing.assert_allclose(rows, cells.sum("shock_item").mean("item"))
    assert rows.dims == ("step", "country", "shock_country")
    assert list(rows.step) == [1, 2, 3]


@pytest.mark.parametrize("kind", ["generalised", "orthogonalised"])
def test_an_unobserved_cell_has_no_share(kind):
    xx = XX.copy()
    xx[:, 0, 0] = np.nan
    fit = ts.tenAR_est(xx, allow_missing=True)
    shares = ts.fevd(fit, 2, kind=kind).shares.reshape(2, 6, 6)
    assert np.isnan([shares[:, 0], shares[:, :, 0]]).all()
    assert_allclose(shares[:, 1:, 1:].sum(axis=2), 1)
    assert_allclose(ts.fevd(fit, 2, kind=kind, mode=0).shares.sum(axis=2), 1)


def test_more_cells_than_times_allow_only_generalised_shares():
    fit = ts.tenAR_est(ts.tenAR_sim(20, (5, 5), 1, 1, 0.5, "iid", seed=1))
    with pytest.warns(ts.ModelWarning, match="chance alone.*fewer cells"):
        assert_allclose(ts.fevd(fit, 2).shares.sum(axis=(3, 4)), 1)
    with pytest.raises(ts.InputError, match="full rank"):
        ts.fevd(fit, 2, kind="orthogonalised")


@pytest.mark.parametrize("bad", [{"n_ahead": 0}, {"kind": "x"}, {"mode": 2}, {"mode": "x"}])
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ts.InputError, match=next(iter(bad))):
        ts.fevd(ts.tenAR_est(XX), **bad)

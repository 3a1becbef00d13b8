"""`fit.labelled`."""

import numpy as np
import pandas as pd
import pytest

import tensorts as ts
from tests.helpers import ESTIMATORS, FORECASTERS, close, fit_of, labelled, series

pytestmark = pytest.mark.filterwarnings("ignore::tensorts.TensortsWarning")
XX = labelled(series((3, 3)))
ROWS, COLUMNS = ["a0", "a1", "a2"], ["b0", "b1", "b2"]


def leaves(value):
    items = value.values() if isinstance(value, ts.Result) else value
    return (
        [x for item in items for x in leaves(item)]
        if isinstance(value, list | ts.Result)
        else [value]
    )


@pytest.mark.parametrize("name", [name for name in ESTIMATORS | FORECASTERS if name != "AUTO"])
def test_the_numbers_are_the_fields_own_and_every_table_has_its_labels(name):
    fit = fit_of(name, XX, demean=True)
    view = fit.labelled
    assert list(view) == list(fit) and view.mean.dims == ("m0", "m1")
    for key in fit.keys() - {"path", "validation"}:
        for shown, own in zip(leaves(view[key]), leaves(fit[key]), strict=True):
            np.testing.assert_array_equal(shown, own)
    for table in fit.tables(errors=False):
        if table.mode and table.name[0] in "ABQU":
            assert list(eval(f"view.{table.name}").index) == list(table.rows)


def test_modes_of_one_size_are_told_apart():
    fit = ts.tenAR_est(XX, method="MLE")
    for first, second in fit.labelled.A[0][0], fit.labelled.sd[0][0], fit.labelled.SIGMA:
        assert (list(first.columns), list(second.index), second.index.name) == (ROWS, COLUMNS, "m1")
    marac = fit_of("MARAC", XX, P=2).labelled
    assert [list(m.index) for m in (*marac.A, *marac.sd_B)] == [ROWS, ROWS, COLUMNS, COLUMNS]
    assert list(fit_of("RRMLE", XX).labelled.loading.V2.index) == COLUMNS
    assert list(fit_of("ECM", XX).labelled.beta[1].index) == COLUMNS


def test_cells_are_in_rs_order():
    fit, cell, other = fit_of("VAR", XX), ("a2", "b0"), ("a0", "b1")
    assert fit.labelled.coef[0].loc[cell, other] == fit.coef[0][2, 3]
    low_rank = fit_of("LTR", XX).labelled
    effect = low_rank.A.sel({"m0 lagged": "a0", "m1 lagged": "b1", "m0": "a2", "m1": "b0"})
    close(effect, low_rank.Phi.loc[cell, other])


def test_the_fields_stay_arrays_and_a_view_is_a_copy():
    fit = ts.tenAR_est(series())
    view = fit.labelled.A[0][0][1]
    view.iloc[0, 0] = 99
    assert type(fit.A[0][0][1]) is np.ndarray and fit.A[0][0][1][0, 0] != 99
    assert view.index.equals(pd.RangeIndex(4))

import pandas as pd
import pytest
import xarray as xr

import tensorts as ts
from tests.helpers import close


@pytest.mark.parametrize(("measure", "origins"), [("MASE", 8), ("coverage", 1)])
def test_the_lines_are_the_tables_numbers(measure, origins):
    times = pd.date_range("2020-01-01", periods=60)
    xx = xr.DataArray(ts.tenAR_sim(60, (2, 3), 1, 1, 0.7, seed=1), {"t": times}, ("t", "a", "b"))
    table = ts.backtest(xx, ["iAR", "RW", "MEAN"], 50, 3, level=0.8).loc[["MEAN", "RW"]]
    figure = ts.plot_backtest(table, measure)
    left, right = figure.axes
    assert [text.get_text() for text in figure.legends[0].texts] == ["MEAN", "RW"]
    close(left.lines[1].get_ydata(), table.by_step(measure)["RW"])
    close(right.lines[1].get_ydata()[-1], origins * table.loc["RW", measure])
    ticks = [(tick.get_position()[0], tick.get_text()) for tick in right.get_xticklabels()]
    assert len(ticks) > 1 and all(text == f"{times[round(t) - 1]:%Y-%m-%d}" for t, text in ticks)

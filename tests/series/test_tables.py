import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tensorts as ts
from tests.helpers import labelled, series

XX = labelled(series()[:14])
LONG = XX.to_dataframe("value").reset_index()
WIDE = XX.to_series().unstack(["m0", "m1"])


@pytest.mark.parametrize("seed", range(3))
def test_every_form_gives_one_series_whatever_the_row_order(seed):
    shuffled = LONG.sample(frac=1, random_state=seed)
    renamed = shuffled.rename(columns={"time": "month", "value": "y"})
    for found in (
        ts.as_series(shuffled),
        ts.as_series(renamed.astype(str), "month", ["m0", "m1"], "y"),
        ts.as_series(shuffled.set_index(["m0", "time", "m1"]).value),
        ts.as_series(shuffled.set_index(["time", "m0"])),
        ts.as_series(shuffled.set_index("m0")),
        ts.as_series(shuffled.set_index("time").assign(weight=2.5), modes=["m0", "m1"]),
        ts.as_series(WIDE.sample(frac=1, random_state=seed)),
        ts.as_series(WIDE.reset_index(), time="time"),
        ts.as_series(WIDE.swaplevel(axis=1), modes=["m0", "m1"]),
        ts.as_series(XX.rename(time="t").transpose("m0", "m1", "t")[..., ::-1], time="t"),
    ):
        xr.testing.assert_allclose(found, XX, rtol=1e-14)


def test_an_array_with_time_last():
    found = ts.as_series(
        np.moveaxis(XX.values, 0, -1), time=-1, modes={"a": list("xyz"), "b": range(4)}
    )
    assert found.dims == ("time", "a", "b") and found.sel(a="y", b=2, time=5) == XX.values[5, 1, 2]


def test_categories_set_the_order_and_several_values_make_a_mode():
    table = LONG.assign(
        m0=pd.Categorical(LONG.m0, ["a2", "a0", "a1", "unused"]), twice=2 * LONG.value
    )
    found = ts.as_series(table, value=["value", "twice"])
    assert list(found.m0) == ["a2", "a0", "a1"]
    xr.testing.assert_equal(found.sel(variable="twice", drop=True), 2 * XX.sel(m0=found.m0))


def dated(form):
    return LONG.assign(time=LONG.time.dt.strftime(form))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.concat([LONG, LONG[5:6]]), "1 duplicate cell.*2000-01-01.*m0='a1', m1='b1'"),
        (LONG.drop([17, 30]), "2 absent cell.*2000-02-01.*m0='a1', m1='b1'"),
        (LONG[:-1], "1 absent cell.*m0='a2', m1='b3'"),
        (LONG[LONG.time != "2000-03-01"], "gap between 2000-02-01.* and 2000-04-01"),
        (
            LONG.assign(value=LONG.value.astype(object).mask(LONG.index == 3, "1,5")),
            "'1,5', at time=2000-01-01.*m1='b3'",
        ),
        (LONG.assign(value=LONG.value.mask(LONG.index == 3)), "1 missing or non-numeric"),
        (LONG.assign(m0=LONG.m0.mask(LONG.index == 3)), "'m0' is missing in row 3"),
        (dated("%d/%m/%Y")[:144], "ambiguous: '01/02/2000'"),
        (dated("%Y%m"), "time_format='%Y%m'"),
        (dated("%Y year, %m"), "'2000 year, 01'.*time_format"),
        (LONG.drop(columns="time"), "time must name the column"),
        (WIDE.iloc[:, 1:], "1 absent cell.*m0='a0', m1='b0'"),
        (pd.concat([WIDE, WIDE[:1]]), "duplicate times"),
    ],
)
def test_a_bad_table_is_named_and_never_filled(table, message):
    with pytest.raises(ts.InputError, match=message):
        ts.as_series(table)


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%Y%m", "%b %Y"])
def test_a_format_settles_the_dates(form):
    xr.testing.assert_equal(ts.as_series(dated(form), time_format=form), XX)


def test_dates_with_one_reading_need_no_format_and_gaps_can_be_allowed():
    days = pd.date_range("2024-01-05", periods=14)
    for form in "%d.%m.%Y", "%m/%d/%Y", "%Y/%m/%d":
        assert ts.as_series(WIDE.set_axis(days.strftime(form))).indexes["time"].equals(days)
    assert len(ts.as_series(WIDE.drop(WIDE.index[3]), allow_gaps=True)) == 13


def test_a_wide_table_may_have_a_column_named_value():
    table = WIDE["a0"].set_axis(["growth", "value", "size", "Value "], axis=1)
    for given in table, table.reset_index():
        found = ts.as_series(given)
        assert list(found.mode1) == list(table) and (found.values == table.values).all()


def test_one_cell_in_a_long_table_keeps_its_modes():
    assert ts.as_series(LONG[(LONG.m0 == "a1") & (LONG.m1 == "b1")]).shape == (14, 1, 1)


def test_a_tsibble_names_its_own_columns():
    table = LONG.rename(columns={"time": "Month", "value": "Trips"})
    table = table.assign(state=table.m0 > "a0", code=table.m0 + table.m1)
    table.attrs["tsibble"] = {"index": "Month", "key": ["m0", "state", "m1"]}
    xr.testing.assert_equal(ts.as_series(table), XX)
    xr.testing.assert_equal(ts.as_series(table, value="Trips"), XX)
    both = ts.as_series(table.assign(Nights=2 * table.Trips))
    xr.testing.assert_equal(both.sel(variable="Nights", drop=True), 2 * XX)


def test_a_dataset_gives_a_mode_of_variables():
    found = ts.as_series(XX.to_dataset("m1"))
    xr.testing.assert_equal(found.rename(variable="m1"), XX)


def read_back(text, encoding="utf-8", **options):
    return ts.as_series(pd.read_csv(io.BytesIO(text.encode(encoding)), **options))


CSV = LONG.to_csv(index=False)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (CSV.replace("time", "TIME").replace("value", "Value"), {}),
        (CSV.replace("time", " Date ").replace("value", "value "), {}),
        (CSV, {"encoding": "utf-8-sig"}),
        (CSV.replace("\n", ",\r\n") + ",,,,\r\n", {}),
        (CSV.replace(",", ";").replace(".", ","), {"sep": ";", "decimal": ","}),
        (LONG.to_csv(), {}),
    ],
    ids=["case", "spaces", "mark", "blanks", "semicolons", "row numbers"],
)
def test_a_file_as_spreadsheets_save_it(text, options):
    xr.testing.assert_allclose(read_back(text, **options), XX, rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CSV.replace("a1", "a1 ", 1), {}, "Are 'a1' and 'a1 ' along 'm0' one label"),
        (CSV.replace("a1", "A1", 1), {}, "Are 'A1' and 'a1'"),
        (CSV.replace("a1", "\xe9", 1).replace("a1", "e\u0301"), {}, r"Are 'e.u0301' and '.xe9'"),
        (CSV.replace("a1", "NA"), {}, "keep_default_na"),
    ],
    ids=["space", "case", "accents", "Namibia"],
)
def test_a_file_that_was_read_wrongly_names_the_cause(text, options, message):
    with pytest.raises(ts.InputError, match=message):
        read_back(text, **options)


def test_a_second_column_of_dates_names_the_way_to_leave_it_out():
    times = pd.date_range("2020-01-01", periods=6, freq="12h", name="time")
    table = pd.DataFrame({"demand": np.arange(6.0), "heat": 1.0, "day": times.floor("D")}, times)
    with pytest.raises(ts.InputError, match=r"'day' is datetime.*drop that column"):
        ts.as_series(table)
    assert ts.as_series(table.drop(columns="day")).shape == (6, 2)

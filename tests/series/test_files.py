"""Tables as pandas reads them from the files that people have."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tensorts as ts
from tests.helpers import labelled, series

XX = (1000 + 300 * labelled(series()[:30])).round(2)
LONG = XX.to_dataframe("value").reset_index().rename(columns={"time": "date"})
ROW = XX[:, 0].drop_vars("m0")
WIDE = ROW.to_pandas().rename_axis(index="date", columns=None).reset_index()
ACROSS = XX.to_series().unstack("time").set_axis(range(1991, 2021), axis=1).reset_index()


def read(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


def same(table, expected=XX, **options):
    found = ts.as_series(table, **options)
    np.testing.assert_allclose(found, expected, rtol=1e-12)
    assert [list(found[d].values) for d in found.dims[1:]] == [
        list(expected[d].values) for d in expected.dims[1:]
    ]
    if expected.ndim == 2:  # An estimator reads a wide table itself.
        np.testing.assert_allclose(ts.poolAR_est(table, demean=True).data, expected, rtol=1e-12)
    return found


def padded(title, text):
    return title + "," * text.partition("\n")[0].count(",") + "\n" + text


def continental(table):
    def number(x):
        return f"{x:,.2f}".translate(str.maketrans(",.", ".,"))

    return table.to_csv(index=False, sep=";", float_format=number)


def serial(table):
    return table.assign(date=(table.date - pd.Timestamp("1899-12-30")).dt.days)


FILES = {
    "semicolons": lambda t: read(t.to_csv(index=False, sep=";")),
    "tabs": lambda t: read(t.to_csv(index=False, sep="\t")),
    "bars": lambda t: read(t.to_csv(index=False, sep="|")),
    "spaces": lambda t: read(t.to_csv(index=False, sep=" ")),
    "Excel's hint": lambda t: read("sep=;\n" + t.to_csv(index=False, sep=";")),
    "decimal commas": lambda t: read(t.to_csv(index=False, sep=";", decimal=","), sep=";"),
    "points and commas": lambda t: read(continental(t), sep=";"),
    "thousands": lambda t: read(t.to_csv(index=False, float_format="{:,.2f}".format)),
    "Swiss": lambda t: read(t.to_csv(index=False, float_format="{:_.2f}".format).replace("_", "'")),
    "a title": lambda t: read("Sales by month\n" + t.to_csv(index=False)),
    "a title with a comma": lambda t: read("Sales, 2000 on\n\n" + t.to_csv(index=False)),
    "a padded title": lambda t: read(padded("Table 1", padded("", t.to_csv(index=False)))),
    "titles": lambda t: read(padded("Sales", padded("in euros", t.to_csv(index=False)))),
    "a title, semicolons": lambda t: read("Sales\n" + t.to_csv(index=False, sep=";")),
    "header=None": lambda t: read(t.to_csv(index=False), header=None),
    "a footer": lambda t: read(t.to_csv(index=False) + ",,\nSource: a survey\n(c) 2024\n"),
    "two files joined": lambda t: read(t[:12].to_csv(index=False) + t[12:].to_csv(index=False)),
    "a saved index": lambda t: read(t.to_csv()),
    "saved twice": lambda t: read(read(t.set_axis(t.index * 3 + 7).to_csv()).to_csv()),
    "reset_index": lambda t: t[::-1].reset_index(),
    "R's row names": lambda t: t.set_axis(t.index + 1).rename_axis("X").reset_index(),
    "date parts": lambda t: t.assign(Year=t.date.dt.year, month=t.date.dt.month),
    "weekdays": lambda t: t.assign(weekday=t.date.dt.day_name(), month=t.date.dt.strftime("%b")),
    "index_col, a title": lambda t: read(padded("Sales", t.to_csv(index=False)), index_col=0),
    "index_col, semicolons": lambda t: read(t.to_csv(index=False, sep=";"), index_col=0),
    "a stamp": lambda t: t.assign(updated="2024-03-15", unit="EUR"),
    "serials": serial,
    "unnamed serials": lambda t: serial(t).rename(columns={"date": "Monat"}),
    "year and month": lambda t: t.assign(year=t.date.dt.year, month=t.date.dt.month_name()).drop(
        columns="date"
    ),
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(("table", "expected"), [(LONG, XX), (WIDE, ROW)], ids=["long", "wide"])
def test_what_has_one_meaning_is_recovered(name, table, expected):
    given = FILES[name](table)
    kept = given.copy()
    assert same(given, expected).indexes["time"].equals(XX.indexes["time"])
    pd.testing.assert_frame_equal(given, kept)


WHOLE = WIDE.assign(**{name: WIDE[name].round().astype(int) for name in ROW.m1.values})
THOUSANDS = WHOLE.assign(**{n: WHOLE[n].map("{:,}".format) for n in ROW.m1.values})
UNITS = WIDE.to_csv(index=False).replace("\n", "\n,EUR,EUR,USD,USD\n", 1)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (read(WIDE.to_csv(index=False, sep=";", decimal=",")), "sep=';', and decimal=','"),
        (read(LONG.to_csv(index=False, sep=";", decimal=",")), "sep=';', and decimal=','"),
        (THOUSANDS, "decimal=',' or thousands=','"),
        (WIDE.assign(b0=WIDE.b0.map("{}%".format)), "Remove the unit"),
        (WIDE.assign(b0=WIDE.b0.map("${:,.2f}".format)), "Remove the unit"),
        (read(UNITS), "second row of headings.*skiprows="),
        (read(XX.to_series().unstack(["m0", "m1"]).to_csv()), r"header=\[0, 1\]"),
        (read(WIDE.to_csv(index=False, header=False)), "header=None"),
        (pd.concat([ACROSS, ACROSS[:1]]), r"two rows for \['a0', 'b0'\]"),
        (
            ACROSS.rename(columns=lambda c: c if c in ("m0", "m1") else f"{'ab'[c % 2]}{c}"),
            "to_long",
        ),
        (WIDE.assign(note=list("uvw") * 10), "Drop that column"),
        (ACROSS.rename(columns={2020: "2020 forecast"}), "heading '2020 forecast'"),
        (
            pd.DataFrame({"wk": np.repeat(range(20), 3), "shop": [1, 2, 3] * 20, "sold": 1.5}),
            r"combination of \['wk', 'shop'\].*time='wk'",
        ),
    ],
)
@pytest.mark.parametrize("function", [ts.as_series, ts.auto_est])
def test_anything_else_is_refused_with_its_cause(function, table, message):
    with pytest.raises(ts.InputError, match=message):
        function(table)


def test_points_between_thousands_that_pandas_took_for_decimals():
    text = THOUSANDS.to_csv(index=False, sep=";").replace(",", ".")
    with pytest.warns(ts.ModelWarning, match=r"marked the thousands.*thousands='\.'"):
        ts.as_series(read(text, sep=";"))
    with pytest.raises(ts.InputError, match=r"decimal=',', thousands='\.'"):
        ts.as_series(read(text, sep=";").assign(share="0,5"))


@pytest.mark.parametrize(
    "table",
    [
        ACROSS,
        read(ACROSS.to_csv()),
        ACROSS.set_index(["m0", "m1"]),
        ACROSS[["m0", "m1", *range(2020, 1990, -1)]],
        ACROSS.rename(columns=lambda c: c if isinstance(c, str) else f"{c} [YR{c}]"),
        ACROSS.rename(columns=lambda c: c if isinstance(c, str) else f"X{c}"),
        ACROSS.rename(columns=lambda c: c if isinstance(c, str) else f"{c}/{(c + 1) % 100:02}"),
        ACROSS.rename(columns=lambda c: c if isinstance(c, str) else f"gdp_{c}"),
        ACROSS.assign(code=ACROSS.m0.str.upper(), unit="EUR", Total=np.arange(12.5, 24)),
        read(padded("Source,a bank", ACROSS.to_csv(index=False)).replace(",\n", "\n", 1)),
        ACROSS.set_index(["m0", "m1"]).rename_axis(columns="year").unstack("m1"),
    ],
)
def test_years_across_the_columns_are_time(table):
    assert same(table).indexes["time"].tolist() == list(range(1991, 2021))
    fit = ts.tenAR_est(table, demean=True)
    assert ts.predict(fit).time.item() == 2021 and fit.data.dims == ("time", "m0", "m1")


def test_dates_across_the_columns_of_one_mode():
    table = ROW.to_pandas().T
    for given in table, read(table.to_csv()), table.rename(columns=lambda t: t.strftime("%b-%y")):
        assert same(given, ROW).indexes["time"].equals(XX.indexes["time"])
    frame = ts.forecast(ts.poolAR_est(table, demean=True)).to_frame()
    assert frame.m1.tolist() == list(ROW.m1) and (frame.time == "2002-07-01").all()


def test_years_as_headings_are_series_where_the_rows_have_times():
    vintages = WIDE.set_axis(["date", 2001, 2002, 2003, 2004], axis=1)
    for table in vintages, vintages.set_index("date"):
        assert ts.as_series(table).shape == (30, 4)
    with pytest.warns(ts.ModelWarning, match="look like years"):
        assert ts.as_series(vintages.drop(columns="date")).shape == (4, 30)


def test_eurostat_in_both_of_its_forms():
    rows = LONG.assign(date=LONG.date.dt.strftime("%Y-%m"))
    table = pd.DataFrame(
        {"DATAFLOW": "ESTAT:X(1.0)", "LAST UPDATE": "15/03/24 23:00:00"}, rows.index
    )
    table = table.assign(freq="M", unit="I15", nace=rows.m0, geo=rows.m1, TIME_PERIOD=rows.date)
    table = table.assign(OBS_VALUE=rows.value, OBS_FLAG=np.where(rows.index % 7, None, "p"))
    assert same(read(table.to_csv(index=False))).dims == ("time", "nace", "geo")
    same(table[table.nace == "a0"], ROW.rename(m1="geo").expand_dims(x=["a0"], axis=1))
    annual = table.assign(TIME_PERIOD=1991 + rows.index // 12, CONF_STATUS=np.nan)
    assert same(annual).time[-1] == 2020

    cells = ACROSS.iloc[:, 2:].map("{} p".format).rename(columns="{} ".format)
    cells.iloc[0, 0] = ": "
    cells.insert(0, "freq,nace,geo\\TIME_PERIOD", "A," + ACROSS.m0 + "," + ACROSS.m1)
    expected = XX.where(XX[0, 0, 0] != XX)
    same(read(cells.to_csv(index=False, sep="\t"), sep="\t"), expected, allow_missing=True)


@pytest.mark.parametrize("times", [np.arange(30), np.arange(1991, 2021), XX.time.values])
@pytest.mark.parametrize("count", [1, 4])
def test_unique_id_and_ds_as_whole_numbers(times, count):
    values = ROW.values[:, :count].round().astype(int)
    table = pd.DataFrame(
        {
            "unique_id": np.repeat(range(count), 30),
            "ds": np.tile(times, count),
            "y": values.T.ravel(),
        }
    )
    found = ts.as_series(table)
    assert found.dims == ("time", "unique_id") and (found.values == values).all()
    assert (found.time.values == times).all()
    if count > 1:
        with pytest.raises(ts.InputError, match=r"time='ds', modes=\['unique_id'\], value='y'"):
            ts.auto_est(table)


@pytest.mark.parametrize(
    "extra",
    [
        {"name": LONG.m0 + " in full"},
        {"group": np.where(LONG.m1 < "b2", "low", "high")},
        {"series": LONG.m0 + LONG.m1},
        {"population": LONG.m0.map({"a0": 1.5, "a1": 2.5, "a2": 9.1})},
        {"number": LONG.m1.str[1].astype(int)},
        {"season": np.where(LONG.date.dt.month < 7, "early", "late")},
        {"status": np.where(np.arange(360) % 5, "final", "revised"), "empty": np.nan},
    ],
    ids=lambda extra: next(iter(extra)),
)
@pytest.mark.parametrize("value", ["value", "sales"])
def test_a_column_that_only_describes_makes_no_mode(extra, value):
    table = LONG.assign(**extra).rename(columns={"value": value})
    xr.testing.assert_equal(ts.as_series(table), XX)
    xr.testing.assert_equal(ts.as_series(table, value=value), XX)


def test_a_series_is_not_mistaken_for_row_numbers_or_labels():
    counts = np.cumsum(np.arange(30) % 7 + 1) + 100
    table = pd.DataFrame({"index": counts, "ID": counts[::-1], "x": ROW.values[:, 0]})
    assert ts.as_series(table.assign(date=WIDE.date)).shape == (30, 3)
    fit = ts.poolAR_est(WIDE, z=WIDE[["date"]].assign(month=WIDE.date.dt.month), demean=True)
    assert fit.series.covariate_names == ("month",)


MONTHS, DAYS = XX.indexes["time"], pd.date_range("2019-12-20", periods=30)
QUARTERS, YEARS = pd.period_range("1998Q1", periods=30, freq="Q"), pd.RangeIndex(1991, 2021)
HOURS = pd.date_range("2020-01-31", periods=30, freq="h")
GERMAN = MONTHS.strftime("%b %Y").str.replace("Mar", "Mär").str.replace("Dec", "Dez")


@pytest.mark.parametrize(
    ("text", "times"),
    [
        *((MONTHS.strftime(f), MONTHS) for f in ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y")),
        *((MONTHS.strftime(f), MONTHS) for f in ("%d-%b-%y", "%y-%b", "%b '%y", "%Y年%m月")),
        *((DAYS.strftime(f), DAYS) for f in ("%d-%b-%y", "%d%b%y", "%b %d, %y", "%a, %d %b %Y")),
        *((DAYS.strftime(f), DAYS) for f in ("%A, %B %d, %Y", "%dth %B %Y", "X%Y.%m.%d")),
        *((QUARTERS.strftime(f), QUARTERS) for f in ("Q%q-%y", "%qQ%y", "%yQ%q", "FY%Y Q%q")),
        *((HOURS.strftime(f), HOURS) for f in ("%d %b %Y %H:%M", "%d-%b-%y %I:%M:%S %p")),
        (HOURS.strftime("%d/%m/%Y %H:%M").str.removesuffix(" 00:00"), HOURS),
        (GERMAN, MONTHS),
        ([f"FY{year}" for year in YEARS], YEARS),
        ([f"FY{year % 100:02}" for year in YEARS], YEARS),
        ([f"{year}-{(year + 1) % 100:02}" for year in YEARS], YEARS),
        ([f"{year}{'*' * (year > 2018)}" for year in YEARS], YEARS),
    ],
    ids=lambda each: str(each[3]),
)
def test_newest_first_dates_in_any_common_spelling_are_sorted(text, times):
    table = ROW.to_pandas().set_axis(list(text))[::-1]
    assert same(table, ROW).indexes["time"].tolist() == times.tolist()


def test_dates_with_two_regular_readings_stay_ambiguous():
    with pytest.raises(ts.InputError, match="day or the month first"):
        ts.as_series(WIDE[:12].assign(date=MONTHS[:12].strftime("%d/%m/%Y")))
    gappy = WIDE.assign(date=MONTHS.strftime("%d/%m/%Y")).drop([4, 17])
    assert ts.as_series(gappy, allow_missing=True).indexes["time"].equals(MONTHS)


def fitted(labels):
    return ts.poolAR_est(ROW.to_pandas().set_axis(labels), demean=True).data


def test_labels_in_an_unknown_form_are_sorted_by_their_numbers_or_flagged():
    periods = [f"P{t.month} of {t.year}" for t in MONTHS]
    np.testing.assert_array_equal(fitted(periods), ROW)
    np.testing.assert_array_equal(fitted(periods[::-1]), ROW[::-1])
    np.testing.assert_array_equal(fitted([f"wave {k}" for k in range(30)]), ROW)
    terms = [f"{term} {year}" for year in range(2000, 2015) for term in ("Spring", "Autumn")]
    with pytest.raises(ts.InputError, match="run from the newest.*time_format"):
        fitted(terms[::-1])
    for labels in terms, [f"wave {k}" for k in range(30, 0, -1)]:
        with pytest.warns(ts.ModelWarning, match="order is unknown"):
            np.testing.assert_array_equal(fitted(labels), ROW)


def test_serial_dates_that_could_be_other_counts_are_named():
    days = pd.bdate_range("2020-01-01", periods=30)
    table = serial(WIDE.assign(date=days))
    assert ts.as_series(table).indexes["time"].equals(days)
    with pytest.raises(ts.InputError, match="time_format='excel'"):
        ts.as_series(table.rename(columns={"date": "time"}))
    found = ts.as_series(table.rename(columns={"date": "time"}), time_format="excel")
    assert found.indexes["time"].equals(days)


@pytest.mark.parametrize(
    "first", [{"Woche": range(30, 0, -1)}, {"date": MONTHS.strftime("%d%m%Y").astype(int)}]
)
def test_a_column_that_looks_like_time_is_not_fitted_in_silence(first):
    table = pd.DataFrame(first).join(WIDE.drop(columns="date"))
    with pytest.warns(ts.ModelWarning, match=f"time='{table.columns[0]}'"):
        ts.as_series(table)
    if "date" in first:
        found = ts.as_series(table, time="date", time_format="%d%m%Y")
        assert found.indexes["time"].equals(MONTHS)


def test_a_count_under_a_name_that_mentions_time_is_time():
    weeks = pd.date_range("2020-01-06", periods=30, freq="7D")
    table = serial(WIDE.assign(date=weeks)).rename(columns={"date": "Week ending"})[::-1]
    assert same(table, ROW).indexes["time"].equals(weeks)
    same(WIDE.assign(date=range(30)).rename(columns={"date": "day_number"})[::-1], ROW)

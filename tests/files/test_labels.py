"""Every kind of label comes back as it was, or is refused before anything is written."""

import datetime as dt
from dataclasses import replace
from decimal import Decimal
from functools import reduce
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from dateutil import relativedelta, tz
from pandas import offsets
from pandas.tseries.holiday import USFederalHolidayCalendar

import tensorts as ts
from tensorts.files.labels.indexes import unpack_index
from tensorts.files.stored import migrations, packer
from tests.designs.common import Z95
from tests.files.helpers import along, holiday_series
from tests.files.test_rds import assert_same, round_trip  # noqa: F401
from tests.helpers import ROOT, fit_of, labelled, series

STEPS = [
    offsets.CDay(calendar=USFederalHolidayCalendar()),
    offsets.CDay(2, calendar=np.busdaycalendar("1111110", ["2024-03-30"])),
    offsets.CBMonthEnd(holidays=["2024-04-30"]),
    offsets.CustomBusinessHour(start="10:00", end="12:00", holidays=["2024-04-01"]),
    offsets.BusinessHour(start=["09:00", "14:00"], end=["11:00", "16:00"]),
    offsets.BDay(),
    offsets.SemiMonthEnd(day_of_month=10),
    offsets.SemiMonthBegin(),
    offsets.WeekOfMonth(week=2, weekday=4),
    offsets.FY5253Quarter(weekday=5, startingMonth=1, variation="last"),
    offsets.QuarterEnd(startingMonth=2),
    offsets.Easter(),
    offsets.Minute(90),
    pd.DateOffset(months=1, day=15),
    pd.DateOffset(months=1, day=1, weekday=relativedelta.FR(3)),
]
ZONES = [
    ZoneInfo("America/New_York"),
    dt.UTC,
    dt.timezone(dt.timedelta(hours=-3, minutes=-30)),
    tz.gettz("Europe/Paris"),
    tz.tzutc(),
    tz.tzoffset("IST", 19800),
]
INDEXES = [
    *(pd.date_range("2024-03-29", periods=4, freq=step) for step in STEPS),
    *(pd.date_range("2024-03-29", periods=4, tz=zone) for zone in ZONES),
    *(pd.period_range("2020-01-06", periods=4, freq=f) for f in ("W", "W-WED", "2M", "Q-MAR", "h")),
    *(
        xr.date_range("2000-02-27", periods=4, calendar=name, use_cftime=True)
        for name in ("noleap", "360_day", "julian", "standard")
    ),
    *(
        pd.Index(["a", None, "é"], dtype=dtype)
        for dtype in ("string[python]", "string[pyarrow]", pd.ArrowDtype(pa.string()), "category")
    ),
    *(pd.Index([1, None, 0], dtype=d) for d in ("Int8", "Float64", "boolean", "int64[pyarrow]")),
    pd.Index([dt.date(2020, 1, 1), dt.date(2020, 1, 2)]),
    pd.Index([dt.date(2020, 1, 1), dt.date(2020, 1, 2)], dtype="date32[pyarrow]"),
    pd.Index([dt.datetime(2020, 1, 1)], dtype=pd.ArrowDtype(pa.timestamp("us", "UTC"))),
    pd.Index([dt.time(9, 30), Decimal("1.10"), b"x", 2, "2", pd.Period("2020"), dt.timedelta(1)]),
    pd.DatetimeIndex(["1500-01-01", None], dtype="M8[s]"),
    pd.Index([2**64 - 1, 0], dtype="uint64"),
    pd.Index([0.1, np.inf], dtype="float32"),
    pd.interval_range(0, 3, closed="left"),
    pd.interval_range(pd.Timestamp("2020", tz="UTC"), periods=3),
    pd.CategoricalIndex(pd.cut([1, 5, 9], 3)),
    pd.Index([("a", 1), ("b", (2, 3))], tupleize_cols=False),
]


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: str(index.dtype))
def test_labels_come_back_with_their_type_and_step(round_trip, index):  # noqa: F811
    xx = along(index)
    back = round_trip(xx)
    found, expected = back.indexes["time"], xx.indexes["time"]
    pd.testing.assert_index_equal(found, expected, exact=True)
    assert list(map(type, found)) == list(map(type, expected))
    assert getattr(found, "freq", None) == getattr(expected, "freq", None)
    np.testing.assert_array_equal(back, xx)


def test_stacked_dimensions_and_masks(round_trip):  # noqa: F811
    xx = labelled(series()[:4]).stack(cell=["m0", "m1"]).rename(("a", "b"))
    assert_same(round_trip(xx), xx)
    assert_same(round_trip(np.ma.masked_equal([[1, 9]], 9)), np.array([[1, np.nan]]))


def assert_skips_the_holidays(fit):
    dates = ts.predict(fit, 2).indexes["time"]
    assert list(dates.astype(str)) == ["2024-12-30", "2024-12-31"]


def test_forecasts_still_skip_the_holidays(round_trip):  # noqa: F811
    assert_skips_the_holidays(ts.tenAR_est(round_trip(holiday_series()), method="VAR"))
    assert_skips_the_holidays(round_trip(ts.tenAR_est(holiday_series(), method="VAR")))


def with_bare_labels(fit):
    series = replace(fit.series, labels=replace(fit.series.labels, bare=True))
    return type(fit)(fit.computed(), series, fit.model)


def test_bare_labels_stay_bare(round_trip):  # noqa: F811
    back = round_trip(with_bare_labels(fit_of("LSE", labelled(series()))))
    assert back.series.labels.bare and list(back.series.labels.indexes[1]) == ["a0", "a1", "a2"]
    assert type(ts.predict(back)) is np.ndarray


class Fortnight(offsets.CustomBusinessDay):
    """A step whose behaviour no file can hold."""


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (along(pd.date_range("2024", periods=3, freq=Fortnight())), "along 'time'.*Fortnight"),
        (along(pd.date_range("2024", periods=3, tz=tz.tzlocal())), "has no name"),
        (along(pd.Index([frozenset("a"), frozenset("b")])), "frozenset"),
        (along(pd.Index(["a\0b", "c"])), "NUL"),
        ({"text": "\ud800"}, "invalid text"),
        (reduce(lambda inner, _: {"a": inner}, range(101), 1), "would not read back.*nested"),
        (xr.DataArray([1.0], attrs={"z": np.complex128(1)}), "complex"),
    ],
)
def test_what_cannot_come_back_is_refused_and_the_old_file_stays(tmp_path, value, cause):
    ts.write_rds(series(), path := tmp_path / "xx.rds")
    with pytest.raises(ts.InputError, match=cause):
        ts.write_rds(value, path)
    assert_same(ts.read_rds(path), series())
    assert list(tmp_path.iterdir()) == [path]


def test_a_fault_in_the_layout_is_caught_before_it_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(packer, "fingerprint", lambda array: 0.0)
    with pytest.raises(ts.InputError, match="would not read back|edited"):
        ts.write_rds(fit_of("LSE"), tmp_path / "fit.rds")
    assert not list(tmp_path.iterdir())


def test_files_of_format_two_still_open():
    """The file was written when the format was new, and is never rewritten."""
    kept = ts.read_rds(ROOT / "tests/stored/format2.rds")
    assert_skips_the_holidays(kept["holidays"])
    assert kept["bare"].series.labels.bare and type(ts.predict(kept["bare"])) is np.ndarray
    assert len(kept["fits"]) == 13
    for fit, upper in kept["fits"].values():
        result = ts.forecast(fit)
        xr.testing.assert_allclose(result.mean + Z95 * result.noise_se, upper)
    for xx, index in zip(kept["labels"], INDEXES[:49], strict=True):
        # As objects, since pandas 2.2 tells equal times in different units apart.
        assert xx.indexes["time"].astype(object).equals(along(index).indexes["time"].astype(object))


@pytest.mark.parametrize(
    ("zone", "freq", "clock"),
    [
        ("Europe/Paris", '"D"', "01:00"),
        ("UTC-03:30", "null", "20:30"),
        ("tzfile('/usr/share/zoneinfo/Asia/Tokyo')", '"<DateOffset: days=1>"', "09:00"),
        ("UTC", '"C"', "00:00"),
    ],
)
def test_zones_and_steps_of_format_one(zone, freq, clock):
    layout = f'{{"dtype": "datetime64[s, {zone}]", "ticks": [0, 86400, 172800], "freq": {freq}}}'
    index = unpack_index(migrations.upgraded(layout, 1))
    assert list(index.strftime("%H:%M")) == [clock] * 3
    assert index.freqstr == ("D" if freq == '"D"' else None)

"""Times as people have them: each form is put in order and continued."""

import datetime
import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tensorts as ts
from tests.helpers import series

N = 60
MONTHS = pd.date_range("1998-03-01", periods=N + 2, freq="MS")
QUARTERS = pd.period_range("1991Q1", periods=N + 2, freq="Q")
WEEKS = pd.period_range("2020-01-06", periods=N + 2, freq="W")
DAYS = pd.date_range("2024-02-20", periods=N + 2)
HOURS = pd.date_range("2024-10-26", periods=N + 2, freq="h", tz="Europe/Paris")
YEARS = pd.Index((24000 + np.arange(N + 2)) / 12)


def table(times):
    return pd.DataFrame(series((3,), t=len(times)), columns=list("abc")).assign(time=list(times))


def continued(xx, n=2):
    return list(ts.predict(ts.tenAR_est(xx), n).indexes["time"])


def iso(times):
    return [time.isoformat() for time in times]


TEXT = {
    **{
        form: (MONTHS.strftime(form), MONTHS)
        for form in ("%Y %b", "%b %Y", "%B-%Y", "%YM%m", "%Y-M%m", "%m/%Y", "%b-%y", "%Y-%m")
    },
    **{
        form: (DAYS.strftime(form), DAYS)
        for form in ("%d %b %Y", "%b %d, %Y", "%d%b%Y", "%Y.%m.%d", "%G-W%V-%u", "%m/%d/%Y 00:00")
    },
    **{form: (QUARTERS.strftime(form), QUARTERS) for form in ("Q%q %Y", "%Y Q%q", "%qQ%Y")},
    **{form: (WEEKS.start_time.strftime(form), WEEKS) for form in ("%G-W%V", "%G W%V")},
    "upper case": (MONTHS.strftime("%b %Y").str.upper(), MONTHS),
    "span": (WEEKS.astype(str), WEEKS),
    "hours across daylight saving": (iso(HOURS), HOURS),
    "days across daylight saving": (iso(DAYS.tz_localize("America/New_York")), DAYS),
    "objects with offsets": (list(map(datetime.datetime.fromisoformat, iso(HOURS))), HOURS),
    "dates": (DAYS.date, DAYS),
    "rounded years": (np.round(YEARS, 3), YEARS),
    "years to two places": ([f"{year:.2f}" for year in YEARS], YEARS),
}


@pytest.mark.parametrize("key", TEXT)
def test_each_form_is_sorted_and_continued(key):
    written, truth = TEXT[key]
    given = table(written[:N]).sample(frac=1, random_state=1)
    array = xr.DataArray(given[list("abc")], {"time": given.time.to_numpy()}, ("time", "item"))
    for xx in ts.as_series(given), ts.as_series(array), ts.tenAR_est(array).data:
        assert list(xx.indexes["time"]) == list(truth[:N])
        np.testing.assert_array_equal(xx, series((3,), t=N))
        assert continued(xx) == list(truth[N:])


def moved(times, *rows):
    """With some of them a day early, as before a holiday."""
    return times.where(~np.isin(np.arange(len(times)), rows), times - pd.Timedelta(days=1))


def dates(freq, **options):
    return pd.date_range("2019-01-01", periods=N + 2, freq=freq, **options)


def climate(calendar, freq):
    return xr.date_range("2000-01-01", periods=N + 3, freq=freq, calendar=calendar, use_cftime=True)


def middles(edges):
    return xr.CFTimeIndex([first + (last - first) / 2 for first, last in itertools.pairwise(edges)])


CALENDARS = {
    "last trading day": moved(dates("BME"), 4, 26),
    "first trading day": dates("BMS"),
    "third Friday": dates("WOM-3FRI"),
    "mid-month": moved(dates("MS") + pd.Timedelta(days=14), 3, 9, 10),
    "the 30th": pd.DatetimeIndex([day.replace(day=min(30, day.day)) for day in dates("ME")]),
    "quarter ends": moved(dates("BQE"), 7),
    "1st and 15th": dates("SMS"),
    "15th and last": moved(dates("SME"), 5),
    "1st and 16th": dates("SMS-16"),
    "fortnights": dates("2W"),
    "four weeks": dates("4W"),
    "last trading day of the week": moved(dates("W-FRI"), 15, N - 1),
    "Sunday to Thursday": dates(pd.offsets.CDay(weekmask="Sun Mon Tue Wed Thu")),
    "local days": DAYS.tz_localize("Europe/Paris"),
    "local six hours": pd.date_range("2024-03-25", periods=N + 2, freq="6h").tz_localize("CET"),
    "360 days": climate("360_day", "D")[: N + 2],
    "no leap day": climate("noleap", "D").shift(-1, "D")[: N + 2],
    "climate months": climate("noleap", "MS")[: N + 2],
    "climate mid-months": middles(climate("noleap", "MS")),
    "360-day mid-months": middles(climate("360_day", "MS")),
}


@pytest.mark.parametrize("key", CALENDARS)
def test_each_calendar_is_continued_and_its_gaps_are_found(key):
    times = CALENDARS[key]
    xx = ts.as_series(table(times[:N]))
    assert list(xx.indexes["time"]) == list(times[:N]) and continued(xx) == list(times[N:])
    fit = ts.tenAR_est(xx)
    for rows in 1, 2, 5:
        last = ts.as_series(table(times[N - rows : N]), allow_gaps=True)
        assert list(ts.predict(fit, 2, last).indexes["time"]) == list(times[N:])
    with pytest.raises(ts.InputError, match="gap between"):
        ts.as_series(table(times.delete(20)))


@pytest.mark.parametrize("rows", [1, 5])
@pytest.mark.parametrize("declared", [False, True])
def test_new_data_continues_the_fits_weekdays(rows, declared):
    days = pd.bdate_range(end="2024-03-29", periods=N)
    xx = ts.as_series(table(days))
    fit = ts.tenAR_est(xx.assign_coords(time=days) if declared else xx)
    last = xx[-rows:].assign_coords(time=pd.date_range(end=days[-1], periods=rows))
    for result in ts.predict(fit, 2, last), ts.forecast(fit, 2, xx=last).upper:
        assert list(result.indexes["time"]) == list(pd.date_range("2024-04-01", periods=2))


def test_new_data_at_another_frequency_warns():
    fit = ts.tenAR_est(ts.as_series(table(MONTHS)))
    with pytest.warns(ts.ModelWarning, match="another frequency"):
        ts.predict(fit, xx=ts.as_series(table(DAYS)))


def test_trading_days_have_one_remedy():
    given = table(pd.bdate_range("2024-01-02", periods=N).delete([9, 34]))
    with pytest.raises(ts.InputError, match="trading days: 2 weekday.*allow_gaps=True"):
        ts.as_series(given)
    assert continued(ts.as_series(given, allow_gaps=True)) == [1, 2]
    assert ts.predict(ts.tenAR_est(given)).shape == (1, 3)


def test_a_declared_calendar_skips_its_holidays():
    days = pd.date_range(end="2024-12-24", periods=N, freq=pd.offsets.CDay(holidays=["2024-12-25"]))
    xx = ts.as_series(table(days).set_index(days).drop(columns="time"))
    assert continued(xx) == list(pd.date_range("2024-12-26", periods=2))


def test_a_gap_warns_unless_it_was_allowed():
    given = table(MONTHS.delete(7))
    with pytest.warns(ts.ModelWarning, match="gap between 1998-09-01 and 1998-11-01.*allow_gaps"):
        ts.tenAR_est(given)
    assert ts.tenAR_est(2 * ts.as_series(given, allow_gaps=True)).converged


@pytest.mark.parametrize(
    ("first", "last"), [(1963, 2025), (1926, 2023), (1955, 1990), (2001, 2009)]
)
@pytest.mark.parametrize("form", ["%b-%y", "%d/%m/%y"])
def test_two_digit_years_run_on(first, last, form):
    months = pd.date_range(f"{first}-07", f"{last}-12", freq="MS")
    found = ts.as_series(table(months.strftime(form))[::-1], time_format=form)
    assert list(found.indexes["time"]) == list(months)


def test_a_century_that_cannot_be_known_is_said_to_be_so():
    with pytest.warns(ts.ModelWarning, match="2055 to 2060; they may be a century earlier"):
        ts.as_series(table([f"{year}" for year in range(55, 61)]), time_format="%y")
    with pytest.raises(ts.InputError, match="fill a century"):
        ts.as_series(table([f"{year:02}" for year in range(100)]), time_format="%y")


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (["Jan 2000", "Feb 2000", "Total"], {}, "'Total', which is unlike 'Jan 2000'"),
        (["2021-W52", "2021-W53"], {}, "'2021-W53', which is no date"),
        (["2000M12", "2000M13"], {}, "'2000M13', which is no date"),
        (["Jan-01", "Jan-02", "Jan-03"], {}, "may hold a year or a day"),
        (["01/02/03", "02/02/03"], {}, "ambiguous"),
        (["2024-01-01T10:00+01:00", "2024-01-01T11:00"], {}, "lacks the others' offset"),
        (["2024", "2025"], {"time_format": "%Q"}, "strftime format"),
    ],
)
def test_unclear_times_are_named_with_our_own_advice(times, options, message):
    with pytest.raises(ts.InputError, match=message) as caught:
        ts.as_series(table(times), **options)
    assert not any(word in str(caught.value) for word in ("utc=", "dayfirst", "errors="))

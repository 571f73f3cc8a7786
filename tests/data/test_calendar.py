"""Absent dates, the dates to come and the seasons, for every kind of calendar."""

import numpy as np
import pandas as pd
import pytest

from portcore.data import calendar
from portcore.data.samples import sample


def dates(step, periods=80, start="2019-01-01", **options):
    return pd.date_range(start, periods=periods, freq=step, name="when", **options)


def session(days):
    return pd.DatetimeIndex([time for day in days for time in dates("30min", 13, day + pd.Timedelta("9.5h"))])


REGULAR = {
    **{step: dates(step) for step in ("YS", "YE", "QS", "QE", "QS-FEB", "6MS", "MS", "ME", "BME", "BMS")},
    **{step: dates(step) for step in ("W-FRI", "2W", "4W", "D", "3D", "h", "15min", "6h")},
    "mid-month": dates("MS") + pd.Timedelta(days=14),
    "days over a change of clocks": dates("D", start="2019-03-01", tz="Europe/Paris"),
    "hours over a change of clocks": dates("h", start="2019-10-26", tz="Europe/Paris"),
    "months in a zone": dates("MS", tz="America/New_York"),
    **{f"periods {step}": pd.period_range("1990", periods=80, freq=step) for step in ("Y", "Q", "M", "W", "D", "h")},
    "years": pd.Index(np.arange(1900, 1980)),
    "censuses": pd.Index(np.arange(1500, 1900, 5)),
}


@pytest.mark.parametrize("index", REGULAR.values(), ids=REGULAR)
def test_absent_dates_are_put_back(index):
    whole = calendar.completed(index.delete([1, 30, 31, 32, 78]))
    assert (list(whole), whole.dtype, whole.name) == (list(index), index.dtype, index.name)
    assert calendar.completed(index) is index
    assert not calendar.is_trading(index.delete([1, 30, 31, 32, 78]))


@pytest.mark.parametrize("index", REGULAR.values(), ids=REGULAR)
def test_the_calendar_goes_on(index):
    assert list(calendar.following(index[:60].delete(7), 20)) == list(index[60:])


def test_weeks_and_months_that_a_holiday_moved_keep_their_labels():
    days = sample("sp500").frame().index
    for step in ("W-FRI", "M"):
        ends = days[~days.to_period(step).duplicated(keep="last")]
        assert calendar.completed(ends) is ends
        assert calendar.completed(ends.delete(20)).equals(ends)


ROUND_THE_CLOCK = dates("h", 24 * 40)
TRADING = {
    "weekdays": dates("B"),
    "Sunday to Thursday": pd.bdate_range("2019-01-01", periods=80, freq="C", weekmask="Sun Mon Tue Wed Thu"),
    "a shop": pd.bdate_range("2019-01-01", periods=80, freq="C", weekmask="Mon Tue Wed Thu Fri Sat"),
    "sessions": session(dates("B", 20)),
    "currencies": ROUND_THE_CLOCK[ROUND_THE_CLOCK.day_of_week < 5],
    "closed for four hours": ROUND_THE_CLOCK[ROUND_THE_CLOCK.hour >= 4],
}


@pytest.mark.parametrize("index", TRADING.values(), ids=TRADING)
def test_weekends_holidays_and_nights_are_not_gaps(index):
    past = index[:-30].delete(9)
    assert calendar.is_trading(past)
    assert calendar.completed(past) is past
    assert list(calendar.following(past, 30)) == list(index[-30:])


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(50).delete(7),
        pd.Index(list("abcdef")),
        dates("MS").delete(5)[::-1],
        dates("MS").delete(5).insert(0, pd.Timestamp("2019-01-01")),
        dates("MS").delete(range(20, 55)),
        dates("MS").delete(5).insert(3, pd.NaT),
        pd.Timestamp("2019") + pd.to_timedelta(np.random.default_rng(0).integers(20, 70, 50).cumsum(), unit="D"),
        dates("MS", 1),
        dates("MS", 0),
    ],
)
def test_what_has_no_regular_calendar_is_left_alone(index):
    assert calendar.completed(index) is index
    assert len(calendar.following(index, 3)) == 3


def test_undated_values_go_on_in_steps():
    pd.testing.assert_index_equal(calendar.following(pd.RangeIndex(50), 3), pd.RangeIndex(1, 4, name="step"))


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (ROUND_THE_CLOCK, (24, 168)),
        (dates("D"), (7, 365.25)),
        (dates("B"), (5,)),
        (TRADING["sessions"], (13, 65)),
        (dates("W"), (52.18,)),
        (dates("ME").delete(4), (12,)),
        (REGULAR["periods Q"], (4,)),
        (dates("YS"), ()),
        (pd.RangeIndex(99), ()),
    ],
)
def test_seasons(index, expected):
    assert calendar.seasons(index) == expected

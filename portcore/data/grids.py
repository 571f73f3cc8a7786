"""Regular calendars. Each numbers the labels of an index, and can make the label of any other number.

Dates here are sorted, distinct and without a time zone; `calendar` sees to that.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Positions = NDArray[np.int64]
_MOSTLY = 0.8  # the share of labels that must keep to a pattern; holidays move the others
_LONG_WEEKEND = 4  # days


@dataclass(frozen=True, eq=False)
class Grid:
    """Where each label stands on its calendar, counted in steps from the first, and the way back to labels."""

    positions: Positions
    labels_at: Callable[[Positions], pd.Index]


def of_dates(dates: pd.DatetimeIndex) -> Grid | None:
    """The calendar of months, weeks, days or a fixed step that these dates keep to, if there is one."""
    return _of_months(dates) or _of_weeks(dates) or _of_days(dates) or of_fixed_steps(dates)


def of_years(years: pd.Index) -> Grid | None:
    """The calendar of whole numbers that are years."""
    counted = _in_steps(years.to_numpy(np.int64))
    if counted is None:
        return None
    positions, step = counted
    return Grid(positions, lambda wanted: pd.Index(years[0] + step * wanted))


def of_fixed_steps(times: pd.DatetimeIndex) -> Grid | None:
    """The calendar of a step in elapsed time, such as an hour. These times may have a zone."""
    counted = _in_steps(times.asi8)
    if counted is None:
        return None
    positions, step = counted
    return Grid(positions, lambda wanted: times[0] + pd.to_timedelta(step * wanted, unit=times.unit))


def _in_steps(numbers: Positions) -> tuple[Positions, int] | None:
    """Rising numbers as counts of their smallest step, if every step is a multiple of it and it is the usual one."""
    steps = np.diff(numbers)
    smallest = int(steps.min())
    if smallest <= 0 or (steps % smallest).any() or np.mean(steps == smallest) < 0.5:
        return None
    return (numbers - numbers[0]) // smallest, smallest


def _commonest(values: NDArray[np.int64]) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _usual_clock(dates: pd.DatetimeIndex) -> pd.Timedelta:
    return pd.Timedelta(_commonest((dates - dates.normalize()).asi8), unit=dates.unit)


def _day_numbers(dates: pd.DatetimeIndex) -> Positions:
    return dates.to_numpy().astype("datetime64[D]").astype(np.int64)


def _of_days(dates: pd.DatetimeIndex) -> Grid | None:
    """One label a day, whatever its time of day."""
    days = _day_numbers(dates)
    counted = _in_steps(days)
    if counted is None or counted[1] != 1:
        return None
    first = dates[0].normalize() + _usual_clock(dates)
    return Grid(counted[0], lambda wanted: first + pd.to_timedelta(wanted, unit="D"))


def _of_weeks(dates: pd.DatetimeIndex) -> Grid | None:
    """One weekday, but for the weeks in which a holiday moved it."""
    days = _day_numbers(dates)
    weekday = _commonest(days % 7)
    if np.mean(days % 7 == weekday) < _MOSTLY:
        return None
    # A moved day belongs to the nearest week, or to the week that it ends, or to the one that it starts.
    readings = [(days - weekday + days_early) // 7 for days_early in (3, 6, 0)]
    for weeks in readings:
        if counted := _in_steps(weeks):
            positions, step = counted
            first = pd.Timestamp(np.datetime64(int(7 * weeks[0] + weekday), "D")) + _usual_clock(dates)
            return Grid(positions, _every(first, days=7 * step))
    return None


def _every(first: pd.Timestamp, days: int) -> Callable[[Positions], pd.Index]:
    return lambda wanted: first + pd.to_timedelta(days * wanted, unit="D")


def _of_months(dates: pd.DatetimeIndex) -> Grid | None:
    """Months, quarters or years, each dated at about the same place in its month."""
    months = dates.to_numpy().astype("datetime64[M]")
    counted = _in_steps(months.astype(np.int64))
    if counted is None:
        return None
    positions, step = counted
    days = dates.to_numpy().astype("datetime64[D]")
    # The first of equally good rules is the plainest.
    rule = max(_day_rules(dates), key=lambda rule: np.mean(rule(months) == days))
    if np.mean(np.abs(rule(months) - days).astype(np.int64) <= _LONG_WEEKEND) < _MOSTLY:
        return None
    clock = _usual_clock(dates)
    return Grid(positions, lambda wanted: pd.DatetimeIndex(rule(months[0] + step * wanted)) + clock)


_Days = NDArray[np.datetime64]


def _day_rules(dates: pd.DatetimeIndex) -> list[Callable[[_Days], _Days]]:
    """The ways in which a month is given a day."""
    usual_day = _commonest(dates.day.to_numpy())

    def first_day(months: _Days) -> _Days:
        return months.astype("datetime64[D]")

    def last_day(months: _Days) -> _Days:
        return first_day(months + 1) - 1

    def same_day(months: _Days) -> _Days:
        return np.minimum(first_day(months) + (usual_day - 1), last_day(months))

    def first_trading_day(months: _Days) -> _Days:
        return np.busday_offset(first_day(months), 0, roll="forward")

    def last_trading_day(months: _Days) -> _Days:
        return np.busday_offset(last_day(months), 0, roll="backward")

    return [first_day, last_day, same_day, first_trading_day, last_trading_day]

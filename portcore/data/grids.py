"""Regular calendars. Each numbers the labels of an index, and can make the label of any other number.

Dates here are sorted, distinct and without a time zone; `calendar` sees to that.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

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
    kinds = _of_months, _of_weeks, _of_some_weekdays, _of_days, of_fixed_steps, _of_parts_of_months
    return next(filter(None, (kind(dates) for kind in kinds)), None)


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


def _of_some_weekdays(dates: pd.DatetimeIndex) -> Grid | None:
    """The same few days of each week, such as Monday, Wednesday and Friday."""
    days = dates.to_numpy().astype("datetime64[D]")
    weeks = (days[-1] - days[0]).astype(int) / 7
    is_used = np.bincount(dates.day_of_week, minlength=7) > weeks / 2
    if weeks < 3 or not 2 <= is_used.sum() <= 4 or is_used[dates.day_of_week].mean() < _MOSTLY:
        return None
    week, clock = np.busdaycalendar(is_used.tolist()), _usual_clock(dates)
    # A day that a holiday moved stands for the one before it, or else for the one after.
    readings = (
        np.busday_offset(days, 0, "backward", busdaycal=week),
        np.busday_offset(days, 0, "forward", busdaycal=week),
    )
    due = next((each for each in readings if (each[1:] > each[:-1]).all()), None)
    if due is None:
        return None
    first = due[0]
    positions = np.busday_count(first, due, busdaycal=week)
    return Grid(positions, lambda wanted: pd.DatetimeIndex(np.busday_offset(first, wanted, busdaycal=week)) + clock)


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
    rule = _day_rule(dates)
    if np.mean(np.abs(rule(months) - days).astype(np.int64) <= _LONG_WEEKEND) < _MOSTLY:
        return None
    clock = _usual_clock(dates)
    return Grid(positions, lambda wanted: pd.DatetimeIndex(rule(months[0] + step * wanted)) + clock)


def _of_parts_of_months(dates: pd.DatetimeIndex) -> Grid | None:
    """The same two or three days of each month, such as the 1st and the 15th."""
    days, months = dates.to_numpy().astype("datetime64[D]"), dates.to_numpy().astype("datetime64[M]")
    _, month_of, counts = np.unique(months, return_inverse=True, return_counts=True)
    parts = _commonest(counts)
    if parts not in (2, 3) or len(counts) < 3:
        return None
    in_full_months = dates[counts[month_of] == parts]
    rules = [_day_rule(in_full_months[part::parts]) for part in range(parts)]

    def days_at(numbers: Positions) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(np.choose(numbers % parts, [rule(months[0] + numbers // parts) for rule in rules]))

    due = days_at(np.arange(parts * (months[-1] - months[0] + 2).astype(int)))
    if not (due.is_unique and due.is_monotonic_increasing) or pd.DatetimeIndex(days).isin(due).mean() < _MOSTLY:
        return None
    numbers, clock = due.get_indexer(pd.DatetimeIndex(days), method="nearest"), _usual_clock(dates)
    if not np.diff(numbers).all():
        return None
    return Grid(numbers - numbers[0], lambda wanted: days_at(numbers[0] + wanted) + clock)


_Days = NDArray[np.datetime64]
_Rule = Callable[[_Days], _Days]


def _day_rule(dates: pd.DatetimeIndex) -> _Rule:
    """The way of giving a month a day that gives most of these dates."""
    usual_day = _commonest(dates.day.to_numpy())
    usual_weekday = (np.arange(7) == _commonest(dates.day_of_week.to_numpy())).tolist()
    usual_week = _commonest((dates.day.to_numpy() - 1) // 7)

    def first_day(months: _Days) -> _Days:
        return months.astype("datetime64[D]")

    def last_day(months: _Days) -> _Days:
        return first_day(months + 1) - 1

    def same_day(months: _Days) -> _Days:
        return np.minimum(first_day(months) + (usual_day - 1), last_day(months))

    def nth_weekday(months: _Days) -> _Days:
        return np.busday_offset(first_day(months), usual_week, "forward", usual_weekday)

    def last_weekday(months: _Days) -> _Days:
        return np.busday_offset(last_day(months), 0, "backward", usual_weekday)

    def off_weekends(rule: _Rule, roll: Literal["forward", "backward"]) -> _Rule:
        return lambda months: np.busday_offset(rule(months), 0, roll)

    # The first of equally good rules is the plainest.
    rules = [first_day, last_day, same_day, off_weekends(first_day, "forward"), off_weekends(last_day, "backward")]
    rules += [off_weekends(same_day, "backward"), off_weekends(same_day, "forward"), nth_weekday, last_weekday]
    days = dates.to_numpy().astype("datetime64[D]")
    return max(rules, key=lambda rule: np.mean(rule(days.astype("datetime64[M]")) == days))

"""What an index says about time: its spacing, its seasons, its absent dates and the dates that come next."""

from typing import Any

import numpy as np
import pandas as pd

from portcore.data import grids

_SPACINGS = {  # the median step, in days
    "intraday": (0, 0.9),
    "daily": (0.9, 1.5),
    "weekly": (6, 8),
    "monthly": (27, 33),
    "quarterly": (88, 94),
    "yearly": (362, 368),
}
_DAYS_IN_A_YEAR = 365.25
MOST_MISSING = 0.35  # beyond this share, the labels are more likely irregular than a calendar with gaps


def label(when: Any) -> str:
    """A date, or else a row, as a message names it."""
    return str(when).removesuffix(" 00:00:00") if isinstance(when, pd.Timestamp | pd.Period) else f"row {when}"


def steps_in_days(index: pd.Index) -> np.ndarray:
    dates = _dates(index)
    assert dates is not None
    return np.diff(dates.to_numpy()) / np.timedelta64(1, "D")


def frequency(index: pd.Index) -> str:
    """The spacing in words, such as "monthly", or "undated"."""
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or len(index) < 2:
        return "undated"
    step = np.median(steps_in_days(index))
    named = (name for name, (low, high) in _SPACINGS.items() if low <= step <= high)
    return next(named, f"about every {step:.0f} days")


def period(index: pd.Index) -> int:
    """Values in one seasonal cycle: a year, or for daily data a week, or for intraday data a day. 1 if none."""
    dates, spacing = _dates(index), frequency(index)
    if dates is not None and spacing == "daily":
        return int((np.bincount(dates.day_of_week) > len(dates) / 20).sum())
    if dates is not None and spacing == "intraday":
        return int(pd.Series(dates.normalize()).value_counts().mode().max())
    return {"weekly": 52, "monthly": 12, "quarterly": 4}.get(spacing, 1)


def seasons(index: pd.Index) -> tuple[int | float, ...]:
    """The length, in values, of every season that the calendar suggests, shortest first.

    A year of days is 365.25 values and a year of weeks 52.18. The series need not be long enough to show them.
    """
    dates, spacing = _dates(index), frequency(index)
    if dates is None or not _is_in_order(index):
        return ()
    lengths: tuple[int | float, ...] = (period(index),)
    days_in_a_week = 7 - len(_closed_weekdays(dates))
    if spacing == "intraday":
        in_a_day = period(completed(index))
        lengths = (in_a_day, in_a_day * days_in_a_week)
    elif spacing == "daily":
        lengths = (7, _DAYS_IN_A_YEAR) if days_in_a_week == 7 else (days_in_a_week,)
    elif spacing == "weekly":
        lengths = (round(_DAYS_IN_A_YEAR / 7, 2),)
    return tuple(length for length in lengths if length > 1)


def cycles(index: pd.Index, given_period: int) -> tuple[int | float, ...]:
    """`seasons`, unless the user's period is another. A period of days, hours or half hours implies a longer one."""
    if given_period == 1:
        return ()
    if given_period == period(index):
        return seasons(index)
    return {7: (7, _DAYS_IN_A_YEAR), 24: (24, 168), 48: (48, 336)}.get(given_period, (given_period,))


def describe_span(index: pd.Index) -> str:
    if not len(index):
        return "empty"
    spacing = frequency(index)
    return spacing if spacing == "undated" else f"{spacing}, {label(index[0])} to {label(index[-1])}"


def is_trading(index: pd.Index) -> bool:
    """Whether the series rests at weekends or at night, so that a date without a value is not a gap."""
    dates = _dates(index)
    if dates is None or dates.hasnans:
        return False
    dates = dates.sort_values()
    spacing = frequency(dates)
    if spacing not in ("daily", "intraday"):
        return False
    return bool(_closed_weekdays(dates)) or (spacing == "intraday" and _closes_at_night(dates))


def completed(index: pd.Index) -> pd.Index:
    """The index with the absent dates of its regular calendar put back.

    Every label is kept. Trading data, and an index that is undated, irregular, unsorted or has repeats, come back
    as they are. So does one of which more than about a third would be missing.
    """
    grid = _grid(index)
    if grid is None:
        return index
    length = int(grid.positions[-1]) + 1
    if length == len(index) or len(index) < (1 - MOST_MISSING) * length or is_trading(index):
        return index
    absent = np.setdiff1d(np.arange(length), grid.positions)
    return index.append(_like(index, grid.labels_at(absent))).sort_values()


def following(index: pd.Index, steps: int) -> pd.Index:
    """The next labels on the series' own calendar, or steps counted from 1 if it has none.

    Trading data goes on with its own weekdays and session times. Holidays to come are not known.
    """
    dates = _dates(index)
    if dates is not None and _is_in_order(index) and is_trading(index):
        return _like(index, _next_sessions(dates, steps))
    if grid := _grid(index):
        return _like(index, grid.labels_at(grid.positions[-1] + np.arange(1, steps + 1)))
    if dates is not None and _is_in_order(index):
        return _like(index, _at_the_usual_step(dates, steps))
    return pd.RangeIndex(1, steps + 1, name="step")


def _dates(index: pd.Index) -> pd.DatetimeIndex | None:
    """The labels as the local clock shows them, or None if they are not dates."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    return index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else None


def _is_in_order(index: pd.Index) -> bool:
    return len(index) > 1 and index.is_monotonic_increasing and index.is_unique


def _are_years(index: pd.Index) -> bool:
    is_whole = pd.api.types.is_integer_dtype(index.dtype) and index.name != "row"
    return bool(is_whole and index[0] >= 1500 and index[-1] <= 2200)


def _grid(index: pd.Index) -> grids.Grid | None:
    if not _is_in_order(index):
        return None
    dates = _dates(index)
    if dates is None:
        return grids.of_years(index) if _are_years(index) else None
    if getattr(index, "tz", None) is not None and frequency(index) == "intraday":
        # Hours run on evenly when the clocks change; steps of several hours may follow the clock instead.
        grid = grids.of_fixed_steps(index)
        if grid or not dates.is_unique:
            return grid
    return grids.of_dates(dates)


def _like(index: pd.Index, labels: pd.Index) -> pd.Index:
    """New labels with the type, the zone and the name of the index."""
    if isinstance(index, pd.PeriodIndex):
        labels = labels.to_period(index.freq)
    elif isinstance(index, pd.DatetimeIndex):
        if labels.tz is None:
            labels = labels.tz_localize(index.tz, ambiguous=np.ones(len(labels), bool), nonexistent="shift_forward")
        labels = labels.as_unit(index.unit)
    return labels.rename(index.name)


def _closed_weekdays(dates: pd.DatetimeIndex) -> list[int]:
    """The days of the week, with Monday as 0, on which there is seldom or never a value."""
    days = np.unique(dates.to_numpy().astype("datetime64[D]").astype(np.int64))
    # Day 0 was a Thursday.
    present = np.bincount((days + 3) % 7, minlength=7)
    possible = np.bincount((np.arange(days[0], days[-1] + 1) + 3) % 7, minlength=7)
    share = present / np.maximum(possible, 1)
    closed = np.flatnonzero((possible > 0) & (share < 0.5 * np.median(share[possible > 0]))).tolist()
    # One absent Tuesday in a short series is a gap. One absent weekend is a weekend.
    return closed if {5, 6} <= set(closed) else [day for day in closed if possible[day] >= 3]


def _closes_at_night(dates: pd.DatetimeIndex) -> bool:
    """Whether most changes of date come with a pause much longer than the usual step."""
    steps = steps_in_days(dates)
    overnight = steps[np.diff(dates.normalize().asi8) > 0]
    pause = max(1.5 * np.median(steps), 1 / 24)
    return len(overnight) > 0 and bool(np.mean(overnight > pause) > 0.5)


def _next_sessions(dates: pd.DatetimeIndex, steps: int) -> pd.DatetimeIndex:
    """The coming open days, each with the times that its weekday usually has."""
    recent = dates[dates > dates[-1] - pd.Timedelta(days=366)]
    closed = _closed_weekdays(recent)
    times = {weekday: _session_times(recent, weekday) for weekday in range(7) if weekday not in closed}
    in_a_week = sum(map(len, times.values()))
    if not in_a_week:
        return _at_the_usual_step(dates, steps)
    days = pd.date_range(dates[-1].normalize(), periods=7 * (steps // in_a_week + 2))
    if frequency(dates) == "daily":
        days = days[1:]
    coming = pd.DatetimeIndex(np.concatenate([day + times[day.weekday()] for day in days if day.weekday() in times]))
    return coming[coming > dates[-1]][:steps]


def _session_times(dates: pd.DatetimeIndex, weekday: int) -> pd.TimedeltaIndex:
    """The times of day at which at least half of the days have a value: days of this weekday, if there are enough."""
    alike = dates[dates.day_of_week == weekday]
    if alike.normalize().nunique() >= 3:
        dates = alike
    counts = (dates - dates.normalize()).value_counts()
    return counts.index[counts >= dates.normalize().nunique() / 2].sort_values()


def _at_the_usual_step(dates: pd.DatetimeIndex, steps: int) -> pd.DatetimeIndex:
    step = pd.Series(dates).diff().abs().median()
    if step >= pd.Timedelta(days=1):
        step = step.round("D")
    return pd.DatetimeIndex(dates[-1] + step * np.arange(1, steps + 1))

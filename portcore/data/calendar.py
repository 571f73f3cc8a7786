"""What an index says about time: its spacing, its seasons, its absent dates and the dates that come next."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from portcore.data import exchanges, grids

_SPACINGS = {  # the median step, in days
    "intraday": (0, 0.9),
    "daily": (0.9, 1.5),
    "weekly": (6, 8),
    "monthly": (27, 33),
    "quarterly": (88, 94),
    "yearly": (362, 368),
}
_DAYS_IN_A_YEAR = 365.25
_PERIODS = {"daily": "D", "monthly": "M", "quarterly": "Q", "yearly": "Y"}
_STEP_NAMES = {"daily": "day", "weekly": "week", "monthly": "month", "quarterly": "quarter", "yearly": "year"}
MOST_MISSING = 0.35  # beyond this share, the labels are more likely irregular than a calendar with gaps


def label(when: Any) -> str:
    """A date, or else a row, as a message names it."""
    return str(when).removesuffix(" 00:00:00") if isinstance(when, pd.Timestamp | pd.Period) else f"row {when}"


def steps_in_days(index: pd.Index) -> np.ndarray:
    return np.diff(local_dates(index).to_numpy()) / np.timedelta64(1, "D")


def frequency(index: pd.Index) -> str:
    """The spacing in words, such as "monthly", or "undated"."""
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or len(index) < 2:
        return "undated"
    step = np.median(steps_in_days(index))
    named = (name for name, (low, high) in _SPACINGS.items() if low <= step <= high)
    return next(named, f"about every {step:.0f} days")


def step_name(index: pd.Index) -> str:
    """Return the user's word for one step, such as "month". It is "step" where there is no other."""
    spacing = frequency(index)
    if spacing == "intraday":
        return {3600: "hour", 60: "minute", 1: "second"}.get(round(np.median(steps_in_days(index)) * 86_400), "step")
    return _STEP_NAMES.get(spacing, "step")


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
    return index.append(like(index, grid.labels_at(absent))).sort_values()


def following(index: pd.Index, steps: int, exchange: str = "") -> pd.Index:
    """The next labels on the series' own calendar, or steps counted from 1 if it has none.

    Trading data goes on with its own session times, on the open days of the `exchange`, or else on its own weekdays.
    """
    dates, exchange = _dates(index), exchange_for(index, exchange)
    if dates is not None and _is_in_order(index) and (exchange or is_trading(index)):
        return like(index, _next_sessions(dates, steps, exchange))
    if grid := _grid(index):
        return like(index, grid.labels_at(grid.positions[-1] + np.arange(1, steps + 1)))
    if dates is not None and _is_in_order(index):
        return like(index, _at_the_usual_step(dates, steps))
    return pd.RangeIndex(1, steps + 1, name="step")


def exchange_for(index: pd.Index, exchange: str) -> str:
    """The exchange whose open days these labels go on with, or "". Only days and their parts have one."""
    if not exchange or not _is_in_order(index) or frequency(index) not in ("daily", "intraday"):
        return ""
    if exchange != exchanges.FROM_THE_DATA:
        return exchange
    return exchanges.of_dates(local_dates(index)) if is_trading(index) else ""


def rows_at(frame: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    """The rows with these labels, and NaN where there is none.

    Two series of days, months, quarters or years are matched by period, wherever in it and in whatever zone each is
    dated. Where a label repeats, as those of trades do, the rows are matched from the last.
    """
    own, wanted = frame.index, index
    if (
        _dates(own) is not None
        and _dates(index) is not None
        and not (own.dtype == index.dtype and index.isin(own).all())
    ):
        spacings = {frequency(labels.sort_values()) for labels in (own, index) if len(labels) > 1}
        period = _PERIODS.get(spacings.pop()) if len(spacings) == 1 else None
        if period or None in (getattr(own, "tz", None), getattr(index, "tz", None)):
            own, wanted = (local_dates(each).to_period(period or "us") for each in (own, index))
    if not own.is_unique:
        own, wanted = _numbered(own), _numbered(wanted)
    return frame.set_axis(own).reindex(wanted).set_axis(index)


def is_after(labels: pd.Index, index: pd.Index) -> np.ndarray:
    """Which labels come after the last of the index: after its whole day, month, quarter or year, if it has those."""
    if _dates(labels) is None or _dates(index) is None:
        are_numbers = all(pd.api.types.is_integer_dtype(each.dtype) for each in (labels, index))
        return np.asarray(labels > index[-1]) if are_numbers else np.zeros(len(labels), bool)
    period = _PERIODS.get(frequency(index), "us")
    return np.asarray(local_dates(labels).to_period(period) > local_dates(index)[-1].to_period(period))


def _numbered(labels: pd.Index) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([labels, labels.to_series().groupby(level=0).cumcount(ascending=False)])


def as_dates(labels: pd.Index) -> pd.DatetimeIndex | None:
    """The labels as timestamps, if they are timestamps, periods, dates or ISO text."""
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    if pd.api.types.is_datetime64_any_dtype(labels) or labels.inferred_type in ("string", "date", "datetime"):
        with suppress(ValueError, TypeError):
            return pd.DatetimeIndex(pd.to_datetime(labels, format="ISO8601"))
    return None


def times_of(labels: pd.Index) -> pd.Index | None:
    """What puts the labels in the order of time, if they are dates or years."""
    return labels if len(labels) and _are_years(labels) else as_dates(labels)


def local_dates(index: pd.Index) -> pd.DatetimeIndex:
    """The labels, which must be dates, as the local clock shows them."""
    dates = _dates(index)
    assert dates is not None
    return dates


def _dates(index: pd.Index) -> pd.DatetimeIndex | None:
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    return _on_one_clock(index.tz_localize(None)) if isinstance(index, pd.DatetimeIndex) else None


def _on_one_clock(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """A daily stamp in UTC moves by an hour when the local clocks change, even across midnight. Undo that."""
    if len(dates) < 3 or dates.hasnans:
        return dates
    hour = np.timedelta64(1, "h")
    stamps = dates.to_numpy()
    offsets = (stamps - stamps[-1] + 12 * hour) % (24 * hour) - 12 * hour
    moved = offsets[offsets != 0 * hour]
    if not len(moved) or abs(moved[0]) != hour or (moved != moved[0]).any():
        return dates
    steady = dates - offsets
    return steady if steady.is_unique else dates


def _is_in_order(index: pd.Index) -> bool:
    return len(index) > 1 and index.is_monotonic_increasing and index.is_unique


def _are_years(index: pd.Index) -> bool:
    is_whole = pd.api.types.is_integer_dtype(index.dtype) and index.name != "row"
    return bool(is_whole and index.min() >= 1500 and index.max() <= 2200)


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


def like(index: pd.Index, labels: pd.Index) -> pd.Index:
    """New labels with the type, the zone and the name of the index."""
    if isinstance(index, pd.PeriodIndex):
        labels = labels.to_period(index.freq)
    elif isinstance(index, pd.DatetimeIndex):
        if labels.tz is None and index.tz:
            labels = labels.tz_localize(index.tz, ambiguous=np.ones(len(labels), bool), nonexistent="shift_forward")
        labels = labels.tz_convert(index.tz) if index.tz else labels.tz_localize(None)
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


def _next_sessions(dates: pd.DatetimeIndex, steps: int, exchange: str) -> pd.DatetimeIndex:
    """The coming open days, each with the times that its weekday usually has."""
    recent = dates[dates > dates[-1] - pd.Timedelta(days=366)]
    closed = exchanges.weekend_of(exchange) if exchange else _closed_weekdays(recent)
    times = {weekday: _session_times(recent, weekday) for weekday in range(7) if weekday not in closed}
    in_a_week = sum(map(len, times.values()))
    if not in_a_week:
        return _at_the_usual_step(dates, steps)
    # Enough weeks, even if holidays take a fifth of them and a fortnight more.
    days = pd.date_range(dates[-1].normalize(), periods=7 * (int(1.25 * steps / in_a_week) + 4))
    if frequency(dates) == "daily":
        days = days[1:]
    days = days.difference(exchanges.holidays_of(exchange, days[0].year, days[-1].year))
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

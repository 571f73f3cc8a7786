"""Rows that stand for a time when nothing could happen: a market's weekends, and months of closure."""

import numpy as np
import pandas as pd

from portcore.data import calendar, kinds

_FEWEST_WEEKS = 3
_NEARLY_ALWAYS = 0.9
_SHORTEST_CLOSURE = 28  # days from its first value to its last
_CLOSED_SHARE = 0.35  # of what is usual for the time of year
_CLOSED, _PARTLY_CLOSED = 6.0, 4.0  # robust standard deviations below the usual, in logs
_MOST_CLOSED = 0.25  # share of the series
_SD_PER_MAD = 1.4826


def flat_weekends(rows: pd.DataFrame) -> np.ndarray:
    """Return which rows only repeat the level before, on a day or at an hour of the week that nearly always does."""
    spacing, nothing = calendar.frequency(rows.index), np.zeros(len(rows), bool)
    if spacing not in ("daily", "intraday"):
        return nothing
    # A count of zero is a value. A return of zero is a repeated price.
    are_returns = ((rows < 0).mean() > 0.2).all() and not any(kinds.wanders(rows[name]) for name in rows)
    is_flat = (rows == 0 if are_returns else (rows.diff() == 0) & (rows != 0)).all(axis=1).to_numpy()
    if not is_flat.any():
        return nothing
    dates = calendar.local_dates(rows.index)
    slots = dates.day_of_week * 24 + (dates.hour if spacing == "intraday" else 0)
    by_slot = pd.Series(is_flat).groupby(slots.to_numpy())
    rests = ((by_slot.transform("mean") >= _NEARLY_ALWAYS) & (by_slot.transform("size") >= _FEWEST_WEEKS)).to_numpy()
    is_long_enough = dates[-1] - dates[0] >= pd.Timedelta(weeks=_FEWEST_WEEKS)
    # What stands still on most days, as a policy rate does, has no weekend.
    return is_flat & rests if is_long_enough and rests.mean() < 0.4 and is_flat[~rests].mean() < 0.5 else nothing


def closed_months(series: pd.Series) -> np.ndarray:
    """Return which rows of a quantity lie in a stretch far below what is usual for the season, from which it recovers.

    A season that is closed every year is usual, and so is not among them.
    """
    is_closed = np.zeros(len(series), bool)
    if calendar.frequency(series.index) not in ("daily", "weekly", "monthly", "quarterly") or series.min() < 0:
        return is_closed
    dates = calendar.local_dates(series.index)
    x = pd.Series(series.to_numpy(), dates)
    share = x / x.rolling("1461D", center=True).median()
    share /= share.groupby(dates.month).transform("median")
    if not (share < _CLOSED_SHARE).any():
        return is_closed
    shortfall = -np.log(share.clip(lower=1e-9))
    spread = _SD_PER_MAD * shortfall.abs().median()
    is_low = (shortfall > _PARTLY_CLOSED * spread).to_numpy()
    is_shut = ((shortfall > _CLOSED * spread) & (share < _CLOSED_SHARE)).to_numpy()
    edges = np.flatnonzero(np.diff(np.r_[False, is_low, False]))
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        shut = dates[start:stop][is_shut[start:stop]]
        if start > 0 and stop < len(x) and len(shut) and (shut[-1] - shut[0]).days >= _SHORTEST_CLOSURE:
            is_closed[start:stop] = True
    is_an_exception = is_closed.any() and is_closed.mean() <= _MOST_CLOSED
    return is_closed if is_an_exception and kinds.may_be_a_quantity(series[~is_closed]) else np.zeros_like(is_closed)

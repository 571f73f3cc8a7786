"""When the residuals fall: their places on the calendar, and their seasons."""

from calendar import day_name, month_name
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portcore.data import calendar

Positions = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Seasons:
    """The season of each label of a calendar, counted from 0, and the seasons' names."""

    codes: Positions
    names: list[str]

    @classmethod
    def by_position(cls, length: int, period: int) -> "Seasons":
        return cls(np.arange(length) % period, [f"season {i + 1}" for i in range(period)])

    @classmethod
    def of(cls, index: pd.Index, period: int) -> "Seasons":
        """By the dates where the period is theirs, so that a holiday does not turn every later Tuesday into Monday."""
        if period > 1 and period == calendar.period(index):
            dates = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
            spacing = calendar.frequency(index)
            if spacing == "monthly":
                return cls(dates.month.to_numpy(np.int64) - 1, list(month_name)[1:])
            if spacing == "quarterly":
                return cls(dates.quarter.to_numpy(np.int64) - 1, ["Q1", "Q2", "Q3", "Q4"])
            if spacing == "daily":
                codes, days = _commonest(dates.day_of_week.to_numpy(), period)
                return cls(codes, [day_name[day] for day in days])
            if spacing == "intraday":
                codes, seconds = _commonest((3600 * dates.hour + 60 * dates.minute + dates.second).to_numpy(), period)
                if len(seconds) == period:
                    return cls(codes, [f"{second // 3600:02d}:{second // 60 % 60:02d}" for second in seconds])
        return cls.by_position(len(index), period)


def _commonest(keys: Positions, count: int) -> tuple[Positions, list[int]]:
    """Number the commonest keys in rising order. A rare one, such as a Saturday session, goes with the one before."""
    usual = np.sort(pd.Series(keys).value_counts().index[:count])
    return np.maximum(np.searchsorted(usual, keys, side="right") - 1, 0), usual.tolist()


@dataclass(frozen=True, eq=False)
class Timing:
    """The calendar from a fit's first residual to its last, which the bootstrap's replicates share."""

    period: int = 1  # values in a season; 1 for none
    seasons: Seasons | None = None  # None: they simply take turns
    cycles: tuple[float, ...] = ()  # the lengths of all the calendar's seasons, which need not be whole
    places: Positions | None = None  # of the residuals, if there are gaps between them

"""What an index says about time: its spacing, its season, and its labels."""

from typing import Any

import numpy as np
import pandas as pd

_SPACINGS = {  # the median step, in days
    "intraday": (0, 0.9),
    "daily": (0.9, 1.5),
    "weekly": (6, 8),
    "monthly": (27, 33),
    "quarterly": (88, 94),
    "yearly": (362, 368),
}


def label(when: Any) -> str:
    return str(when).removesuffix(" 00:00:00") if isinstance(when, pd.Timestamp | pd.Period) else f"row {when}"


def steps_in_days(index: pd.Index) -> np.ndarray:
    return np.diff(index.to_numpy()) / np.timedelta64(1, "D")


def frequency(index: pd.Index) -> str:
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return "undated"
    step = np.median(steps_in_days(index))
    named = (name for name, (low, high) in _SPACINGS.items() if low <= step <= high)
    return next(named, f"about every {step:.0f} days")


def period(index: pd.Index) -> int:
    """Values in one seasonal cycle: a year, or for daily data a week, or for intraday data a day. 1 if none."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    spacing = frequency(index)
    if spacing == "daily":
        return int((np.bincount(index.day_of_week) > len(index) / 20).sum())
    if spacing == "intraday":
        return int(pd.Series(index.normalize()).value_counts().mode().max())
    return {"weekly": 52, "monthly": 12, "quarterly": 4}.get(spacing, 1)


def describe_span(index: pd.Index) -> str:
    if not len(index):
        return "empty"
    spacing = frequency(index)
    return spacing if spacing == "undated" else f"{spacing}, {label(index[0])} to {label(index[-1])}"

"""Months and quarters that are written as plain numbers."""

import numpy as np
from numpy.typing import NDArray

from portcore.data.reader.dates import Stamps, calendar_dates

_Column = NDArray[np.float64]
_Reading = tuple[Stamps, str]  # the dates, and their form in words


def coded_periods(values: _Column) -> _Reading | None:
    """The dates in a column such as 19901, 1990.1, 1871.01 or 1990.25, as textbooks and packages write them."""
    return _year_and_quarter(values) or _year_and_unpadded_month(values) or _year_and_fraction(values)


def _holds(values: _Column, is_true: NDArray[np.bool_]) -> bool:
    """Whether something is true of at least four values, and of all but a stray footer or two."""
    exceptions = np.sum(~is_true & np.isfinite(values))
    return bool(exceptions <= len(values) // 50 and is_true.sum() >= 4)


def _is_whole(values: _Column) -> NDArray[np.bool_]:
    return np.asarray(values == np.round(values))


def _is_year(values: _Column) -> NDArray[np.bool_]:
    return (values >= 1500) & (values < 2200)


def _first_days(year: _Column, period: _Column, periods_in_a_year: int) -> Stamps:
    """The first day of each period, where a year's periods are counted from 1."""
    return calendar_dates(year, (period - 1) * (12 // periods_in_a_year) + 1, 1)


def _year_and_quarter(values: _Column) -> _Reading | None:
    """19901 is the first quarter of 1990."""
    year, quarter = values // 10, values % 10
    if not _holds(values, _is_year(year) & np.isin(quarter, (1, 2, 3, 4))):
        return None
    spans_years = np.ptp(values[_is_whole(values)]) > 4
    return (_first_days(year, quarter, 4), "a year and its quarter") if spans_years else None


def _year_and_unpadded_month(values: _Column) -> _Reading | None:
    """19909 is September 1990, and 199010 is October. Both lengths must occur."""
    divisor = np.where(values < 100_000, 10, 100)
    year, month = values // divisor, values % divisor
    fits = _is_year(year) & np.isin(month, range(1, 13))
    if _holds(values, fits) and len(set(divisor[fits])) == 2:
        return _first_days(year, month, 12), "a year and its month"
    return None


def _year_and_fraction(values: _Column) -> _Reading | None:
    """The digits after the point number a quarter (1990.1) or a month (1871.01), or are a share of the year."""
    is_year = _is_year(values)
    if not _holds(values, is_year) or _is_whole(values)[is_year].all():
        return None
    year = np.floor(values + 1e-6)  # 1989.9999999 is 1990, rounded badly
    fraction = values - year
    for scale, periods_in_a_year, form in ((10, 4, "year.quarter"), (100, 12, "year.month")):
        period = np.round(fraction * scale)
        is_exact = np.abs(fraction * scale - period) < 1e-4
        if _holds(values, is_exact & (period >= 1) & (period <= periods_in_a_year)):
            return _first_days(year, period, periods_in_a_year), form
    step = np.nanmedian(np.abs(np.diff(values)))
    for periods_in_a_year in (2, 4, 12):
        if abs(step * periods_in_a_year - 1) < 0.1:
            # A decimal year marks the start of its period, perhaps rounded down, or the middle.
            period = np.floor(fraction * periods_in_a_year + 0.1) + 1
            return _first_days(year, period, periods_in_a_year), "decimal years"
    return None


def as_quarters(stamps: Stamps) -> Stamps | None:
    """The dates as quarters, if every year has only the "months" 1 to 4, as 1990:1 does for a quarterly series."""
    known = stamps[~np.isnat(stamps)]
    months = known.astype("datetime64[M]")
    has_days = (months != known).any()
    months_of_the_year = set(months.astype(np.int64) % 12 + 1)
    if has_days or months_of_the_year != {1, 2, 3, 4} or len(np.unique(months)) < 6:
        return None
    # "Month" 2 moves on by two months to April, 3 by four to July, and 4 by six to October.
    every = stamps.astype("datetime64[M]")
    return (every + 2 * (every.astype(np.int64) % 12)).astype(stamps.dtype)

"""Months, quarters and times of day that are written as plain numbers."""

import numpy as np
from numpy.typing import NDArray

from portcore.data import vocabulary
from portcore.data.reader.dates import Stamps, calendar_dates

_Column = NDArray[np.float64]
_DAY = 86_400


def _all(values: _Column, holds: NDArray[np.bool_]) -> bool:
    """But for a stray footer or two."""
    return bool(np.sum(~holds & np.isfinite(values)) <= len(values) // 50 and holds.sum() >= 4)


def coded_periods(values: _Column) -> tuple[Stamps, str] | None:
    """19901, 1990.1, 1871.01 and 1990.25, as textbooks and econometrics packages write them."""
    whole, is_year = values == np.round(values), (values >= 1500) & (values < 2200)
    if (
        _all(values, whole & (values >= 15_000) & (values < 22_000) & np.isin(values % 10, (1, 2, 3, 4)))
        and np.ptp(values[whole]) > 4
    ):
        return calendar_dates(values // 10, 3 * (values % 10) - 2, 1), "a year and its quarter"
    width = np.where(values < 1e5, 10, 100)
    unpadded = whole & (values // width >= 1500) & (values // width < 2200) & np.isin(values % width, range(1, 13))
    if _all(values, unpadded) and len(set(width[unpadded])) == 2:
        return calendar_dates(values // width, values % width, 1), "a year and its month"
    if not _all(values, is_year) or whole[is_year].all():
        return None
    year, fraction = np.floor(values + 1e-6), values - np.floor(values + 1e-6)
    for scale, count, label in ((10, 4, "year.quarter"), (100, 12, "year.month")):
        period = np.round(fraction * scale)
        if _all(values, (np.abs(fraction * scale - period) < 1e-4) & (period >= 1) & (period <= count)):
            return calendar_dates(year, (period - 1) * (12 // count) + 1, 1), label
    # Decimal years mark the start of each period, or its middle.
    step = np.nanmedian(np.abs(np.diff(values)))
    for count in (2, 4, 12):
        if abs(step * count - 1) < 0.1:
            return calendar_dates(year, np.floor(fraction * count + 0.1) * (12 // count) + 1, 1), "decimal years"
    return None


def as_quarters(stamps: Stamps) -> Stamps | None:
    """If every year has only the "months" 1 to 4, as 1990:1 does for a quarterly series."""
    known = stamps[~np.isnat(stamps)]
    months = known.astype("datetime64[M]")
    numbers = months.astype(np.int64) % 12
    if (
        not len(known)
        or numbers.max() != 3
        or (months != known).any()
        or len(np.unique(months)) < 6
        or len(set(numbers)) < 4
    ):
        return None
    every = stamps.astype("datetime64[M]")
    return (every + 2 * (every.astype(np.int64) % 12)).astype(stamps.dtype)


def _seconds(values: _Column) -> _Column | None:
    """Of one column: a fraction of a day, hours, hhmm, hhmmss, or a count of seconds or milliseconds."""
    top = values.max()
    if not values.min() >= 0:
        return None
    if top <= 24:
        return values * (_DAY if top < 1 else 3600)
    for limit, per_minute in ((2400, 1), (240_000, 100), (240_000_000, 100_000)):
        minutes, rest = values // per_minute % 100, values % per_minute * 100 / per_minute
        if top <= limit and (minutes < 60).all() and (rest < 60).all():
            return values // (100 * per_minute) * 3600 + minutes * 60 + (rest if per_minute > 1 else 0)
    return values if top <= _DAY else values / 1000 if top <= 1000 * _DAY else None


def with_numeric_clock(stamps: Stamps, names: list[str], columns: dict[int, _Column]) -> tuple[Stamps, list[int]]:
    """The dates with their time of day, if some columns tell apart the rows of a day; and those columns."""

    def named(words: frozenset[str]) -> list[int]:
        return [column for column in columns if vocabulary.plain(names[column]) in words][:1]

    def told_apart(seconds: _Column | None) -> Stamps | None:
        if seconds is None or not np.isfinite(seconds).all():
            return None
        timed = stamps + np.round(seconds * 1e6).astype("timedelta64[us]")
        # Within a day the time runs one way, which a price or a volume does not.
        steps = np.sign(np.diff(seconds))[stamps[1:] == stamps[:-1]]
        return timed if steps.any() and abs(steps.sum()) >= 0.9 * np.abs(steps).sum() else None

    units = [
        (named(words), size)
        for words, size in ((vocabulary.HOUR, 3600), (vocabulary.MINUTE, 60), (vocabulary.SECOND, 1))
    ]
    parts = {column: size for found, size in units for column in found}
    if len(parts) > 1 and len(columns) > len(parts):
        timed = told_apart(np.sum([columns[column] * size for column, size in parts.items()], axis=0))
        return stamps if timed is None else timed, list(parts)
    leading = [column for column in list(columns)[:1] if not names[column]]
    for column in (
        [c for c in columns if vocabulary.mentions(names[c], vocabulary.CLOCK)] + leading if len(columns) > 1 else ()
    ):
        values = columns[column]
        if (
            timed := told_apart(values * parts[column] if parts.get(column, 0) == 60 else _seconds(values))
        ) is not None:
            return timed, [column]
    return stamps, []

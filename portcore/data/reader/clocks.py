"""Times of day that are written as plain numbers, in one column or in several."""

import numpy as np
from numpy.typing import NDArray

from portcore.data import vocabulary
from portcore.data.reader.dates import Stamps

_Column = NDArray[np.float64]
_MINUTE, _HOUR, _DAY = 60, 3600, 86_400  # in seconds
_UNITS = ((vocabulary.HOUR, _HOUR), (vocabulary.MINUTE, _MINUTE), (vocabulary.SECOND, 1))


def with_numeric_clock(stamps: Stamps, names: list[str], columns: dict[int, _Column]) -> tuple[Stamps, list[int]]:
    """The dates with their time of day, if some columns tell apart the rows of a day; and those columns."""
    units = _unit_columns(names, columns)
    if 1 < len(units) < len(columns):
        seconds = np.sum([columns[column] * unit for column, unit in units.items()], axis=0)
        timed = _timed(stamps, seconds)
        return stamps if timed is None else timed, list(units)
    for column in _possible_clocks(names, columns):
        counts_minutes = units.get(column) == _MINUTE
        timed = _timed(stamps, columns[column] * _MINUTE if counts_minutes else _seconds(columns[column]))
        if timed is not None:
            return timed, [column]
    return stamps, []


def _unit_columns(names: list[str], columns: dict[int, _Column]) -> dict[int, int]:
    """The columns named hour, minute and second, each with its unit in seconds."""
    units = {}
    for words, unit in _UNITS:
        named = [column for column in columns if vocabulary.plain(names[column]) in words]
        if named:
            units[named[0]] = unit
    return units


def _possible_clocks(names: list[str], columns: dict[int, _Column]) -> list[int]:
    """Columns named like a time, then the first if it has no name. A lone column is the series itself."""
    if len(columns) < 2:
        return []
    named = [column for column in columns if vocabulary.mentions(names[column], vocabulary.CLOCK)]
    first = next(iter(columns))
    return named if names[first] else [*named, first]


def _seconds(values: _Column) -> _Column | None:
    """Seconds since midnight, from a fraction of a day, hours, hhmm, hhmmss, seconds or milliseconds."""
    if not values.min() >= 0:
        return None
    latest = values.max()
    if latest < 1:
        return values * _DAY
    if latest <= 24:
        return values * _HOUR
    for digits_after_minutes in (0, 2, 5):  # hhmm, hhmmss, and hhmmss with milliseconds
        scale = 10**digits_after_minutes
        hours, minutes = values // (100 * scale), values // scale % 100
        seconds = values % scale * 100 / scale
        if latest <= 2400 * scale and (minutes < 60).all() and (seconds < 60).all():
            return hours * _HOUR + minutes * _MINUTE + (seconds if digits_after_minutes else 0)
    if latest <= _DAY:
        return values
    return values / 1000 if latest <= 1000 * _DAY else None


def _timed(stamps: Stamps, seconds: _Column | None) -> Stamps | None:
    """The dates plus the seconds, if those run one way within a day, as a price or a volume does not."""
    if seconds is None or not np.isfinite(seconds).all():
        return None
    directions = np.sign(np.diff(seconds))[stamps[1:] == stamps[:-1]]
    if not directions.any() or abs(directions.sum()) < 0.9 * np.abs(directions).sum():
        return None
    return stamps + np.round(seconds * 1e6).astype("timedelta64[us]")

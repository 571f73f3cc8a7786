"""A Series or DataFrame in the user's units → a table, as if it had been read from a file."""

import numpy as np
import pandas as pd
import pyarrow as pa

from portcore.data import calendar, ticks, vocabulary
from portcore.data.reader import prices
from portcore.data.reader.dates import parse_dates
from portcore.data.table import Table
from portcore.errors import AmbiguousFileError, DataError

_WRITTEN_DAY = r"\w{1,9}\.?[-/. ]\w{1,9},?[-/. ]\d\d(?:\d\d)?(?: .*)?"  # as 12/24/2025, 24.12.25 or Dec 24, 2025


def table(given: pd.Series | pd.DataFrame, duplicates: str | None = None) -> Table:
    """The numeric columns, oldest row first. Under two levels of names, as yfinance gives, one holds the tickers."""
    frame = given.to_frame("y" if given.name is None else given.name) if isinstance(given, pd.Series) else given
    frame = dated(frame.infer_objects()).select_dtypes(["number", "bool"], exclude=["timedelta", "complex"])
    if frame.empty:
        raise DataError("The data has no numbers. Pass a Series, or a DataFrame with a column of numbers.")
    frame, notes = frame.astype(float), []
    cautions = []
    if (times := times_of(frame.index)) is not None:
        if times.hasnans:
            notes.append("Rows without a date were left out.")
            frame = frame[times.notna()]
            times = times.dropna()
        if not times.is_monotonic_increasing:
            notes.append("Rows were sorted by date.")
            frame = frame.iloc[times.argsort(kind="stable")]
    if isinstance(frame.index, pd.DatetimeIndex) and not frame.index.is_unique:
        is_spare = np.zeros(len(frame), bool)
        if duplicates:
            is_spare = frame.index.duplicated(duplicates)
        elif frame.index.is_normalized:
            is_spare = pd.DataFrame(np.c_[frame.index.factorize()[0], frame]).duplicated().to_numpy()
        if is_spare.any():
            cautions.append(f"Left out the rows that duplicate a date: {ticks.dates(frame.index[is_spare].unique())}.")
            frame = frame[~is_spare]
        if frame.index.duplicated().mean() > 0.4 and frame.index.is_normalized:
            raise DataError("Most dates occur more than once. Keep one series, or give each a column of its own.")
    frames = {}
    for ticker, part in _by_ticker(frame).items():
        frames[ticker], mendings = prices.without_zeros(_named(part))
        frames[ticker].attrs = given.attrs
        cautions += mendings
    return Table(frames, notes=(*notes, *cautions), cautions=tuple(cautions))


def times_of(labels: pd.Index) -> pd.Index | None:
    """Return what puts the labels in the order of time: dates, years, or days as text that has only one reading."""
    times = calendar.times_of(labels)
    if times is not None or labels.inferred_type != "string" or not len(labels) or labels.hasnans:
        return times
    if not labels.str.fullmatch(_WRITTEN_DAY).all():
        return None
    try:
        days = pd.DatetimeIndex(parse_dates(pa.array(labels.tolist()), None))
    except AmbiguousFileError:
        return None
    return None if days.hasnans else days


def dated(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with its dates as the index, whether they were periods, ISO text or a column."""
    candidates = [(frame.index, None), *((pd.Index(frame.iloc[:, at]), at) for at in range(frame.shape[1]))]
    for labels, at in candidates:
        if (dates := calendar.as_dates(labels)) is not None:
            return frame.iloc[:, [column for column in range(frame.shape[1]) if column != at]].set_axis(dates)
    return frame


def _by_ticker(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    if frame.columns.nlevels != 2:
        return {"": frame}

    def fields_in(level: int) -> int:
        return sum(vocabulary.mentions(str(name), vocabulary.FIELDS) for name in frame.columns.get_level_values(level))

    level = 0 if fields_in(1) > fields_in(0) else 1
    return {str(ticker): frame.xs(ticker, axis=1, level=level) for ticker in frame.columns.unique(level)}


def _named(frame: pd.DataFrame) -> pd.DataFrame:
    named = frame.set_axis([str(name) for name in frame.columns], axis=1)
    if not named.columns.is_unique:
        raise DataError(f"Two columns are named {named.columns[named.columns.duplicated()][0]!r}. Rename one.")
    return named

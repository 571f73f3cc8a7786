"""A Series or DataFrame in the user's units → a table, as if it had been read from a file."""

import pandas as pd

from portcore.data import vocabulary
from portcore.data.table import Table
from portcore.errors import DataError


def table(given: pd.Series | pd.DataFrame) -> Table:
    """The numeric columns, oldest row first. Under two levels of names, as yfinance gives, one holds the tickers."""
    frame = given.to_frame("y" if given.name is None else given.name) if isinstance(given, pd.Series) else given
    frame = _dated(frame.infer_objects()).select_dtypes(["number", "bool"], exclude=["timedelta", "complex"])
    if frame.empty:
        raise DataError("The data has no numbers. Pass a Series, or a DataFrame with a column of numbers.")
    frame, notes = frame.astype(float), []
    if isinstance(frame.index, pd.DatetimeIndex):
        if frame.index.hasnans:
            notes.append("Rows without a date were left out.")
            frame = frame[frame.index.notna()]
        if not frame.index.is_monotonic_increasing:
            notes.append("Rows were sorted by date.")
            frame = frame.sort_index(kind="stable")
        if frame.index.duplicated().mean() > 0.4 and (frame.index == frame.index.normalize()).all():
            raise DataError("Most dates occur more than once. Keep one series, or give each a column of its own.")
    return Table({ticker: _named(part) for ticker, part in _by_ticker(frame).items()}, notes=tuple(notes))


def _dated(frame: pd.DataFrame) -> pd.DataFrame:
    """With its dates as the index, whether they were periods, ISO text or a column."""
    if isinstance(frame.index, pd.PeriodIndex):
        return frame.set_axis(frame.index.to_timestamp())
    candidates = [(frame.index, None), *((pd.Index(frame.iloc[:, at]), at) for at in range(frame.shape[1]))]
    for labels, at in candidates:
        if pd.api.types.is_datetime64_any_dtype(labels) or labels.inferred_type in ("string", "date"):
            try:
                dates = pd.DatetimeIndex(pd.to_datetime(labels, format="ISO8601"))
            except (ValueError, TypeError):
                continue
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

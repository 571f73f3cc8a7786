"""A missing value stays on the calendar, so that it shifts no season and no forecast."""

import pandas as pd

from portcore.data import calendar, ticks
from portcore.errors import counted


def on_the_calendar(frame: pd.DataFrame, rows: pd.Index) -> pd.DataFrame:
    """Rows with values, and a row of NaN for each that is missing between them.

    `rows` are the labels before the blanks were dropped. They place the gaps of a series without dates.
    """
    index = frame.index
    if calendar.frequency(index) != "undated":
        whole = calendar.completed(index)
    elif index.name == "row":  # the reader's numbers, which skip the rows without a value
        whole = pd.RangeIndex(index[0], index[-1] + 1, name="row")
    elif rows.is_unique:
        whole = calendar.completed(rows[rows.get_loc(index[0]) : rows.get_loc(index[-1]) + 1])
    else:
        whole = index
    has_a_few_gaps = (1 - calendar.MOST_MISSING) * len(whole) <= len(index) < len(whole)
    return frame.reindex(whole) if has_a_few_gaps else frame


def notes(source: pd.DataFrame, values: pd.DataFrame) -> list[str]:
    """How many values are missing, and where; and how many changes that costs."""
    is_missing, lost = source.isna().any(axis=1).to_numpy(), int(values.isna().any(axis=1).sum())
    if not is_missing.any():
        return []
    count = int(is_missing.sum())
    verbs = "are missing, and keep their places in time" if count > 1 else "is missing, and keeps its place in time"
    changes = f" A change from or to a gap is missing too: {lost:,} in all." if lost > count else ""
    return [f"{counted(count, 'value')} {verbs}: {ticks.dates(source.index[is_missing])}.{changes}"]

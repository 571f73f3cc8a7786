"""What price files do that other tables do not: unnamed bars, CRSP's sign, and zeros on days without trading."""

import numpy as np
import pandas as pd

from portcore.data import ticks, vocabulary
from portcore.data.kinds import wanders
from portcore.errors import counted, listing

_LONGEST_HOLIDAY = 10  # rows


def bar_names(frame: pd.DataFrame) -> dict[str, str]:
    """Four columns side by side, of which one is always the highest and one the lowest. Rows are oldest first."""
    for start in range(min(frame.shape[1] - 3, 8) if len(frame) >= 5 else 0):
        bars = frame.iloc[:5000, start : start + 4].dropna().to_numpy()
        if len(bars) < 5:
            continue
        is_high, is_low = ((bars == extreme(bars, axis=1, keepdims=True)).mean(axis=0) for extreme in (np.max, np.min))
        high, low = int(is_high.argmax()), int(is_low.argmax())
        if high == low or min(is_high[high], is_low[low]) < 0.98:
            continue
        first, second = sorted({0, 1, 2, 3} - {high, low})
        # Four series that merely never cross have no such ties: each bar opens about where the last one closed.
        gaps = [np.abs(bars[1:, a] - bars[:-1, b]).mean() for a, b in ((first, second), (second, first))]
        if 0.1 < np.mean(bars[:, first] > bars[:, second]) < 0.9 and min(gaps) < 0.9 * max(gaps):
            order = (first, high, low, second) if gaps[0] < gaps[1] else (second, high, low, first)
            return {
                frame.columns[start + at]: name
                for at, name in zip(order, ("Open", "High", "Low", "Close"), strict=True)
            }
    return {}


def _is_smooth(x: np.ndarray) -> bool:
    """Whether it moves little beside its distance from zero, so that a zero or a change of sign is no real move."""
    return len(x) > 2 and bool(np.median(np.abs(np.diff(x)) / x[1:]) < 0.2)


def unsigned(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Return the frame without the minus by which CRSP marks a price, and a note on each such column."""
    notes = []
    for name in frame.columns[(frame < 0).any()]:
        x = frame[name].dropna().to_numpy()
        if vocabulary.plain(name) in vocabulary.CRSP_PRICES and _is_smooth(np.abs(x[x != 0])):
            notes.append(f"A minus in {name!r} is CRSP's mark for the mean of bid and ask, so it was dropped.")
            frame = frame.assign(**{name: frame[name].abs()})
    return frame, notes


def without_zeros(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Return the frame with NaN for the zeros that stand for no quote, and a note that names them."""
    names = [name for name in frame.columns[frame.min() == 0] if _zeros_are_blanks(frame[name].dropna())]
    if not names:
        return frame, []
    is_zero = frame[names] == 0
    note = (
        f"Took {counted(int(is_zero.sum().sum()), 'zero price')} as missing, as on a day without trading, in "
        f"{listing([repr(name) for name in names], most=4)}: {ticks.dates(frame.index[is_zero.any(axis=1)])}."
    )
    return frame.assign(**{name: frame[name].mask(is_zero[name]) for name in names}), [note]


def _zeros_are_blanks(column: pd.Series) -> bool:
    name, x = str(column.name), column.to_numpy()
    positive = x[x > 0]
    can_be_zero = vocabulary.RETURN | vocabulary.CHANGE | vocabulary.NOT_A_SERIES
    if vocabulary.mentions(name, can_be_zero) or not _is_smooth(positive):
        return False
    is_price = vocabulary.mentions(name, vocabulary.PRICES) or vocabulary.plain(name) in vocabulary.CRSP_PRICES
    if is_price and not vocabulary.mentions(name, vocabulary.LEVEL):
        return True
    # Otherwise they must be brief, and a leap from the quotes beside them: a rate may come down to zero and stay.
    edges = np.flatnonzero(np.diff(np.r_[False, x == 0, False]))
    beside = x[np.clip(np.r_[edges[::2] - 1, edges[1::2]], 0, len(x) - 1)]
    is_brief = (edges[1::2] - edges[::2]).max() <= _LONGEST_HOLIDAY
    is_a_leap = np.median(beside[beside > 0]) > 20 * np.abs(np.diff(positive)).mean()
    is_a_count = vocabulary.mentions(name, vocabulary.QUANTITY) or not (
        wanders(pd.Series(positive)) or (positive % 1).any()
    )
    return bool(is_brief and is_a_leap and not is_a_count)

"""What price files do that other tables do not: unnamed bars, CRSP's sign, and zeros on days without trading."""

import numpy as np
import pandas as pd

from portcore.data import vocabulary
from portcore.errors import counted

_PRICES = vocabulary.ADJUSTED | vocabulary.CLOSE | vocabulary.PRICE | vocabulary.OTHER_PRICES


def bar_names(frame: pd.DataFrame) -> dict[str, str]:
    """Four columns side by side, of which one is always the highest and one the lowest. Rows are oldest first."""
    for start in range(min(frame.shape[1] - 3, 4) if len(frame) >= 5 else 0):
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


def mended(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str], bool]:
    """The frame, notes on what was changed, and whether a price had CRSP's sign."""
    notes, is_signed = [], False
    for name in frame.columns[(frame <= 0).any()]:
        column, words = frame[name], vocabulary.plain(name)
        x = column.dropna().to_numpy()
        if vocabulary.mentions(
            name, vocabulary.RETURN | vocabulary.LEVEL | vocabulary.CHANGE | vocabulary.NOT_A_SERIES
        ):
            continue
        if words in vocabulary.CRSP_PRICES and (x < 0).any() and _is_smooth(np.abs(x[x != 0])):
            notes.append(f"A minus in {name!r} is CRSP's mark for the mean of bid and ask, so it was dropped.")
            column, x, is_signed = column.abs(), np.abs(x), True
        positive = x[x > 0]
        is_price = vocabulary.mentions(name, _PRICES) or words in vocabulary.CRSP_PRICES
        if x.min() == 0 and _is_smooth(positive) and (is_price or _is_far_from_zero(positive)):
            notes.append(f"Took {counted(int((x == 0).sum()), 'zero price')} as missing, as on a day without trading.")
            column = column.mask(column == 0)
        frame = frame.assign(**{name: column})
    return frame, notes, is_signed


def _is_far_from_zero(positive: np.ndarray) -> bool:
    """For a column whose name says nothing: not a count, and not a rate that comes down to zero."""
    return bool((positive % 1).any() and positive.min() > max(1.0, 20 * np.median(np.abs(np.diff(positive)))))

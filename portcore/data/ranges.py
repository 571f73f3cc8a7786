"""A price's high–low range, 100·log(High/Low), for each row or for each week or month.

The bars of a price are a frame with its High and Low, and its unadjusted Close if the source has one.
"""

import numpy as np
import pandas as pd

from portcore.data import quality, ticks, vocabulary
from portcore.errors import counted

_FIELD_WORDS = (
    vocabulary.ADJUSTED
    | vocabulary.CLOSE
    | vocabulary.PRICE
    | vocabulary.OTHER_PRICES
    | vocabulary.HIGH
    | vocabulary.LOW
)


def bars(frame: pd.DataFrame, column: str) -> pd.DataFrame | None:
    """The bars that belong to a column, if the frame has its high and its low."""
    if spelt := vocabulary.spelt_out(frame):
        frame, column = frame.rename(columns=spelt), spelt.get(column, column)
    found = {
        field: _partner(frame, column, words)
        for field, words in (("High", vocabulary.HIGH), ("Low", vocabulary.LOW), ("Close", vocabulary.CLOSE))
    }
    if found["High"] is None or found["Low"] is None or found["High"] == found["Low"]:
        return None
    return pd.DataFrame({field: frame[name] for field, name in found.items() if name is not None})


def _partner(frame: pd.DataFrame, column: str, words: frozenset[str]) -> str | None:
    """The column of this field whose name is otherwise the same, as KO.High is to KO.Close. Unadjusted comes first."""
    named = [name for name in frame if vocabulary.mentions(name, words)]
    alike = [name for name in named if _subject(name) == _subject(column)]
    if not alike and vocabulary.mentions(column, _FIELD_WORDS):
        alike = [name for name in named if not _subject(name)]
    return min(alike, key=lambda name: vocabulary.mentions(name, vocabulary.ADJUSTED), default=None)


def _subject(name: str) -> set[str]:
    """What a name says besides its field. A single digit only numbers the field, as in "2. high"."""
    return {word for word in vocabulary.words_in(name) - _FIELD_WORDS if not (word.isdigit() and len(word) == 1)}


def ranges(bars: pd.DataFrame, prices: pd.Series, periods: pd.Index | None) -> tuple[pd.Series, list[str]]:
    """The range of each row, or of each period under its last date, and notes on those left missing.

    `bars` and `periods` have a row for each of the prices. A period with one unusable row has no range.
    """
    high, low = bars["High"].to_numpy(), bars["Low"].to_numpy()
    is_absent = ~(np.isfinite(high) & np.isfinite(low) & (high > 0) & (low > 0))
    is_inverted = ~is_absent & (high < low)
    top, bottom = (np.log(np.where(is_absent | is_inverted, np.nan, side)) for side in (high, low))
    close = _logs(bars["Close"]) if "Close" in bars else None
    jumps = _splits(_logs(prices), close, (top + bottom) / 2, prices.name)

    starts = np.arange(len(prices)) if periods is None else np.flatnonzero(~periods.duplicated())
    ends = np.r_[starts[1:], len(prices)] - 1
    # A split on a period's first day leaves all its bars on one scale, unless that day's own bar spans it.
    is_split = (jumps > 0) & (top - bottom > 0.8 * jumps)
    is_split |= (jumps > 0) & ~np.isin(np.arange(len(prices)), starts)
    is_wild = _bad_ticks(top, bottom, _logs(prices), close) & ~is_split
    spans = 100 * (np.maximum.reduceat(top, starts) - np.minimum.reduceat(bottom, starts))

    notes = []
    for problem, on_rows in (
        ("High or Low is missing", is_absent),
        ("High is below Low", is_inverted),
        ("High or Low looks like a bad tick", is_wild),
        ("the prices span what looks like an unadjusted split", is_split),
    ):
        spoilt = np.logical_or.reduceat(on_rows, starts)
        spans[spoilt] = np.nan
        notes += _note(problem, spoilt, prices.index[on_rows])
    notes += _note("High equals Low", spans == 0, prices.index[ends][spans == 0])
    return pd.Series(np.where(spans > 0, spans, np.nan), prices.index[ends], name=prices.name), notes


def _note(problem: str, spoilt: np.ndarray, days: pd.Index) -> list[str]:
    if not spoilt.any():
        return []
    return [f"Left out {counted(spoilt.sum(), 'high–low range')} because {problem}: {ticks.dates(days)}."]


def _logs(prices: pd.Series) -> np.ndarray:
    return np.log(prices.where((prices > 0) & np.isfinite(prices)).to_numpy())


def _moves(logs: np.ndarray) -> np.ndarray:
    """The change into each row from the last known value, and 0 where there is none."""
    return np.nan_to_num(pd.Series(logs).ffill().diff().to_numpy())


def _splits(price: np.ndarray, close: np.ndarray | None, middle: np.ndarray, name: object) -> np.ndarray:
    """The size, in logs, of the split between each row and the one before; 0 where there is none."""
    # An adjusted price shows the split by not sharing it. The middle of a bar is a rougher guide than its close.
    jumps = np.abs(_moves(middle - price))
    jumps[jumps < 0.3] = 0
    if close is not None:
        exact = np.abs(_moves(close - price))
        jumps = np.where(exact > 0.15, exact, jumps)
    differs_from_close = close is not None and not np.allclose(close, price, equal_nan=True)
    if not (differs_from_close or vocabulary.mentions(str(name), vocabulary.ADJUSTED)):
        moves = _moves(price)
        found = quality.split_like(moves)
        jumps[found] = np.abs(moves[found])
    # A bad tick leaps too, but it comes back.
    is_bad = ticks.bad_prices(pd.Series(np.exp(middle))) | ticks.bad_prices(pd.Series(np.exp(price)))
    return np.where(is_bad | np.r_[False, is_bad[:-1]], 0, jumps)


def _bad_ticks(top: np.ndarray, bottom: np.ndarray, price: np.ndarray, close: np.ndarray | None) -> np.ndarray:
    """Bars far wider than their neighbours while the price stayed put, and bars that miss their own close."""
    spans, moves = top - bottom, np.abs(_moves(price))
    usual = pd.Series(spans).where(spans > 0).rolling(41, center=True, min_periods=1).median().to_numpy()
    next_moves = np.r_[moves[1:], 0]
    is_wild = (spans > 0.35) & (spans > 12 * usual) & (spans > 4 * np.maximum(moves, next_moves))
    is_wild |= ticks.bad_prices(pd.Series(np.exp(top))) | ticks.bad_prices(pd.Series(np.exp(bottom)))
    if close is not None:
        misses = np.maximum(close - top, bottom - close) > np.maximum(usual, 0.02)
        # If many do, the close is adjusted and the bars are not, which leaves their ratio right.
        if misses.mean() < 0.05:
            is_wild |= misses
    return np.asarray(is_wild & ~np.isnan(spans))

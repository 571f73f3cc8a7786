"""Numeric columns as read from any source, with an account of what was left out."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portcore.data import exchanges, guards, ranges, vocabulary
from portcore.data.kinds import PERCENT, holds_residuals
from portcore.data.layouts import LAYOUTS
from portcore.data.units import MEANING
from portcore.errors import AmbiguousFileError, ReadError, counted, listing

_ROUTINE = ("is above the table", "is below the table", "has no value", "repeats the header")


@dataclass(frozen=True, eq=False)
class Table:
    frames: dict[str, pd.DataFrame]  # by ticker, oldest row first; the one key is "" if there are no tickers
    lines: dict[str, NDArray[np.int64]] = field(default_factory=dict)  # each row's line in the file
    dropped: tuple[tuple[int, str, str], ...] = ()  # line, reason, content
    notes: tuple[str, ...] = ()
    sheets: tuple[str, ...] = ()
    kind: str | None = None  # price, return or level, where the source knows
    preferred: tuple[str, ...] = ()  # columns that the reader has reason to put first
    aliases: dict[str, str] = field(default_factory=dict)  # a column's code or description → its name
    may_be_one_series: bool = False  # whether the columns look like parts of one series, and not like several
    exchange: str = exchanges.FROM_THE_DATA  # where the source knows it
    cautions: tuple[str, ...] = ()  # those of the notes that tell of changed values

    @property
    def tickers(self) -> list[str]:
        return [ticker for ticker in self.frames if ticker]

    def _key(self, ticker: str | None) -> str:
        if ticker is None:
            if len(self.frames) > 1:
                raise AmbiguousFileError("The file holds several tickers.", "ticker", list(self.frames))
            return next(iter(self.frames))
        if not self.tickers:
            raise ReadError(f"The file has no tickers, so {ticker!r} cannot be chosen. Choose a column instead.")
        return _find(str(ticker), self.tickers, "ticker")

    def frame(self, ticker: str | None = None) -> pd.DataFrame:
        """One ticker's columns. With several and none chosen, all of them, named "column ticker"."""
        if ticker is not None or len(self.frames) == 1:
            return self.frames[self._key(ticker)]
        return pd.concat([frame.add_suffix(f" {name}") for name, frame in self.frames.items()], axis=1, sort=True)

    def column(self, name: str | None = None, ticker: str | None = None) -> pd.Series:
        """The named column or else the likeliest, with NaN where it has no value."""
        frame = self.frames[self._key(ticker)]
        if name is None:
            self.require_separate_columns()
            return frame[self.ranked(frame)[0]]
        name = name if name in frame else self.aliases.get(name, name)
        return frame[_find(str(name), list(frame.columns), "column")]

    def require_separate_columns(self) -> None:
        """Ask, if to take one column unbidden might be to take every twelfth value of a series."""
        if self.may_be_one_series:
            names = listing([repr(name) for name in next(iter(self.frames.values()))], most=4)
            question = (
                f"The columns {names} look like parts of one series, and one of them alone would mislead. "
                "Does the series run along the rows or down the columns, or is each column a separate series?"
            )
            raise AmbiguousFileError(question, "layout", LAYOUTS)

    def ranked(self, frame: pd.DataFrame) -> list[str]:
        return sorted(
            ranked_columns(frame), key=lambda name: not (name in self.preferred or holds_residuals(frame[name]))
        )

    def panel(self, column: str | None = None) -> pd.DataFrame:
        """One series for each ticker, or in a wide table each column."""
        if len(self.frames) == 1:
            return self.frame() if column is None else self.column(column).to_frame()
        return side_by_side({ticker: self.column(column, ticker) for ticker in self.frames})

    def bars(self, column: str | None = None, ticker: str | None = None) -> pd.DataFrame | None:
        """The High and Low that go with a column, or with the likeliest, if there are any."""
        return ranges.bars(self.frames[self._key(ticker)], str(self.column(column, ticker).name))

    def panel_bars(self, column: str | None = None) -> dict[str, pd.DataFrame]:
        """The highs and lows of the series in `panel`, by name, for those that have them."""
        if len(self.frames) == 1:
            found = {name: self.bars(name) for name in self.panel(column)}
        else:
            found = {ticker: self.bars(column, ticker) for ticker in self.frames}
        return {name: frame for name, frame in found.items() if frame is not None}

    def dropped_rows(self, series: pd.Series | None = None, ticker: str | None = None) -> pd.DataFrame:
        """Every line that is not in the table, or that has no value for this series."""
        rows = list(self.dropped)
        if series is not None and self.lines:
            gaps = series.isna().to_numpy()
            where = zip(self.lines[self._key(ticker)][gaps], series.index[gaps].astype(str), strict=True)
            rows += [(line, "has no value in this column", label) for line, label in where]
        return pd.DataFrame(sorted(rows), columns=["line", "reason", "content"])

    def doubtful_losses(self) -> list[str]:
        """The cautions, and the dropped rows that may have been data, unlike titles and rows without values."""
        dropped = self.dropped_rows()
        return [*dropped_summary(dropped[~dropped["reason"].isin(_ROUTINE)]), *self.cautions]


def side_by_side(series: dict[str, pd.Series]) -> pd.DataFrame:
    # The alphabet is not the order of time: it would put "Apr 2020" first.
    is_text = any(own.index.inferred_type == "string" for own in series.values())
    frame = pd.concat(series, axis=1, sort=not is_text)
    frame.attrs = {PERCENT: frozenset(name for name, own in series.items() if own.name in own.attrs.get(PERCENT, ()))}
    frame.attrs[MEANING] = next(iter(series.values())).attrs.get(MEANING)
    return frame


def dropped_summary(dropped: pd.DataFrame) -> list[str]:
    return [
        f"Dropped {counted(len(lines), 'row')} because {'each' if len(lines) > 1 else 'it'} {reason}: "
        f"line {listing(list(map(str, lines)), most=5)}."
        for reason, lines in dropped.groupby("reason", sort=False)["line"]
    ]


def ranked_columns(frame: pd.DataFrame) -> list[str]:
    """Residuals first, then the adjusted close, the close, a price and returns; dates, ids and counts last."""

    spelt = vocabulary.spelt_out(frame)

    def rank(name: str) -> int:
        def says(words: frozenset[str]) -> bool:
            return vocabulary.mentions(spelt.get(name, name), words)

        if holds_residuals(frame[name]):
            return -1
        x = frame[name].to_numpy()[:2000]
        x = x[np.isfinite(x)]
        if vocabulary.plain(name) in vocabulary.DATE | vocabulary.CLOCK | vocabulary.TICKER or guards.clerical(x):
            return 9
        if says(vocabulary.NOT_A_SERIES):
            return 8
        if says(vocabulary.OTHER_PRICES):
            return 5
        if "%" in name or says(frozenset({"change", "chg", "prev", "previous", "factor", "time"})):
            return 6
        ladder = (vocabulary.ADJUSTED, vocabulary.CLOSE, vocabulary.PRICE, vocabulary.RETURN)
        is_count = bool((x >= 0).all() and ((x % 1 == 0) | (x == 0.5)).all())  # "<1" is read as a half
        return next((step for step, words in enumerate(ladder) if says(words)), 7 if is_count else 4)

    # The last trade is the close only where the file has no official one.
    return sorted(frame.columns, key=lambda name: (rank(name), vocabulary.plain(name) == "last"))


def _find(wanted: str, names: Sequence[str], what: str) -> str:
    """By exact name, or else ignoring case and decoration if that leaves one."""
    if wanted in names:
        return wanted
    similar = [name for name in names if vocabulary.plain(name) == vocabulary.plain(wanted)]
    if len(similar) != 1:
        raise ReadError(f"There is no {what} {wanted!r}. Choose from: {listing([repr(name) for name in names])}.")
    return similar[0]

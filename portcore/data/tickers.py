"""Daily prices from Yahoo Finance, through a folder of plain CSV files that also works offline."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd
from platformdirs import user_cache_path

from portcore.data import exchanges, yahoo
from portcore.data.reader.reading import read_file
from portcore.data.table import Table
from portcore.errors import DownloadError, ReadError, counted
from portcore.folders import replacing

FRESH_FOR = pd.Timedelta(hours=12)
_SYMBOL = re.compile(r"[A-Z0-9^][A-Z0-9.^=&_-]{0,24}")
_WINDOWS_DEVICES = re.compile(r"(CON|PRN|AUX|NUL|COM\d|LPT\d)(\..*)?")
_CLOSES = ["Adj Close", "Close"]  # all that version 1 of the cache holds
_COLUMNS = [*_CLOSES, "High", "Low"]  # version 2
_STAMP = "Downloaded"


def session() -> Any:
    """The HTTP session that yfinance should use; None lets it make its own."""
    return None


def cache_folder() -> Path:
    return Path(os.environ.get("PORTCORE_CACHE_DIR") or user_cache_path("portcore", appauthor=False)).expanduser()


def symbols(text: str) -> list[str]:
    """The distinct symbols in a list that someone typed."""
    return list(dict.fromkeys(text.upper().replace(",", " ").replace(";", " ").split()))


def cache_path(symbol: str) -> Path:
    symbol = symbol.strip().upper()
    if not _SYMBOL.fullmatch(symbol) or ".." in symbol:
        raise DownloadError(
            f"{symbol[:40]!r} is not a ticker symbol. Symbols look like AAPL, BRK-B, ^GSPC or EURUSD=X."
        )
    name = f"%{ord(symbol[0]):02X}{symbol[1:]}" if _WINDOWS_DEVICES.fullmatch(symbol) else quote(symbol, safe="^=")
    return cache_folder() / f"{name}.csv"


@dataclass
class Batch:
    """Tickers that are asked for together. Once Yahoo cannot be asked, the rest do not try it again.

    The cache serves if it is fresh, reaches `needed_until`, or is all there is. With `needs_ranges`, a file without
    High and Low serves only if it is all there is.
    """

    needed_until: date | str | None = None
    needs_ranges: bool = False
    _outage: yahoo.UnreachableError | None = None

    def prices(self, symbol: str) -> Table:
        """Return a ticker's whole history, with a note on where it came from."""
        path = cache_path(symbol)
        symbol = symbol.strip().upper()
        cached, saved = _read_cache(path)
        if cached is not None and self._will_do(symbol, cached, saved):
            return self._table(symbol, cached, saved, f"{symbol}: from the cache, {_age(saved)}.")
        try:
            downloaded = self._download(symbol)
            if cached is not None and _is_worse(downloaded, cached):
                raise DownloadError(
                    f"Yahoo Finance sent less history than the cache has. Delete the file to take it anyway: {path}"
                )
        except DownloadError as error:
            if cached is None:
                raise
            return self._table(symbol, cached, saved, f"{symbol}: the cache is used, {_age(saved)}. {error}")
        note = _write_cache(path, downloaded) or f"{symbol}: downloaded from Yahoo Finance just now."
        return self._table(symbol, downloaded, _now(), note)

    def _will_do(self, symbol: str, cached: pd.DataFrame, saved: pd.Timestamp) -> bool:
        if self.needs_ranges and "High" not in cached:
            return False
        if self.needed_until is not None and _is_final(cached, saved, pd.Timestamp(self.needed_until)):
            return True
        close = exchanges.close_of(symbol, cached.index[-1])
        expires = min(saved + FRESH_FOR, close) if saved < close else saved + FRESH_FOR
        return bool(saved <= _now() < expires)

    def _download(self, symbol: str) -> pd.DataFrame:
        if self._outage:
            raise self._outage
        try:
            bars = yahoo.history(symbol, session())
        except yahoo.UnreachableError as outage:
            self._outage = outage
            raise
        frame = bars.reindex(columns=_COLUMNS).dropna(how="all", subset=_CLOSES).dropna(axis=1, how="all")
        if frame.empty:
            raise yahoo.no_prices(symbol)
        frame.index = frame.index.tz_localize(None).normalize().as_unit("us").rename("date")
        return frame[~frame.index.duplicated(keep="last")]

    def _table(self, symbol: str, frame: pd.DataFrame, saved: pd.Timestamp, note: str) -> Table:
        last_day = frame.index[-1]
        is_needed = self.needed_until is None or pd.Timestamp(self.needed_until).date() >= last_day.date()
        cautions = []
        if is_needed and saved < exchanges.close_of(symbol, last_day):
            cautions.append(
                f"{symbol}: the price for {last_day:%Y-%m-%d} was taken at {saved:%H:%M} UTC, during trading, and may "
                "not be the close. Set an earlier end to leave it out."
            )
        return Table({"": frame}, notes=(note, *cautions), kind="price", cautions=tuple(cautions))


def prices(symbol: str, needed_until: date | str | None = None, needs_ranges: bool = False) -> Table:
    """Return one ticker's whole history; see `Batch`."""
    return Batch(needed_until, needs_ranges).prices(symbol)


def _is_final(cached: pd.DataFrame, saved: pd.Timestamp, day: pd.Timestamp) -> bool:
    """The last bar may have been saved while its day was still trading, somewhere in the world."""
    last = cached.index[-1]
    return bool(last > day or (last == day and saved.tz_localize(None) >= day + pd.Timedelta(hours=36)))


def _is_worse(downloaded: pd.DataFrame, cached: pd.DataFrame) -> bool:
    """Yahoo now and then withdraws a few bad days, which is no loss."""
    cached = cached.filter(_CLOSES)  # fresh closes are worth more than old highs and lows
    kept = downloaded.reindex(index=cached.index, columns=cached.columns).notna() | cached.isna()
    return bool((~kept).any(axis=1).sum() > len(cached) // 100 or downloaded.index[-1] < cached.index[-1])


def several(names: Sequence[str], needed_until: date | str | None = None, needs_ranges: bool = False) -> Table:
    """Return the tickers in one table, with their exchange if they share one."""
    batch = Batch(needed_until, needs_ranges)
    tables = {name: batch.prices(name) for name in names}
    return Table(
        {name: table.frame() for name, table in tables.items()},
        notes=tuple(note for table in tables.values() for note in table.notes),
        kind="price",
        exchange=exchanges.of_symbols(names),
        cautions=tuple(caution for table in tables.values() for caution in table.cautions),
    )


def _now() -> pd.Timestamp:
    return pd.Timestamp.now("UTC")


def _age(saved: pd.Timestamp) -> str:
    hours = max((_now() - saved) / pd.Timedelta(hours=1), 0)
    age = counted(round(hours), "hour") if hours < 48 else counted(round(hours / 24), "day")
    return f"saved {saved:%Y-%m-%d} ({age} old)"


def _read_cache(path: Path) -> tuple[pd.DataFrame | None, pd.Timestamp]:
    """The prices and when they were saved. A file that cannot be read counts as absent."""
    try:
        frame = read_file(path).frame()
        with path.open(encoding="utf-8", errors="replace") as file:
            stamp = re.search(r",(\d{4}-\d\d-\d\dT[\d:]{8}Z)$", file.readline() and file.readline().strip())
        # Copying a folder resets file times, so they only serve for files that were put there by hand.
        saved = pd.Timestamp(stamp[1]) if stamp else pd.Timestamp(path.stat().st_mtime, unit="s", tz="UTC")
    except (ReadError, OSError, ValueError):
        return None, _now()
    usable = [name for name in _COLUMNS if name in frame]
    has_prices = any(name in frame for name in _CLOSES) and isinstance(frame.index, pd.DatetimeIndex)
    return frame[usable] if has_prices else None, saved


def _write_cache(path: Path, frame: pd.DataFrame) -> str:
    """Replace the whole file in one step: adjusted prices from two downloads must never be spliced."""
    stamped = frame.assign(**{_STAMP: [f"{_now():%Y-%m-%dT%H:%M:%SZ}"] + [""] * (len(frame) - 1)})
    try:
        with replacing(path) as draft:
            stamped.to_csv(draft, index_label="Date")
    except OSError as error:
        return f"Downloaded, but not cached ({error.strerror}). Set PORTCORE_CACHE_DIR to a folder you can write to."
    return ""

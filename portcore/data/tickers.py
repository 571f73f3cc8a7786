"""Daily prices from Yahoo Finance, through a folder of plain CSV files that also works offline."""

import logging
import os
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from json import JSONDecodeError
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd
from platformdirs import user_cache_path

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
_DOWNLOADING = threading.Lock()  # yfinance shares one session and one cookie between threads
# Its failures reach the user as our own messages, so it need not also print them.
logging.getLogger("yfinance").addHandler(logging.NullHandler())


class UnreachableError(DownloadError):
    """Yahoo cannot be asked just now, so other tickers would fail in the same way."""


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


def prices(
    symbol: str,
    needed_until: date | str | None = None,
    unreachable: UnreachableError | None = None,
    needs_ranges: bool = False,
) -> Table:
    """A ticker's whole history. The cache serves if it is fresh, reaches `needed_until`, or is all there is.

    Passing an earlier `unreachable` error spares the wait for another. With `needs_ranges`, a file without High and
    Low serves only if it is all there is.
    """
    path, symbol = cache_path(symbol), symbol.strip().upper()
    cached, saved = _read_cache(path)
    if cached is not None and ("High" in cached or not needs_ranges):
        reaches = needed_until is not None and _is_final(cached, saved, pd.Timestamp(needed_until))
        if reaches or pd.Timedelta(0) <= _now() - saved < FRESH_FOR:
            return _table(cached, f"{symbol}: from the cache, {_age(saved)}.")
    try:
        if unreachable:
            raise unreachable
        downloaded = _download(symbol)
        if cached is not None and _is_worse(downloaded, cached):
            raise DownloadError(
                "Yahoo Finance sent less history than the cache has. Delete the file to take it anyway."
            )
    except DownloadError as error:
        if cached is None:
            raise
        return _table(cached, f"{symbol}: {str(error).partition('. ')[0]}, so the cache is used, {_age(saved)}.")
    return _table(downloaded, _write_cache(path, downloaded) or f"{symbol}: downloaded from Yahoo Finance just now.")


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
    tables = {name: prices(name, needed_until, needs_ranges=needs_ranges) for name in names}
    notes = tuple(note for table in tables.values() for note in table.notes)
    return Table({name: table.frame() for name, table in tables.items()}, notes=notes, kind="price")


def _table(frame: pd.DataFrame, note: str) -> Table:
    return Table({"": frame}, notes=(note,), kind="price")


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


@contextmanager
def _loud_and_forgetful(yf: Any) -> Iterator[None]:
    """yfinance hides its errors unless told otherwise, and remembers every reply, even a failed one."""
    hidden, yf.config.debug.hide_exceptions = yf.config.debug.hide_exceptions, False
    try:
        with suppress(AttributeError):
            yf.data.YfData.cache_get.cache_clear()
        yield
    finally:
        yf.config.debug.hide_exceptions = hidden


def _download(symbol: str) -> pd.DataFrame:
    if os.environ.get("PORTCORE_OFFLINE", "0") not in ("", "0"):
        raise UnreachableError(
            "Downloads are switched off here, and this ticker has not been saved. Upload a file instead."
        )
    import yfinance as yf
    from yfinance import exceptions

    unknown = DownloadError(f"Yahoo Finance has no prices for {symbol}. Check the spelling; it may also be delisted.")
    try:
        with _DOWNLOADING, _loud_and_forgetful(yf):
            ticker = yf.Ticker(symbol, session=session())
            history = ticker.history(period="max", auto_adjust=False, actions=False, timeout=15)
    except exceptions.YFRateLimitError:
        raise UnreachableError("Yahoo Finance is limiting requests. Wait a few minutes, or upload a file.") from None
    except exceptions.YFTickerMissingError:
        raise unknown from None
    except (OSError, ValueError, LookupError, TypeError, AttributeError, exceptions.YFException) as error:
        if getattr(getattr(error, "response", None), "status_code", None) == 404:
            raise unknown from None
        if not isinstance(error, OSError | JSONDecodeError | exceptions.YFDataException):
            raise DownloadError(
                f"Yahoo Finance sent faulty data for {symbol}. Try again later, or upload a file."
            ) from error
        no_answer = isinstance(error, OSError) and not isinstance(error, ValueError)  # bad JSON is both
        problem = "cannot be reached" if no_answer else "sent an answer that cannot be read"
        raise UnreachableError(f"Yahoo Finance {problem}. Check the network, or upload a file.") from error
    frame = history.reindex(columns=_COLUMNS).dropna(how="all", subset=_CLOSES).dropna(axis=1, how="all")
    if frame.empty:
        raise unknown
    frame.index = frame.index.tz_localize(None).normalize().as_unit("us").rename("date")
    return frame[~frame.index.duplicated(keep="last")]

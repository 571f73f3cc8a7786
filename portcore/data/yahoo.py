"""One ticker's history from Yahoo Finance through yfinance, or the true reason why there is none."""

import logging
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from json import JSONDecodeError
from typing import Any

import pandas as pd
from platformdirs import user_cache_path

from portcore.errors import DownloadError

_TIMEOUT = 15  # seconds
_CHART_ADDRESS = "https://query2.finance.yahoo.com/v8/finance/chart/"
# Its failures reach the user as our own messages, so it need not also print them.
logging.getLogger("yfinance").addHandler(logging.NullHandler())


class UnreachableError(DownloadError):
    """Yahoo cannot be asked just now, so other tickers would fail in the same way."""


class _RaisedErrors:
    """yfinance hides its errors, by one setting for all threads. It is off while any download of ours runs."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._downloads = 0
        self._users_setting = True

    @contextmanager
    def during_download(self, debug: Any) -> Iterator[None]:
        with self._lock:
            if not self._downloads:
                self._users_setting = debug.hide_exceptions
            self._downloads += 1
            debug.hide_exceptions = False
        try:
            yield
        finally:
            with self._lock:
                self._downloads -= 1
                if not self._downloads:
                    debug.hide_exceptions = self._users_setting


_RAISED_ERRORS = _RaisedErrors()


def history(symbol: str, session: Any) -> pd.DataFrame:
    """Return all the daily bars as yfinance gives them, or raise a `DownloadError` that names the cause."""
    if os.environ.get("PORTCORE_OFFLINE", "0") not in ("", "0"):
        raise UnreachableError("Downloads are switched off here. Upload a file instead.")
    import yfinance as yf

    with suppress(AttributeError):
        yf.data.YfData.cache_get.cache_clear()  # it remembers every reply, even a failed one
    try:
        with _RAISED_ERRORS.during_download(yf.config.debug):
            ticker = yf.Ticker(symbol, session=session)
            return ticker.history(period="max", auto_adjust=False, actions=False, timeout=_TIMEOUT)
    except Exception as error:  # yfinance passes on whatever its HTTP client, its database or its parsing raises
        raise _without_a_reply(error) or _by_the_reply(symbol, error) from error


def no_prices(symbol: str) -> DownloadError:
    """Return the error for a symbol that Yahoo does not know."""
    return DownloadError(f"Yahoo Finance has no prices for {symbol}. Check the spelling; it may also be delisted.")


def _without_a_reply(error: Exception) -> DownloadError | None:
    """Explain a failure that no reply about the symbol lies behind."""
    from yfinance.exceptions import YFRateLimitError

    if isinstance(error, YFRateLimitError):
        return UnreachableError("Yahoo Finance is limiting requests. Wait a few minutes, or upload a file.")
    if type(error).__module__ in ("peewee", "sqlite3"):
        folder = user_cache_path() / "py-yfinance"
        return UnreachableError(
            f"yfinance cannot open its own cache ({error}). Delete tkr-tz.db and cookies.db from its folder, which is "
            f"{folder} unless you moved it."
        )
    # requests and curl_cffi, either of which yfinance may use, name their errors alike. All are kinds of OSError.
    kinds = {kind.__name__ for kind in type(error).__mro__}
    if kinds & {"Timeout", "TimeoutError"}:
        return UnreachableError("Yahoo Finance did not answer in time. Try again later, or upload a file.")
    if isinstance(error, OSError) and not kinds & {"HTTPError", "ValueError"}:
        return UnreachableError("Yahoo Finance cannot be reached. Check the network, or upload a file.")
    return None


def _by_the_reply(symbol: str, error: Exception) -> DownloadError:
    """Explain a failure by the HTTP status of the prices' own address.

    yfinance drops that status, and may raise the error of another address that it fell back on. So we ask again.
    """
    from yfinance import data, exceptions

    try:
        span = {"period1": 0, "period2": int(time.time()), "interval": "1d"}
        status = data.YfData().get(_CHART_ADDRESS + symbol, params=span, timeout=_TIMEOUT).status_code
    except Exception as second_error:
        if explained := _without_a_reply(second_error):
            return explained
        status = 200  # nothing more is known, so the first error must tell
    later = "Try again later, or upload a file."
    if status in (401, 403):
        return UnreachableError(f"Yahoo Finance refused the request (HTTP {status}). {later}")
    if status >= 500:
        # A plain 500 may be about this symbol alone, and so must not stop a screen.
        kind = DownloadError if status == 500 else UnreachableError
        return kind(f"Yahoo Finance has a fault on its side (HTTP {status}). {later}")
    if status >= 400 or isinstance(error, exceptions.YFTickerMissingError):
        return no_prices(symbol)
    if isinstance(error, JSONDecodeError | exceptions.YFDataException):
        return UnreachableError(f"Yahoo Finance sent an answer that cannot be read. {later}")
    return DownloadError(f"Yahoo Finance sent faulty data for {symbol}. {later}")

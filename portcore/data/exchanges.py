"""Exchanges and their holidays, from the `holidays` package. It is imported only when a holiday is asked for."""

import re
from collections.abc import Iterable
from functools import cache

import pandas as pd

from portcore.errors import SpecError

# In place of an exchange's code: Monday to Friday; and whichever exchange is closed when the data has no value.
WEEKDAYS, FROM_THE_DATA = "weekdays", "from the data"
NEW_YORK = "XNYS"
_YAHOO_SUFFIXES = {
    **dict.fromkeys(("PA", "AS", "BR", "LS"), "ENX"),
    **{"L": "XLON", "DE": "XETR", "F": "XETR", "SW": "XSWX", "MC": "XMAD", "VI": "XWBO", "WA": "XWAR", "IS": "XIST"},
    **{"ST": "XSTO", "CO": "XCSE", "HE": "XHEL", "TO": "XTSE", "V": "XTSE", "SA": "BVMF", "MX": "XMEX", "JO": "XJSE"},
    **{"T": "XJPX", "HK": "XHKG", "SS": "XSHG", "SZ": "XSHE", "KS": "XKRX", "KQ": "XKRX", "TW": "XTAI", "SI": "XSES"},
    **{"NS": "XNSE", "BO": "XBOM", "AX": "XASX", "NZ": "XNZE", "JK": "XIDX", "KL": "XKLS", "BK": "XBKK", "SR": "XSAU"},
}
# Market identifier codes that the package files under their operator.
_OPERATORS = {**dict.fromkeys(("XPAR", "XAMS", "XBRU", "XLIS"), "ENX"), "XTKS": "XJPX", "XFRA": "XETR"}
# When the day's close is known: the end of regular trading and of any closing auction, in the exchange's own time.
_CLOSING_TIMES = {
    **dict.fromkeys(("ENX", "XETR", "XSWX", "XMAD", "XWBO", "XWAR", "XSTO", "XCSE", "XHEL"), ("Europe/Paris", "17:40")),
    **dict.fromkeys((NEW_YORK, "XTSE"), ("America/New_York", "16:00")),
    **dict.fromkeys(("XSHG", "XSHE", "XTAI"), ("Asia/Shanghai", "15:00")),
    **dict.fromkeys(("XJPX", "XKRX"), ("Asia/Tokyo", "15:30")),
    **dict.fromkeys(("XNSE", "XBOM"), ("Asia/Kolkata", "16:00")),
    **dict.fromkeys(("XHKG", "XSES", "XKLS", "XIDX", "XBKK"), ("Asia/Singapore", "17:45")),
    **dict.fromkeys(("XASX", "XNZE"), ("Australia/Sydney", "16:15")),
    "XLON": ("Europe/London", "16:40"),
}
_US_INDEXES = ("^GSPC", "^DJI", "^IXIC", "^NDX", "^RUT", "^NYA")
_US_SYMBOL = re.compile(r"[A-Z]{1,5}(-[A-Z]{1,2})?")
_LOOK_BACK = pd.Timedelta(days=730)
_FEWEST_HOLIDAYS = 2  # one absent day is a holiday somewhere


@cache
def codes() -> tuple[str, ...]:
    """Return every exchange's code. The largest come first, since they win where several keep the same holidays."""
    import holidays

    known = sorted(holidays.list_supported_financial(include_aliases=False))
    return tuple(dict.fromkeys([NEW_YORK, "XLON", "XETR", "ENX", "XSHG", "XNSE", *known]))


def named(calendar: object) -> str:
    """Return the code of the calendar that a user asked for."""
    import holidays

    code = _OPERATORS.get(str(calendar).upper(), str(calendar).upper())
    if code == WEEKDAYS.upper():
        return WEEKDAYS
    if code not in holidays.list_supported_financial():
        raise SpecError(f"Unknown calendar {calendar!r}. Choose {WEEKDAYS}, or an exchange: {', '.join(codes())}.")
    return code


def of_symbols(symbols: Iterable[str]) -> str:
    """Return the exchange on which Yahoo's symbols are all listed, if they say so."""
    found = {
        NEW_YORK
        if symbol in _US_INDEXES or _US_SYMBOL.fullmatch(symbol)
        else _YAHOO_SUFFIXES.get(symbol.partition(".")[2], FROM_THE_DATA)
        for symbol in symbols
    }
    return found.pop() if len(found) == 1 else FROM_THE_DATA


def close_of(symbol: str, day: pd.Timestamp) -> pd.Timestamp:
    """Return when a symbol's bar for this day is complete. Without a known exchange, that is at midnight UTC."""
    zone, time = _CLOSING_TIMES.get(of_symbols([symbol]), ("UTC", "23:59:59"))
    return pd.Timestamp(f"{day:%Y-%m-%d} {time}", tz=zone)


def of_dates(dates: pd.DatetimeIndex) -> str:
    """Return the exchange whose holidays best explain the days without a value, or "" if none explains most."""
    days = dates[dates > dates[-1] - _LOOK_BACK].normalize().unique()
    every = pd.date_range(days[0], days[-1])
    every = every[every.day_of_week.isin(days.day_of_week)]
    absent = every.difference(days)
    if len(absent) < _FEWEST_HOLIDAYS:
        return ""
    scores = {}
    for code in codes():
        closed = every.intersection(holidays_of(code, days[0].year, days[-1].year))
        explained = int(closed.isin(absent).sum())
        contradicted = len(closed) - explained
        if explained >= max(_FEWEST_HOLIDAYS, len(absent) / 2) and contradicted <= explained / 8:
            scores[code] = explained - contradicted
    return max(scores, key=scores.__getitem__, default="")


def weekend_of(code: str) -> list[int]:
    """Return the days of the week on which an exchange is closed, with Monday as 0."""
    if code == WEEKDAYS:
        return [5, 6]
    import holidays

    return sorted(holidays.financial_holidays(code).weekend)


@cache
def holidays_of(code: str, first_year: int, last_year: int) -> pd.DatetimeIndex:
    """Return an exchange's holidays in these years."""
    if code in ("", WEEKDAYS):
        return pd.DatetimeIndex([])
    import holidays

    return pd.DatetimeIndex(sorted(holidays.financial_holidays(code, years=range(first_year, last_year + 1))))

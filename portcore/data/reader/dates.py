"""Written dates → timestamps. Whether the day or the month comes first is decided over the whole column."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from portcore.data.reader.cells import COMPACT_TIME, ERA_DATE, ERAS, TIME, ZONE
from portcore.data.vocabulary import month_of
from portcore.errors import AmbiguousFileError

Stamps = NDArray[np.datetime64]
_TOKEN = re.compile(r"[0-9]+|[^\W\d]{3,}|[Qq]")
_CLOCK = re.compile(
    r"(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s?([AaPp][Mm](?![A-Za-z]))?\s?(?:Z|UTC|GMT)?\s?(?:([-+])(\d\d?):?(\d\d)?)?"
)
_NUMERAL = r"I{1,3}|IV|(?i:qtr|quarter|[qkt]) ?0?[1-4]"
_QUARTER = re.compile(
    rf"(?P<year>\d{{4}}|\d\d)[-/:. ]?(?P<number>{_NUMERAL})|(?P<first>{_NUMERAL})[-/ ']?(?P<then>\d{{4}}|\d\d)"
)
_ROMAN = {"I": 1, "II": 2, "III": 3, "IV": 4}
_POSITIONS = {"dmy": [2, 1, 0], "mdy": [2, 0, 1], "ymd": [0, 1, 2]}
_NOT_A_DATE = (0, 0, 0, 0)
_month = lru_cache(maxsize=512)(month_of)


def calendar_dates(year: Any, month: Any, day: Any) -> Stamps:
    """NaT where the three do not make a date."""
    year, month, day = np.nan_to_num(np.broadcast_arrays(year, month, day)).clip(-1, 10_000).astype(np.int64)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1)
    valid = (year >= 1000) & (year <= 9999) & (month >= 1) & (month <= 12) & (dates.astype("datetime64[M]") == months)
    return np.where(valid, dates, np.datetime64("NaT", "D")).astype("datetime64[us]")


def parse_dates(texts: Any, order: str | None) -> Stamps:
    """Timestamps for an Arrow array of date-like texts; NaT for one that is no date."""
    if pc.any(pc.match_substring_regex(texts[:50], rf"^\d{{8}}[T _]+{COMPACT_TIME}")).as_py():
        texts = pc.replace_substring_regex(texts, r"^(\d{8})[T _]+(\d\d)(\d\d)(\d\d)(\d{3})\b", r"\1 \2:\3:\4.\5")
        texts = pc.replace_substring_regex(texts, r"^(\d{8})[T _]+(\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4")
        texts = pc.replace_substring_regex(texts, r"^(\d{8})[T _]+(\d\d)(\d\d)", r"\1 \2:\3")
    parts = pc.extract_regex(texts, rf"(?s)^(?P<day>.*?)(?:(?:T|,? +)(?P<clock>{TIME}{ZONE}))?$")
    codes, distinct = pd.factorize(parts.field("day").to_numpy(zero_copy_only=False))
    days = _days([str(text) for text in distinct], order)[codes]
    return with_clock(days, parts.field("clock"))


def with_clock(days: Stamps, clocks: Any) -> Stamps:
    """Add times of day. With one row a day, the exchange's own date is what counts and the time is dropped."""
    codes, distinct = pd.factorize(clocks.to_numpy(zero_copy_only=False))
    seconds, offsets = np.array([_clock(text) for text in distinct])[codes].T
    local = days + (seconds * 1e6).astype("timedelta64[us]")
    if len(np.unique(local)) <= 1.01 * len(np.unique(days)):
        return days
    # Under changing offsets only UTC keeps the repeated autumn hour in order.
    return local - (offsets * 1e6).astype("timedelta64[us]") if np.ptp(offsets) else local


def _clock(text: str) -> tuple[float, float]:
    if not (match := _CLOCK.match(text)):
        return 0.0, 0.0
    hour, minute, second, half, sign, zone_hours, zone_minutes = match.groups()
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    offset = int(f"{sign}1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0)) if sign else 0
    return 3600 * hours + 60 * int(minute) + float((second or "0").replace(",", ".")), offset


def _fields(text: str) -> tuple[int, int, int, int]:
    """Three numbers, and whether they are (year, month, day): 1 yes, 2 a day and a year either way round
    a named month, 3 in an order that only the column can tell."""
    if quarter := _QUARTER.fullmatch(text):
        year, number = quarter["year"] or quarter["then"], quarter["number"] or quarter["first"]
        return int(year), 3 * int(_ROMAN.get(number[-3:], number[-1])) - 2, 1, 1
    if dated := re.fullmatch(ERA_DATE, text):
        era, year, month_number, day = dated.groups()
        return ERAS[era] + int(year.replace("元", "1")), int(month_number), int(day or 1), 1
    tokens = _TOKEN.findall(text)
    digits = [token for token in tokens if token[0].isdigit()]
    numbers = [int(token) for token in digits]
    if len(digits) == len(tokens) == 3 and len(digits[0]) == 3:
        return numbers[0] + ERAS["民國"], numbers[1], numbers[2], 1  # Taiwan's calendar
    if len(digits) == len(tokens) == 3:
        return numbers[0], numbers[1], numbers[2], 1 if len(digits[0]) == 4 else 3
    if len(tokens) == 1 and len(text) == 8 and digits:
        return numbers[0] // 10_000, numbers[0] // 100 % 100, numbers[0] % 100, 1
    words = [token for token in tokens if not token[0].isdigit()]
    if len(numbers) == 2 and (not words or words[0] in "Qq"):
        period, year = sorted(numbers)
        return year, 3 * period - 2 if words else period, 1, 1
    # The last word, since a weekday may come first and "mar" is one in three languages.
    month = _month(words[-1]) if words else None
    if not month or len(numbers) not in (1, 2):
        return _NOT_A_DATE
    if len(numbers) == 1:
        return numbers[0], month, 1, 1
    if len(digits[0]) == 4:
        return numbers[0], month, numbers[1], 1
    return (numbers[1], month, numbers[0], 1) if len(digits[1]) == 4 else (numbers[0], month, numbers[1], 2)


def _days(texts: list[str], order: str | None) -> Stamps:
    """Dates for distinct texts in the file's order."""
    fields = np.array([_fields(text) for text in texts])
    open_rows = fields[:, 3] >= 2
    if not open_rows.any():
        return _in_order(fields, "ymd")
    orders = [order] if order else ["dmy", "mdy", "ymd"]
    if not order and (fields[open_rows, 3] == 2).all():
        orders = ["dmy"]
    readings = {name: _in_order(fields, name) for name in orders}
    example = texts[int(open_rows.argmax())]
    invalid = {name: np.isnat(days[open_rows]) for name, days in readings.items()}
    fewest = min(flags.sum() for flags in invalid.values())
    fitting = [name for name in orders if invalid[name].sum() == fewest]
    # A date that only another order can read means that the column mixes the two.
    if not order and fewest and any((invalid[fitting[0]] & ~invalid[o]).any() for o in orders if o != "ymd"):
        odd = np.array(texts)[open_rows][invalid[fitting[0]]][0]
        question = f"The dates do not share one order: {str(odd)!r} does not fit the rest, which would be kept."
        raise AmbiguousFileError(question, "date_order", [o for o in orders[:2] if invalid[o].mean() <= 0.5] or fitting)
    if len(fitting) > 1:
        fitting = _most_regular({name: readings[name] for name in fitting}, dotted="." in example)
    if len(fitting) > 1:
        question = f"Dates such as {example!r} can be read in more than one order of day, month and year."
        raise AmbiguousFileError(question, "date_order", fitting)
    return readings[fitting[0]]


def _in_order(fields: NDArray[np.int64], order: str) -> Stamps:
    kind = fields[:, 3:]
    named = fields[:, _POSITIONS["ymd" if order == "ymd" else "dmy"]]
    year, month, day = np.where(kind == 3, fields[:, _POSITIONS[order]], np.where(kind == 2, named, fields[:, :3])).T
    return calendar_dates(_with_century(year, month > 0), month, day)


def _with_century(year: NDArray[np.int64], valid: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Two-digit years run on without jumps, and end no later than next year."""
    short = (year < 100) & valid
    if not short.any():
        return year
    running = np.unwrap(year[short], period=100)
    latest = pd.Timestamp.now().year + 1
    full = year.copy()
    full[short] = running + 100 * ((latest - running.max()) // 100)
    return full


def _most_regular(readings: dict[str, Stamps], dotted: bool) -> list[str]:
    """Drop a reading that has gaps out of all proportion when another has none."""

    def unevenness(days: Stamps) -> float:
        steps = np.diff(np.unique(days[~np.isnat(days)])).astype(float)
        return float(steps.max() / np.median(steps)) if len(steps) else 1.0

    scores = {name: unevenness(days) for name, days in readings.items()}
    kept = [name for name, score in scores.items() if score <= max(10 * min(scores.values()), 15)]
    first = readings[kept[0]]
    if all(np.array_equal(readings[name], first, equal_nan=True) for name in kept):
        return kept[:1]
    # No country writes the month first with dots.
    return ["dmy"] if dotted and "dmy" in kept else kept

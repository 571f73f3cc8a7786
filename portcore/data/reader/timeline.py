"""When each row happened: from written dates, from numbers that encode dates, or not at all."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from portcore.data import guards, vocabulary
from portcore.data.reader import clocks, periods
from portcore.data.reader.cells import TEXT, TIME, Cells, matches
from portcore.data.reader.dates import Stamps, calendar_dates, parse_dates, with_clock
from portcore.data.reader.layout import Layout

_Column = NDArray[np.float64]
_MOSTLY = 0.8
_DIGIT_RUNS = ((101, 1e6, "##/##/##"), (1e6, 32e6, "##/##/####"), (1e13, 1e14, "####-##-## ##:##:##"))
_WITH_CLOCK = ((19e8, 21e8, "####-##-## ##:00"), (19e10, 21e10, "####-##-## ##:##"), _DIGIT_RUNS[2])


@dataclass
class Timeline:
    stamps: Stamps | None = None
    used: list[int] = field(default_factory=list)  # columns that are dates or row numbers, not values
    backwards: bool = False  # for a table without dates
    notes: list[str] = field(default_factory=list)


def find_timeline(cells: Cells, layout: Layout, columns: dict[int, _Column], order: str | None) -> Timeline:
    counters = [c for c in list(columns)[:1] if len(columns) > 1 and _is_counter(layout.names[c], columns[c])]
    columns = {c: values for c, values in columns.items() if c not in counters}
    if layout.date_column is not None:
        timeline = Timeline(parse_dates(cells.column(layout.date_column, layout.rows), order))
        timeline.used = [c for c in columns if _is_calendar_part(layout.names[c]) and len(columns) > 1]
    else:
        timeline = (
            _split_dates(cells, layout, columns) or _coded_dates(layout, columns, order) or _undated(layout, columns)
        )
    if timeline.stamps is not None and (timeline.stamps == timeline.stamps.astype("datetime64[D]")).any():
        for column in np.flatnonzero(cells.kinds[layout.rows[0]] == TEXT)[:5]:
            times = cells.column(column, layout.rows)
            if matches(times, f"^{TIME}").all():
                timeline.stamps = with_clock(timeline.stamps, times)
                break
    if timeline.stamps is not None:
        _refine(
            timeline,
            layout,
            {c: values for c, values in columns.items() if c not in timeline.used or _is_clock(layout.names[c])},
        )
    timeline.used += counters
    return timeline


def _is_clock(name: str) -> bool:
    return vocabulary.mentions(name, vocabulary.CLOCK)


def _refine(timeline: Timeline, layout: Layout, columns: dict[int, _Column]) -> None:
    assert timeline.stamps is not None
    if (quarters := periods.as_quarters(timeline.stamps)) is not None:
        timeline.stamps = quarters
        timeline.notes.append("Each year has the periods 1 to 4, so they were taken as quarters.")
    elif (timeline.stamps[1:] == timeline.stamps[:-1]).any():
        timeline.stamps, clock = clocks.with_numeric_clock(timeline.stamps, layout.names, columns)
        timeline.used += clock


def _is_calendar_part(name: str) -> bool:
    return vocabulary.plain(name) in vocabulary.DATE


def _is_counter(name: str, values: _Column) -> bool:
    steps = np.diff(values)
    if not len(steps) or not values.min() <= 1:
        return bool(len(steps)) and not name and values.max() < 1000 and bool((steps == 1).all())
    return bool((np.abs(steps) == 1).all() or (not name and (steps >= 1).all() and _whole(values)))


def _whole(values: _Column) -> bool:
    return bool((values == np.round(values))[~np.isnan(values)].all())


def _within(values: _Column, low: float, high: float) -> bool:
    return bool(np.mean((values >= low) & (values <= high)) >= _MOSTLY)


def _advances(values: _Column) -> bool:
    """In one direction, but for the restarts of a long table or a second one."""
    steps = np.sign(np.diff(values[np.isfinite(values)]))
    return bool(steps.any()) and abs(steps.sum()) >= 0.9 * np.abs(steps).sum()


def _split_dates(cells: Cells, layout: Layout, columns: dict[int, _Column]) -> Timeline | None:
    def named(words: frozenset[str]) -> int | None:
        return next((c for c, name in enumerate(layout.names) if vocabulary.plain(name) in words), None)

    year, month, day, quarter = map(named, (vocabulary.YEAR, vocabulary.MONTH, vocabulary.DAY, vocabulary.QUARTER))
    if month is None and quarter is None and (coded := named(frozenset({"period"}))) is not None:
        # The Bureau of Labor Statistics writes M01 or Q01 there, and M13 for the year's mean.
        first = cells.text(int(layout.rows[0]), coded)[:1]
        month, quarter = coded if first == "M" else None, coded if first == "Q" else None
    if month is None and quarter is None:
        month = _column_of_months(cells, layout)
    if not any(layout.names[:2]) and month is None:
        leading = [c for c in list(columns)[: min(3, len(columns) - 1)] if not layout.names[c]]
        limits = ((1000, 2200), (1, 12), (1, 31))
        fits = [_whole(columns[c]) and _within(columns[c], *span) for c, span in zip(leading, limits, strict=False)]
        year, month, day = [*leading[: [*fits, False].index(False)], None, None, None][:3]
    elif year is None and month is not None:
        year = next((c for c in list(columns)[:1] if not layout.names[c] and _within(columns[c], 1000, 2200)), None)
    period = month if month is not None else quarter
    if year not in columns or period is None:
        return None
    if period in columns:
        months = columns[period]
    else:
        words = cells.column(period, layout.rows).to_pylist()
        known = {w: vocabulary.month_of(w) or int("".join(filter(str.isdecimal, w))[:2] or 0) for w in set(words)}
        months = np.array([known[word] for word in words], dtype=float)
    days = 1 if day is None else columns.get(day, 1)
    stamps = calendar_dates(columns[year], months if month is not None else 3 * months - 2, days)
    if np.isnat(stamps).mean() > 1 - _MOSTLY:
        return None
    return Timeline(stamps, [c for c in (year, period, day) if c is not None])


def _column_of_months(cells: Cells, layout: Layout) -> int | None:
    """A column that holds the names of months, or running seasons such as DJF, whatever it is called."""
    for column in np.flatnonzero(cells.kinds[layout.rows[0]] == TEXT)[:5].tolist():
        words = cells.column(column, layout.rows).unique()
        if (
            4 <= len(words) <= 13
            and sum(vocabulary.month_of(word) is None for word in words.to_pylist()) <= len(words) // 13
        ):
            return int(column)
    return None


def _coded_dates(layout: Layout, columns: dict[int, _Column], order: str | None) -> Timeline | None:
    for position, (column, values) in enumerate(columns.items() if len(columns) > 1 else ()):
        name = layout.names[column]
        named = vocabulary.mentions(name, vocabulary.DATE)
        is_placed = position < 2 or guards.clerical(values) == "dates"
        unclaimed = is_placed and not vocabulary.mentions(name, vocabulary.FIELDS) and _advances(values)
        if _is_clock(name) and position and not _advances(values):
            continue
        if (named or unclaimed) and (stamps := _run_together(values, order, _WITH_CLOCK)) is not None:
            return Timeline(stamps, [column], notes=["Dates and times were read as digits without separators."])
        if (named or unclaimed) and (decoded := _decode(values, named)):
            return Timeline(decoded[0], [column], notes=[f"Dates were read as {decoded[1]}."])
        if named and (stamps := _run_together(values, order)) is not None:
            return Timeline(stamps, [column], notes=["Dates were read as digits without separators."])
    return None


def _run_together(values: _Column, order: str | None, runs: Any = _DIGIT_RUNS) -> Stamps | None:
    """Forms such as ddmmyyyy, yymmdd and yyyymmddhhmmss, read as if they had separators."""
    pattern = next((p for low, high, p in runs if ((values >= low) & (values < high)).all()), None)
    if not pattern or not _whole(values):
        return None
    digits = (iter(f"{value:0{pattern.count('#')}.0f}") for value in values)
    stamps = parse_dates(pa.array(["".join(next(d) if c == "#" else c for c in pattern) for d in digits]), order)
    return None if np.isnat(stamps).any() else stamps


def _decode(values: _Column, named: bool) -> tuple[Stamps, str] | None:
    values = np.where(np.isfinite(values), values, np.nan)
    if coded := periods.coded_periods(values):
        return coded
    if _whole(values):
        for low, high, parts, label in (
            (1e7, 22e6, (values // 10_000, values // 100 % 100, values % 100), "yyyymmdd"),
            (1e5, 22e4, (values // 100, values % 100, 1), "yyyymm"),
            (1000, 2200, (values, 1, 1), "years"),
        ):
            stamps = calendar_dates(*parts)
            if _within(values, low, high) and np.isnat(stamps).mean() <= 1 - _MOSTLY:
                return stamps, label
    typical = np.nanmedian(values) if np.isfinite(values).any() else 0
    for per_second, unit in ((1, "seconds"), (1e3, "milliseconds"), (1e6, "microseconds"), (1e9, "nanoseconds")):
        if 1e8 <= typical / per_second <= 5e9:
            return _since("1970-01-01", values / per_second * 1e3), f"{unit} since 1970, in UTC"
    if 3000 <= typical <= 80_000 and (named or _whole(values)):
        return _since("1899-12-30", np.round(values * 86_400) * 1e3), "Excel serial numbers"
    return None


def _since(origin: str, milliseconds: _Column) -> Stamps:
    valid = np.abs(milliseconds) < 1e13
    elapsed = np.where(valid, milliseconds, 0).round().astype("timedelta64[ms]")
    return np.where(valid, np.datetime64(origin, "us") + elapsed, np.datetime64("NaT", "us"))


def _undated(layout: Layout, columns: dict[int, _Column]) -> Timeline:
    """A column such as a decimal year still tells which way time runs."""
    for column, values in columns.items() if len(columns) > 1 else ():
        if vocabulary.mentions(layout.names[column], vocabulary.DATE) and _advances(values):
            note = f"{layout.names[column]!r} holds no calendar dates, so it only gives the order of the rows."
            return Timeline(None, [column], bool(np.nansum(np.sign(np.diff(values))) < 0), [note])
    return Timeline(notes=["No dates were found, so the rows are taken as oldest first."])

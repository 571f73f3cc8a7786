"""Tables in which time does not simply run down the page, put into the shape in which it does."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from portcore.data import vocabulary
from portcore.data.reader import day_grids
from portcore.data.reader.cells import DATE, EMPTY, NUMBER, TEXT, Cells, matches

_HEADER_REACH, _FEWEST_YEARS, _FEWEST_PERIODS = 60, 6, 3
_YEAR = re.compile(r"(?:[XYF]|YR|FY)?((?:1[6-9]|2[01])\d\d)(?:\.0| \[YR\d{4}])?")
_QUARTER = re.compile(r"(?i)(?:q|qtr|quarter|k|t) ?0?([1-4])|([1-4])(?:q|(?:st|nd|rd|th) (?:quarter|qtr))")
_ROMAN = ("I", "II", "III", "IV")
_SPELLINGS = {  # of a period in a column of dates, the longest first
    "year": r"^(1[6-9]|2[01])\d\d$",
    "quarter": r"^(\d{4}[-/:. ]?[Qq][1-4]|[Qq][1-4][-/ ]?\d{4})$",
    "month": r"^(\d{4}[-/ ]?([Mm]\d\d?|\d\d|[A-Za-z]{3,9})|[A-Za-z]{3,9}[-/ ]?\d{4})$",
}


def reshaped(cells: Cells) -> Cells:
    if days := day_grids.entries(cells):
        return _days_stacked(cells, sorted(days))
    return _one_frequency(_periods_stacked(_years_turned(cells).upright()))


def _days_stacked(cells: Cells, days: list[tuple[int, int, int, str, int]]) -> Cells:
    table = [["date", "value"], *([f"{year}-{month:02}-{day:02}", text] for year, month, day, text, _ in days)]
    lines = [1, *(int(cells.lines[row]) for *_, row in days)]
    return _rebuilt(cells, table, lines, "The table is a grid of days and months, so they were put end to end.")


def _rebuilt(cells: Cells, rows: list[list[str]], lines: list[int], note: str) -> Cells:
    built = Cells.of(rows, lines, cells.delimiter)
    typed = (
        None
        if cells.typed is None
        else (built.kinds == NUMBER) & matches(built.texts, r"^[-+.\de]+$").reshape(built.kinds.shape)
    )
    return replace(built, typed=typed, sheets=cells.sheets, notes=[*cells.notes, note])


def _year(text: str) -> int | None:
    return int(match[1]) if (match := _YEAR.fullmatch(text)) else None


def _years_turned(cells: Cells) -> Cells:
    """Bare years across the top and a row for each series, as the World Bank has it."""
    # Beside a column of months or quarters, two years are evidence enough.
    periods_down = _column_of_periods(cells)
    fewest = _FEWEST_YEARS if periods_down is None else 2
    for header in range(min(len(cells) - 1, _HEADER_REACH) if cells.width >= fewest else 0):
        texts = cells.row(header)
        years = {column: year for column, text in enumerate(texts) if (year := _year(text))}
        steps = np.diff(list(years.values()))
        if len(years) < max(fewest, sum(map(bool, texts)) / 2) or not ((steps > 0).all() or (steps < 0).all()):
            continue
        # Prices near 2,000 may rise along a row too, but not evenly, and not in one row alone.
        if np.mean(steps == np.median(steps)) < 0.7 or (
            header and (cells.kinds[header - 1] == NUMBER).sum() >= len(years)
        ):
            continue
        with_values = (cells.kinds[:, list(years)] == NUMBER).any(axis=1)
        rows = [cells.row(row) for row in np.flatnonzero(with_values).tolist() if row > header]
        if not rows:
            break
        labels = [[row[column] for column in range(min(years))] for row in rows]
        units = ["", *(" ".join(each) for each in labels)]
        if periods_down is not None:
            labels = [[row[periods_down]] for row in rows]
        turned = [
            ["year", *distinct_names(labels)],
            *([str(year), *(row[c] for row in rows)] for c, year in years.items()),
        ]
        note = "Years run across the table, so it was turned over, and line numbers count its columns."
        return replace(_rebuilt(cells, turned, [1, *(column + 1 for column in years)], note), units=units)
    return cells


def _column_of_periods(cells: Cells) -> int | None:
    """A leading column that lists the months or the quarters. Months as numbers must stand under the word."""
    for column in range(min(cells.width - 2, 3)):
        texts = [cells.text(row, column) for row in range(min(len(cells), _HEADER_REACH))]
        numbers = [str(month) for month in range(1, 13)]
        headings = [row for row, text in enumerate(texts) if vocabulary.plain(text) in vocabulary.MONTH]
        if _period_blocks(texts) or any(texts[row + 1 : row + 13] == numbers for row in headings):
            return column
    return None


def distinct_names(labels: list[list[str]]) -> list[str]:
    """The fewest leading labels that tell the rows apart."""
    kept: list[int] = []
    for column in range(len(labels[0])):
        before, after = (len({tuple(row[c] for c in chosen) for row in labels}) for chosen in (kept, [*kept, column]))
        kept += [column] if after > before else []
    return [" / ".join(filter(None, (row[c] for c in kept or range(len(row))[:1]))) for row in labels]


def _period_blocks(texts: list[str]) -> list[dict[int, int]]:
    """For each run of all the months or all the quarters in this row: column → the first month of its period."""
    numbered = texts[1:13] == [str(month) for month in range(1, 13)] and vocabulary.plain(texts[0]) in vocabulary.YEAR
    months, seasons, quarters = {}, {}, {}
    for column, text in enumerate(texts):
        if month := re.fullmatch(r"(?i)m(0?[1-9]|1[012])" if not numbered else r"(\d\d?)", text):
            months[column] = int(month[1])
        elif middle := vocabulary.season_month(text):
            seasons[column] = middle
        elif text.rstrip(".").isalpha() and len(text) < 13 and (number := vocabulary.month_number(text)):
            months[column] = number
        elif quarter := _QUARTER.fullmatch(text):
            quarters[column] = 3 * int(quarter[1] or quarter[2]) - 2
        elif text in _ROMAN:
            quarters[column] = 3 * _ROMAN.index(text) + 1
    return _runs(months, range(1, 13)) or _runs(seasons, range(1, 13)) or _runs(quarters, range(1, 13, 3))


def _runs(found: dict[int, int], year: range) -> list[dict[int, int]]:
    """Each stretch of the columns that is a whole year in order."""
    items = list(found.items())
    stretches = (dict(items[start : start + len(year)]) for start in range(len(items)))
    return [stretch for stretch in stretches if list(stretch.values()) == list(year)]


def _years_without_a_header(cells: Cells) -> NDArray[np.bool_] | None:
    """Which rows are years, if without a header they hold a year and twelve values. Other lines are titles or notes."""
    if cells.width != 13 or len(cells) >= 500:
        return None
    is_year = np.array([bool(_year(cells.text(row, 0))) for row in range(len(cells))])
    is_long = (cells.kinds != EMPTY).sum(axis=1) > 6
    if is_long.sum() < 2 or (is_long & ~is_year).any() or (cells.kinds[is_long] == TEXT).any():
        return None
    # The last year may be unfinished. A short line at the top gives the span of years.
    return is_year & (np.arange(len(cells)) >= is_long.argmax())


def _periods_stacked(cells: Cells) -> Cells:
    """A row for each year, with its months or its quarters across."""
    if not 5 <= cells.width <= 80:
        return cells
    named = ((row, _period_blocks(cells.row(row))) for row in range(min(len(cells), _HEADER_REACH)))
    header, blocks = next(((row, blocks) for row, blocks in named if blocks), (-1, [{}]))
    periods = blocks[0]
    if not periods and (is_year := _years_without_a_header(cells)) is not None:
        cells = cells.only(np.flatnonzero(is_year), "There is no header, so the twelve columns were taken as months.")
        periods = {month: month for month in range(1, 13)}
    if not periods:
        return cells
    if min(periods) == 0:  # R prints no heading above the years
        periods = {column + 1: month for column, month in periods.items()}
    rows = {row: cells.row(row) for row in range(header + 1, len(cells))}
    before = range(min(periods)) if max(periods) < cells.width else ()
    counts = {column: sum(bool(_year(texts[column])) for texts in rows.values()) for column in before}
    filled = int((cells.kinds[header + 1 :] != EMPTY).any(axis=1).sum())
    if not counts or counts[at := max(counts, key=counts.__getitem__)] < max(filled / 2 if header >= 0 else filled, 2):
        return cells
    others = [column for column in before if column != at]
    # Further runs of the same periods are further series.
    shifts = [min(block) - min(blocks[0]) for block in blocks] if len(blocks) > 1 else [0]
    shifts = [shift for shift in shifts if max(periods) + shift < cells.width]
    values = ["value", *(f"value {number}" for number in range(2, len(shifts) + 1))]
    table = [["date", *(cells.text(header, column) for column in others), *values]]
    lines = [int(cells.lines[max(header, 0)])]
    for row, texts in rows.items():
        for column, month in periods.items() if (year := _year(texts[at])) else ():
            labels = [texts[other] for other in others]
            table.append([f"{year}-{month:02}-01", *labels, *(texts[column + shift] for shift in shifts)])
            lines.append(int(cells.lines[row]))
    kind = "months" if len(periods) == 12 else "quarters"
    stacked = _rebuilt(
        cells, table, lines, f"Each row holds a year's {kind}, so they were put end to end; totals were left out."
    )
    return replace(stacked, units=[" ".join(" ".join(cells.row(row)) for row in range(max(header, 0)))] * stacked.width)


def _one_frequency(cells: Cells) -> Cells:
    """Statistical offices list years, quarters and months in one column. The shortest period is kept."""
    # Those are never long tables, so long ones are spared the search.
    for column in range(min(cells.width, 8) if len(cells) < 200_000 else 0):
        rows = np.flatnonzero(cells.kinds[:, column] != EMPTY)
        texts = cells.column(column, rows)
        if not matches(texts, "^.{6,14}$").any() or not (cells.kinds[:, column] == DATE).any():
            continue
        found = {
            name: rows[hits]
            for name, spelling in _SPELLINGS.items()
            if (hits := matches(texts, spelling)).sum() >= _FEWEST_PERIODS
        }
        if len(found) > 1 and sum(map(len, found.values())) > len(rows) / 2:
            *longer, kept = found
            note = f"The dates mix {' and '.join(f'{name}s' for name in found)}: only the {kept}s were read."
            return cells.only(
                np.setdiff1d(np.arange(len(cells)), np.concatenate([found[name] for name in longer])), note
            )
    return cells

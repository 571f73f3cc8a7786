"""Daily values laid out as a grid of days and months, either way round, put into one column."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from portcore.data import vocabulary
from portcore.data.reader.cells import EMPTY, NUMBER, Cells
from portcore.errors import ReadError

_YEAR = re.compile(r"(?<![\d.,])(1[6-9]\d\d|2[01]\d\d)(?![\d.,]\d|\d)")
_DAY = re.compile(r"(?i)(?:d|day|dia|tag|x|value)?[ _]?0?([1-9]|[12]\d|3[01])\.?")
_YEAR_AND_MONTH = re.compile(r"(\d{4})[-/]?(0[1-9]|1[012])")
_Entry = tuple[int, int, int, str, int]  # year, month, day, text, row


def entries(cells: Cells) -> list[_Entry]:
    """Each value with its date, if the cells are such a grid. The year is in a column, or in a title above."""
    if not 13 <= cells.width <= 40 or len(cells) > 20_000:
        return []
    for header in range(min(len(cells), 60)):
        texts = cells.row(header)
        if months := _run(texts, _month, 12):
            return list(_days_down(cells, header, months))
        if days := _run(texts, _day, 31):
            return list(_months_down(cells, header, days))
    return []


def _month(text: str) -> int | None:
    return vocabulary.month_number(text) if text.rstrip(".").isalpha() and len(text) < 13 else None


def _day(text: str) -> int | None:
    return int(match[1]) if (match := _DAY.fullmatch(text)) else None


def _run(texts: list[str], number: Callable[[str], int | None], length: int) -> list[int]:
    """The columns named 1 to `length`, in order, if a column of labels comes before them."""
    numbers = [number(text) for text in texts]
    start = numbers.index(1) if 1 in numbers else 0
    is_whole = start > 0 and numbers[start : start + length] == list(range(1, length + 1))
    return list(range(start, start + length)) if is_whole else []


def _rows_with_years(cells: Cells, header: int, first: int) -> Iterator[tuple[int, list[str], int | None]]:
    """The rows below the header, each with its texts and the last year named in its labels or in a title."""
    year = None
    for row in range(len(cells)):
        texts = cells.row(row)
        is_title = row <= header or not (cells.kinds[row, first:] == NUMBER).any()
        named = set(_YEAR.findall(" ".join(texts if is_title else texts[:first])))
        # Of the titles at the top the first counts, since a later one may say when the table was printed.
        if len(named) == 1 and (year is None or row > header):
            year = int(named.pop())
        if not is_title and texts != cells.row(header):
            yield row, texts, year


def _known(year: int | None) -> int:
    if year is None:
        raise ReadError("The table has days and months, but no one year. Write the year on a line above it.")
    return year


def _days_down(cells: Cells, header: int, columns: list[int]) -> Iterator[_Entry]:
    rows = list(_rows_with_years(cells, header, columns[0]))
    for labels in range(columns[0]):
        days = [_day(texts[labels]) for _, texts, _ in rows]
        if set(days) - {None} != set(range(1, 32)):
            continue
        for (row, texts, year), day in zip(rows, days, strict=True):
            for month, column in enumerate(columns, 1):
                if day and _exists(_known(year), month, day):
                    yield _known(year), month, day, texts[column], row
        return


def _months_down(cells: Cells, header: int, columns: list[int]) -> Iterator[_Entry]:
    names = [vocabulary.plain(name) for name in cells.row(header)[: columns[0]]]
    for row, texts, year in _rows_with_years(cells, header, columns[0]):
        month = None
        for name, text in zip(names, texts, strict=False):
            if both := _YEAR_AND_MONTH.fullmatch(text):
                year, month = int(both[1]), int(both[2])
            month = month or _month(text) or (_day(text) if name in vocabulary.MONTH else None)
        for day, column in enumerate(columns, 1):
            if month and _exists(_known(year), month, day) and cells.kinds[row, column] != EMPTY:
                yield _known(year), month, day, texts[column], row


def _exists(year: int, month: int, day: int) -> bool:
    if month > 12:
        return False
    first = np.datetime64(f"{year}-{month:02}")
    return bool((first.astype("datetime64[D]") + (day - 1)).astype("datetime64[M]") == first)

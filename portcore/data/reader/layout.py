"""Which rows are the table, which is its header, and what its columns are called."""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portcore.data import vocabulary
from portcore.data.reader.cells import DATE, EMPTY, MISSING, NUMBER, TEXT, Cells, matches
from portcore.errors import ReadError

_HEADER_REACH = 60
_EVENT = r"(?i)^.{0,30}(dividend|\bdivid|\bsplit|\bdistribution).{0,30}$"


@dataclass
class Layout:
    rows: NDArray[np.int64]
    numeric: list[int]
    date_column: int | None  # one written as dates; numeric codes are found later
    names: list[str]
    tickers: list[str] | None = None  # by column, under a header of two rows
    dropped: dict[int, str] = field(default_factory=dict)  # row → reason
    other_names: list[list[str]] = field(default_factory=list)  # rows of codes or descriptions around the header


def find_layout(cells: Cells) -> Layout:
    kinds = cells.kinds
    has_number = (kinds == NUMBER).any(axis=1)
    if not has_number.any():
        raise ReadError("No numbers were found. The file should hold a column of prices or returns.")
    numbers, dates, texts = ((kinds[has_number] == kind).sum(axis=0) for kind in (NUMBER, DATE, TEXT))
    date_column = _date_column(cells, dates, int(has_number.sum()))
    is_numeric = (numbers > 0) & (numbers >= texts + dates)
    if date_column is not None:
        is_numeric[date_column] = False
    if not is_numeric.any():
        raise ReadError("No column is mostly numbers. Check the delimiter, or save the table as CSV.")

    values = kinds[:, is_numeric]
    some_numbers, worded = (values == NUMBER).any(axis=1), np.isin(values, (TEXT, DATE)).sum(axis=1)
    if date_column is not None:
        is_data = kinds[:, date_column] == DATE
    else:
        # With no dates to go by, a worded first cell marks metadata or a summary.
        is_data = (some_numbers | (values == MISSING).all(axis=1)) & (2 * worded < is_numeric.sum() + 1)
        is_data &= ~(is_numeric[0] & (kinds[:, 0] == TEXT))
        is_data[: int(has_number.argmax())] = False
    is_heading = ~is_data & ~some_numbers & (2 * np.isin(values, (TEXT, MISSING)).sum(axis=1) > is_numeric.sum())
    rows, dropped = _main_table(cells, is_data, is_heading & (worded > 0))
    layout = Layout(rows, np.flatnonzero(is_numeric).tolist(), date_column, [""] * cells.width, dropped=dropped)
    header_rows = _read_header(cells, layout)
    _drop_malformed(cells, layout, header_rows)
    layout.numeric = [c for c in layout.numeric if (kinds[layout.rows, c] == NUMBER).any()]
    if not layout.numeric:
        raise ReadError("No row has both a date and a number. Check the delimiter, or save the table as CSV.")
    _account_for_the_rest(cells, layout, header_rows)
    return layout


def _date_column(cells: Cells, dates: NDArray[np.int64], candidates: int) -> int | None:
    """The first that is mostly dates and in which they vary, as a download stamp does not."""
    full = [int(c) for c in np.flatnonzero((2 * dates >= candidates) & (dates >= 0.9 * dates.max()))]
    distinct = [len(cells.column(c, np.flatnonzero(cells.kinds[:, c] == DATE)).unique()) for c in full]
    return next((c for c, count in zip(full, distinct, strict=True) if 2 * count > max(distinct)), None)


def _main_table(cells: Cells, is_data: Any, is_heading: Any) -> tuple[NDArray[np.int64], dict[int, str]]:
    """A new heading starts a new table, unless it repeats the last one, as pages of one table do."""
    rows = np.flatnonzero(is_data)
    if not len(rows):
        raise ReadError("No rows of data were found. The file should hold a column of prices or returns.")
    gaps = np.flatnonzero(np.diff(rows) > 1)
    starts = []
    dropped: dict[int, str] = {}
    above = {tuple(cells.row(r)) for r in range(max(rows[0] - _HEADER_REACH, 0), rows[0]) if is_heading[r]}
    for gap in gaps:
        between = range(rows[gap] + 1, rows[gap + 1])
        headings = [r for r in between if is_heading[r]]
        filled = [r for r in between if (cells.kinds[r] != EMPTY).any()]
        if not headings or _is_stray_text(cells, between, filled, rows[gap] - rows[0]):
            continue
        if all(tuple(cells.row(r)) in above for r in filled):
            dropped |= dict.fromkeys(filled, "repeats the header")
        else:
            starts.append(gap + 1)
            above = {tuple(cells.row(r)) for r in filled[-_HEADER_REACH:]}
    tables = np.split(rows, starts)
    longest = max(map(len, tables))
    main = next(table for table in tables if 2 * len(table) > longest)
    dropped |= {int(r): "belongs to another table" for table in tables if table is not main for r in table}
    return main, dropped


def _is_stray_text(cells: Cells, between: range, filled: list[int], rows_before: int) -> bool:
    """In a single column, a word with no blank line beside it is a bad value and not a new heading."""
    return cells.width == 1 and len(filled) == len(between) and rows_before > 2


def _read_header(cells: Cells, layout: Layout) -> list[int]:
    """Set the names, and return the rows they came from."""
    kinds, first = cells.kinds, int(layout.rows[0])
    used = (kinds[layout.rows] != EMPTY).any(axis=0)
    candidates: dict[int, float] = {}
    for row in range(max(first - _HEADER_REACH, 0), first):
        if layout.dropped.get(row) == "belongs to another table":
            candidates.clear()
        elif (score := _header_score(cells, layout, row, used)) > 0:
            candidates[row] = score
    if not candidates:
        return []
    best = [row for row, score in candidates.items() if score == max(candidates.values())]
    # Titles come before a header. Metadata comes after one, which then leaves its corner cell blank.
    header = best[0] if kinds[best[0], 0] == EMPTY else best[-1]
    layout.names = cells.row(header)
    layout.other_names = [cells.row(row) for row in candidates if row != header]
    if layout.date_column == 1 and cells.lengths[header] == np.median(cells.lengths[layout.rows]) - 1:
        layout.names = ["", *layout.names[:-1]]
    layout.names[0] = layout.names[0].lstrip("# ")
    for other in (header - 1, header + 1):
        if 0 <= other < first and _read_two_rows(cells, layout, sorted((header, other))):
            labels = [r for r in range(max(header, other) + 1, first) if (kinds[r, 1:] == EMPTY).all()]
            return [header, other, *labels]
    return [header]


def _header_score(cells: Cells, layout: Layout, row: int, used: Any) -> float:
    kinds, names = cells.kinds[row], cells.row(row)
    columns = [c for c in np.flatnonzero(used) if c or used.sum() == 1]
    coverage = float(np.mean(kinds[columns] != EMPTY))
    if cells.delimiter == " " and cells.lengths[row] != used.sum():
        return 0.0
    corner = names[layout.date_column or 0]
    # A row such as "Publication date" or "Data Type" describes the columns, and does not label the dates below it.
    holds_dates = all(kinds[c] == DATE and len(names[c]) >= 8 for c in layout.numeric)  # not a code such as DGS10
    describes = holds_dates or vocabulary.mentions(corner, vocabulary.METADATA)
    labelled = not corner or (len(corner) < 25 and vocabulary.mentions(corner, vocabulary.DATE) and not describes)
    # Columns may be named by numbers, such as maturities, but only beside a label for the dates.
    if coverage < 0.5 or not (labelled or np.isin(kinds[layout.numeric], (TEXT, MISSING)).mean() >= 0.5):
        return 0.0
    known = any(len(names[c]) < 25 and vocabulary.mentions(names[c], vocabulary.FIELDS) for c in layout.numeric[:50])
    distinct = len({names[c] for c in layout.numeric}) / len(layout.numeric)
    is_titled = vocabulary.mentions(corner, vocabulary.TITLE)
    is_metadata = describes and layout.date_column == 0 and not labelled
    score = 2 * coverage + labelled * (1 if corner else 0.75) + known + 0.5 * is_titled + 0.1 * distinct
    return score / 2 if is_metadata else score


def _read_two_rows(cells: Cells, layout: Layout, rows: list[int]) -> bool:
    """Fields in one row and tickers in the other, in either order; merged cells leave blanks in the upper."""
    upper, lower, below = (cells.row(row) for row in (*rows, rows[1] + 1))
    # A third row may name the first column alone, and then that holds dates even if they are numbers.
    date_name = below[0] if not any(below[1:]) and vocabulary.mentions(below[0], vocabulary.DATE) else ""
    columns = [c for c in layout.numeric if c or not date_name]
    if not columns or columns[0] == 0 or not upper[columns[0]] or not all(lower[c] for c in columns):
        return False
    merged = not all(upper[c] for c in columns)
    for before, column in pairwise(columns):
        upper[column] = upper[column] or upper[before]
    known = [sum(vocabulary.mentions(row[c], vocabulary.FIELDS) for c in columns) for row in (upper, lower)]
    labelled = [vocabulary.plain(row[0]) in ("ticker", "tickers", "symbol", "symbols") for row in (upper, lower)]
    ticker_first = labelled[0] if any(labelled) else known[1] > known[0]
    fields, tickers = (lower, upper) if ticker_first else (upper, lower)
    distinct_fields, distinct_pairs = len({fields[c] for c in columns}), len({(fields[c], tickers[c]) for c in columns})
    if distinct_pairs < len(columns) or (merged and distinct_fields == len(columns) and not any(labelled)):
        return False
    if not any(labelled) and not (max(known) and distinct_fields < len(columns)):
        return False
    layout.names, layout.tickers = [date_name or fields[0], *fields[1:]], tickers
    return True


def _drop_malformed(cells: Cells, layout: Layout, header_rows: list[int]) -> None:
    """Rows whose cells cannot be matched to columns, and corporate actions among the prices."""
    rows = layout.rows
    filled = cells.kinds[rows] != EMPTY
    extent = cells.width - filled[:, ::-1].argmax(axis=1)
    usual = int(np.bincount(cells.lengths[rows]).argmax())
    named = max((i + 1 for i, name in enumerate(layout.names) if name), default=0)
    reasons = np.full(len(rows), "", dtype=object)
    if cells.delimiter is not None:
        allowed = max(named, int(cells.lengths[header_rows[0]])) if header_rows else usual
        _require_aligned(cells, layout, extent > allowed, extent)
        reasons[extent > max(allowed, usual)] = "has more cells than the table has columns"
        if cells.delimiter == " ":
            reasons[cells.lengths[rows] < usual] = "lacks a cell, and spaces do not show which"
        elif cells.lengths[rows[-1]] < cells.lengths[rows[:-1]].min(initial=cells.width + 1) <= cells.width:
            reasons[-1] = "is cut short"
    for column in layout.numeric:
        worded = np.flatnonzero(cells.kinds[rows, column] == TEXT)
        if len(worded) > (cells.kinds[rows, column] == NUMBER).sum():
            continue  # a column of footnotes
        reasons[worded[matches(cells.column(column, rows[worded]), _EVENT)]] = "is a dividend or split, not a price"
    bad = reasons != ""
    layout.dropped |= dict(zip(rows[bad].tolist(), reasons[bad], strict=True))
    layout.rows = rows[~bad]


def _require_aligned(cells: Cells, layout: Layout, too_long: Any, extent: Any) -> None:
    """Many overlong rows mean that numbers were split, or that the header is shifted."""
    overflows_with_numbers = too_long & (cells.kinds[layout.rows, extent - 1] == NUMBER)
    if overflows_with_numbers.sum() <= max(2, len(too_long) / 50):
        return
    if layout.names[-1] == "" and too_long.all() and np.ptp(extent) == 0 and _numbered_rows(cells, layout):
        layout.names = ["", *layout.names[:-1]]
        return
    row = int(layout.rows[overflows_with_numbers.argmax()])
    raise ReadError(
        f"Line {cells.lines[row]} has more cells than the table has columns ({cells.excerpt(row)}). Numbers "
        "that contain the delimiter must be quoted: save the file again with semicolons or plain numbers."
    )


def _numbered_rows(cells: Cells, layout: Layout) -> bool:
    """R leaves the column of row labels out of the header."""
    labels = cells.column(0, layout.rows[:50]).to_pylist()
    if layout.date_column == 0:
        return not vocabulary.mentions(layout.names[0], vocabulary.DATE)
    return all(re.fullmatch(r"\d{1,9}", label) for label in labels) and bool(
        (np.diff(list(map(int, labels))) == 1).all()
    )


def _account_for_the_rest(cells: Cells, layout: Layout, header_rows: list[int]) -> None:
    rest = (cells.kinds != EMPTY).any(axis=1)
    rest[[*layout.rows, *header_rows, *layout.dropped]] = False
    inside = "has no valid date" if layout.date_column is not None else "is not a row of numbers"
    for row in np.flatnonzero(rest).tolist():
        outside = "is above the table" if row < layout.rows[0] else "is below the table"
        layout.dropped[row] = inside if layout.rows[0] < row < layout.rows[-1] else outside

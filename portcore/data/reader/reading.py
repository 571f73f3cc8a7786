"""The reader's entry points, and the last steps: tickers, order and duplicate dates."""

import os
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from portcore.data import vocabulary
from portcore.data.kinds import PERCENT
from portcore.data.reader import archives, binary, delimited, flagged, nested, prices, printed, statistical, wrapped
from portcore.data.reader.cells import EMPTY, NUMBER, TEXT, Cells
from portcore.data.reader.decoding import decode
from portcore.data.reader.layout import Layout, find_layout
from portcore.data.reader.numbers import parse_numbers
from portcore.data.reader.options import MAX_BYTES, MAX_COLUMNS, ReadOptions, require_within
from portcore.data.reader.reshaping import reshaped
from portcore.data.reader.timeline import find_timeline
from portcore.data.table import Table
from portcore.errors import AmbiguousFileError, ReadError, counted

_PERIOD_WORDS = vocabulary.MONTH | vocabulary.DAY | vocabulary.QUARTER | {"period"}
_LARGEST_USUAL_PERCENTAGE = 50


def read_file(path: str | Path, options: ReadOptions | None = None) -> Table:
    if os.path.isdir(os.path.expanduser(path)):  # noqa: PTH111, PTH112 (pathlib's would raise on an odd name)
        raise ReadError(f"{str(path)!r} is a folder. Name one file in it; a file may hold several series.")
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise ReadError(f"Cannot open {str(path)!r}: {getattr(error, 'strerror', error)}. Check the path.") from None
    return read_bytes(data, options)


def read_bytes(data: bytes, options: ReadOptions | None = None) -> Table:
    with np.errstate(invalid="ignore", over="ignore"):  # a file may hold infinities, and numbers near them
        return _table(data, options or ReadOptions())


def _table(data: bytes, options: ReadOptions) -> Table:
    cells = reshaped(flagged.unflagged(_cells(data, options)))
    if options.layout is None:
        cells = wrapped.unwrapped(cells)
    elif options.layout != "separate" and cells.delimiter is not None:
        cells = wrapped.with_a_full_last_line(cells)
    layout = find_layout(cells)
    values, number_notes = parse_numbers(cells, layout, options.decimal)
    columns = dict(zip(layout.numeric, values.T, strict=True))
    timeline = find_timeline(cells, layout, columns, options.date_order)
    notes = [*cells.notes, *number_notes, *timeline.notes]

    # Until the end, rows and columns keep their positions in the file as labels.
    body = pd.DataFrame(values, layout.rows, layout.numeric).drop(columns=timeline.used, errors="ignore")
    body = body.dropna(axis=1, how="all")
    stamps = None if timeline.stamps is None else pd.Series(timeline.stamps, layout.rows)
    if stamps is not None:
        body = _drop(body, stamps.isna(), layout, "has no valid date")
    keys = _key_columns(cells, layout, body, stamps)
    body = body.drop(columns=keys, errors="ignore")
    body = _drop(body, body.isna().all(axis=1), layout, "has no value")
    if body.empty:
        raise ReadError("No row has both a valid date and a number. Check the date and value columns.")

    names = _column_names(layout, list(body.columns))
    is_titled_percent = _is_titled_percent(cells, layout)
    frames, lines, preferred, cautions = {}, {}, [], []
    for ticker, part in _by_ticker(cells, layout, body, keys).items():
        if stamps is None:
            part = part.iloc[:: -1 if timeline.backwards else 1]
            index = _row_numbers(part.index.to_numpy(), part.index.to_numpy() if keys else _places(cells, layout))
        else:
            part = _in_time_order(cells, layout, part, stamps, options.duplicates, notes)
            index = pd.DatetimeIndex(stamps[part.index], name="date")
        lines[ticker] = cells.lines[part.index]
        frame = part.set_axis(index).rename(columns=names)
        if not any(layout.names[column] for column in part) and (bars := prices.bar_names(frame)):
            frame = frame.rename(columns=bars)
            notes.append("There is no header, but four columns behave as open, high, low and close, and were named so.")
        elif close := _unnamed_close(frame):
            preferred.append(close)
            notes.append(
                f"No column is named as a close, but {close!r} behaves as one beside an open, a high and a low."
            )
        unsigned, signs = prices.unsigned(frame)
        mended, zeros = prices.without_zeros(unsigned)
        frames[ticker] = mended.copy()  # pandas 2 keeps columns that were looked at, without the attrs set below
        frames[ticker].attrs[PERCENT] = frozenset(
            names[c]
            for c in part
            if _is_in_percent(cells, layout, c, part.index[0])
            or (is_titled_percent and _may_be_a_percentage(frame[names[c]]))
        )
        preferred += [name for name in frame if signs and vocabulary.mentions(name, vocabulary.RETURN)]
        notes += [*signs, *zeros]
        cautions += zeros
    dropped = [(cells.lines[row], why, cells.excerpt(row)) for row, why in sorted(layout.dropped.items())]
    notes += _unreadable(cells, layout, body, names)
    if options.layout in ("along-rows", "down-columns"):
        for ticker in frames:
            frames[ticker], lines[ticker] = wrapped.joined(frames[ticker], lines[ticker], options.layout)
        notes.append(f"The columns were joined {options.layout.replace('-', ' the ')} into one series, without dates.")
    has_header = any(layout.names[column] for column in body)
    is_in_doubt = options.layout is None and wrapped.looks_like_one_series(next(iter(frames.values())), has_header)
    return Table(
        frames,
        lines,
        tuple(dropped),
        tuple(dict.fromkeys(notes)),
        cells.sheets,
        preferred=tuple(preferred[:1]),
        aliases=_aliases(layout, names),
        may_be_one_series=is_in_doubt,
        cautions=tuple(dict.fromkeys(cautions)),
    )


def _unnamed_close(frame: pd.DataFrame) -> str | None:
    """The close of a bar whose headings are in no language or shorthand that we know."""
    known = vocabulary.ADJUSTED | vocabulary.CLOSE | vocabulary.RETURN
    if vocabulary.spelt_out(frame) or any(vocabulary.mentions(name, known) for name in frame):
        return None
    return next((name for name, field in prices.bar_names(frame).items() if field == "Close"), None)


def _places(cells: Cells, layout: Layout) -> np.ndarray:
    """The rows of an undated table that stand for a time, with a value or without one."""
    first, last = layout.rows[0], layout.rows[-1]
    # An empty line is a missing value only in a single column, and not where such lines merely space the text.
    is_blank = (cells.kinds[first:last] == EMPTY).all(axis=1) & (cells.lengths[first:last] >= cells.width)
    blanks = first + np.flatnonzero(is_blank)
    steps = np.diff(blanks)
    are_spacing = len(blanks) > len(layout.rows) / 4 or (len(steps) > 1 and steps.min() == steps.max() > 1)
    return layout.rows if are_spacing else np.union1d(layout.rows, blanks)


def _row_numbers(rows: np.ndarray, places: np.ndarray) -> pd.Index:
    """Labels from 1, which skip a number wherever a value is missing."""
    positions = np.searchsorted(np.sort(places), rows)
    numbers = np.abs(positions - positions[0]) + 1
    return pd.RangeIndex(1, len(rows) + 1, name="row") if numbers[-1] == len(rows) else pd.Index(numbers, name="row")


def _aliases(layout: Layout, names: dict[int, str]) -> dict[str, str]:
    """A code or a description that only one column has → that column's name."""
    pairs = {(row[column], name) for row in layout.other_names for column, name in names.items() if row[column]}
    uses = Counter(alias for alias, _ in pairs)
    return {alias: name for alias, name in pairs if uses[alias] == 1}


def _cells(data: bytes, options: ReadOptions) -> Cells:
    require_within(len(data), MAX_BYTES, "bytes")
    if not data.strip():
        raise ReadError("The file is empty. Choose one with a column of prices or returns.")
    if archives.is_packed(data):
        return _unpacked_cells(data, options)
    return _plain_cells(data, options)


def _unpacked_cells(data: bytes, options: ReadOptions) -> Cells:
    with binary.damage_reported("an archive"):
        data, members = archives.unpacked(data, options.sheet)
    if archives.is_packed(data) and not (members and statistical.is_r(data := _unpacked_again(data))):
        raise ReadError("The archive holds another archive. Unpack it, and choose the file with the data.")
    if not data.strip():
        raise ReadError("The file in the archive is empty. Choose one with a column of prices or returns.")
    cells = _plain_cells(data, replace(options, sheet=None) if options.sheet in members else options)
    cells.notes += [f"Read {member!r} from the zip." for member in members[:1]]
    cells.sheets = tuple(members) if len(members) > 1 else cells.sheets
    return cells


def _unpacked_again(data: bytes) -> bytes:
    """R's files are compressed themselves."""
    with binary.damage_reported("an archive"):
        return data if data.startswith(b"PK") else archives.unpacked(data, None)[0]


def _plain_cells(data: bytes, options: ReadOptions) -> Cells:
    if statistical.is_stata(data):
        return binary.frames("a Stata file", statistical.stata, data, None)
    if statistical.is_r(data):
        return binary.frames("one of R's files", statistical.r_objects, data, options.sheet)
    if binary.is_workbook(data):
        return binary.workbook(data, options.sheet)
    if binary.is_parquet(data):
        return binary.parquet(data)
    text, notes = decode(data, options.encoding)
    if text.lstrip()[:15].lower().startswith(("<!doctype", "<html", "<?xml")):
        raise ReadError("This is a web page or XML, not a table. Download or save the data as CSV.")
    if rows := nested.json_rows(text):
        cells = binary.from_values(rows)
        notes.append("The file is JSON, so line numbers count the rows of the table that it holds.")
    elif options.layout != "separate" and (vector := printed.vector(text)) is not None:
        cells = vector
    else:
        cells = delimited.split(text, options)
    cells.notes += notes
    return cells


def _drop(body: pd.DataFrame, flags: pd.Series, layout: Layout, reason: str) -> pd.DataFrame:
    if not flags.any():
        return body
    layout.dropped |= dict.fromkeys(flags.index[flags], reason)
    return body.drop(index=flags.index[flags])


def _is_titled_percent(cells: Cells, layout: Layout) -> bool:
    """Whether a line above the header says so of the whole table. A row of units speaks for each column alone."""
    titles = [row for row, reason in layout.dropped.items() if reason == "is above the table"][-30:]
    for row in titles:
        first, *others = cells.row(row)
        filled = [text for text in others if text]
        is_a_row_of_units = len(filled) > 1 or (
            bool(filled) and (not first or vocabulary.mentions(first, vocabulary.METADATA))
        )
        remarks = [] if is_a_row_of_units else filled
        if any(map(vocabulary.titles_percentages, [first, *remarks])):
            return True
    return False


def _may_be_a_percentage(column: pd.Series) -> bool:
    is_other = vocabulary.mentions(str(column.name), vocabulary.PRICE | vocabulary.NOT_A_SERIES | {"index"})
    return not is_other and bool(column.abs().median() < _LARGEST_USUAL_PERCENTAGE)


def _is_in_percent(cells: Cells, layout: Layout, column: int, row: int) -> bool:
    """By the words above the column, beside its first value, or in it. A title speaks only for a lone column."""
    first, lone = int(layout.rows[0]), len(layout.numeric) == 1
    above = [cells.text(r, c) for r in range(max(first - 30, 0), first) for c in ((0, column) if lone else (column,))]
    beside = [cells.text(row, c) for c in np.flatnonzero(cells.kinds[row] == TEXT)[:20]] if lone else []
    return any(
        map(vocabulary.says_percent, [*above, *beside, cells.text(row, column), *cells.units[column : column + 1]])
    )


def _key_columns(cells: Cells, layout: Layout, body: pd.DataFrame, stamps: pd.Series | None) -> list[int]:
    """Those that name a row's series: one if one is enough, and else the fewest that tell a date's rows apart."""
    if (single := _ticker_column(cells, layout, body, stamps)) is not None:
        return [single]
    if stamps is None or layout.tickers or (repeats := stamps[body.index].duplicated().sum()) <= len(body) / 10:
        return []
    codes: dict[str | int, np.ndarray] = {"date": stamps[body.index].to_numpy()}
    for column in range(min(cells.width, 40)):
        is_label = column not in layout.numeric or vocabulary.mentions(layout.names[column], vocabulary.TICKER)
        if (is_label or _is_a_code(cells, body, stamps, column)) and column != layout.date_column:
            labels, distinct = pd.factorize(cells.column(column, body.index).to_numpy(zero_copy_only=False))
            codes |= {column: labels} if 1 < len(distinct) <= len(body) / 2 else {}
    frame, keys = pd.DataFrame(codes), [column for column in codes if isinstance(column, int)]
    if (left := frame.duplicated().sum()) > repeats / 10:
        return []
    # From the right, where the flags are that vary within a series.
    for spare in reversed(keys.copy()):
        if frame[["date", *(key for key in keys if key != spare)]].duplicated().sum() <= left:
            keys.remove(spare)
    return keys


def _is_a_code(cells: Cells, body: pd.DataFrame, stamps: pd.Series, column: int) -> bool:
    """Whether what reads as numbers, such as 2 or EUR1, is the same few labels on most dates."""
    if column not in body or body.shape[1] == 1 or (body[column] % 1 != 0).any():
        return False
    labels = cells.column(column, body.index).to_numpy(zero_copy_only=False)
    dates = stamps[body.index]
    return bool(dates.groupby(labels).nunique().median() > dates.nunique() / 2)


def _ticker_column(cells: Cells, layout: Layout, body: pd.DataFrame, stamps: pd.Series | None) -> int | None:
    """In a long table: a column named like an id, or else one that tells rows of the same date apart."""
    if layout.tickers or body.empty:
        return None
    rows = body.index.to_numpy()
    repeats = 0 if stamps is None else int(stamps[rows].duplicated().sum())
    named: list[int] = []
    telling: list[int] = []
    for column in range(min(cells.width, 40)):
        name, is_number = layout.names[column], column in layout.numeric
        is_named = vocabulary.mentions(name, vocabulary.TICKER) and not (
            is_number and vocabulary.mentions(name, vocabulary.FIELDS - vocabulary.TICKER)
        )
        is_named &= not vocabulary.mentions(name, _PERIOD_WORDS)  # the name of a month names no series
        if column == layout.date_column or not (is_named or repeats > len(rows) / 10):
            continue
        if is_number and (column not in body or body.shape[1] == 1 or (body[column] % 1 != 0).any()):
            continue
        labels = pd.Series(cells.column(column, rows).to_numpy(zero_copy_only=False), rows)
        if (cells.kinds[rows, column] == EMPTY).mean() > 0.1 or labels.nunique() > len(rows) / 2:
            continue
        left = 0 if stamps is None else pd.DataFrame({"label": labels, "date": stamps[rows]}).duplicated().sum()
        if left <= min(repeats / 10, len(rows) / 50) or not repeats or repeats <= len(rows) / 10:
            (named if is_named else telling).append(column)
    return next(iter(named + sorted(telling, key=lambda column: column in layout.numeric)), None)


def _by_ticker(cells: Cells, layout: Layout, body: pd.DataFrame, keys: list[int]) -> dict[str, pd.DataFrame]:
    if layout.tickers:
        groups: dict[str, list[int]] = {}
        for position in body.columns:
            groups.setdefault(layout.tickers[position], []).append(position)
        return {ticker: body[positions].dropna(how="all") for ticker, positions in groups.items()}
    if not keys:
        return {"": body}
    labels, *others = (cells.column(column, body.index).to_numpy(zero_copy_only=False) for column in keys)
    for other in others:
        labels = labels + " / " + other
    require_within(len(set(labels)), MAX_COLUMNS, "tickers")
    return {str(ticker): part.dropna(axis=1, how="all") for ticker, part in body.groupby(labels, sort=False)}


def _column_names(layout: Layout, columns: list[int]) -> dict[int, str]:
    names, taken = {}, set()
    for column in columns:
        ticker = layout.tickers[column] if layout.tickers else ""
        name = " ".join(layout.names[column].split()) or f"column {column + 1}"
        names[column] = name if (ticker, name) not in taken else f"{name} (column {column + 1})"
        taken.add((ticker, name))
    return names


def _in_time_order(
    cells: Cells, layout: Layout, part: pd.DataFrame, stamps: pd.Series, keep: Any, notes: list[str]
) -> pd.DataFrame:
    dates = stamps[part.index]
    if keep is None and _are_trades(dates):
        notes.append(f"{counted(dates.duplicated().sum(), 'row')} with the time of an earlier one kept their order.")
    elif not dates.is_unique:
        part = _drop(part, part.assign(date=dates).duplicated(), layout, "is a duplicate of an earlier row")
        dates = stamps[part.index]
        if not dates.is_unique and keep is None:
            date = dates[dates.duplicated()].iloc[0]
            first, second = cells.lines[dates.index[dates == date][:2]]
            if dates.duplicated().mean() > 0.5:
                raise ReadError(
                    f"Most rows share their date with another, as lines {first} and {second} do, and no column tells "
                    "them apart. Add the time of day or a column that names each series, or set duplicates to "
                    "first or last."
                )
            question = (
                f"Duplicate date {str(date).removesuffix(' 00:00:00')} has different values on lines {first} and "
                f"{second} ({dates.duplicated().sum():,} such rows in all). Which should be kept?"
            )
            raise AmbiguousFileError(question, "duplicates", ("first", "last"))
        part = _drop(part, dates.duplicated(keep or "first"), layout, "has a duplicate date")
        dates = stamps[part.index]
    if dates.is_monotonic_increasing:
        return part
    newest_first = dates.is_monotonic_decreasing
    notes.append("Newest rows came first, so the order was reversed." if newest_first else "Rows were sorted by date.")
    return part.iloc[::-1] if newest_first else part.loc[dates.sort_values(kind="stable").index]


def _are_trades(times: pd.Series) -> bool:
    """Whether rows share a time of day as trades do, now two and now five, and not as repeats of a regular series."""
    if times.is_unique or (times == times.dt.normalize()).mean() > 0.5:
        return False
    counts = times.value_counts().sort_index()
    steps = np.diff(counts.index.to_numpy())
    if not len(steps) or np.median(steps) > np.timedelta64(5, "m"):
        return False
    is_uneven = np.mean(steps == np.median(steps)) < 0.5
    return bool(np.mean(counts == counts.median()) < 0.8 or (is_uneven and counts.median() == 1))


def _unreadable(cells: Cells, layout: Layout, body: pd.DataFrame, names: dict[int, str]) -> list[str]:
    """A note on cells that held something, but no usable number."""
    kinds = cells.kinds[np.ix_(body.index, body.columns)]
    rows, columns = np.nonzero(body.isna().to_numpy() & (kinds >= NUMBER))
    if not len(rows):
        return []
    row, column = body.index[rows[0]], body.columns[columns[0]]
    return [
        f"Took {counted(len(rows), 'cell')} as missing, such as {cells.text(row, column)[:40]!r} "
        f"in {names[column]!r} on line {cells.lines[row]}."
    ]

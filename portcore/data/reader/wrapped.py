"""One series spread over several columns: put together where that is evident, and asked about where it is not."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from portcore.data import calendar, vocabulary
from portcore.data.reader.cells import EMPTY, MISSING, NUMBER, TEXT, Cells

_FEWEST_COLUMNS = 3
_NUMBERED = re.compile(r"(?i)(|[hwdmpq]|he|hour|hr|week|wk|day|month|period)[ _.]?(\d{1,4})(?:[:h]\d\d(?::00)?)?")
_PERIODS_IN_A_CYCLE = {12, 13, 24, 25, 28, 29, 30, 31, 48, 52, 53, 96}
_WEEKDAYS = {"mon", "tue", "wed", "thu", "fri", "sat", "sun"}
_SEASONS = {"winter", "spring", "summer", "autumn", "fall"}


def unwrapped(cells: Cells) -> Cells:
    """One column, if the cells are nothing but one series written several values to a line."""
    if not _FEWEST_COLUMNS <= cells.width <= 100 or len(cells) > 100_000:
        return cells
    is_value = np.isin(cells.kinds, (NUMBER, MISSING))
    rows = np.flatnonzero((is_value | (cells.kinds == EMPTY)).all(axis=1) & (cells.kinds == NUMBER).any(axis=1))
    if len(rows) < 3 or (cells.kinds[rows[0] : rows[-1]] >= NUMBER).any(axis=1).sum() >= len(rows):
        return cells
    counts = is_value[rows].sum(axis=1)
    has_header = any(np.isin(cells.kinds[row], (TEXT, MISSING)).sum() == counts[0] for row in range(rows[0])[-1:])
    has_holes = (is_value[rows, 1:] & ~is_value[rows, :-1]).any()
    if has_header or has_holes or counts[:-1].min() < _FEWEST_COLUMNS:
        return cells
    texts = np.array(cells.texts.to_pylist(), object).reshape(-1, cells.width)[rows[:-1], : counts[:-1].min()]
    block = pd.DataFrame(texts).apply(pd.to_numeric, errors="coerce").to_numpy(float)
    if not _are_alike(block):
        return cells
    lines_differ = np.mean(counts[:-1] != np.median(counts)) > 0.2 and (np.diff(counts) > 0).any()
    is_evident = _runs_along_rows(block) or (counts[-1] < counts[0] and not _are_side_by_side(block))
    if not (is_evident or (lines_differ and cells.delimiter == " ")):
        return cells
    return _in_one_column(cells, is_value & np.isin(np.arange(len(cells)), rows)[:, None])


def _in_one_column(cells: Cells, is_kept: np.ndarray) -> Cells:
    at = np.flatnonzero(is_kept)
    note = "One series runs along each line and on to the next, so it was read so. If not, set layout to separate."
    return replace(
        cells,
        texts=cells.texts.take(at),
        width=1,
        lengths=np.ones(len(at), np.int64),
        lines=cells.lines[at // cells.width],
        typed=None if cells.typed is None else cells.typed.ravel()[at, None],
        notes=[*cells.notes, note],
    )


def with_a_full_last_line(cells: Cells) -> Cells:
    """Cells whose last line is not taken for cut short, since a wrapped series may end anywhere."""
    filled = np.flatnonzero((cells.kinds == NUMBER).any(axis=1))
    lengths = cells.lengths.copy()
    if len(filled) > 1:
        lengths[filled[-1]] = max(lengths[filled[-2:]])
    return replace(cells, lengths=lengths)


def _are_alike(block: np.ndarray) -> bool:
    """Whether the columns (row × column) have about the same level and spread, as parts of one series would."""
    if np.isinf(block).any() or (np.isfinite(block).sum(axis=0) < 2).any():
        return False
    block = block / max(np.nanmax(np.abs(block)), 1e-300)
    levels, spreads = np.nanmedian(block, axis=0), np.nanstd(block, axis=0)
    usual = np.median(spreads)
    slack = 2 + 12 / np.sqrt(len(block))  # few rows show a spread badly
    return bool(np.ptp(levels) < 2 * slack * usual and usual / slack < spreads.min() <= spreads.max() < slack * usual)


def _distance(first: np.ndarray, second: np.ndarray) -> float:
    distances = np.abs(first / 2 - second / 2)
    return float(np.nanmean(distances)) if np.isfinite(distances).any() else np.nan


def _distances(block: np.ndarray) -> tuple[float, float, float]:
    """The usual distance to the next value on a line, from a line's end to the next line's start, and downwards."""
    return (
        _distance(block[:, 1:], block[:, :-1]),
        _distance(block[1:, 0], block[:-1, -1]),
        _distance(block[1:], block[:-1]),
    )


def _runs_along_rows(block: np.ndarray) -> bool:
    """Whether a value is nearer to the next on its line, even round the line's end, than to the one below it."""
    along, round_the_end, down = _distances(block)
    return len(block) >= 8 and max(along, round_the_end) < 0.75 * down


def _are_side_by_side(block: np.ndarray) -> bool:
    """Whether columns follow their own past, or move together within a line, as separate series do."""
    along, round_the_end, down = _distances(block)
    return down < 0.7 * along or along < max(1 - 2.5 / np.sqrt(len(block)), 0.3) * round_the_end


def looks_like_one_series(frame: pd.DataFrame, has_header: bool) -> bool:
    """The last guard: whether taking one column of this table would leave out the rest of the same series."""
    names = [name for name in frame if not vocabulary.mentions(name, vocabulary.FIELDS)]
    if _named_as_periods(names):
        return True
    block = frame[names].to_numpy()[:5000]
    is_dated = isinstance(frame.index, pd.DatetimeIndex)
    if len(names) < (_FEWEST_COLUMNS if has_header or is_dated else 2) or not _are_alike(block):
        return False
    if not has_header and len(names) in (4, 12) and calendar.frequency(frame.index) == "yearly":
        return True
    if has_header or is_dated or len(names) == 2:
        return _runs_along_rows(block)
    along, _, down = _distances(block)
    # Series that wander apart are separate, unless each takes up where the last left off.
    return not down < 0.5 * along or _distance(block[0, 1:], block[-1, :-1]) < 3 * down


def _named_as_periods(names: list[str]) -> bool:
    """Whether most names are months, quarters, seasons, weekdays, years, or the numbered parts of a cycle."""
    words = [vocabulary.plain(name) for name in names]
    months = {vocabulary.month_number(word) for word in words if word.isalpha() and len(word) < 10} - {None}
    weekdays = {word[:3] for word in words if word[:3] in _WEEKDAYS and (len(word) == 3 or word.endswith("day"))}
    if max(len(months), len(weekdays), len(_SEASONS.intersection(words))) >= max(4, 0.7 * len(names)):
        return True
    numbered = [match for name in names if (match := _NUMBERED.fullmatch(name))]
    numbers = sorted({int(match[2]) for match in numbered})
    if len(numbers) < 2 or len(numbered) < 0.7 * len(names) or (np.diff(numbers) != 1).any():
        return False
    # A handful of bare numbers are more likely maturities or deciles.
    are_years = 1600 < numbers[0] < 2200
    return are_years or len(numbered) in _PERIODS_IN_A_CYCLE or (len(numbers) > 2 and all(m[1] for m in numbered))


def joined(frame: pd.DataFrame, lines: np.ndarray, layout: str) -> tuple[pd.DataFrame, np.ndarray]:
    """The columns as one undated series, along the rows or down the columns, and each value's line in the file."""
    periods = [name for name in frame if _NUMBERED.fullmatch(name) or vocabulary.month_number(name)]
    block = (frame[periods] if _named_as_periods(periods) else frame).to_numpy()
    every_line = np.broadcast_to(lines[:, None], block.shape)
    if layout == "down-columns":
        block, every_line = block.T, every_line.T
    return pd.DataFrame({"value": block.ravel()}, pd.RangeIndex(1, block.size + 1, name="row")), every_line.ravel()

"""Cells → numbers, with the decimal mark decided by a whole column and, failing that, the whole file."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from portcore.data.reader.cells import CURRENCY, DATE, GROUPING, NUMBER, PLAIN_NUMBER, Cells, matches
from portcore.data.reader.layout import Layout
from portcore.errors import AmbiguousFileError

_EXPONENT = r"(?:[eE][-+]?\d+)?"
_GROUPED = r"[1-9]\d{{0,2}}(?:{0}\d{{3}})+|[1-9]\d?(?:{0}\d\d)+{0}\d{{3}}"  # in threes, or the Indian way
_WITH_POINT = rf"^(?:(?:{_GROUPED.format(',')}|\d+)(?:\.\d*)?|\.\d+){_EXPONENT}$|^(?i:inf|infinity)$"
_WITH_COMMA = rf"^(?:(?:{_GROUPED.format('[.]')}|\d+)(?:,\d*)?|,\d+){_EXPONENT}$|^(?i:inf|infinity)$"
_MULTIPLIERS = {"K": 1e3, "k": 1e3, "M": 1e6, "B": 1e9}
_MISSING_CODES = (-66.0, -77.0, -88.0, -99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0)


@dataclass(frozen=True)
class _Readings:
    """Both readings of every cell (row × column), NaN where a convention does not allow the text."""

    point: NDArray[np.float64]
    comma: NDArray[np.float64]


def parse_numbers(cells: Cells, layout: Layout, decimal: str | None) -> tuple[NDArray[np.float64], list[str]]:
    """Row × numeric column, NaN where there is no value, and notes on what was assumed."""
    readings = _both_readings(cells, layout)
    uses_comma, notes = (decimal == "comma", []) if decimal else _conventions(cells, layout, readings)
    return _without_missing_codes(np.where(uses_comma, readings.comma, readings.point)), notes


def _both_readings(cells: Cells, layout: Layout) -> _Readings:
    block = np.ix_(layout.rows, np.array(layout.numeric))
    present = cells.kinds[block] == NUMBER
    texts = cells.texts.take((layout.rows[:, None] * cells.width + layout.numeric)[present])
    factor = np.where(pc.starts_with(texts, "-").to_numpy(zero_copy_only=False), -1.0, 1.0)
    decorated = ~matches(texts, PLAIN_NUMBER)
    bare = pc.utf8_ltrim(texts, "-")
    if decorated.any():
        stripped, factor[decorated] = _undecorated(texts.filter(decorated))
        bare = pc.replace_with_mask(bare, pa.array(decorated), stripped)
    point, comma = np.full((2, *present.shape), np.nan)
    point[present] = factor * _cast(bare, _WITH_POINT, pc.replace_substring(bare, ",", ""))
    swapped = pc.replace_substring(pc.replace_substring(bare, ".", ""), ",", ".")
    comma[present] = factor * _cast(bare, _WITH_COMMA, swapped)
    return _Readings(point, comma if cells.typed is None else np.where(cells.typed[block], point, comma))


def _undecorated(texts: Any) -> tuple[Any, NDArray[np.float64]]:
    """The digits alone, and the sign and scale that the rest stood for. A percent stays in percent."""
    texts = pc.replace_substring_regex(texts, rf"{CURRENCY}|{GROUPING}|%", "")
    factor = np.where(matches(texts, r"^[-−–]|^\(.*\)$|-$"), -1.0, 1.0)
    factor[matches(texts, r"\(") != matches(texts, r"\)")] = np.nan
    texts = pc.utf8_trim(texts, "-−–+()")
    for suffix, multiplier in _MULTIPLIERS.items():
        factor[pc.ends_with(texts, suffix).to_numpy(zero_copy_only=False)] *= multiplier
    return pc.utf8_rtrim(texts, "".join(_MULTIPLIERS)), factor


def _cast(original: Any, valid: str, normalised: Any) -> NDArray[np.float64]:
    kept = pc.if_else(pc.match_substring_regex(original, valid), normalised, None)
    return pc.cast(kept, pa.float64()).to_numpy(zero_copy_only=False)


def _conventions(cells: Cells, layout: Layout, readings: _Readings) -> tuple[NDArray[np.bool_], list[str]]:
    point_only = np.isnan(readings.comma) & ~np.isnan(readings.point)
    comma_only = np.isnan(readings.point) & ~np.isnan(readings.comma)
    says_point, says_comma = point_only.any(axis=0), comma_only.any(axis=0)

    def example(flags: Any, column: Any) -> str:
        row = layout.rows[flags[:, column].argmax()]
        return f"{cells.text(row, layout.numeric[column])!r} (line {cells.lines[row]})"

    for column in np.flatnonzero(says_point & says_comma):
        raise _which_mark(f"One column has both {example(point_only, column)} and {example(comma_only, column)}.")
    differs = (readings.point != readings.comma) & ~np.isnan(readings.point + readings.comma)
    undecided = np.flatnonzero(differs.any(axis=0) & ~says_point & ~says_comma)
    uses_comma = np.array(says_comma)
    notes: list[str] = []
    if says_point.any() != says_comma.any():
        uses_comma[undecided] = says_comma.any()
        return uses_comma, notes
    for column in undecided:
        point, comma = readings.point[:, column], readings.comma[:, column]
        written_with_comma = np.abs(point[differs[:, column]][0]) > np.abs(comma[differs[:, column]][0])
        # Whole numbers of three digits beside 1.002 suggest that it is a thousand and two.
        near_a_thousand = ((point == comma) & (np.abs(point) >= 100)).any()
        usual = cells.delimiter == ";" if written_with_comma else not _looks_continental(cells, layout)
        if says_point.any() or near_a_thousand or not usual:
            raise _which_mark(f"The mark in {example(differs, column)} could be decimal or separate thousands.")
        uses_comma[column] = written_with_comma
        notes = notes or [f"The mark in {example(differs, column)} was taken as decimal. If not, set decimal."]
    return uses_comma, notes


def _looks_continental(cells: Cells, layout: Layout) -> bool:
    if cells.delimiter == ";" or layout.date_column is None:
        return cells.delimiter == ";"
    first = int(layout.rows[0])
    return bool(cells.kinds[first, layout.date_column] == DATE and cells.text(first, layout.date_column)[2:3] == ".")


def _which_mark(question: str) -> AmbiguousFileError:
    return AmbiguousFileError(f"{question} Which is the decimal mark?", "decimal", ("point", "comma"))


def _without_missing_codes(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """A code such as −99.99 is missing only where it lies far below the real values."""
    coded = np.isin(values, _MISSING_CODES)
    lowest = np.where(coded | np.isnan(values), np.inf, values).min(axis=0, initial=np.inf)
    return np.where(coded & ((values == -99.99) & (lowest > -99.99) | (lowest > values / 2)), np.nan, values)

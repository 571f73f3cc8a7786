"""Text → cells: finding the delimiter and splitting on it."""

import csv
import io

import numpy as np

from portcore.data.reader import spaced
from portcore.data.reader.cells import DATE, EMPTY, NUMBER, TEXT, Cells, matches
from portcore.data.reader.options import DELIMITERS, ReadOptions, require_size
from portcore.errors import AmbiguousFileError, ReadError

_SAMPLE_LINES = 150
_SAMPLE_WIDTH = 2_000


def split(text: str, options: ReadOptions) -> Cells:
    require_size(text.count("\n"), 1)
    delimiter = DELIMITERS[options.delimiter] if options.delimiter else _guess_delimiter(text, options)
    cells = _split(text, delimiter)
    if delimiter == " ":
        cells = spaced.repaired(text, cells)
    return cells


def _split(text: str, delimiter: str) -> Cells:
    if delimiter in ("", " "):
        lines = text.split("\n")
        return Cells.of([spaced.TOKEN.findall(line) if delimiter else [line] for line in lines], delimiter=delimiter)
    require_size(1, text[:2_000_000].partition("\n")[0].count(delimiter) // 2)
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        # The garbage collector stops tracking tuples of text; with lists it took a third of the time.
        numbered = [(tuple(row), reader.line_num) for row in reader]
        ends = np.array([0] + [line for _, line in numbered])
        if np.diff(ends).max(initial=0) <= 20:
            return Cells.of([row for row, _ in numbered], ends[:-1] + 1, delimiter)
    except csv.Error:
        pass
    # A stray quote has swallowed what follows it, so take each line by itself.
    try:
        rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in text.split("\n")]
    except csv.Error:
        raise ReadError("A line of the file is far too long to be a table row. Save the table as CSV.") from None
    return Cells.of(rows, delimiter=delimiter)


def _guess_delimiter(text: str, options: ReadOptions) -> str:
    """The one under which most of the text becomes numbers and dates, in rows of equal length."""
    lines = [line[:_SAMPLE_WIDTH] for line in text.split("\n", 20_000)[:20_000] if line.strip()]
    lines = lines[:20] + lines[20 :: max(1, len(lines) // _SAMPLE_LINES)]
    sample = "\n".join(lines)
    tried = {d: _split(sample, d) for d in DELIMITERS.values() if d in sample}
    scores = {d: _score(cells) for d, cells in tried.items()}
    # The order of DELIMITERS breaks near-ties: a tab or semicolon is rarely there by chance.
    best = next(d for d, score in scores.items() if score >= 0.97 * max(scores.values()))
    if best in (",", " ") and _is_one_column(tried[""], tried[best], options):
        return ""
    return best


def _score(cells: Cells) -> float:
    values = np.isin(cells.kinds, (NUMBER, DATE))
    digits = np.array([sum(map(str.isdigit, text)) for text in cells.texts.filter(values.ravel()).to_pylist()])
    per_row = np.bincount(np.nonzero(values)[0], digits, len(cells))
    # Rows may lack their last cells, so unequal lengths count against a delimiter without ruling it out.
    return float(np.bincount(cells.lengths, per_row).max(initial=0) + per_row.sum())


def _is_one_column(whole: Cells, parts: Cells, options: ReadOptions) -> bool:
    """Whether lines such as 1,25 or 1 250 are single numbers."""
    kinds = whole.kinds[:, 0]
    rows = np.flatnonzero(np.isin(kinds, (NUMBER, DATE)))
    if len(parts) != len(whole) or len(rows) < 0.8 * np.isin(parts.kinds, (NUMBER, DATE)).any(axis=1).sum():
        return False
    if not len(rows) or parts.width == 1 or (parts.lengths[rows] == 1).any() or (kinds[rows] == DATE).any():
        return True
    if rows[0]:
        header = parts.kinds[rows[0] - 1]
        named = parts.lengths[rows[0] - 1] == parts.lengths[rows[0]] and np.isin(header, (TEXT, EMPTY)).any()
        if parts.delimiter == "," or not named:
            return not named
    if options.decimal == "comma" or matches(parts.column(1, rows), r"^0\d").any():
        return True
    first = parts.column(0, rows).to_pylist()
    if all(text.isdecimal() for text in first) and abs(np.sign(np.diff(np.array(first, float))).sum()) == len(rows) - 1:
        return False
    raise AmbiguousFileError(
        f"Lines such as {whole.text(rows[0], 0)!r} could be one number or two columns.",
        "delimiter",
        ("none", "comma" if parts.delimiter == "," else "space"),
    )

"""Numbers that carry a mark, such as 8.1* for an estimate or <1 for a trace, are values all the same."""

import re
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from portcore.data.reader.cells import DATE, NUMBER, TEXT, Cells, matches
from portcore.errors import counted

_DIGITS = r"[-+−]?[0-9][0-9.,]{0,30}%?"
# Letters are those of statistical offices: provisional, estimated, revised, forecast, break and so on.
_MARK = r"[*#†‡§?!]{1,3}|[(\[][A-Za-z0-9]{1,3}[)\]]|[bcdefprsu]{1,3}|[AEFPR]"
_MARKED = rf"^(?:({_DIGITS}) ?(?:{_MARK})|[*~≈>≥] ?({_DIGITS}))$"
_BELOW = r"^[<≤] ?([0-9]{1,9}(?:[.,][0-9]{1,9})?)%?$"


def unflagged(cells: Cells) -> Cells:
    """The cells with marks taken off their numbers, and a note that says so."""
    at = np.flatnonzero(cells.kinds.ravel() == TEXT)
    at = at[matches(cells.texts.take(at), f"{_MARKED}|{_BELOW}")]
    at = at[_among_values(cells, *np.divmod(at, cells.width))]
    if not len(at):
        return cells
    texts = cells.texts.take(at).to_pylist()
    is_replaced = np.zeros(len(cells.texts), bool)
    is_replaced[at] = True
    bare = pc.replace_with_mask(cells.texts, pa.array(is_replaced), pa.array(map(_bare, texts), cells.texts.type))
    notes = list(cells.notes)
    if below := [text for text in texts if re.match(_BELOW, text)]:
        notes.append(f"Took {counted(len(below), 'value')} such as {below[0]!r} as half the limit.")
    if marked := [text for text in texts if not re.match(_BELOW, text)]:
        notes.append(f"Kept {counted(len(marked), 'marked value')}, such as {marked[0]!r}, without the mark.")
    return replace(cells, texts=bare, notes=notes)


def _among_values(cells: Cells, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Which of these cells are in the body of a table. A heading such as 30d has no number above it or beside it."""
    is_number = cells.kinds == NUMBER
    is_below_a_number = rows > is_number.argmax(axis=0)[columns]
    is_beside_a_number = is_number.any(axis=0)[columns] & is_number.any(axis=1)[rows]
    is_beside_a_date = (cells.kinds == DATE).any(axis=1)[rows]
    is_in_a_lone_column = is_number.any() & is_below_a_number & (cells.width == 1)
    return np.asarray(is_beside_a_number | is_beside_a_date | is_in_a_lone_column)


def _bare(text: str) -> str:
    if limit := re.match(_BELOW, text):
        half = format(Decimal(limit[1].replace(",", ".")) / 2, "f")
        # An exponent has no decimal mark, which could contradict that of the other values.
        return f"{half.replace('.', '')}e-{len(half.partition('.')[2])}"
    marked = re.match(_MARKED, text)
    return (marked[1] or marked[2]) if marked else text

"""A vector as R or numpy prints it: one series, run over several lines, among brackets or the numbers of its rows."""

import re

import numpy as np

from portcore.data.reader.cells import Cells
from portcore.errors import ReadError

_LONGEST = 5_000_000  # characters; nobody copies more from a console
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?i:inf|nan))|NA")
_R_COUNTER = re.compile(r"\s*\[\d+\]")
_NAME = r"(?:\d{4}-\d\d-\d\d|\d+)"  # a date, or the number of a row
_NAMES = re.compile(rf"\s*{_NAME}(?: +{_NAME}){{2,}}\s*")
_ARRAY = re.compile(r"(?:(?:np\.)?array\()?\[(?P<values>[^\[\]]*)\](?:,\s*(?:dtype|shape)=[^\[\]]*)?\)?")
_CUT_SHORT = re.compile(r"\[ reached (getOption|'max')|Length: \d+, dtype")  # as R and pandas say it
_PROMPTS = (">", "In [")
_Values = list[tuple[int, tuple[str, ...]]]  # each value's line, and its cells: any date, and then the value


def vector(text: str) -> Cells | None:
    """Return the values in one column, or None if the text is no printed vector."""
    if len(text) > _LONGEST:
        return None
    if _CUT_SHORT.search(text):
        raise _cut_short()
    numbered = enumerate(text.split("\n"), start=1)
    lines = {at: line for at, line in numbered if line.strip() and not line.startswith(_PROMPTS)}
    values = _counted_by_r(lines) or _named_by_r(lines) or _in_brackets(lines)
    if not values:
        return None
    cells = Cells.of([row for _, row in values], np.array([at for at, _ in values]), "")
    cells.notes.append("The text is a printed vector, so it was read as one series, along each line.")
    return cells


def _cut_short() -> ReadError:
    return ReadError(
        "This printout leaves out some of the values. Save them all in a file: with write.csv in R, or numpy.savetxt "
        "or to_csv in Python."
    )


def _are_numbers(values: _Values) -> bool:
    return all(_NUMBER.fullmatch(row[-1]) for _, row in values)


def _counted_by_r(lines: dict[int, str]) -> _Values:
    """Each line starts with the place of its first value, as in "[9] 0.3 -1.2". Other lines describe the vector."""
    rows = {at: line.split() for at, line in lines.items() if _R_COUNTER.match(line)}
    values: _Values = [(at, (value,)) for at, row in rows.items() for value in row[1:]]
    if len(values) <= len(lines) - len(rows) or not _are_numbers(values):  # a table may have such a footnote
        return []
    places = [int(row[0].strip("[]")) for row in rows.values()]
    if list(np.diff(places)) != [len(row) - 1 for row in rows.values()][:-1]:
        raise ReadError("R's counters, such as [1], do not run on from line to line. Copy one whole vector.")
    return values


def _named_by_r(lines: dict[int, str]) -> _Values:
    """Lines of row numbers or dates alternate with lines of values, as in the residuals of `lm`."""
    if len(lines) % 2 or not _NAMES.fullmatch(next(iter(lines.values()), "")):
        return []
    places, rows = list(lines), [line.split() for line in lines.values()]
    names = [name for row in rows[::2] for name in row]
    is_paired = [len(row) for row in rows[::2]] == [len(row) for row in rows[1::2]]
    is_a_table = len(rows) == 2 and names[0] != "1"  # such as years across the top
    if is_a_table or not is_paired or not all(re.fullmatch(_NAME, name) for name in names):
        return []
    order = [(len(name), name) for name in names]
    values: _Values = [
        (at, (value,) if name.isdecimal() else (name, value))
        for at, above, row in zip(places[1::2], rows[::2], rows[1::2], strict=True)
        for name, value in zip(above, row, strict=True)
    ]
    return values if order == sorted(set(order)) and _are_numbers(values) else []


def _in_brackets(lines: dict[int, str]) -> _Values:
    """numpy's `print` and `repr`, of a vector or of a single column; and a list of its numbers."""
    text = re.sub(r"^Out ?\[\d+\]:", "", "\n".join(lines.values()).strip())
    if "[" not in text[:20]:
        return []
    text = re.sub(rf"\[\s*({_NUMBER.pattern})\s*\]|np\.float\d+\(([^()]*)\)", r"\1\2", text)
    if not (array := _ARRAY.fullmatch(text.strip())):
        return []
    rows = array["values"].replace(",", " ").split("\n")
    values: _Values = [(at, (value,)) for at, row in zip(lines, rows, strict=False) for value in row.split()]
    if any(value == ("...",) for _, value in values):
        raise _cut_short()
    return values if _are_numbers(values) else []

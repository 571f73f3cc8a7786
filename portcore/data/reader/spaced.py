"""Text in columns that only spaces keep apart, whose headings and remarks do not split as the values do."""

import re

import numpy as np

from portcore.data.reader.cells import DATE, NUMBER, TEXT, TIME, Cells

# Between spaces, a quoted name, a written-out date or a date with its time is still one cell.
TOKEN = re.compile(
    r'"[^"]{0,200}"|(?:[^\W\d]{3,9}\.? \d{1,2},? \d{4}\b|\d{1,2}\.? [^\W\d]{3,9}\.?,? \d{4}\b(?![.,])|[^ \t]+)'
    rf"(?: {TIME}(?:[-+]\d\d:?\d\d|Z)?(?!\S))?"
)
_EVENT = re.compile(r"(?i)divid|split|distribution")
_HEADER_REACH = 30


def repaired(text: str, cells: Cells) -> Cells:
    """The cells without remarks after their rows, and with a header that has one name for each column."""
    numeric = np.flatnonzero((cells.kinds == NUMBER).any(axis=1))
    if not len(numeric):
        return cells
    width = int(np.bincount(cells.lengths[numeric]).argmax())
    full = numeric[cells.lengths[numeric] == width]
    # A commented heading may hold a number, and happen to have as many words.
    first = next((int(row) for row in full[:_HEADER_REACH] if not cells.text(row, 0).startswith("#")), int(full[0]))
    lines = text.split("\n")
    changed = _without_remarks(cells, numeric[numeric > first], width) | _header(lines, cells, first, width)
    if not changed:
        return cells
    return Cells.of([changed.get(row) or TOKEN.findall(line) for row, line in enumerate(lines)], delimiter=" ")


def _without_remarks(cells: Cells, rows: np.ndarray, width: int) -> dict[int, list[str]]:
    """Whole rows that go on in words, such as "Provisional", cut to their values."""
    longer = rows[cells.lengths[rows] > width]
    cut = {}
    for row in longer.tolist():
        texts, kinds = cells.row(row), cells.kinds[row]
        has_values = np.isin(kinds[:width], (NUMBER, DATE)).any() and not texts[width - 1].isalpha()
        if has_values and kinds[width] == TEXT and texts[width][:1].isalpha() and not _EVENT.search(" ".join(texts)):
            cut[row] = texts[:width]
    return cut


def _header(lines: list[str], cells: Cells, first: int, width: int) -> dict[int, list[str]]:
    """The rows to replace, if the header is commented, has names with spaces, or has no name over its row labels."""
    above = [row for row in range(max(first - _HEADER_REACH, 0), first) if re.search(r"[^\W_]", lines[row])]
    if not above:
        return {}
    last = above[-1]
    is_comment = lines[last].lstrip().startswith(("#", "%"))
    if cells.lengths[last] == width and not is_comment:
        return {}
    header = lines[last].strip().lstrip("#% ") if is_comment else lines[last].strip()
    glued = re.sub(r"(?i)\b(adj\.?|adjusted|stock|capital|change) (?=close|splits|gains|%)", "\\1\0", header)
    readings = re.split(r"\s{2,}|\t", header), [name.replace("\0", " ") for name in TOKEN.findall(glued)]
    if is_comment and len(readings[0]) < width and (placed := _by_position(lines, above, first, width)):
        return placed
    for names in readings:
        if len(names) == width or (len(names) == width - 1 and len(names) == cells.lengths[last]):
            return {last: [""] * (width - len(names)) + names}
    if is_comment:  # prose, whose words must not pass for names
        return {row: [""] for row in above if lines[row].lstrip().startswith(("#", "%"))}
    return {}


def _by_position(lines: list[str], above: list[int], first: int, width: int) -> dict[int, list[str]]:
    """Names from the last lines of a heading that are set out in columns: each word goes to the value below it."""
    heading: list[int] = []
    for row in reversed(above[-3:]):
        is_in_columns = len(re.split(r"\s{2,}", lines[row].strip("#% "))) > 1
        if not is_in_columns or (heading and row != heading[0] - 1):
            break
        heading.insert(0, row)
    spans = np.array([match.span() for match in TOKEN.finditer(lines[first].expandtabs())])
    if not heading or len(spans) != width:
        return {}
    words: list[list[str]] = [[] for _ in range(width)]
    for row in heading:
        line = re.sub(r"[#%]", " ", lines[row].expandtabs(), count=1)
        for word in re.finditer(r"\S+", line):
            overlaps = np.minimum(spans[:, 1], word.end()) - np.maximum(spans[:, 0], word.start())
            words[int(overlaps.argmax())].append(word[0])
    return {row: [""] for row in above} | {heading[-1]: [" ".join(each) for each in words]}

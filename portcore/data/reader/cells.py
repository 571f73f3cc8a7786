"""A rectangle of text cells, and what kind of thing each one holds."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from portcore.data.reader.options import require_size

EMPTY, MISSING, NUMBER, DATE, TEXT = range(5)

_SIGN = "[-+−–]"
CURRENCY = (
    r"(?:[A-Z]{0,2}[$¢£¥฿₠-₿＄￥]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|BRL|PLN|SEK|NOK|DKK|Rs\.?|kr\.?|zł|元|円|원)"
)
GROUPING = r"[ '’\x{a0}\x{202f}\x{2009}]"
_GAP = r"[ \x{a0}\x{202f}]*"
_DIGITS = rf"(?:\d{{1,3}}(?:{GROUPING}\d{{3}})+|\d{{1,3}}(?:[.,]\d{{2,3}})*[.,]\d{{3}}|\d+)"
_BODY = rf"(?:{_DIGITS}(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_NUMBER = (
    rf"^(?:{_SIGN}?{_GAP}{CURRENCY}?{_GAP}\(?{_SIGN}?{CURRENCY}?{_GAP}{_BODY}[KMBk]?{_GAP}(?:%|{CURRENCY})?\)?"
    rf"{_GAP}(?:%|{CURRENCY})?-?|{_SIGN}?(?i:inf|infinity))$"
)
PLAIN_NUMBER = r"^-?\d+(?:\.\d+)?$"

TIME = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s?[AaPp][Mm])?"
COMPACT_TIME = r"\d{4}(?:\d\d(?:\d{3})?)?"
# An offset, an abbreviation or a name, such as +01:00, GMT+1, EST, US/Eastern or (Central European Time).
_ZONE_NAME = r"[A-Z][A-Za-z]+(?:/[A-Za-z_+\d-]+){1,2}|[A-Z][A-Za-z. ]{2,30} Time|[A-Z]{1,5}|Eastern|Central|Pacific"
ZONE = rf"(?:\s?(?:Z|UTC|GMT)?[-+]\d\d?:?(?:\d\d)?)?(?:\s?[(\[]?(?:{_ZONE_NAME})[)\]]?)?"
# The year before each era's first: Japan's, by initial and by name, and Taiwan's.
ERAS = {"M": 1867, "T": 1911, "S": 1925, "H": 1988, "R": 2018, "民國": 1911}
ERAS |= {"明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018}
ERA_DATE = rf"({'|'.join(ERAS)})[ .]?(\d{{1,3}}|元) ?[-/.年] ?(\d\d?)(?: ?[-/.月] ?(\d\d?)日?|月)"
_WORD = r"[A-Za-zÀ-žА-я]{3,12}\.?"
_ORDINAL = r"\d{1,2}(?:st|nd|rd|th|\.)?"
_YEAR = r"'?(?:\d{4}|\d\d)"
_DATE_FORMS = (
    r"\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{1,4}\.?",
    rf"(?:{_WORD},? )?{_ORDINAL}[-/ ]?(?:de )?{_WORD},?[-/ ]?(?:de )?{_YEAR}",
    rf"(?:{_WORD},? )?{_WORD}[-/ ]{_ORDINAL},?[-/ ]{_YEAR}",
    rf"{_WORD}[-/ ]?{_YEAR}|\d{{4}}[-/ ]?{_WORD}(?:[-/ ]\d{{1,2}})?",
    r"\d{4}(?:[-/:]|[- ]?[Mm])\d{1,2}|\d{1,2}[-/]\d{4}",
    r"\d{4}[-/:. ]?[Qq][1-4]|[Qq][1-4][-/ ]?\d{4}|[1-4][Qq] ?\d{4}",
    r"\d{4}[-/:. ]?(?:(?i:qtr|quarter|[kt]) ?[1-4]|[Qq]0[1-4]|I{1,3}|IV)"
    r"|(?:I{1,3}|IV|[KT][1-4])[-/ ]\d{4}|[Qq][1-4][-/ ']\d\d",
    r"\d{4}\(\d{1,2}\)|\d\d[Qq][1-4]",
    r"\d{4} ?[年년] ?\d{1,2} ?[月월](?: ?\d{1,2} ?[日일])?",
    ERA_DATE,
)
_DATE = (
    rf"^(?:(?:{'|'.join(_DATE_FORMS)})(?:(?:T|,? +){TIME}{ZONE})?|\d{{8}}[T _]{{1,2}}(?:{TIME}|{COMPACT_TIME}){ZONE})$"
)
_MISSING = r"^(?i:null|nan|nat|none|n/?a|n\.[ad]\.?|nd|#[a-z/0!?]+(?: n/a)?|[-–—.?*:]{1,5}|\.?[a-z]|<na>|missing)$"


def matches(texts: Any, pattern: str) -> NDArray[np.bool_]:
    """RE2 runs in linear time, whatever a file holds."""
    if not len(texts):
        return np.zeros(0, dtype=bool)
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


@dataclass
class Cells:
    texts: Any  # a flat Arrow array, row by row
    width: int
    lengths: NDArray[np.int64]  # cells that each row really had
    lines: NDArray[np.int64]  # each row's line number in the file
    delimiter: str | None = None  # None for workbooks and Parquet
    typed: NDArray[np.bool_] | None = None  # row × column: stored as a number, so free of conventions
    sheets: tuple[str, ...] = ()  # the one that was read comes first
    notes: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)  # by column: words about it that reshaping took away

    @classmethod
    def of(cls, rows: Sequence[Sequence[str]], lines: Any = None, delimiter: str | None = None) -> "Cells":
        lengths = np.fromiter(map(len, rows), np.int64, len(rows))
        width = int(lengths.max(initial=1))
        require_size(len(rows), width)
        padded = (row if len(row) == width else [*row, *[""] * (width - len(row))] for row in rows)
        texts = pc.utf8_trim_whitespace(pa.array(list(chain.from_iterable(padded)), pa.large_string()))
        if matches(texts, "[０-９]").any():
            texts = pc.if_else(matches(texts, "^[^\\pL]*$"), pc.utf8_normalize(texts, "NFKC"), texts)
        # Spreadsheets write ="123" to keep a cell as it is.
        texts = pc.replace_substring_regex(texts, r"""^(?:=?"(.*)"|'(.*)')$""", r"\1\2") if _quoted(texts) else texts
        return cls(texts, width, lengths, np.arange(1, len(rows) + 1) if lines is None else np.array(lines), delimiter)

    def upright(self) -> "Cells":
        """Turned over if time runs across the page: a row of dates, or a single row of numbers."""
        dates, numbers = self.kinds == DATE, self.kinds == NUMBER
        dated_across = dates.sum(axis=1).max(initial=0) > max(dates.sum(axis=0).max(), 9)
        if not dated_across and not ((self.kinds != EMPTY).any(axis=1).sum() == 1 and numbers.sum() > 9):
            return self
        order = np.arange(len(self.texts)).reshape(-1, self.width).T.ravel()
        note = "Time runs across the table, so it was turned over, and line numbers count its columns."
        return replace(
            self,
            texts=self.texts.take(order),
            width=len(self),
            lengths=np.full(self.width, len(self)),
            lines=np.arange(1, self.width + 1),
            typed=None if self.typed is None else self.typed.T,
            notes=[*self.notes, note],
        )

    def only(self, rows: NDArray[np.int64], note: str) -> "Cells":
        return replace(
            self,
            texts=self.texts.take((rows[:, None] * self.width + np.arange(self.width)).ravel()),
            lengths=self.lengths[rows],
            lines=self.lines[rows],
            typed=None if self.typed is None else self.typed[rows],
            notes=[*self.notes, note],
        )

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def kinds(self) -> NDArray[np.int8]:
        kinds = np.where(pc.binary_length(self.texts).to_numpy() == 0, EMPTY, TEXT).astype(np.int8)
        for pattern, kind in ((PLAIN_NUMBER, NUMBER), (_DATE, DATE), (_NUMBER, NUMBER), (_MISSING, MISSING)):
            undecided = np.flatnonzero(kinds == TEXT)
            kinds[undecided[matches(self.texts.take(undecided), pattern)]] = kind
        return kinds.reshape(-1, self.width)

    def column(self, column: int, rows: Any) -> Any:
        return self.texts.take(np.asarray(rows, dtype=np.int64) * self.width + column)

    def row(self, row: int) -> list[str]:
        return list(self.texts.slice(row * self.width, self.width).to_pylist())

    def text(self, row: int, column: int) -> str:
        return str(self.texts[row * self.width + column].as_py())

    def excerpt(self, row: int) -> str:
        return " | ".join(text for text in self.texts.slice(row * self.width, min(self.width, 8)).to_pylist() if text)[
            :80
        ]


def _quoted(texts: Any) -> bool:
    return any(pc.any(pc.ends_with(texts, quote)).as_py() for quote in "\"'")

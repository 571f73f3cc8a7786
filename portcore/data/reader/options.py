"""What the user can settle when a file does not, and the limits beyond which a file is refused."""

from dataclasses import dataclass

from portcore.data.layouts import LAYOUTS
from portcore.data.reader import rehearsal
from portcore.errors import ReadError

MAX_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 250_000_000  # a workbook's XML is about five times the same table as text
MAX_ROWS = 1_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 20_000_000

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " ", "none": ""}
CHOICES = {
    "delimiter": tuple(DELIMITERS),
    "decimal": ("point", "comma"),
    "date_order": ("dmy", "mdy", "ymd"),
    "duplicates": ("first", "last"),
    "layout": LAYOUTS,
}


@dataclass(frozen=True)
class ReadOptions:
    """None means: work it out from the file."""

    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    duplicates: str | None = None
    layout: str | None = None

    def __post_init__(self) -> None:
        for option, choices in CHOICES.items():
            if getattr(self, option) not in (None, *choices):
                raise ReadError(f"{option} must be one of {', '.join(choices)}, not {getattr(self, option)!r}.")


def require_within(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise ReadError(
            f"The file has {count:,} {what} or more, and the limit is {limit:,}. "
            "Keep only the rows and columns you need."
        )


def require_size(rows: int, columns: int) -> None:
    # A little room for the header and titles, which are not rows of data.
    require_within(rows - 100, MAX_ROWS, "rows")
    require_within(columns, MAX_COLUMNS, "columns")
    require_within(rows * columns, MAX_CELLS, "cells")


def require_bounded(kind: str, data: bytes, unpacked_size: int) -> None:
    """Refuse a binary file whose parser would take memory or time out of all proportion to it."""
    if not rehearsal.survives(kind, data, unpacked_size):
        raise ReadError(
            "The file is damaged, or expands far beyond the limits when it is opened. "
            "Keep only the rows and columns you need, and save it again, or as CSV."
        )

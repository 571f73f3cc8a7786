"""Workbooks, Parquet files and data frames → cells."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from portcore.data.reader.cells import NUMBER, Cells
from portcore.data.reader.options import (
    MAX_BYTES,
    MAX_CELLS,
    MAX_UNPACKED_BYTES,
    require_bounded,
    require_size,
    require_within,
)
from portcore.errors import ReadError, listing


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1")


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    try:
        yield
    except (ReadError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # native parsers fail in many ways, and a Rust panic is no Exception
        raise ReadError(
            f"The file starts like {kind} but cannot be opened: it may be cut short, password-protected or "
            "another kind of archive. Save it again, or as CSV."
        ) from error


def workbook(data: bytes, sheet: str | None) -> Cells:
    with damage_reported("a workbook"):
        unpacked_size = _modest_archive_size(data) if data.startswith(b"PK") else len(data)
        require_bounded("workbook", data, min(unpacked_size, MAX_BYTES))
        try:
            book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        except CalamineError:
            return _old_workbook(data, sheet)
        # A chart keeps a copy of its points, which would pass for a table.
        names = [about.name for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
        return _chosen(names, lambda name: _sheet(book.get_sheet_by_name(name)), sheet)


def _old_workbook(data: bytes, sheet: str | None) -> Cells:
    """xlrd forgives faults in an .xls file's directory that Excel forgives too."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), on_demand=True, ignore_workbook_corruption=True, ragged_rows=True
    )

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def read(name: str) -> Cells:
        found = book.sheet_by_name(name)
        require_size(found.nrows, found.ncols)
        # Rows were kept ragged until their rectangle was known to be modest.
        return from_values([[*map(value, row), *[""] * (found.ncols - len(row))] for row in found.get_rows()])

    return _chosen(book.sheet_names(), read, sheet)


def frames(kind: str, read: Callable[[bytes], dict[str, pd.DataFrame]], data: bytes, sheet: str | None) -> Cells:
    with damage_reported(kind):
        if not (found := read(data)):
            raise ReadError("The file holds no data frame, matrix or time series. Save one, or save it as CSV.")
        return _chosen(list(found), lambda name: _from_frame(found[name]), sheet)


def _chosen(names: list[str], read: Callable[[str], Cells], sheet: str | None) -> Cells:
    """The chosen sheet, or the first real table among the first few, since a sheet of notes has few numbers."""
    if sheet is not None and sheet not in names:
        raise ReadError(f"There is no sheet {sheet!r}. The sheets are: {listing(names)}.")
    tables = {name: read(name) for name in ([sheet] if sheet else names[:10])}
    counts = {name: int((cells.kinds == NUMBER).sum()) for name, cells in tables.items()}
    chosen = next(name for name, count in counts.items() if count >= max(counts.values()) / 10)
    cells = tables[chosen]
    cells.sheets = tuple(filter(None, (chosen, *(name for name in names if name != chosen))))
    if len(names) > 1 and sheet is None:
        cells.notes.append(f"Read sheet {chosen!r}. Set sheet to read another: {listing(cells.sheets[1:])}.")
    return cells


def _modest_archive_size(data: bytes) -> int:
    """The bytes that a zipped workbook unpacks to, if they and its sheets are within the limits."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        require_within(size, MAX_UNPACKED_BYTES, "unpacked bytes")
        # One stray cell in a far corner makes the parser allocate the whole rectangle.
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                _require_modest_extent(archive.read(name))
    return size


def _require_modest_extent(xml: bytes) -> None:
    filled = rb'c r="([A-Z]{%s})(\d{%s})"[^>]*[^/>]>'
    wide = {letters for letters, _ in re.findall(filled % (b"2,3", b"1,7"), xml)} or {b"Z"}
    columns = max(sum(26**i * (letter - 64) for i, letter in enumerate(reversed(name))) for name in wide)
    if columns > 26:
        require_size(max((int(row) for _, row in re.findall(filled % (b"1,3", b"4,7"), xml)), default=1), columns)


def _sheet(sheet: Any) -> Cells:
    require_size(sheet.height, sheet.width)
    cells = from_values(sheet.to_python())
    cells.lines += (sheet.start or (0, 0))[0]
    return cells


def parquet(data: bytes) -> Cells:
    import pyarrow.parquet as pq

    with damage_reported("a Parquet file"):
        about = pq.read_metadata(pa.BufferReader(data))
        require_size(about.num_rows, about.num_columns)
        groups = [about.row_group(i) for i in range(about.num_row_groups)]
        chunks = [group.column(i) for group in groups for i in range(group.num_columns)]
        require_within(sum(chunk.total_uncompressed_size for chunk in chunks), MAX_UNPACKED_BYTES, "unpacked bytes")
        # A cell may hold a list of any length.
        require_within(sum(chunk.num_values for chunk in chunks), MAX_CELLS, "cells")
        return _from_frame(_parquet_table(data, about, chunks).to_pandas())


def _parquet_table(data: bytes, about: Any, chunks: list[Any]) -> Any:
    """Read in batches that cannot pass the limit, since a text stored once may stand in every row."""
    import pyarrow.parquet as pq

    texts = [chunk for chunk in chunks if chunk.physical_type.endswith("BYTE_ARRAY")]
    # Most texts can stay as codes into a dictionary. Any other might be as long as its whole chunk, in every row.
    spelt_out = {
        chunk.path_in_schema
        for chunk in texts
        if chunk.physical_type != "BYTE_ARRAY" or any(name.startswith("DELTA") for name in chunk.encodings)
    }
    coded = {chunk.path_in_schema for chunk in texts} - spelt_out
    longest_row = sum(chunk.total_uncompressed_size for chunk in texts if chunk.path_in_schema in spelt_out)
    file = pq.ParquetFile(pa.BufferReader(data), metadata=about, read_dictionary=sorted(coded))
    batches, size = [], 0
    for batch in file.iter_batches(min(MAX_UNPACKED_BYTES // max(longest_row, 1), 250_000)):
        size += batch.nbytes
        require_within(size, MAX_UNPACKED_BYTES, "unpacked bytes")
        batches.append(batch)
    return pa.Table.from_batches(batches, file.schema_arrow)


def _from_frame(frame: pd.DataFrame) -> Cells:
    require_size(*frame.shape)
    # pandas keeps dates in the index and tickers in a second level of column names.
    names = [["", *map(str, frame.columns.get_level_values(level))] for level in range(frame.columns.nlevels)]
    labels = frame.index.to_frame()
    names[-1][0] = str(frame.index.names[0] or "")
    header = [[row[0], *(str(name or "") for name in frame.index.names[1:]), *row[1:]] for row in names]
    columns = [_values(table.iloc[:, i]) for table in (labels, frame) for i in range(table.shape[1])]
    return from_values(header + [list(row) for row in zip(*columns, strict=True)])


def _values(column: pd.Series) -> list[Any]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        # One text for each label, shared by its rows. Code −1 is a missing value.
        labels = [*column.cat.categories.tolist(), None]
        return [labels[code] for code in column.cat.codes]
    # Stata keeps most numbers in single precision, whose 0.1 would otherwise become 0.10000000149.
    return list((column.astype(str).astype(float) if column.dtype == np.float32 else column).tolist())


def from_values(rows: list[list[Any]]) -> Cells:
    """Cells from rows of equal length that hold texts, dates and numbers."""
    texts, length = [], 0
    for row in rows:
        texts.append([_text(value) for value in row])
        # A label that the file stores once is about to be copied into every cell that uses it.
        length += sum(map(len, texts[-1]))
        require_within(length, 2 * MAX_UNPACKED_BYTES, "characters")
    cells = Cells.of(texts)
    cells.typed = np.array([[type(value) is float for value in row] for row in rows]).reshape(-1, cells.width)
    return cells


def _text(value: Any) -> str:
    if type(value) is float:
        return repr(value).removesuffix(".0")
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else str(value)

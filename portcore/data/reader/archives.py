"""A zip that holds one table, and gzip, bzip2 and xz, in which R saves its files. Nothing is written to disk."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from typing import Any

from portcore.data.reader.options import MAX_BYTES, require_within
from portcore.errors import AmbiguousFileError, ReadError, listing

_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_WORKBOOK_PARTS = ("[Content_Types].xml", "content.xml", "xl/workbook.xml")
_BESIDE_THE_TABLE = re.compile(
    r"(?i)(^|/)(__MACOSX|\.|metadata|readme|licen[cs]e)|\.(pdf|docx?|md|html?|xml|json|png)$|/$"
)


def is_packed(data: bytes) -> bool:
    if not data.startswith(b"PK"):
        return data.startswith(tuple(_STREAMS))
    return zipfile.is_zipfile(io.BytesIO(data)) and _is_plain_zip(data)


def _is_plain_zip(data: bytes) -> bool:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return set(_WORKBOOK_PARTS).isdisjoint(archive.namelist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False  # the workbook reader says that it is damaged


def unpacked(data: bytes, wanted: str | None) -> tuple[bytes, list[str]]:
    """The table's bytes; and for a zip the names of its tables, the one that was read first."""
    if not data.startswith(b"PK"):
        with next(opener for magic, opener in _STREAMS.items() if data.startswith(magic))(io.BytesIO(data)) as stream:
            return _modest(stream.read(MAX_BYTES + 1)), []
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name for name in archive.namelist() if not _BESIDE_THE_TABLE.search(name)]
        names = names or [name for name in archive.namelist() if name.lower().endswith(".json")]
        if not names:
            raise ReadError("The zip holds no table. Unpack it, and choose the file with the data.")
        if len(names) > 1 and wanted is None:
            raise AmbiguousFileError("The zip holds several files.", "sheet", names)
        if len(names) > 1 and wanted not in names:
            raise ReadError(f"The zip has no file {wanted!r}. It holds: {listing(names)}.")
        chosen = wanted if wanted in names else names[0]
        with archive.open(str(chosen)) as member:
            return _modest(member.read(MAX_BYTES + 1)), [str(chosen), *(name for name in names if name != chosen)]


def _modest(data: bytes) -> bytes:
    require_within(len(data), MAX_BYTES, "bytes once unpacked")
    return data

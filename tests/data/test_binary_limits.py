"""No binary file, however small or damaged, takes unbounded memory or ends in anything but a table or a message."""

import bz2
import gzip
import io
import lzma
import struct
import sys
import tracemalloc
import warnings
import zipfile
from contextlib import suppress
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st

from portcore.data.reader import rehearsal
from portcore.data.reader.reading import read_bytes
from portcore.errors import ReadError

FRAME = pd.DataFrame({"date": pd.date_range("2020", periods=20).astype(str), "price": np.sqrt(np.arange(20.0) + 9)})


def integers(*values):
    return struct.pack(f">{len(values)}i", *values)


def r_text(text):
    return integers(0x40009, len(text)) + text


def rds(body):
    return gzip.compress(b"X\n" + integers(3, 0x40300, 0x30500, 5) + b"UTF-8" + body)


def compact_sequence(length):
    """What R writes for 1:length."""
    name = integers(2, 1) + r_text(b"compact_intseq") + integers(2, 1) + r_text(b"base") + integers(2, 13, 1, 13, 254)
    return integers(238) + name + integers(14, 3) + struct.pack(">3d", length, 1, 1) + integers(254)


def zipped(parts):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def workbook_parts(rows, shared=""):
    link = '<Relationships><Relationship Id="a" Type="http://schemas.openxmlformats.org/officeDocument/2006/'
    return {
        "_rels/.rels": link + 'relationships/officeDocument" Target="xl/workbook.xml"/></Relationships>',
        "xl/workbook.xml": '<workbook xmlns:r="r"><sheets><sheet name="a" sheetId="1" r:id="a"/></sheets></workbook>',
        "xl/_rels/workbook.xml.rels": link + 'relationships/worksheet" Target="worksheets/a.xml"/></Relationships>',
        "xl/sharedStrings.xml": f"<sst><si><t>{shared}</t></si></sst>",
        "xl/worksheets/a.xml": f"<worksheet><sheetData>{rows}</sheetData></worksheet>",
    }


def parquet(column, **options):
    pq.write_table(pa.table({"x": column}), buffer := io.BytesIO(), store_schema=False, compression="zstd", **options)
    return buffer.getvalue()


def stata(frame, version=118):
    frame.to_stata(buffer := io.BytesIO(), write_index=False, version=version, time_stamp=pd.Timestamp("2020"))
    return buffer.getvalue()


def one_label_in_every_row():
    return pa.DictionaryArray.from_arrays(np.zeros(20_000, np.int32), ["x" * 100_000])


BOMBS = {
    "R's 1:1e8": lambda: rds(compact_sequence(1e8)),
    "many sequences": lambda: rds(integers(19, 500) + compact_sequence(9e5) * 500),
    "one long text among many": lambda: rds(integers(16, 9001) + r_text(b"x" * 10**5) + r_text(b"y") * 9000),
    "byte code": lambda: rds(integers(21, 2**31 - 1, 254, 0)),
    "a Parquet dictionary": lambda: parquet(one_label_in_every_row()),
    "a Parquet list": lambda: parquet(pa.ListArray.from_arrays([0, 21_000_000], np.zeros(21_000_000, np.int8))),
    "a Stata label": lambda: stata(pd.DataFrame({"x": pd.Categorical.from_codes([0] * 90_000, ["x" * 30_000])})),
    "a shared text": lambda: zipped(workbook_parts('<row><c t="s"><v>0</v></c></row>' * 20_000, "x" * 200_000)),
    "a far corner": lambda: zipped(workbook_parts("<row><c><v>1</v></c><c  r='CU999999'><v>1</v></c></row>")),
    "zeros": lambda: gzip.compress(bytes(60_000_000), 1),
}


def peak_memory_of_reading(data):
    tracemalloc.start()
    try:
        with pytest.raises(ReadError, match="limit"):
            read_bytes(data)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("make", BOMBS.values(), ids=BOMBS)
def test_a_small_file_meets_the_limits_before_it_expands(make):
    data = make()
    if make is BOMBS["many sequences"]:  # tracing every number would take minutes
        with pytest.raises(ReadError, match="limit"):
            read_bytes(data)
    else:
        assert peak_memory_of_reading(data) < 200_000_000


def test_a_short_compact_sequence_is_read():
    assert list(read_bytes(rds(compact_sequence(40))).column()) == list(range(1, 41))


def r_file(frame, **options):
    converted = rdata.conversion.convert_python_to_r_data(frame)
    return rdata.unparser.unparse_data(converted, file_type="rds", **options)


@cache
def sound_files():
    rows = "".join(f"<row><c><v>{2000 + i}</v></c><c><v>{price}</v></c></row>" for i, price in enumerate(FRAME.price))
    text, frame = (
        FRAME.to_csv(index=False).encode(),
        FRAME.astype({"date": pd.StringDtype("python")}).set_axis(pd.RangeIndex(1, 21)),
    )
    return {
        "text": text,
        "gzip": gzip.compress(text, mtime=0),
        "bzip2": bz2.compress(text),
        "xz": lzma.compress(text),
        "zip": zipped({"a.csv": text}),
        "workbook": zipped(workbook_parts(rows)),
        "sheet": workbook_parts(rows)["xl/worksheets/a.xml"].encode(),
        "parquet": FRAME.to_parquet(),
        "stata": stata(FRAME),
        "old stata": stata(FRAME, 114),
        "r": r_file(frame),
        "r as text": r_file(frame, file_format="ascii"),
    }


def packed(kind, data):
    """A sheet is damaged before it is zipped, or the zip's checksum would hide the damage from its parser."""
    return zipped(workbook_parts("") | {"xl/worksheets/a.xml": data}) if kind == "sheet" else data


@pytest.mark.parametrize("kind", sound_files())
def test_a_sound_file_is_read_without_touching_the_warning_filters(kind, monkeypatch):
    """Changing them is not safe beside other threads."""
    entered, enter = [], warnings.catch_warnings.__enter__

    def recorded(self):
        entered.append(sys._getframe(1).f_globals["__name__"])
        return enter(self)

    monkeypatch.setattr(warnings.catch_warnings, "__enter__", recorded)
    np.testing.assert_allclose(read_bytes(packed(kind, sound_files()[kind])).column(), FRAME.price)
    assert not [name for name in entered if name.startswith("portcore")]


EDITS = st.lists(st.tuples(st.integers(0, 999), st.integers(0, 3), st.binary(max_size=4)), min_size=1, max_size=4)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", sound_files())
@given(edits=EDITS)
def test_a_damaged_file_gives_a_table_or_a_message(kind, edits, monkeypatch):
    if kind.startswith("r"):  # starting a process with rdata takes a second
        monkeypatch.setattr(rehearsal, "survives", lambda *_: True)
    read_damaged(sound_files()[kind], edits, kind)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["chart_sheet_first.xls", "xls_directory_order.xls"])
@given(edits=EDITS)
def test_a_damaged_old_workbook_gives_a_table_or_a_message(reference_data, name, edits):
    read_damaged((reference_data / "layouts" / name).read_bytes(), edits)


def read_damaged(sound, edits, kind=""):
    data = bytearray(sound)
    for thousandths, removed, inserted in edits:
        at = len(data) * thousandths // 1000
        # Bytes are mostly overwritten, since a shift spoils all that follows.
        data[at : at + (len(inserted) if removed else 0)] = inserted
    with suppress(ReadError):
        assert len(read_bytes(packed(kind, bytes(data))).frame())

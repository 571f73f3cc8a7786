import csv
import io
from contextlib import suppress

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from portcore.data.reader.reading import read_bytes
from portcore.errors import ReadError

DATE_FORMATS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%b %d, %Y", "%d-%b-%y", "%Y/%m/%d %H:%M"]


@st.composite
def files(draw):
    """A random price series, and its bytes in a random layout."""
    rng, n = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.integers(30, 80))
    days = pd.date_range(
        draw(st.dates(pd.Timestamp(1990, 1, 1).date(), pd.Timestamp(2020, 1, 1).date())),
        periods=n,
        freq=draw(st.sampled_from(["B", "W-FRI", "ME"])),
    )
    prices = pd.Series((10 ** rng.uniform(0, 5) * np.exp(rng.normal(0, 0.02, n).cumsum())).round(2), days)
    spelling, grouped, comma = draw(st.sampled_from(DATE_FORMATS)), draw(st.booleans()), draw(st.booleans())
    marks, sign = str.maketrans(",.", ".,") if comma else {}, draw(st.sampled_from(["", "$", "€"]))
    rows = [
        [f"{day:{spelling}}", sign + f"{p:{',' * grouped}.2f}".translate(marks), str(rng.integers(10**6))]
        for day, p in prices.items()
    ]
    rows = rows[:: draw(st.sampled_from([1, -1]))]
    for _ in range(draw(st.integers(0, 2))):
        rows.insert(rng.integers(len(rows)), draw(st.sampled_from([[], ["", "", ""]])))
    header = draw(
        st.sampled_from(
            [["Date", "Close", "Volume"], ["Datum", "Schlusskurs", "Umsatz"], [" DATE ", "<CLOSE>", "<VOL>"]]
        )
    )
    above = draw(st.sampled_from([[], [["Price history"]], [["Exported", "3 May 2021"], ["Rows", "80"], []]]))
    below = draw(st.sampled_from([[], [[], ["Past results are no guide, 2021."]]]))
    stream = io.StringIO()
    dialect = {
        "delimiter": draw(st.sampled_from(",;\t|")),
        "lineterminator": draw(st.sampled_from(["\n", "\r\n", "\r"])),
    }
    csv.writer(stream, quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])), **dialect).writerows(
        [*above, header, *rows, *below]
    )
    return prices, stream.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))


@settings(max_examples=250)
@given(files())
def test_a_random_series_in_a_random_layout_comes_back(file):
    prices, content = file
    column = read_bytes(content).column()
    assert list(column.index) == list(prices.index)
    assert list(column) == list(prices)


FRAME = pd.DataFrame({"Close": np.arange(40) + 0.5}, pd.bdate_range("2024-01-01", periods=40, name="Date"))
FRAME.to_excel(WORKBOOK := io.BytesIO())
WHOLE = files().map(lambda file: file[1]) | st.sampled_from([FRAME.to_parquet(), WORKBOOK.getvalue()])
CELLS = [
    "1",
    "2.5",
    "1,5",
    "-",
    "2024-01-02",
    "01/02/03",
    "Date",
    "Year",
    "Month",
    "id",
    "Close",
    '"',
    "NA",
    "1e999",
    "20240102",
    "12:30",
    "Q1 2020",
    "",
]
JUMBLES = st.lists(st.tuples(st.sampled_from(CELLS), st.sampled_from(",,,\n\n;\t ")), max_size=25)


@st.composite
def damaged(draw):
    content = draw(WHOLE)
    start, length = draw(st.integers(0, len(content))), draw(st.sampled_from([1, 20, len(content)]))
    return content[:start] + draw(st.binary(max_size=4)) + content[start + length :]


@settings(max_examples=700)
@given(st.binary(max_size=200) | damaged() | JUMBLES.map(lambda pairs: "".join(map("".join, pairs)).encode()))
def test_any_bytes_give_a_table_or_the_readers_own_error(content):
    with suppress(ReadError):
        frame = read_bytes(content).frame()
        assert frame.index.is_unique
        assert frame.index.is_monotonic_increasing
        assert frame.notna().any(axis=None)

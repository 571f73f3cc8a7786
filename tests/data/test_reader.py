"""One small file for each kind of form."""

import io
import json
import zipfile
from datetime import datetime

import openpyxl
import pandas as pd
import pytest
import xlwt

import portcore
from portcore.cli import main
from portcore.data import kinds
from portcore.data.reader import binary
from portcore.data.reader.options import ReadOptions
from portcore.data.reader.reading import read_bytes
from portcore.errors import AmbiguousFileError, ReadError

DAYS = ["2024-01-30", "2024-01-31", "2024-02-01"]
EXPECTED = dict(zip(DAYS, [1.5, 2.5, 3.5], strict=True))
ROWS = "".join(f"{day},{value}\n" for day, value in EXPECTED.items())


def read(content, **options):
    return read_bytes(content.encode() if isinstance(content, str) else content, ReadOptions(**options))


def series(table, ticker=None):
    column = table.column(None, ticker).dropna()
    return dict(zip(column.index.astype(str), column, strict=True))


def test_the_sixteen_real_downloads(reference_data, capsys):
    cases = json.loads((reference_data / "files" / "expected.json").read_text(encoding="utf-8"))
    assert len(cases) == 16
    for case in cases:
        path, ticker = reference_data / "files" / case["file"], case.get("ticker")
        assert main(["read", str(path), "--column", case["column"], *(["--ticker", ticker] if ticker else [])]) == 0
        out, err = capsys.readouterr()
        rows = [line.split(",") for line in out.splitlines()[1:]]
        assert len(rows) == case["n_values"], path.name
        assert [rows[0][0] or None, rows[-1][0] or None] == [case["first_date"], case["last_date"]], path.name
        assert [float(rows[0][1]), float(rows[-1][1])] == [case["first_value"], case["last_value"]], path.name
        assert kinds.KINDS[case["kind"]] in err, path.name


FORMS = {
    "no header": ROWS,
    "title and footer": f'"Prices, daily"\nSource:,A bank\n\nDate,Close\n{ROWS}\nTotal,7.5\n(c) 2024',
    "metadata under the header": f",X1\nunit,EUR\ndecimals,1\n{ROWS}",
    "a second table": f"Date,Close\n{ROWS}\nAnnual\nDate,Close\n2023-12-31,9.5\n",
    "empty rows": "Date,Close\n,\n" + ROWS.replace("\n", "\n\n"),
    "newest first": "Date,Close\n" + "".join(reversed(ROWS.splitlines(True))),
    "adjusted close first": " Date , Close* , Adj Close** ,Volume\n" + ROWS.replace(",", ",9,").replace("\n", ",100\n"),
    "close before last": "Date,Prev Close,Last,Close\n" + ROWS.replace(",", ",8,9,"),
    "full-width digits": "Date,Close\n" + ROWS.replace("2.5", "２.５"),
    "three header rows over serial dates": "Price,Close\nTicker,A\nDate,\n45321,1.5\n45322,2.5\n45323,3.5",
    "a dividend row": "Date,Close\n2024-01-30,0.24 Dividend\n" + ROWS,
    "the same row twice": f"Date,Close\n{ROWS}2024-02-01,3.5\n",
    "spaces": "Date        Adj Close\n" + ROWS.replace(",", "    "),
    "old Mac line ends": f"Date,Close\n{ROWS}".replace("\n", "\r"),
    "a separator hint": "sep=;\nDate;Close\n" + ROWS.replace(",", ";"),
    "split dates": "Year,Month,Day,Close\n2024,1,30,1.5\n2024,1,31,2.5\n2024,2,1,3.5",
    "row numbers": '"","Date","Close"\n' + "".join(f'"{i}",{row}' for i, row in enumerate(ROWS.splitlines(True), 1)),
    **{
        f"missing as {m}": f"Date,Close\n2024-01-29,{m}\n{ROWS}" for m in ("null", ".", "NA", "#N/A", "C", "-99.99", "")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_layouts(form):
    assert series(read(FORMS[form])) == EXPECTED


@pytest.mark.parametrize(
    "dates",
    [
        "30/01/2024|31/01/2024|01/02/2024",
        "1/30/24|1/31/24|2/1/24",
        "Jan 30, 2024|Jan 31, 2024|Feb 1, 2024",
        "30. Januar 2024|31. Januar 2024|1. Februar 2024",
        "2024年1月30日|2024年1月31日|2024年2月1日",
        "20240130|20240131|20240201",
        "1706572800|1706659200|1706745600",
        "1706572800000|1706659200000|1706745600000",
        "45321|45322|45323",
        "30012024|31012024|1022024",
        "20240130160000|20240131160000|20240201160000",
        "113/01/30|113/01/31|113/02/01",
        "2024-01-30 00:00:00+09:00|2024-01-31 00:00:00+09:00|2024-02-01 00:00:00+10:00",
    ],
)
def test_date_spellings(dates):
    rows = [f"{date}\t{value}" for date, value in zip(dates.split("|"), EXPECTED.values(), strict=True)]
    assert series(read("\n".join(["Date\tClose", *rows]))) == EXPECTED


@pytest.mark.parametrize(
    "dates", ["2023Q4 2024Q1", "Q4-2023 Q1-2024", "202310 202401", "2023M10 2024M01", "Oct-2023 Jan-2024"]
)
def test_months_and_quarters(dates):
    text = "Date,Close\n" + "".join(f"{date},1.5\n" for date in dates.split())
    assert list(series(read(text))) == ["2023-10-01", "2024-01-01"]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "119.380"], [1234.5, 119380]),
        (["1,23,456.5", "1,000"], [123456.5, 1000]),
        (["$1,234.50", "($2.25)"], [1234.5, -2.25]),
        (["1 234,5 €", "−3,25 €"], [1234.5, -3.25]),
        (["1.5%", "-0.25%"], [1.5, -0.25]),
        (["1e-3", "2.5E+2"], [0.001, 250]),
    ],
)
def test_number_spellings(cells, values):
    assert list(read(f"Date\tx\n{DAYS[0]}\t{cells[0]}\n{DAYS[1]}\t{cells[1]}").column()) == values


def test_another_column_settles_the_decimal_mark():
    assert list(read(f'Data,Último,Var%\n{DAYS[0]},119.380,"0,5%"\n{DAYS[1]},118.001,"1,2%"').column()) == [
        119380,
        118001,
    ]


def test_time_running_across_is_turned_over():
    days, values = pd.bdate_range("2024-01-01", periods=12).astype(str), [i + 0.5 for i in range(12)]
    assert list(read(", ".join(map(str, values))).column()) == values
    table = read(f"Series,{','.join(days)}\nKO,{','.join(map(str, values))}\n")
    assert (table.column().name, series(table)) == ("KO", dict(zip(days, values, strict=True)))


def test_one_bare_column():
    assert list(read("0.5\n-1.25\n2\n").column()) == [0.5, -1.25, 2]
    assert list(read("0,5\n-1,25\n2\n").column()) == [0.5, -1.25, 2]


@pytest.mark.parametrize(
    ("header", "encoding"),
    [("Date,Clôture", e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")]
    + [
        ("日付,終値", "cp932"),
        ("日期,收盘价", "gbk"),
        ("日期,收盤價", "big5"),
        ("날짜,종가", "cp949"),
        ("Дата,Цена", "cp1251"),
    ],
)
def test_encodings(header, encoding):
    table = read(f"{header}\n{ROWS}".encode(encoding))
    assert (table.column().name, series(table)) == (header.partition(",")[2], EXPECTED)


WIDE = ROWS.replace(",", ",7,8,9,")


@pytest.mark.parametrize(
    ("text", "ticker"),
    [
        (f"Price,Open,Open,Close,Close\nTicker,A,B,A,B\nDate,,,,\n{WIDE}", "B"),
        (f"Ticker,A,A,B,B\nPrice,Open,Close,Open,Close\nDate,,,,\n{WIDE}", "B"),
        ("Date,who,Close\n" + "".join(f"{day},A,9\n{day},B,{value}\n" for day, value in EXPECTED.items()), "B"),
        ("date,PERMNO,PRC\n" + ROWS.replace(",", ",10107,9") + ROWS.replace(",", ",14593,"), "14593"),
    ],
)
def test_several_tickers(text, ticker):
    table = read(text)
    assert series(table, ticker) == EXPECTED
    with pytest.raises(AmbiguousFileError, match=ticker):
        table.column()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


CELLS = [["Date", "Close"], *([datetime.fromisoformat(day), value] for day, value in EXPECTED.items())]


def test_a_workbook_and_its_sheets():
    content = workbook(Notes=[["Read me"]], Daily=[["A title"], [], *CELLS], Other=[["x"], [7], [9]])
    assert series(read(content)) == EXPECTED
    assert list(read(content, sheet="Other").column()) == [7, 9]
    with pytest.raises(ReadError, match="Notes, Daily, Other"):
        read(content, sheet="Weekly")


def test_an_old_workbook():
    sheet = (book := xlwt.Workbook()).add_sheet("Prices")
    for row, (day, value) in enumerate(CELLS):
        sheet.write(row, 0, day, xlwt.easyxf(num_format_str="DD/MM/YYYY"))
        sheet.write(row, 1, value)
    book.save(content := io.BytesIO())
    assert series(read(content.getvalue())) == EXPECTED


def test_parquet():
    frame = pd.DataFrame({"Close": EXPECTED.values()}, pd.DatetimeIndex(DAYS, tz="Asia/Tokyo"))
    assert series(read(frame.to_parquet())) == EXPECTED


@pytest.mark.parametrize(
    ("text", "option", "answer", "expected"),
    [
        ("Date,x\n01/02/2024,1.5\n02/03/2024,2.5\n03/04/2024,4", "date_order", "mdy", {"2024-01-02": 1.5}),
        (f"Date;x\n{DAYS[0]};1.234\n{DAYS[1]};1.250", "decimal", "comma", {DAYS[0]: 1234}),
        (f"Date,x\n{DAYS[0]},9\n{ROWS}", "duplicates", "last", EXPECTED),
        ("3,5\n1,7\n4,2", "delimiter", "none", {"1": 3.5}),
    ],
)
def test_an_ambiguity_is_put_to_the_user(text, option, answer, expected):
    with pytest.raises(AmbiguousFileError) as question:
        read(text)
    assert (question.value.option, answer in question.value.choices) == (option, True)
    assert expected.items() <= series(read(text, **{option: answer})).items()


def test_every_dropped_row_has_its_line_and_reason(tmp_path):
    (path := tmp_path / "a.csv").write_text(f"A title\nDate,Close\n2024-01-29,null\n2024-02-31,4\n{ROWS}The end")
    with pytest.warns(portcore.PortcoreWarning, match="no valid date: line 4"):
        dropped = portcore.read(path).attrs["dropped"]
    assert [(line, reason) for line, reason, _ in dropped] == [
        (1, "is above the table"),
        (3, "has no value"),
        (4, "has no valid date"),
        (8, "is below the table"),
    ]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: b"", "empty"),
        (lambda: "just\nwords", "No numbers"),
        (lambda: "<!DOCTYPE html><p>1</p>", "web page"),
        (lambda: workbook(A=CELLS)[:900], "cut short"),
        (lambda: "Date,Close\n" + ROWS.replace(",", ",1,23"), "must be quoted"),
        (lambda: b"1" * 50_000_001, "limit is 50,000,000"),
        (lambda: "1\n" * 1_100_000, "limit is 1,000,000"),
        (lambda: ("1.5," * 2500 + "1\n") * 3, "limit is 2,000"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ReadError, match=message):
        read(make())


def test_a_workbook_is_judged_by_its_unpacked_size(monkeypatch):
    monkeypatch.setattr(binary, "MAX_UNPACKED_BYTES", 1_000_000)
    with zipfile.ZipFile(content := io.BytesIO(workbook(A=CELLS)), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 2_000_000)
    with pytest.raises(ReadError, match="unpacked bytes"):
        read(content.getvalue())

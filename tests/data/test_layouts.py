"""Files from courses and statistical offices, a small one for each kind; and what is done with the column."""

import gzip
import io
import json
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
import rdata
from scipy.signal import lfilter

import portcore
from portcore.cli import main
from portcore.data.prepare import Recipe, prepare
from portcore.data.reader.options import ReadOptions
from portcore.data.reader.reading import read_bytes
from portcore.errors import AmbiguousFileError, DataError

VALUES = np.round(50 + np.random.default_rng(0).standard_normal(36).cumsum(), 2)
MONTHS, QUARTERS, YEARS = (pd.date_range("1990", periods=36, freq=step) for step in ("MS", "QS", "YS"))
MINUTES = pd.date_range("2020-03-02 09:30", periods=36, freq="7min")


def read(content, **options):
    return read_bytes(content.encode() if isinstance(content, str) else content, ReadOptions(**options))


def table(header, label, times=MONTHS):
    return "\n".join([header, *(f"{label(time)},{value}" for time, value in zip(times, VALUES, strict=True))])


def across(names):
    rows = VALUES.reshape(-1, len(names))
    return "\n".join(
        ["Year," + ",".join(names), *(f"{1990 + i}," + ",".join(map(str, row)) for i, row in enumerate(rows))]
    )


def quarter(time):
    return f"{time.year} Q{time.quarter}"


def zipped(**files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(f"{name}.csv", text)
    return buffer.getvalue()


PLAIN = table("Date,Price", lambda t: f"{t:%Y-%m-%d}")
LAYOUTS = {
    "years across": (
        f"Country Name,Country Code,{','.join(map(str, YEARS.year))}\nNorland,NOR,{','.join(map(str, VALUES))}\n",
        YEARS,
    ),
    "months across": (across(list(MONTHS[:12].strftime("%b"))), MONTHS),
    "quarters across": (across(["Q1", "Q2", "Q3", "Q4"]), QUARTERS),
    "19901": (table("obs,Index", lambda t: f"{t.year}{t.quarter}", QUARTERS), QUARTERS),
    "1990:1": (table("obs,Index", lambda t: f"{t.year}:{t.quarter}", QUARTERS), QUARTERS),
    "1990.01, with October as 1990.1": (table("Date,P", lambda t: f"{t.year + t.month / 100:.6g}"), MONTHS),
    "1990M01": (table("Date,P", lambda t: f"{t:%YM%m}"), MONTHS),
    "1990m1": (table("Date,P", lambda t: f"{t.year}m{t.month}"), MONTHS),
    "1990.25": (table("time,value", lambda t: t.year + (t.quarter - 1) / 4, QUARTERS), QUARTERS),
    "a time as a number": (table("Date,Time,Price", lambda t: f"{t:%Y%m%d},{t.hour}{t:%M%S}", MINUTES), MINUTES),
    "a time in columns": (
        table("date,hour,minute,second,price", lambda t: f"{t:%Y%m%d},{t.hour},{t.minute},0", MINUTES),
        MINUTES,
    ),
    "a time after a compact date": (table("Stamp,Price", lambda t: f"{t:%Y%m%d %H%M%S}", MINUTES), MINUTES),
    "years and quarters among months": (
        "\n".join(["Period,CPI", "1990,1", "1991,2", *(f"{quarter(t)},3" for t in QUARTERS[:12])])
        + table("", lambda t: f"{t:%Y %b}".upper()),
        MONTHS,
    ),
    "an id and a count first": (
        table("date,permno,numtrd,value", lambda t: f"{t:%Y-%m-%d},10107,{t.month**2}"),
        MONTHS,
    ),
    "a zip": (zipped(prices=PLAIN, Metadata="a,b\n1,2"), MONTHS),
    "gzip": (gzip.compress(PLAIN.encode(), mtime=0), MONTHS),
}


def assert_right(column, times):
    assert list(column.index) == list(times)
    np.testing.assert_allclose(column, VALUES)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_values_on_their_dates(layout):
    content, times = LAYOUTS[layout]
    assert_right(read(content).column().dropna(), times)


def test_stata_and_r_files(tmp_path):
    frame = pd.DataFrame({"date": MONTHS, "price": VALUES})
    frame.to_stata(tmp_path / "a.dta", write_index=False, convert_dates={"date": "tm"})
    as_text = frame.assign(date=np.array(MONTHS.strftime("%Y-%m-%d"), object)).astype({"date": object})
    rdata.write_rds(tmp_path / "a.rds", as_text)
    rdata.write_rda(tmp_path / "a.RData", {"prices": as_text})
    for name in ("a.dta", "a.rds", "a.RData"):
        assert_right(portcore.read(tmp_path / name)["price"], MONTHS)


def test_a_zip_of_several_tables_is_a_question():
    with pytest.raises(AmbiguousFileError, match="several files"):
        read(both := zipped(a="x\n1\n2\n3", b=PLAIN))
    assert_right(read(both, sheet="b.csv").column(), MONTHS)


def test_two_keys_name_a_series_and_are_never_spliced():
    rows = [
        f"{item},{land},{time:%Y-%m},{value + 10 * i + 100 * j}"
        for i, item in enumerate(("Food", "Fuel"))
        for j, land in enumerate(("North", "South"))
        for time, value in zip(MONTHS, VALUES, strict=True)
    ]
    found = read("\n".join(["item,geo,TIME_PERIOD,OBS_VALUE", *rows]), duplicates="first")
    assert len(found.tickers) == 4
    assert_right(found.column(None, "Fuel / South") - 110, MONTHS)


def test_crsps_negative_price_is_a_midpoint_and_the_return_comes_first():
    rows = [
        f"10107,{t:%Y%m%d},{-v if i % 5 == 1 else v},{v / 50 - 1:.4f}"
        for i, (t, v) in enumerate(zip(MONTHS, VALUES, strict=True))
    ]
    found = read("\n".join(["PERMNO,date,PRC,RET", *rows]))
    assert found.column().name == "RET"
    assert_right(found.column("PRC"), MONTHS)


def test_the_close_is_found_without_a_header():
    opens = np.r_[50, VALUES[:-1]]
    bars = zip(MONTHS, opens, VALUES, strict=True)
    assert_right(
        read("\n".join(f"{t:%Y-%m-%d},{o},{max(o, c) + 1},{min(o, c) - 1},{c},700" for t, o, c in bars)).column(),
        MONTHS,
    )


def test_a_zero_price_without_trading_is_missing():
    rows = [
        f"{t:%Y-%m-%d},{0 if i == 7 else v},{0 if i == 7 else 900 + i}"
        for i, (t, v) in enumerate(zip(MONTHS, VALUES, strict=True))
    ]
    assert list(read("\n".join(["Date,Close,Volume", *rows])).column().dropna()) == list(np.delete(VALUES, 7))


def test_the_twelve_made_up_layouts(reference_data):
    for case in json.loads((reference_data / "layouts" / "expected.json").read_text(encoding="utf-8")):
        found = read((reference_data / "layouts" / case["file"]).read_bytes())
        column = found.column(case["column"], case.get("ticker")).dropna()
        assert (len(column), *column.iloc[[0, -1]]) == (case["n_values"], case["first_value"], case["last_value"])
        assert str(column.index[0]).startswith(case["first_date"]), case["file"]
        assert str(column.index[-1]).startswith(case["last_date"]), case["file"]


def prepared(name, values):
    return prepare(pd.DataFrame({name: values}), Recipe())


def test_the_transform_needs_evidence():
    rng = np.random.default_rng(1)
    assert prepared("RESID", lfilter([1], [1, -0.97], rng.standard_normal(400))).transform == "none"
    assert prepared("x", 1.0 + rng.poisson(20, 400)).transform == "none"
    yields = np.round(4 + 0.03 * rng.standard_normal(400).cumsum(), 2)
    rows = (f"{day:%Y-%m-%d},{y}" for day, y in zip(pd.bdate_range("2001", periods=400), yields, strict=True))
    found = read("\n".join(["Unit:,Percent", "Time Period,GS10X", *rows]))
    assert prepare(found.frame(), Recipe()).transform == "difference"
    unnamed = prepared("x", yields)
    assert {unnamed.transform, unnamed.or_else} == {"log-return", "difference"}


def test_doubt_reaches_stderr(tmp_path, capsys):
    pd.DataFrame({"x": np.round(VALUES / 10, 2)}).to_csv(tmp_path / "a.csv", index=False)
    assert main(["check", str(tmp_path / "a.csv"), "--model", "constant", "--method", "asymptotic"]) == 0
    assert "may be right (transform" in capsys.readouterr().err


def test_a_crash_is_not_called_a_split():
    changes = 0.01 * np.random.default_rng(2).standard_normal(400)
    split, crash = changes.copy(), changes.copy()
    split[200] -= np.log(2)
    crash[200:210] = [-0.7, 0.15, -0.2, 0.12, -0.09, 0.1, -0.08, 0.07, 0.05, -0.06]
    said = [" ".join(prepared("Close", 80 * np.exp(each.cumsum())).cautions) for each in (split, crash)]
    assert ["split" in text for text in said] == [True, False]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.arange(1.0, 99), "row number"),
        (pd.bdate_range("2001", periods=99).strftime("%Y%m%d").astype(float), "dates"),
        (np.r_[2019, np.sin(np.arange(99))], "heading"),
    ],
)
def test_what_is_no_series_gets_a_message_and_no_verdict(values, message):
    with pytest.raises(DataError, match=message), warnings.catch_warnings(action="ignore"):
        prepared("x", np.asarray(values))

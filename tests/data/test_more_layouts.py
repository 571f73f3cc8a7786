"""Metadata, grids, marks, wrapped series, trades and JSON: each kind in several shapes."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import portcore
from portcore.checking.opening import open_series
from portcore.data import sources
from portcore.data.prepare import Recipe
from portcore.data.reader.reading import read_file
from portcore.errors import AmbiguousFileError, ReadError
from tests.data.test_layouts import MONTHS, VALUES, read, zipped

DAYS = pd.date_range("2019-01-01", "2020-12-31")
DAILY = pd.Series(np.round(300 + np.random.default_rng(0).standard_normal(len(DAYS)).cumsum(), 2), DAYS)
SERIES = pd.Series(VALUES, MONTHS)
NAMES = list(MONTHS[:12].strftime("%B"))
SEASONS = ["DJF", "JFM", "FMA", "MAM", "AMJ", "MJJ", "JJA", "JAS", "ASO", "SON", "OND", "NDJ"]
RECORDS = [{"date": f"{time:%Y-%m-%d}", "close": value, "volume": 7} for time, value in SERIES.items()]


def lines(*rows):
    return "\n".join(row if isinstance(row, str) else ",".join(map(str, row)) for row in rows)


def monthly(header, form):
    return lines(*header, *(form(time, value) for time, value in SERIES.items()))


def marked(mark):
    return monthly(["Date,x"], lambda t, v: f"{t:%Y-%m-%d},{mark.format(v) if t.month in (1, 7) else v}")


FRAME = SERIES.to_frame("close").assign(volume=7)
MONTHLY = {
    "metadata below the names": monthly(
        [",Output,Other", "Units,Tonnes,Tonnes", "Data Type,FLOW,STOCK", "Last date,1992-12-01,1992-12-01", "ID,A1,A2"],
        lambda t, v: f"{t:%Y-%m-%d},{v},1",
    ),
    "a commented heading": monthly(
        ["# Made up at some place", "#               mean      days", "#               level     seen"],
        lambda t, v: f"{t.year}  {t.month:3}    {v:8.2f}    {20 + t.month:6}",
    ),
    "commented names": monthly(["# Made up", "# year month level"], lambda t, v: f"{t.year} {t.month} {v}"),
    "commented prose": monthly(["# made up"], lambda t, v: f"{t.year} {t.month} {v}"),
    "running seasons": monthly(["Year,Season,x"], lambda t, v: f"{t.year},{SEASONS[t.month - 1]},{v}"),
    "running seasons across": lines(
        ["Year", *SEASONS], *([1990 + i, *row] for i, row in enumerate(VALUES.reshape(3, 12)))
    ),
    "months down": lines(
        ["Month", 1990, 1991, 1992],
        *([name, *row] for name, row in zip(NAMES, VALUES.reshape(3, 12).T, strict=True)),
        ["Total", 600, 610, 620],
    ),
    "a season and its year": monthly(["when,x"], lambda t, v: f"{SEASONS[t.month - 1]} {t.year},{v}"),
    "numbered months down": lines(
        ["Month", 1992, 1991, 1990], *([1 + i, *row[::-1]] for i, row in enumerate(VALUES.reshape(3, 12).T))
    ),
    "months down the second column": lines(
        ["No", "", 1990, 1991, 1992], *([1 + i, NAMES[i], *row] for i, row in enumerate(VALUES.reshape(3, 12).T))
    ),
    "years between a span and a footer": lines(
        "1990 1992",
        *(" ".join(map(str, [1990 + i, *row])) for i, row in enumerate(VALUES.reshape(3, 12))),
        "-99.9",
        "Made up",
    ),
    "every value marked": monthly(["Date,x"], lambda t, v: f"{t:%Y-%m-%d},{v}*"),
    "a month's name beside its code": monthly(
        ["year,period,periodName,value"], lambda t, v: f"{t.year},M{t.month:02},{t:%B},{v}"
    ),
    "two series across": lines(
        ["Year", *NAMES, *NAMES], *([1990 + i, *row, *(2 * row)] for i, row in enumerate(VALUES.reshape(3, 12)))
    ),
    **{f"marked {mark}": marked(mark) for mark in ("{}*", "{} p", "{}(r)", "{}E", "{} [1]", "~{}", "{}†")},
    "remarks": monthly(
        ["yyyy mm x", "     degC"], lambda t, v: f"{t.year} {t.month} {v}" + "# Change of site" * (t.month == 3)
    ),
    "a footnote": lines(
        ["Group", *MONTHS.strftime("%B %Y")], ["All", *VALUES], "", [1, "Each individual split is counted."]
    ),
    "JSON records": json.dumps(RECORDS, indent=1),
    "JSON lines": "\n".join(map(json.dumps, RECORDS)),
    "JSON inside an answer": json.dumps([{"page": 1, "pages": 1}, RECORDS[::-1]]),
    "JSON by date": json.dumps({"base": "A", "rates": {each["date"]: {"B": each["close"]} for each in RECORDS}}),
    "JSON pairs": json.dumps({"prices": [[time.timestamp() * 1000, value] for time, value in SERIES.items()]}),
    "JSON lists": json.dumps(
        {"result": [{"timestamp": [t.timestamp() for t in MONTHS], "quote": {"in": [{"close": list(VALUES)}]}}]}
    ),
    **{
        f"JSON of pandas, {shape}": FRAME.to_json(orient=shape, date_format="iso")
        for shape in ("columns", "index", "split", "table")
    },
    "JSON in a zip": zipped(a=json.dumps(RECORDS)),
}


@pytest.mark.parametrize("content", MONTHLY.values(), ids=MONTHLY)
def test_the_series_comes_out_whole(content):
    assert read(content).column().dropna().to_dict() == SERIES.to_dict()


def test_a_column_answers_to_its_title_and_its_code():
    found = read(MONTHLY["metadata below the names"])
    assert (found.column().name, found.column("A1").name) == ("Output", "Output")


def test_a_trace_is_half_its_limit_and_a_heading_is_no_value():
    found = read(lines("Date;30d", "2020-01-31;2,5", "2020-02-29;<1", "2020-03-31;<0,5"))
    assert found.frame().to_dict("list") == {"30d": [2.5, 0.5, 0.25]}
    assert "half the limit" in found.notes[0]


def days_down(year):
    return (
        DAILY[str(year)].pipe(lambda x: x.groupby([x.index.day, x.index.month]).sum().unstack()).set_axis(NAMES, axis=1)
    )


DAYS_ACROSS = DAILY.groupby([DAYS.year.rename("Year"), DAYS.month.rename("Month"), DAYS.day]).sum().unstack()


@pytest.mark.parametrize(
    "content",
    [
        "".join(f"Flow in {year}\n{days_down(year).to_csv(index_label='Day')}\n" for year in (2019, 2020)),
        pd.concat({year: days_down(year) for year in (2019, 2020)}, names=["Year", "Day"]).to_csv(),
        DAYS_ACROSS.to_csv(),
    ],
    ids=["a table a year", "a column of years", "days across"],
)
def test_a_grid_of_days_and_months(content):
    assert read(content).column().dropna().to_dict() == DAILY.to_dict()


def test_a_grid_without_its_year_is_not_guessed():
    with pytest.raises(ReadError, match="Write the year"):
        read(days_down(2019).to_csv(index_label="Day"))


NOISE = np.round(np.random.default_rng(1).standard_normal(600), 3)


def wrapped(values, width, gap=" ", start=""):
    return lines(
        *(start.format(at + 1) + gap.join(map(str, values[at : at + width])) for at in range(0, len(values), width))
    )


@pytest.mark.parametrize(
    ("values", "form"),
    [
        (DAILY.to_numpy()[:600], (6, ",")),
        (DAILY.to_numpy(), (13, "\t")),
        (NOISE[:-3], (8,)),
        (NOISE, (6, " ", "[{}] ")),
    ],
)
def test_a_wrapped_series_is_put_together(values, form):
    assert list(read(wrapped(values, *form)).column()) == list(values)


HOURS = pd.DataFrame(NOISE.reshape(25, 24), DAYS[:25], [f"H{hour}" for hour in range(1, 25)])
IN_DOUBT = {
    "noise in full lines": (wrapped(NOISE, 6), "along-rows", NOISE),
    "seasons across": (
        lines(
            ["Year", "Winter", "Spring", "Summer", "Autumn"],
            *([1900 + i, *row] for i, row in enumerate(NOISE.reshape(-1, 4)[:100])),
        ),
        "along-rows",
        NOISE[:400],
    ),
    "hours across": (HOURS.to_csv(), "along-rows", NOISE),
    "a fiscal year": (
        lines(["FY", *NAMES[6:], *NAMES[:6]], *(["a" * (i + 1), *row] for i, row in enumerate(VALUES.reshape(3, 12)))),
        "along-rows",
        VALUES,
    ),
    "a header that says nothing": ("a,b,c,d\n" + wrapped(DAILY.to_numpy()[:598], 4, ","), "along-rows", DAILY[:598]),
    "newspaper columns": (wrapped(DAILY.to_numpy()[:600].reshape(4, -1).T.ravel(), 4), "down-columns", DAILY[:600]),
}


@pytest.mark.parametrize(("content", "layout", "values"), IN_DOUBT.values(), ids=IN_DOUBT)
def test_columns_that_may_be_one_series_are_asked_about(content, layout, values):
    with pytest.raises(AmbiguousFileError, match="parts of one series"):
        read(content).column()
    assert list(read(content, layout=layout).column().dropna()) == list(values)
    assert read(content, layout="separate").column().equals(read(content).column(read(content).frame().columns[0]))


@pytest.mark.parametrize("header", [True, False])
def test_separate_series_are_not_asked_about(header):
    stocks = portcore.load("stocks", column=["KO", "PEP", "PG", "JNJ"], transform="none")[-300:]
    assert len(read(stocks.to_csv(header=header, index=False, sep="\t")).column()) == 300
    assert len(read(stocks.pct_change().dropna().to_csv(header=header)).column()) == 299


@pytest.mark.parametrize("step", [1, -1])
def test_trades_in_one_second_keep_their_order(step, tmp_path):
    times = pd.Timestamp("2021-05-04 09:30") + pd.to_timedelta(
        np.sort(np.random.default_rng(0).integers(0, 200, 600)), "s"
    )
    trades = pd.DataFrame({"price": DAILY.to_numpy()[:600], "size": np.abs(NOISE)}, times)
    trades[::step].to_csv(tmp_path / "a.csv", index_label="time")
    prepared = open_series(tmp_path / "a.csv", regressors=["size"]).prepared
    np.testing.assert_allclose(prepared.values["price"], 100 * np.diff(np.log(trades["price"])))
    np.testing.assert_array_equal(prepared.regressors["size"], trades["size"][1:])


def test_json_of_several_series_names_them():
    assert read(json.dumps({"KO": RECORDS, "PEP": RECORDS})).tickers == ["KO", "PEP"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (json.dumps(RECORDS, indent=1)[:300], "breaks off"),
        ('{"Note": "Try in 60 s"}', "no table"),
        ("[" * 10**5, "breaks"),
    ],
    ids=["cut", "an error", "deep"],
)
def test_json_without_a_table(content, message):
    with pytest.raises(ReadError, match=message):
        read(content)


KEYS = st.sampled_from(["2020-01-01", "2020-01-02", "1", "2", "3", "columns", "index", "data", "close", "o", ""])
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | KEYS


@given(st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner), max_leaves=40))
def test_any_json_gives_a_table_or_a_message(document):
    try:
        assert read(json.dumps(document)).frames
    except ReadError:
        return


def test_the_fourteen_made_up_layouts(reference_data):
    folder = reference_data / "more_layouts"
    for case in json.loads((folder / "expected.json").read_text(encoding="utf-8")):
        found = read_file(folder / case["file"])
        column = found.column(case["column"]).dropna()
        assert (len(column), *column.iloc[[0, -1]]) == (case["n_values"], case["first_value"], case["last_value"])
        if case["first_date"]:
            assert list(column.index[[0, -1]]) == list(pd.to_datetime([case["first_date"], case["last_date"]]))
        with warnings.catch_warnings(action="ignore"):
            transform = sources.choose(found, [column.name]).prepared(Recipe()).transform
        assert transform == case["modelled_as"], case["file"]


def test_the_largest_numbers_are_read_without_overflow():
    assert list(read("[1.7e308, 1.5, 0, 5e-324, 2.5]").column())[:2] == [1.7e308, 1.5]

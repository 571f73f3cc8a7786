"""The high–low range beside a price's returns."""

import numpy as np
import pandas as pd
import pytest

import portcore
from portcore.checking.opening import open_series
from portcore.data.prepare import Recipe, prepare
from portcore.data.reader.reading import read_bytes, read_file
from portcore.data.samples import sample


def bars(seed=0):
    rng = np.random.default_rng(seed)
    close = 80 * np.exp(rng.normal(0, 0.01, 200).cumsum())
    high, low = close * (1 + rng.uniform(0.002, 0.02, 200)), close * (1 - rng.uniform(0.002, 0.02, 200))
    return pd.DataFrame({"High": high, "Low": low, "Close": close}, pd.bdate_range("2021-01-04", periods=200))


def ranges(frame, frequency="as-is"):
    return open_series(frame, Recipe(frequency=frequency)).prepared


@pytest.mark.parametrize(("frequency", "period"), [("as-is", "D"), ("weekly", "W-FRI"), ("monthly", "M")])
def test_a_period_has_its_highest_high_and_lowest_low(frequency, period):
    frame = sample("sp500").frame()
    groups = frame.groupby(frame.index.to_period(period))
    loaded = portcore.load("sp500", transform="range", frequency=frequency)
    np.testing.assert_allclose(loaded, 100 * np.log(groups["High"].max() / groups["Low"].min())[1:])
    assert loaded.index.equals(portcore.load("sp500", frequency=frequency).index)
    assert open_series("sp500", Recipe(frequency=frequency)).prepared.ranges.equals(loaded)


@pytest.mark.parametrize(
    "names",
    [
        ("Hoch", "Tief", "Schlusskurs"),
        ("Máxima", "Mínima", "Último"),
        ("Najwyzszy", "Najnizszy", "Zamkniecie"),
        ("最高价", "最低价", "收盘价"),
        ("Макс.", "Мин.", "Цена"),
        ("KO.High", "KO.Low", "KO.Close"),
        ("2. high", "3. low", "4. close"),
        ("High Price", "Low Price", "Close/Last"),
    ],
)
def test_the_columns_are_found_by_their_names(names):
    frame = bars().set_axis(names, axis=1)
    frame.insert(0, "52 week high", 200.0)
    np.testing.assert_allclose(ranges(frame).ranges, 100 * np.log(bars().High / bars().Low)[1:])


def test_only_the_returns_of_one_price_have_ranges():
    assert ranges(bars().drop(columns="Low")).ranges is None
    assert open_series(bars(), Recipe(transform="log")).prepared.ranges is None
    assert open_series(bars(), columns=["Close", "High"]).prepared.ranges is None


DAY, FRIDAY = pd.Timestamp("2021-03-17"), pd.Timestamp("2021-03-19")


@pytest.mark.parametrize(("frequency", "spoilt"), [("as-is", DAY), ("weekly", FRIDAY)])
@pytest.mark.parametrize(
    ("high", "low", "note"),
    [(0.99, 1.01, "below Low"), (np.nan, 0.99, "missing"), (1.01, 0, "missing"), (1.01, 0.01, "bad tick")],
)
def test_a_bad_bar_is_left_out_with_a_note(high, low, note, frequency, spoilt):
    frame = bars()
    frame.loc[DAY, ["High", "Low"]] = frame.Close[DAY] * np.array([high, low])
    prepared = ranges(frame, frequency)
    assert prepared.ranges.equals(ranges(bars(), frequency).ranges.mask(prepared.values.index == spoilt))
    (said,) = prepared.notes
    assert note in said
    assert "2021-03-17" in said


def test_a_zero_range_spoils_its_day_but_not_its_week():
    frame = bars()
    frame.loc[DAY, ["High", "Low"]] = frame.Close[DAY]
    assert list(ranges(frame).ranges.pipe(lambda each: each.index[each.isna()])) == [DAY]
    assert ranges(frame, "weekly").ranges.notna().all()


@pytest.mark.parametrize("kept", [["Close"], ["Adj Close"], ["Close", "Adj Close"]])
@pytest.mark.parametrize(("day", "spoilt"), [(DAY, [FRIDAY]), (pd.Timestamp("2021-03-15"), [])])
def test_an_unadjusted_split_spoils_only_a_week_that_spans_it(kept, day, spoilt):
    frame = bars().mul(np.where(bars().index < day, 2, 1), axis=0).assign(**{"Adj Close": bars().Close})
    frame = frame[["High", "Low", *kept]]
    np.testing.assert_allclose(ranges(frame).ranges, ranges(bars()).ranges)
    weekly = ranges(frame, "weekly")
    assert list(weekly.ranges.index[weekly.ranges.isna()]) == spoilt
    assert ("split" in " ".join(weekly.notes)) == bool(spoilt)


def of_each_ticker(table):
    panel, every = table.panel(), table.panel_bars()
    return {name: prepare(panel[[name]], Recipe(), bars=every).ranges for name in panel}


def test_each_ticker_of_a_long_file_has_its_own():
    long = pd.concat([bars(1).assign(Ticker="A"), bars(2).assign(Ticker="B")])
    found = of_each_ticker(read_bytes(long.to_csv(index_label="Date").encode()))
    np.testing.assert_allclose(found["B"], ranges(bars(2)).ranges)


def test_real_stocks_lose_few_ranges(reference_data):
    found = pd.DataFrame(of_each_ticker(read_file(reference_data / "stocks_high_low.csv.gz")))
    assert found.shape[1] == 40
    assert found.count().min() >= 3490

import numpy as np
import pandas as pd
import pytest

from portcore.data import calendar, kinds, quality
from portcore.data.prepare import Recipe, prepare
from portcore.data.samples import sample
from portcore.errors import DataError


def frame(values, name="Close", start="2024-01-01"):
    return pd.DataFrame({name: values}, pd.bdate_range(start, periods=len(values)), dtype=float)


@pytest.mark.parametrize(
    ("transform", "expected"),
    [
        ("log-return", 100 * np.log([1.1, 0.9])),
        ("simple-return", [10, -10]),
        ("difference", [10, -11]),
        ("none", [100, 110, 99]),
    ],
)
def test_transforms(transform, expected):
    np.testing.assert_allclose(prepare(frame([100, 110, 99]), Recipe(transform=transform)).values["Close"], expected)


def test_a_week_ends_on_the_chosen_day_or_the_trading_day_before():
    prices = frame(range(1, 16)).drop(pd.Timestamp("2024-01-10"))
    weekly = prepare(prices, Recipe(frequency="weekly", weekday="Wed", transform="none"), "price").values
    assert list(weekly.index.day) == [3, 9, 17, 19]
    assert list(weekly["Close"]) == [3, 7, 13, 15]


def test_returns_are_summed_over_a_month():
    monthly = prepare(frame(np.ones(44), "ret"), Recipe(frequency="monthly"), "return")
    assert list(monthly.values["ret"]) == [23, 21]


def test_aons_weekly_returns_come_out_of_its_prices(reference_data, aon):
    prices = pd.read_csv(reference_data / "AON.csv", index_col=0, parse_dates=True)[["Close"]]
    np.testing.assert_allclose(
        prepare(prices, Recipe("1993-06-18", "2007-12-28", "weekly")).values["Close"], aon, atol=1e-7
    )


def test_kinds_are_guessed_without_help_from_names(returns):
    stocks = sample("stocks").frame()
    assert {kinds.guess(stocks[name]).kind for name in stocks} == {"price"}
    assert kinds.guess(returns.rename("x")).kind == "return"
    assert kinds.guess(returns.cumsum().rename("x")).kind == "level"


def test_modelling_a_price_level_is_warned_of():
    prices = sample("sp500").column().to_frame()
    assert "looks like a price level" in prepare(prices, Recipe(transform="none")).cautions[-1]
    assert not prepare(prices, Recipe()).cautions


WALK = 100 + np.random.default_rng(0).standard_normal(100).cumsum()


@pytest.mark.parametrize(
    ("prices", "flag"),
    [
        (frame(np.r_[WALK[:50], WALK[50:] / 4]), "split"),
        (frame(np.r_[WALK[:50], [WALK[50]] * 9, WALK[50:]]), "unchanged for 10 rows"),
        (frame(WALK).iloc[[*range(30), *range(70, 100)]], "gap of 59 days"),
        (frame(np.r_[WALK, 0]), "zero or negative"),
    ],
)
def test_what_distorts_the_tests_is_flagged(prices, flag):
    (found,) = quality.flags(prices["Close"], "price")
    assert flag in found


def test_series_are_aligned_with_a_note():
    both = pd.concat([frame(WALK, "a"), frame(WALK[::-1], "b", "2024-01-08")], axis=1, sort=True)
    assert prepare(both, Recipe()).notes == ("Aligned on 95 common dates, which dropped 5 of 'a', 5 of 'b'.",)


@pytest.mark.parametrize(
    ("data", "recipe", "message"),
    [
        (frame([3, 2, -1, 4]), Recipe(transform="log-return"), "zero or negative value.*2024-01-03"),
        (frame([3, np.inf, 4]), Recipe(transform="difference"), "infinite"),
        (frame(WALK), Recipe(start="2030-01-01"), "No rows fall between"),
        (frame(WALK).reset_index(drop=True), Recipe(frequency="weekly"), "no dates"),
        (pd.concat([frame(WALK, "a"), frame(WALK, "b", "2010-01-01")], axis=1, sort=True), Recipe(), "no common dates"),
    ],
)
def test_mistakes(data, recipe, message):
    with pytest.raises(DataError, match=message):
        prepare(data, recipe)


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ("h", "intraday"),
        ("B", "daily"),
        ("3D", "about every 3 days"),
        ("W", "weekly"),
        ("2W", "about every 14 days"),
        ("BME", "monthly"),
        ("QE", "quarterly"),
        ("26W", "about every 182 days"),
        ("BYE", "yearly"),
    ],
)
def test_a_spacing_is_named_only_if_the_name_is_true(step, words):
    assert calendar.frequency(pd.date_range("1990-01-01", periods=30, freq=step)) == words

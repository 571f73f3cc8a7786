"""A missing value keeps its place, from the file to the fit."""

import numpy as np
import pandas as pd
import pytest

import portcore
from portcore.checking.opening import open_series
from portcore.cli import main
from portcore.data.prepare import Recipe
from portcore.data.samples import sample

AIRLINE, APRIL = sample("airline").column(), pd.Timestamp("1955-04-01")
BLANK = AIRLINE.mask(AIRLINE.index == APRIL)


def saved(tmp_path, series, **options):
    series.to_csv(tmp_path / "a.csv", **options)
    return tmp_path / "a.csv"


@pytest.mark.parametrize("series", [BLANK, BLANK.dropna()], ids=["blank", "absent"])
def test_a_missing_month_stays_on_the_calendar(series, tmp_path):
    with pytest.warns(portcore.PortcoreWarning, match="1 value is missing.*1955-04-01"):
        loaded = portcore.load(saved(tmp_path, series), transform="natural-log")
    assert list(loaded.index) == list(AIRLINE.index)
    np.testing.assert_allclose(loaded, np.log(BLANK))
    opened = open_series(tmp_path / "a.csv")
    assert (opened.prepared.transform, opened.models[-1]) == ("natural-log", "ARIMA(0,1,1)(0,1,1)[12]")
    assert len(opened.data.calendar) == 144


@pytest.mark.parametrize("transform", ["log-return", "simple-return", "difference"])
def test_a_change_across_a_gap_is_missing(transform):
    prepared = open_series(BLANK.dropna(), Recipe(transform=transform)).prepared
    assert list(prepared.values.index[prepared.values.isna().any(axis=1)].month) == [4, 5]
    assert "2 in all" in prepared.notes[0]


def test_the_ends_are_trimmed():
    prepared = open_series(
        AIRLINE.mask(np.isin(np.arange(144), [0, 1, 141, 143])), Recipe(transform="difference")
    ).prepared
    assert list(prepared.source.index) == list(AIRLINE.index[2:-1])
    assert prepared.missing_at_the_end == 2


def test_a_holiday_is_not_a_gap():
    prices = sample("sp500").column()[:300]
    prepared = open_series(prices.asfreq("B")).prepared
    np.testing.assert_allclose(prepared.values.iloc[:, 0], 100 * np.diff(np.log(prices)))


def test_a_week_without_prices_is_a_gap_in_weekly_returns():
    prices = sample("sp500").column()[:300].drop(pd.bdate_range("1999-06-07", "1999-06-11"))
    values = open_series(prices, Recipe(frequency="weekly")).prepared.values
    assert list(values.index[values.isna().any(axis=1)].day) == [11, 18]


@pytest.mark.filterwarnings("ignore::portcore.PortcoreWarning")
@pytest.mark.parametrize("options", [{"index": False}, {"index": False, "na_rep": "NA"}, {"index": True}])
def test_without_dates_a_blank_stays_in_its_row(options, tmp_path):
    path = saved(tmp_path, BLANK.reset_index(drop=True), **options)
    np.testing.assert_array_equal(portcore.load(path, transform="none"), BLANK)


def test_blank_lines_that_only_space_the_text_are_not_gaps(tmp_path):
    years = ["\n".join(map(str, year)) for year in AIRLINE.to_numpy().reshape(12, 12)]
    (tmp_path / "a.txt").write_text("\n\n".join(years))
    assert len(open_series(tmp_path / "a.txt").prepared.source) == 144


def test_regressors_may_lack_the_same_date():
    frame = AIRLINE.to_frame("y").assign(x=np.random.default_rng(0).standard_normal(144)).drop(APRIL)
    np.testing.assert_array_equal(open_series(frame, regressors=["x"]).data.exog[:, 0], frame["x"])


def test_the_commands_say_where(tmp_path, capsys):
    for command in (["read"], ["check", "--method", "asymptotic"]):
        assert main([*command, str(saved(tmp_path, BLANK))]) == 0
        assert "1 value is missing, and keeps its place in time: 1955-04-01" in capsys.readouterr().err


def test_twelve_values_are_enough(tmp_path):
    assert len(open_series(saved(tmp_path, sample("nile").column()[:12])).data.values) == 12

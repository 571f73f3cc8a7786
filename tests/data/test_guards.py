"""Dates are not a series, but a count that grows steadily is."""

import numpy as np
import pandas as pd
import pytest

import portcore
from portcore.data import guards

DAYS, MONTHS = pd.bdate_range("2001", periods=60), pd.date_range("2001", periods=60, freq="MS")


def count(start, step):
    return start + np.random.default_rng(0).integers(0.96 * step, 1.04 * step, 60).cumsum().astype(float)


@pytest.mark.parametrize(("start", "step"), [(300_000, 200), (20_000, 365), (1600, 100), (2e8, 2e6), (19e6, 1e4)])
def test_a_steadily_growing_count_is_a_series(start, step, tmp_path):
    pd.DataFrame({"year": range(1950, 2010), "people": count(start, step)}).to_csv(tmp_path / "a.csv", index=False)
    assert list(portcore.load(tmp_path / "a.csv", transform="none")) == list(count(start, step))


@pytest.mark.parametrize(
    "values",
    [
        DAYS.strftime("%Y%m%d"),
        MONTHS.strftime("%Y%m"),
        1990 + np.arange(60) / 12,
        [10 * year + quarter for year in range(1990, 2005) for quarter in (1, 2, 3, 4)],
        (DAYS - pd.Timestamp("1899-12-30")).days,
        (MONTHS - pd.Timestamp("1899-12-30")).days,
        DAYS.as_unit("s").asi8,
        MONTHS.as_unit("ms").asi8,
        1.6e9 + 300 * np.arange(60),
    ],
)
def test_dates_in_any_code_are_known(values):
    assert guards.clerical(np.array(values, dtype=float)) == "dates"


def test_values_handed_to_the_library_get_a_warning_at_most():
    assert np.isfinite(portcore.fit(count(300_000, 200), "ARIMA(0,1,0)").params).all()
    with pytest.warns(portcore.PortcoreWarning, match="look like dates"):
        portcore.check(DAYS.strftime("%Y%m%d").astype(float), "constant", method="asymptotic")


def test_no_column_and_no_ticker_may_be_said_with_none():
    assert portcore.load("sp500", column=None, ticker=None).equals(portcore.load("sp500"))

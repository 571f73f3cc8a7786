"""Bad prices are named by date, and can be left out."""

import numpy as np
import pandas as pd
import pytest

import portcore
from portcore.cli import main
from portcore.data import ticks
from portcore.data.samples import sample

PRICES = sample("stocks").column("KO")[-400:].rename("Adj Close")
BAD_DAYS = PRICES.index[200:203]
SPOILT = PRICES.mask(PRICES.index.isin(BAD_DAYS), PRICES / 100)
NAMED = ", ".join(BAD_DAYS.strftime("%Y-%m-%d"))


@pytest.fixture
def file(tmp_path):
    SPOILT.to_csv(tmp_path / "a.csv")
    return str(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("rows", "factor"),
    [([50], 2), ([50, 51, 300], 0.1), (range(100, 190), 100), ([0], 0.01), ([398, 399], 100), ([9], 0)],
)
def test_the_bad_rows_are_found(rows, factor):
    prices = PRICES.copy()
    prices.iloc[list(rows)] *= factor
    assert list(np.flatnonzero(ticks.bad_prices(prices))) == list(rows)


def test_real_prices_and_splits_are_not_bad():
    stocks = sample("stocks").frame()
    assert not any(ticks.bad_prices(stocks[name]).any() for name in stocks)
    assert not ticks.bad_prices(PRICES.mask(np.arange(400) > 396, PRICES / 10)).any()


@pytest.mark.filterwarnings("error::portcore.PortcoreWarning")
def test_the_library_names_them_and_leaves_them_out(file):
    with pytest.warns(portcore.PortcoreWarning, match=NAMED):
        returns = portcore.load(file)
    with pytest.warns(portcore.PortcoreWarning, match=NAMED):
        portcore.check(returns, "constant", method="asymptotic")
    np.testing.assert_allclose(portcore.load(file, drop_bad_prices=True), 100 * np.diff(np.log(PRICES.drop(BAD_DAYS))))


def test_a_download_is_searched_too(yahoo):
    yahoo.prices["KO"] = SPOILT
    with pytest.warns(portcore.PortcoreWarning, match=NAMED):
        portcore.load("KO")


def test_the_commands_name_them_and_leave_them_out(file, capsys):
    check = ["check", file, "--model", "constant", "--method", "asymptotic"]
    for command, said in (
        (["read", file], "look wrong"),
        (check, "look wrong"),
        ([*check, "--drop-bad-prices"], "396 log"),
    ):
        assert main(command) == 0
        err = capsys.readouterr().err
        assert said in err
        assert NAMED in err


def test_a_promotion_in_sales_is_not_a_bad_price(tmp_path):
    sales = pd.Series(1000 + 10 * np.arange(99) + np.random.default_rng(0).integers(0, 20, 99), name="Sales")
    sales[50] *= 2
    sales.to_csv(tmp_path / "a.csv", index=False)
    assert len(portcore.load(tmp_path / "a.csv", drop_bad_prices=True, transform="difference")) == 98

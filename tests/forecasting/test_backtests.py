"""Backtests of systems and portfolios, with a search, a window, and errors at several steps."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.api import VAR
from statsmodels.tsa.statespace.sarimax import SARIMAX

import portcore
from portcore.cli import main
from tests.forecasting.test_systems import dcc_returns

AIRLINE = "ARIMA(0,1,1)(0,1,1)[12]"


@pytest.fixture(scope="module")
def pair():
    return pd.DataFrame(dcc_returns(np.random.default_rng(4), 1500)[0], columns=["a", "b"])


def test_a_var_and_its_portfolio_are_predicted_as_statsmodels_does(pair):
    y, w = pair.to_numpy(), np.array([0.75, 0.25])
    table = portcore.backtest(pair, "VAR(1)", 50, 0.05, replicates=19, weights={"b": 1, "a": 3}, steps=3)
    theirs, ours = VAR(y[:-50]).fit(1), table.predictions["VAR(1)"]["portfolio"]
    ahead = np.array([theirs.forecast(y[:origin], 3) for origin in range(1450, 1500)])
    limit = stats.norm.ppf(0.05, ahead[:, 0] @ w, np.sqrt(w @ theirs.sigma_u_mle @ w))
    np.testing.assert_allclose(ours["var_0.05"], limit)
    assert table["series"].tolist() == ["portfolio", "a", "b"]
    assert table["breaches"][0] == np.sum(y[-50:] @ w < limit)
    assert table.errors["mae"].iloc[-1] == pytest.approx(np.abs(y[-48:, 1] - ahead[:48, 2, 1]).mean())
    assert "the portfolio's last 50 returns: its 5% value at risk was" in table.answer


def test_dcc_is_predicted_as_a_plain_recursion_does(pair):
    fit, w = portcore.fit(pair[:-200], "VAR(0)-DCC-t"), np.array([1.5, -0.5])
    p, u = fit.params, (fit.residuals / fit.volatility).to_numpy()
    omega, alpha, beta, mean = (p.filter(like=name).to_numpy() for name in ("omega", "alpha", "beta", "const"))
    q = target = u.T @ u / len(u)
    h, expected = fit.volatility.iloc[0].to_numpy() ** 2, []
    for e in pair.to_numpy() - mean:
        scaled = w * np.sqrt(h / np.diag(q))
        expected.append(np.sqrt(scaled @ q @ scaled))
        q = (1 - p["a"] - p["b"]) * target + p["a"] * np.outer(e, e) / np.sqrt(np.outer(h, h)) + p["b"] * q
        h = omega + alpha * e**2 + beta * h
    limit = stats.t.ppf(0.01, p["nu"], w @ mean, np.array(expected[-200:]) * np.sqrt(1 - 2 / p["nu"]))
    table = portcore.backtest(pair, "VAR(0)-DCC-t", 200, replicates=19, weights=w)
    np.testing.assert_allclose(table.predictions["VAR(0)-DCC-t"]["portfolio", "var_0.01"], limit, rtol=1e-5)


@pytest.mark.parametrize("model", ["TVECM(1)-CCC", "VECM(1)"])
def test_a_system_does_not_look_ahead(yields, model):
    changed = yields.copy()
    changed.iloc[-20:] *= 1.2
    before, after = (
        portcore.backtest(y, model, 40, replicates=19).predictions[model].xs("var_0.01", axis=1, level=1)
        for y in (yields, changed)
    )
    np.testing.assert_allclose(before[:21], after[:21], atol=1e-9)
    assert not np.allclose(before[21:], after[21:])


@pytest.mark.parametrize("transform", ["none", "difference", "log", "natural-log", "log-return"])
def test_a_portfolio_of_prices_has_returns_in_percent_under_any_transform(pair, transform):
    prices = ([20, 500] * np.exp(pair[:300].cumsum() / 100)).add_suffix(" close")
    table = portcore.backtest(prices, "VAR(1)", 40, replicates=19, transform=transform)
    returns = np.log(prices).diff() if "log" in transform else prices.pct_change()
    np.testing.assert_allclose(table.predictions["VAR(1)"]["portfolio", "value"], 100 * returns.mean(axis=1)[-40:])


def test_errors_are_in_passengers_and_as_statsmodels_makes_them():
    y, table = portcore.load("airline").to_numpy(), portcore.backtest("airline", AIRLINE, 36, replicates=19)
    theirs = SARIMAX(y[:108], order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).fit(disp=False)
    missed = [np.exp(y[t : t + 12]) - np.exp(theirs.apply(y[:t]).forecast(12)) for t in range(108, 133)]
    naive = [np.exp(y[t : t + 12]) - np.exp(y[t - 12 : t]) for t in range(108, 133)]
    np.testing.assert_allclose(table.errors["mae"], np.abs(missed).mean(axis=0), rtol=0.01)
    np.testing.assert_allclose(table.errors["naive_mae"], np.abs(naive).mean(axis=0))
    assert f"against {np.abs(naive).mean(axis=0)[-1]:.1f} for a naive forecast" in table.answer


def test_returns_lead_back_to_prices_across_a_gap(pair):
    prices = (100 * np.exp(pair["a"][:200].cumsum() / 100)).rename("Close")
    prices = prices.set_axis(pd.date_range("2000", periods=200, freq="MS"))
    prices.iloc[[50, 180]] = np.nan
    errors = portcore.backtest(prices, "zero", 40, replicates=19, transform="log-return", steps=3).errors
    np.testing.assert_allclose(errors["relative_mae"], 1)  # no change is the naive forecast


def test_a_window_moves(returns):
    table = portcore.backtest(returns, "constant", 100, refit_every=40, replicates=19, window=60)
    means = [returns[-left - 60 : -left].mean() for left in (100, 60, 20)]
    np.testing.assert_allclose(table.predictions["constant"]["mean"], np.repeat(means, [40, 40, 20]), rtol=1e-5)
    moved = portcore.backtest(returns, "constant", 100, replicates=19, window=60).predictions["constant"]
    assert moved["mean"].round(9).nunique() == 10


def test_neither_the_search_nor_the_transform_sees_the_hold_out():
    rng = np.random.default_rng(0)
    y = pd.Series(50 + np.arange(140) / 4 + rng.standard_normal(140), pd.date_range("2000", periods=140, freq="MS"))
    wild = y.copy()
    wild.iloc[-60:] *= np.exp(np.arange(60) / 30 + rng.standard_normal(60) / 10)
    assert portcore.forecast(wild, 1, "ARIMA(0,1,1)", replicates=19).centre == "median"  # it calls for logs
    calm, late = (portcore.backtest(each, holdout=60, replicates=39, transform="auto") for each in (y, wild))
    assert calm.path == late.path == portcore.search(y[:-60], replicates=39).path
    assert late.answer.startswith(f"A search of the earlier values chose {calm.found}.")


def test_the_command_searches_and_prints_the_errors(capsys):
    main(["backtest", "airline", "--search", "--replicates", "39", "--errors", "--format", "csv"])
    said = capsys.readouterr()
    expected = portcore.backtest("airline", replicates=39)
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(said.out)), expected.errors, rtol=1e-4)
    assert expected.answer in said.err


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("airline", {"window": 200}, "longer than the 108"),
        ("airline", {"steps": 0}, "number of steps"),
        ("airline", {"weights": [1]}, "there is one"),
        ("us-rates", {"weights": [1, 1], "models": "VECM(1)"}, "neither"),
    ],
)
def test_what_makes_no_sense_gets_a_message(source, options, message):
    with pytest.raises(portcore.PortcoreError, match=message):
        portcore.backtest(source, **options)

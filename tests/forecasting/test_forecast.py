"""Forecasts in the user's units, against R, statsmodels, `arch` and simulation."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

import portcore
from benchmarks import remedies
from portcore.cli import main
from portcore.studies.designs import DESIGNS
from portcore.verdict.suggestions import likeliest_law

AIRLINE = "ARIMA(0,1,1)(0,1,1)[12]"
COLUMNS = ["forecast", "lower_80", "upper_80", "lower_95", "upper_95"]


def test_a_file_of_passengers_is_forecast_in_passengers(tmp_path):
    np.exp(portcore.load("airline")).round().rename("Passengers").to_csv(tmp_path / "air.csv")
    f = portcore.forecast(tmp_path / "air.csv", 12, replicates=199)
    assert (f.model, f.centre, f.risk, list(f.table)) == (AIRLINE, "median", None, COLUMNS)
    assert list(f.table.index) == list(pd.date_range("1961", periods=12, freq="MS"))
    assert f.table["forecast"].round().tolist()[:2] == [450, 426]
    # R's forecast() gives 419 to 484, and takes the estimates as true.
    assert f.table.iloc[0][["lower_95", "upper_95"]].tolist() == pytest.approx([419, 484], abs=2.5)
    assert f.to_text().startswith(f.report.answer)
    assert pickle.loads(pickle.dumps(f)).figure().data[-1].y[-1] == f.table["forecast"].iloc[-1]


@pytest.mark.parametrize("transform", ["none", "difference", "log", "natural-log", "log-return", "simple-return"])
def test_every_transform_leads_back_to_the_same_units(transform):
    y = pd.Series(500 * np.exp(np.random.default_rng(0).standard_normal(400).cumsum() / 200))
    model = "zero" if transform in ("difference", "log-return", "simple-return") else "ARIMA(0,1,0)"
    table = portcore.forecast(y, 4, model, transform=transform).table
    assert list(table.index) == [1, 2, 3, 4]
    assert table["forecast"].tolist() == pytest.approx([y.iloc[-1]] * 4, rel=5e-4)
    assert table["upper_95"][4] - y.iloc[-1] == pytest.approx(1.96 * 2 * y.iloc[-1] / 200, rel=0.12)


def test_intervals_widen_to_students_in_a_short_series():
    ratios = []
    for y in np.random.default_rng(1).standard_normal((15, 12)) + 5:
        ours = portcore.forecast(y, 1, "constant").table.iloc[0]
        exact = stats.t(11).ppf(0.975) * y.std(ddof=1) * np.sqrt(1 + 1 / 12)
        ratios.append((ours["upper_95"] - ours["lower_95"]) / 2 / exact)
    # Taking the estimates as true gives 0.82.
    assert np.median(ratios) == pytest.approx(1, abs=0.07)


def test_risk_equals_that_of_archs_simulations():
    y = DESIGNS["gjr"].series(4000, "t5", seed=1)["y"].rename("return")
    f = portcore.forecast(y, 10, "GJR(1,1)-t")
    assert not any("own residuals" in note for note in f.notes)
    model = arch_model(y, o=1, dist="t")
    model.distribution = type(model.distribution)(seed=0)
    paths = model.fit(disp="off").forecast(horizon=10, method="simulation", simulations=100_000).simulations.values[-1]
    for row in f.risk.itertuples():
        summed = paths[:, : row.steps].sum(axis=1)
        losses = -100 * np.expm1(summed / 100)
        limit = np.quantile(losses, 1 - row.level)
        theirs = limit, losses[losses >= limit].mean(), summed.std()
        assert (row.value_at_risk, row.expected_shortfall, row.volatility) == pytest.approx(theirs, rel=0.08)


def test_a_rejected_law_gives_way_to_the_residuals():
    y = pd.Series(1 - np.random.default_rng(0).standard_exponential(3000), name="return")
    f = portcore.forecast(y, 1, "constant")
    assert f.risk["value_at_risk"][0] == pytest.approx(-100 * np.expm1(y.quantile(0.01) / 100), rel=0.04)
    assert any("own residuals" in note for note in f.notes)
    as_fractions = portcore.forecast(y / 100, 1, "constant").risk
    np.testing.assert_allclose(as_fractions, f.risk, rtol=1e-3)


def test_a_recurring_event_is_warned_of_only_inside_the_horizon():
    y = pd.Series(remedies.garch(np.random.default_rng(0), 2500), remedies.weekdays(2500), name="return")
    y.iloc[np.arange(20, 2500, 63)] *= 6
    assert not portcore.forecast(y, 10, "GARCH(1,1)-t", replicates=19, units="percent").warnings
    with pytest.warns(portcore.PortcoreWarning, match="inside this horizon"):
        portcore.forecast(y, 50, "GARCH(1,1)-t", replicates=19)


def test_regressors_run_on_or_are_asked_for_by_name():
    rng, months = np.random.default_rng(0), pd.date_range("2000", periods=103, freq="MS")
    x = pd.DataFrame({"advertising": rng.standard_normal(103)}, months)
    y = (50 + 4 * x["advertising"] + rng.standard_normal(103) / 10)[:100].rename("sales")
    table = portcore.forecast(y, 3, "constant", exog=x).table
    np.testing.assert_allclose(table["forecast"], 50 + 4 * x["advertising"][100:], atol=0.1)
    with pytest.raises(portcore.PortcoreError, match="next 5 values of advertising"):
        portcore.forecast(y, 5, "constant", exog=x)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"steps": 0}, "from 1 to 1,000"),
        ({"steps": 2.5}, "whole number"),
        ({"weights": [0.5, 0.5]}, "there is one"),
        ({"column": ["KO", "PEP"], "weights": [1]}, "one weight"),
        ({"column": ["KO", "PEP"], "weights": [0, 0]}, "all zero"),
        ({"column": ["KO", "PEP"], "weights": {"KO": 1, "XOM": 1}}, "weight for 'XOM'"),
    ],
)
def test_a_horizon_or_a_weight_that_makes_no_sense(options, words):
    with pytest.raises(portcore.PortcoreError, match=words):
        portcore.forecast("stocks", **options)


def test_the_command(capsys):
    assert main(["forecast", "airline", "--model", AIRLINE, "--steps", "2", "--format", "json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert [(row["date"][:10], round(row["forecast"])) for row in printed["table"]] == [
        ("1961-01-01", 450),
        ("1961-02-01", 426),
    ]
    assert main(["forecast", "sp500", "--start", "2017-01-01", "--model", "GARCH(1,1)-t", "--steps", "10"]) == 0
    assert "Over the next 10 days, the 1% value at risk is" in capsys.readouterr().out
    assert main(["forecast", "airline", "--weights", "half"]) == 2


def test_a_regressor_that_became_returns_is_given_in_prices():
    market, own = np.random.default_rng(0).standard_normal((2, 400))
    returns = pd.DataFrame({"Stock close": 2 * market + own / 100, "Market close": market})
    prices = (100 * np.exp(returns.cumsum() / 100)).set_axis(pd.bdate_range("2020", periods=400))
    asked = {"column": "Stock close", "exog": "Market close", "replicates": 19}
    moves = np.array([1.1, 1.1, 0.9])
    table = portcore.forecast(prices, 3, "constant", future_exog=prices.iloc[-1, 1] * moves, **asked).table
    np.testing.assert_allclose(table["forecast"], prices.iloc[-1, 0] * moves**2, rtol=1e-3)
    for future, message in (([100, -1, 100], "zero or negative"), ([100, None, 100], "not all numbers")):
        with pytest.raises(portcore.PortcoreError, match=message):
            portcore.forecast(prices, 3, "constant", future_exog=future, **asked)


def test_a_series_with_under_ten_residuals_is_forecast():
    y = pd.Series(np.tile([10.0, 30, 20, 50], 4)[:13], pd.date_range("2020", periods=13, freq="QS"))
    y += np.random.default_rng(0).standard_normal(13)
    table = portcore.forecast(y, 4, "ARIMA(0,0,0)(0,1,0)[4]", replicates=19).table
    np.testing.assert_allclose(table["forecast"], y[-4:])


def test_a_search_of_a_very_short_season_survives_a_rejected_error_law():
    y = pd.Series(np.tile([10.0, 30, 20, 50], 4)[:13] + np.arange(13), pd.date_range("2020", periods=13, freq="QS"))
    y += np.random.default_rng(0).standard_normal(13) / 10
    y.iloc[-1] += 3
    assert str(likeliest_law(np.r_[np.zeros(7), 1.0])) == "normal"
    assert portcore.forecast(y, 4, replicates=19).table["forecast"].argmax() == 2


@pytest.mark.parametrize("name", ["sales", "profit"])
def test_counts_and_sums_of_money_have_no_value_at_risk(name):
    rng = np.random.default_rng(0)
    values = {"sales": rng.poisson(1, 100), "profit": rng.normal(1000, 4000, 100)}[name]
    f = portcore.forecast(pd.Series(values, name=name), 2, "constant", replicates=19)
    assert f.risk is None
    assert f"{name} is forecast at" in f.to_text()


@pytest.mark.parametrize(("heading", "sign"), [("Return (%)", ""), ("Return", "%")])
def test_small_returns_that_are_marked_as_percent_stay_in_percent(tmp_path, heading, sign):
    returns = [f"{x:.3f}{sign}" for x in np.random.default_rng(0).normal(0, 0.12, 300)]
    pd.Series(returns, pd.bdate_range("2020", periods=300, name="Date"), name=heading).to_csv(tmp_path / "fund.csv")
    f = portcore.forecast(tmp_path / "fund.csv", 1, "constant", replicates=19)
    assert f.risk["volatility"].iloc[0] == pytest.approx(0.12, rel=0.15)


def test_returns_in_fractions_have_one_volatility_for_tomorrow():
    returns = (portcore.load("dem-gbp")[-600:] / 100).rename("return")
    ahead = portcore.forecast(returns, 2, "GARCH(1,1)", replicates=19)
    assert ahead.risk["volatility"].iloc[0] == pytest.approx(100 * ahead.table["volatility"].iloc[0])


def test_intervals_that_hold_too_few_are_called_so():
    y = pd.Series(50 + np.random.default_rng(0).standard_normal(300) * np.repeat([1, 3], [200, 100]))
    assert "which is too few" in portcore.backtest(y, "constant", 100, replicates=19, transform="none").answer

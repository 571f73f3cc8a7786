"""Forecasts against `arch` and statsmodels, and backtests against rugarch and simulation."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats
from statsmodels.api import OLS
from statsmodels.tsa.statespace.sarimax import SARIMAX

import portcore
from portcore.forecasting import breaches

PEERS = {
    "AR(1)-GARCH(1,1)-t": {"mean": "AR", "lags": 1, "dist": "t"},
    "GJR(1,1)": {"o": 1},
    "EGARCH(1,1)": {"vol": "EGARCH", "o": 1},
}


@pytest.mark.parametrize("model", PEERS)
def test_forecasts_of_arch(returns, model):
    fit = portcore.fit(returns, model)
    fixed, ours = arch_model(returns, **PEERS[model]).fix(fit.params.to_numpy()), fit.forecast(8)
    simulated = {"method": "simulation", "simulations": 100_000, "rng": np.random.default_rng(0).standard_normal}
    theirs = fixed.forecast(horizon=8, **(simulated if model.startswith("E") else {}))
    np.testing.assert_allclose(ours["mean"], theirs.mean.iloc[-1], atol=1e-6)
    np.testing.assert_allclose(ours["volatility"] ** 2, theirs.residual_variance.iloc[-1], rtol=0.02)
    reach = fixed.model.distribution.ppf(0.975, fit.params.filter(["nu"]).to_numpy()) * ours["volatility"].iloc[0]
    assert ours["upper"].iloc[0] == pytest.approx(ours["mean"].iloc[0] + reach, rel=1e-6)


def test_the_airline_forecast_of_statsmodels():
    y = portcore.load("airline")
    theirs = SARIMAX(y.to_numpy(), order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).fit(disp=False).get_forecast(24)
    ours = portcore.fit(y, "ARIMA(0,1,1)(0,1,1)[12]").forecast(24)
    np.testing.assert_allclose(
        ours[["mean", "lower", "upper"]], np.c_[theirs.predicted_mean, theirs.conf_int()], atol=1e-3
    )


def test_the_breach_statistics_of_rugarch():
    hits = portcore.fit(portcore.load("dem-gbp"), "GARCH(1,1)").std_residuals.to_numpy() < stats.norm.ppf(0.01)
    found = hits.sum(), breaches.kupiec(hits.sum(), len(hits), 0.01), breaches.christoffersen(hits, 0.01)
    assert found == pytest.approx((42, 19.156, 25.417), abs=2e-3)


def test_the_breach_tests_hold_their_level_and_see_their_faults():
    rng = np.random.default_rng(0)

    def rejected(draw):
        return (pd.DataFrame([breaches.p_values(draw(), 0.05) for _ in range(600)]) <= 0.05).mean()

    sizes = rejected(lambda: rng.random(500))
    assert sizes.drop("independence").between(0.025, 0.075).all()
    assert 0 < sizes["independence"] < 0.075  # exact on few outcomes, and so below its level
    too_many = rejected(lambda: stats.norm.cdf(1.3 * rng.standard_normal(500)))
    assert too_many["independence"] < 0.075 < 0.9 < too_many["kupiec"]
    assert rejected(lambda: rng.random(250).repeat(2))[["christoffersen", "independence"]].min() > 0.9
    deep = rejected(lambda: np.where((u := rng.random(500)) < 0.05, u / 50, u))
    assert deep["kupiec"] < 0.1 < 0.9 < deep["shortfall"]


@pytest.mark.parametrize("model", ["ARMA(1,1)-GJR(1,1)-t", "EGARCH(1,1)-M", "FIGARCH(1,1)", "ARIMA(1,1,1)", "AR(2)"])
@pytest.mark.parametrize("refit_every", [None, 40])
def test_nothing_looks_ahead(returns, model, refit_every):
    y = returns[:500].cumsum() if model.startswith("ARIMA") else returns[:500]
    changed = y.copy()
    changed.iloc[-50:] = 3 * changed.iloc[-50:] + 7
    before, after = (
        portcore.backtest(each, model, 100, refit_every=refit_every, replicates=19).predictions[model][
            ["mean", "var_0.01"]
        ]
        for each in (y, changed)
    )
    np.testing.assert_allclose(before[:51], after[:51], rtol=0, atol=1e-9)
    assert not np.allclose(before[51:], after[51:])


def test_the_hold_out_is_predicted_as_arch_does_and_scored_by_its_density(returns):
    table = portcore.backtest(returns, ["GARCH(1,1)", "constant"], 200, replicates=19)
    params = portcore.fit(returns[:-200], "GARCH(1,1)").params
    spread = arch_model(returns).fix(params.to_numpy()).conditional_volatility[-200:]
    np.testing.assert_allclose(table.predictions["GARCH(1,1)"]["volatility"], spread, rtol=1e-6)
    row, law = table.iloc[1], stats.norm(params["mu"], spread)
    assert (row["level"], row["expected"], row["breaches"]) == (0.05, 10, np.sum(returns[-200:] < law.ppf(0.05)))
    assert row["log_score"] == pytest.approx(law.logpdf(returns[-200:]).mean())


@pytest.mark.parametrize(("options", "message"), [({"holdout": 1040}, "leaves fewer"), ({"levels": 0.99}, "tail")])
def test_a_bad_backtest_gets_a_message(returns, options, message):
    with pytest.raises(portcore.PortcoreError, match=message):
        portcore.backtest(returns, "constant", **options)


def test_each_refit_uses_all_the_values_so_far(returns):
    predicted = portcore.backtest(returns, "constant", 100, refit_every=40, replicates=19).predictions["constant"]
    means = [returns[:-left].mean() for left in (100, 60, 20)]
    np.testing.assert_allclose(predicted["mean"], np.repeat(means, [40, 40, 20]), rtol=1e-5)


def test_scores_are_set_against_the_best_with_newey_and_wests_errors(returns):
    table = portcore.backtest(returns, ["constant", "GARCH(1,1)-t", "ARCH(1)"], 500, 0.05, replicates=19)
    np.testing.assert_allclose(table["score_gap"], table["log_score"] - table["log_score"].max(), atol=1e-12)
    worst, best = (table.predictions[model]["log_score"].to_numpy() for model in ("constant", "GARCH(1,1)-t"))
    for column, scores in (("score_error", worst), ("gap_error", worst - best)):
        theirs = OLS(scores, np.ones(500)).fit(cov_type="HAC", cov_kwds={"maxlags": 9, "use_correction": False})
        assert table[column].iloc[0] == pytest.approx(theirs.bse[0])


def test_the_value_at_risk_and_the_tests_are_of_the_standardised_errors(returns):
    table = portcore.backtest(returns, "GARCH(1,1)", 500, 0.05, replicates=199)
    each = table.predictions["GARCH(1,1)"]
    np.testing.assert_allclose(each["var_0.05"], stats.norm.ppf(0.05, each["mean"], each["volatility"]))
    z = (each["value"] - each["mean"]) / each["volatility"]
    direct = portcore.check(z, "residuals", 10, ["mcleod_li"], replicates=199).p_values(10)
    assert table["mcleod_li"].iloc[0] == direct.iloc[0, 0] > 0.01


def test_kupiecs_p_value_counts_every_outcome_as_extreme_as_the_one_seen():
    counts = np.arange(251)
    ratios = stats.binom.logpmf(counts, 250, counts / 250) - stats.binom.logpmf(counts, 250, 0.01)
    exact = stats.binom.pmf(counts, 250, 0.01)[ratios >= ratios[6]].sum()
    assert breaches.p_values(np.r_[np.full(6, 0.001), np.full(244, 0.5)], 0.01)["kupiec"] == pytest.approx(exact)


@pytest.mark.parametrize("model", ["AR(1)-GARCH(1,1)-t", "AR(1)-GARCH(1,1)-M-t"])
def test_later_steps_are_those_of_a_plain_simulation(returns, model):
    y = returns[:"2008-10-10"]  # ends in a crash, so that the variance is far from its usual level and from 1
    fit = portcore.fit(y, model)
    p, rng, nu = fit.params, np.random.default_rng(0), fit.params["nu"]
    value, e, h = y.iloc[-1], fit.residuals.iloc[-1], fit.volatility.iloc[-1] ** 2
    for _ in range(12):
        h = p["omega"] + p["alpha[1]"] * e**2 + p["beta[1]"] * h
        e = np.sqrt(h * (nu - 2) / nu) * rng.standard_t(nu, 400_000)
        value = p["const"] + p["ar[1]"] * value + p.get("kappa", 0) * np.sqrt(h) + e
    last = fit.forecast(12).iloc[-1]
    assert last[["lower", "upper"]].tolist() == pytest.approx(np.quantile(value, [0.025, 0.975]), rel=0.05)
    assert last["mean"] == pytest.approx((value - e).mean(), abs=0.004)

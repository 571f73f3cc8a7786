"""Forecasts of several series, against statsmodels, plain recursions and simulation."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.api import VAR
from statsmodels.tsa.vector_ar.vecm import VECM

import portcore
from portcore.cli import main
from portcore.models.predicting import Simulation


@pytest.fixture(scope="module")
def rates():
    return portcore.forecast("us-rates", 1, "VECM(1)", replicates=19).outlook.past


def dcc_returns(rng, n, count=1):
    """Count × time × series, from a plain DCC with GARCH(1,1) variances and t(8) errors."""
    target, y = np.array([[1, 0.5], [0.5, 1]]), np.empty((count, n, 2))
    q, h = np.tile(target, (count, 1, 1)), np.ones((count, 2))
    for t in range(n):
        spread = np.sqrt(np.einsum("cii->ci", q))
        z = rng.standard_normal((count, 2, 1)) * np.sqrt(6 / rng.chisquare(8, (count, 1, 1)))
        u = (np.linalg.cholesky(q / spread[:, None] / spread[..., None]) @ z)[..., 0]
        y[:, t] = np.sqrt(h) * u
        h, q = 0.04 + 0.1 * y[:, t] ** 2 + 0.86 * h, 0.03 * target + 0.07 * u[:, None] * u[..., None] + 0.9 * q
    return y


def column(table, name):
    return table.xs(name, axis=1, level=1).to_numpy()


def test_the_var_forecast_of_statsmodels(rates):
    theirs, ours = VAR(rates.to_numpy()).fit(2), portcore.fit(rates, "VAR(2)").forecast(12)
    np.testing.assert_allclose(column(ours, "mean"), theirs.forecast(rates.to_numpy(), 12))
    variances = np.einsum("hii->hi", theirs.mse(12)) * theirs.df_resid / theirs.nobs
    np.testing.assert_allclose(column(ours, "std_error") ** 2, variances)


def test_the_vecm_forecast_of_statsmodels(rates):
    theirs = VECM(rates.to_numpy(), k_ar_diff=2, deterministic="co").fit().predict(12, alpha=0.1)
    ours = portcore.fit(rates, "VECM(2)").forecast(12, 0.9)
    np.testing.assert_allclose([column(ours, name) for name in ("mean", "lower", "upper")], theirs, rtol=1e-6)
    f = portcore.forecast(rates, 12, "VECM(2)", replicates=99)
    np.testing.assert_allclose(column(f.table, "forecast"), theirs[0], rtol=1e-6)
    assert f.table.index[0] == pd.Timestamp("1991-03-01") and f.risk is None


def test_the_error_in_the_estimates_widens_a_var_as_a_regressions_formula_says():
    y = np.random.default_rng(0).standard_normal((60, 3))
    fit = portcore.fit(y, "VAR(2)")
    refitted = fit.replicate(fit.resampled_shocks(np.random.default_rng(0), 100)).estimates
    plain, wider = (fit.futures(Simulation(1, each)).paths.var(axis=0)[0] for each in (None, refitted))
    # A t law on 58 − 7 degrees of freedom, with the leverage of the last values.
    x, last = np.c_[np.ones(58), y[1:-1], y[:-2]], np.r_[1, y[-1], y[-2]]
    assert np.mean(wider / plain) == pytest.approx(58 / 49 * (1 + last @ np.linalg.solve(x.T @ x, last)), rel=0.08)


def test_a_threshold_forecast_is_that_of_a_plain_simulation(rates):
    fit, rng = portcore.fit(rates, "TVECM(1)"), np.random.default_rng(0)
    lower, upper = fit.params.iloc[:16].to_numpy().reshape(2, 2, 4).swapaxes(0, 1)
    before, y = (np.tile(rates.iloc[row], (100_000, 1)) for row in (-2, -1))
    for _ in range(12):
        w = y @ [1, -fit.params["beta"]]
        x = np.c_[np.ones(len(y)), w, y - before]
        change = np.where(w[:, None] > fit.params["threshold"], x @ upper.T, x @ lower.T)
        before, y = y, y + change + rng.multivariate_normal([0, 0], np.cov(fit.residuals.T, ddof=0), len(y))
    ours = fit.forecast(12)
    np.testing.assert_allclose(column(ours, "mean")[-1], y.mean(axis=0), atol=0.04)
    np.testing.assert_allclose(column(ours, "upper")[-1], np.quantile(y, 0.975, axis=0), atol=0.15)
    table = portcore.forecast(rates, 12, "TVECM(1)", replicates=39).table
    np.testing.assert_allclose(column(table, "upper_95")[-1], np.quantile(y, 0.975, axis=0), rtol=0.1)


def test_tomorrows_portfolio_has_the_variances_and_the_correlation_that_dcc_gives():
    y = pd.DataFrame(dcc_returns(np.random.default_rng(1), 1500)[0], columns=["a", "b"])
    y.iloc[-3:] = [[3, -3], [-3, 3], [3, -3]]  # which takes the correlation far from its usual level
    fit, w = portcore.fit(y, "VAR(0)-DCC-t"), np.array([0.7, 0.3])
    p, u = fit.params, (fit.residuals / fit.volatility).to_numpy()
    q = target = u.T @ u / len(u)
    for each in u:
        q = (1 - p["a"] - p["b"]) * target + p["a"] * np.outer(each, each) + p["b"] * q
    omega, alpha, beta = (p.filter(like=name).to_numpy() for name in ("omega", "alpha", "beta"))
    h = (omega + alpha * fit.residuals.iloc[-1] ** 2 + beta * fit.volatility.iloc[-1] ** 2).to_numpy()
    scaled = w * np.sqrt(h / np.diag(q))
    volatility = np.sqrt(scaled @ q @ scaled)
    futures = fit.futures(Simulation(1))
    np.testing.assert_allclose(futures.volatility[0], np.sqrt(h), rtol=1e-4)
    loss = stats.t(p["nu"], -w @ p.filter(like="const"), volatility * np.sqrt(1 - 2 / p["nu"])).ppf(0.99)
    assert np.quantile(-futures.paths[:, 0] @ w, 0.99) == pytest.approx(loss, rel=0.03)
    f = portcore.forecast(100 * np.exp(y.cumsum() / 100).add_suffix(" close"), 1, "VAR(0)-DCC-t", [7, 3], replicates=59)
    assert f.risk["volatility"][0] == pytest.approx(volatility, rel=0.08)
    assert pickle.loads(pickle.dumps(f)).weights.tolist() == [0.7, 0.3]


def test_intervals_cover_simulated_dcc():
    rng, ranks = np.random.default_rng(2), []
    for y in dcc_returns(rng, 805, 150):
        sums = portcore.fit(y[:-5], "VAR(0)-DCC-t").futures(Simulation(5)).paths.cumsum(axis=1)
        # Each series, a long portfolio and a spread, after one step and after five.
        holdings = np.array([[1, 0], [0, 1], [1, 1], [1, -1]]).T
        ranks.append((sums @ holdings < y[-5:].cumsum(axis=0) @ holdings).mean(axis=0)[[0, -1]])
    distance = np.abs(np.array(ranks) - 0.5)
    assert np.mean(distance < 0.475) == pytest.approx(0.95, abs=0.03)
    np.testing.assert_allclose(np.mean(distance < 0.4, axis=0), 0.8, atol=0.1)


def test_the_command_finds_a_model_and_gives_a_portfolios_risk(tmp_path, capsys):
    prices = 100 * np.exp(dcc_returns(np.random.default_rng(3), 900)[0].cumsum(axis=0) / 100)
    dates = pd.bdate_range("2020", periods=900, name="Date")
    pd.DataFrame(prices, dates, ["A close", "B close"]).to_csv(tmp_path / "two.csv")
    flags = ["--column", "A close", "--column", "B close", "--weights", "0.6,0.4", "--replicates", "39"]
    main(["forecast", str(tmp_path / "two.csv"), *flags])
    said = capsys.readouterr().out
    assert "CC" in said and "the portfolio's 1% value at risk" in said and "60% A close, 40% B close" in said


def test_too_many_steps_for_several_series_get_a_message():
    with pytest.raises(portcore.PortcoreError, match="666 steps at most"):
        portcore.fit(np.random.default_rng(0).standard_normal((60, 3)), "VAR(1)").forecast(700)

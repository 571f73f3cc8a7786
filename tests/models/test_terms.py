"""Terms, regressors in the variance and chosen lags, against statsmodels and plain versions."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

import portcore
from portcore.models import families
from portcore.models.observations import observations
from portcore.models.specs.parsing import parse
from portcore.models.terms.outlier import Outlier
from portcore.studies.designs import DESIGNS

RNG = np.random.default_rng(5)
MONTHLY = pd.Series(RNG.standard_normal(120), pd.date_range("1990", periods=120, freq="ME"))


@pytest.mark.parametrize(
    ("text", "spec"),
    [
        ("ARIMA(0,1,1)(0,1,1)[12] + Outlier(1955-04)", "ARIMA(0,1,1)(0,1,1)[12]+outlier(1955-04)"),
        ("constant shift(1899)", "constant+shift(1899)"),
        ("shift(1899)", "constant+shift(1899)"),
        ("garch(1,1)+shift(2020-03-02T09:30, variance)-t", "GARCH(1,1)-t+shift(2020-03-02T09:30,variance)"),
        ("ARIMA(1,0,1)+fourier(365.25,3)+seasons(7)", "ARIMA(1,0,1)+fourier(365.25,3)+seasons(7)"),
        ("AR([6,1,3])", "AR([1,3,6])"),
        ("ARMA([1,2],1)", "ARMA(2,1)"),
        ("ARIMA([2],1,0)", "ARIMA([2],1,0)"),
    ],
)
def test_spelling(text, spec):
    assert str(parse(text)) == str(parse(spec)) == spec


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("constant+outlier(1955-13)", "written like"),
        ("constant+outlier(1995)", "stands for 12 values"),
        ("constant+outlier(1955-04)", "run from 1990-01-31"),
        ("constant+shift(1980)", "too few values before"),
        ("constant+shift(40)", "needs one, as in shift.1995-01"),
        ("constant+seasons(100)", "use fourier"),
        ("constant+fourier(12,7)", "half the period"),
        ("constant+fourier(365.25,1)", "whole cycle"),
        ("AR([1,1])", "distinct"),
        ("ARIMA(0,0,0)(0,1,0)[12]+seasons(12)", "once differenced"),
        ("GARCH(1,1)-M+shift(1995,variance)", "Leave out the -M"),
    ],
)
def test_mistakes_are_named(model, words):
    with pytest.raises(portcore.PortcoreError, match=words):
        portcore.fit(MONTHLY, model)


def test_terms_of_the_mean_are_regressors_and_go_on_into_the_future():
    dates = pd.date_range("1990", periods=126, freq="ME")
    angle = 2 * np.pi * np.arange(126) / 30.5
    columns = [np.ones(126), dates == "1993-04-30", dates >= "1996", np.cos(angle), np.sin(angle)]
    x = np.column_stack([*columns, *(dates.month == month for month in range(2, 13))])
    theirs = sm.OLS(MONTHLY.to_numpy(), x[:120]).fit()
    ours = portcore.fit(MONTHLY, "constant+outlier(1993-04)+shift(1996)+fourier(30.5,1)+seasons(12)")
    np.testing.assert_allclose(ours.params[:-1], theirs.params, atol=1e-6)
    np.testing.assert_allclose(ours.forecast(6)["mean"], theirs.predict(x[120:]), atol=1e-6)


def test_weekday_dummies_follow_the_dates_across_holidays():
    y = portcore.load("sp500")["2010":]
    by_day = y.groupby(y.index.day_name())
    means = portcore.fit(y, "constant+seasons(5)").params
    assert means["season[Friday]"] == pytest.approx(by_day.mean()["Friday"] - by_day.mean()["Monday"], abs=1e-6)
    variances, squares = portcore.fit(y, "zero+seasons(5,variance)").params, (y**2).groupby(y.index.day_name()).mean()
    assert variances["variance[Friday]"] == pytest.approx(np.log(squares["Friday"] / squares["Monday"]), abs=1e-5)


def test_chosen_lags():
    y = lfilter([1], [1, -0.4, 0, -0.2, 0, 0, 0.2], RNG.standard_normal(500))
    exact, theirs = portcore.fit(y, "ARIMA([1,3,6],0,0)"), ARIMA(y, order=([1, 3, 6], 0, 0)).fit()
    assert exact.loglik == pytest.approx(theirs.llf, abs=1e-3)
    conditional = portcore.fit(y, "AR([1,3,6])").params
    assert list(conditional.index[1:4]) == ["ar[1]", "ar[3]", "ar[6]"]
    np.testing.assert_allclose(conditional[:4], sm.tsa.AutoReg(y, [1, 3, 6]).fit().params, atol=1e-6)


@pytest.mark.parametrize("model", ["AR(1)-GJR(1,1)-t", "EGARCH(1,1)", "ARIMA(0,0,1)"])
def test_a_regressor_of_the_variance_is_a_factor_at_its_maximum(model):
    x = (np.arange(1500) % 20 == 0).astype(float)
    y = DESIGNS["garch"].series(1500, seed=3)["y"].to_numpy() * (1 + 2 * x)
    fit = families.fit(observations(y, variance_exog=x), model)
    assert fit.params["variance[x]"] == pytest.approx(np.log(9), abs=0.45)
    steps = 1e-5 * np.eye(len(fit.theta))
    away = fit.theta + 0.002
    slopes = [(fit.likelihood.at(away + s).loglik[0] - fit.likelihood.at(away - s).loglik[0]) / 2e-5 for s in steps]
    np.testing.assert_allclose(fit.likelihood.at(away).scores[0].sum(axis=1), slopes, rtol=2e-3, atol=2e-2)
    simulated = fit.simulate(np.ascontiguousarray(fit.law_shocks(np.random.default_rng(0), 50)))[:, 0]
    ratio = np.mean(simulated[:, x > 0] ** 2) / np.mean(simulated[:, x == 0] ** 2)
    assert np.log(ratio) == pytest.approx(fit.params["variance[x]"], abs=0.2)
    volatility = fit.forecast(2, variance_exog=[0, 1])["volatility"]
    assert 2 * np.log(volatility[2] / volatility[1]) == pytest.approx(fit.params["variance[x]"], abs=0.25)


def test_dates_of_events_mark_the_next_trading_day():
    y = portcore.load("sp500")["2018":]
    data = observations(y, variance_exog=["2018-02-03", "2018-06-05", "2030-01-01"])
    assert list(y.index[data.variance_exog[:, 0] > 0].strftime("%F")) == ["2018-02-05", "2018-06-05"]


@pytest.mark.parametrize("freq", ["YE", "QS", "ME", "W", "B", "h", "s", None])
def test_a_term_written_for_a_row_finds_that_row(freq):
    index = freq and pd.date_range("1950", periods=40, freq=freq, tz="Europe/Paris")
    data = observations(pd.Series(RNG.standard_normal(40), index))
    for row in (0, 17, 39):
        (term,) = parse(f"constant+{Outlier.at(data, row)}").terms
        assert list(np.flatnonzero(term.columns(data)[str(term)])) == [row]

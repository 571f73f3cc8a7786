"""Missing values stay on the calendar. R's values are from `arima` and `forecast::Arima`."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

import portcore

AIRLINE = "ARIMA(0,1,1)(0,1,1)[12]"


@pytest.fixture(scope="module")
def airline():
    return portcore.load("airline")


def blanked(y, rows):
    return y.mask(np.isin(np.arange(len(y)), rows))


@pytest.mark.parametrize("missing", ["absent date", "NaN", "NaN without dates", "period"])
def test_a_missing_month_gives_the_estimates_of_r(airline, missing):
    y = blanked(airline, [75])
    forms = {
        "absent date": y.dropna(),
        "NaN": y,
        "NaN without dates": y.to_numpy(),
        "period": y.dropna().to_period("M"),
    }
    report = portcore.check(forms[missing], AIRLINE, 20, ["ljung_box"], replicates=199, period=12)
    assert report.fits[AIRLINE].params["sma[1]"] == pytest.approx(-0.558, abs=1e-3)
    assert report.table["p_asymptotic"].iloc[-1] == pytest.approx(0.59, abs=0.1)
    assert not report.verdicts["rejected"].any()
    assert "1 missing value" in report.verdicts["warnings"].iloc[0]


@pytest.mark.parametrize(
    ("model", "estimates", "loglik"),
    [(AIRLINE, [-0.3844, -0.5409], 222.07), ("ARIMA(2,1,0)(1,1,0)[12]", [-0.3656, -0.1155, -0.4780], 218.95)],
)
def test_gaps_among_the_values_that_differencing_uses_up(airline, model, estimates, loglik):
    fit = portcore.fit(blanked(airline, [2, 5, 14, 15, 40, 41, 42, 100, 130, 142]), model)
    assert list(fit.params[:-1]) == pytest.approx(estimates, abs=1e-3)
    assert fit.loglik == pytest.approx(loglik, abs=0.01)
    # March is first seen in the third year, and April of the second is the first value that can be predicted.
    assert pd.Timestamp("1951-03") not in fit.residuals.index
    assert fit.residuals.index[0] == pd.Timestamp("1950-02")


def test_forecasts_keep_their_months(airline):
    forecast = portcore.fit(airline.drop(pd.Timestamp("1960-06")), AIRLINE).forecast(6)
    assert np.exp(forecast["mean"]).round().tolist() == [450, 426, 479, 492, 509, 586]


@given(st.sets(st.integers(1, 78), min_size=1, max_size=20), st.integers(0, 99))
def test_the_likelihood_and_the_residuals_are_those_of_statsmodels(rows, seed):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal(80)
    y = blanked(pd.Series(3 + x + lfilter([1, 0.4], [1, -0.5], rng.standard_normal(80))), list(rows))
    ours = portcore.fit(y, "ARIMA(1,0,1)", x)
    theirs = ARIMA(y, x, order=(1, 0, 1)).filter(ours.params.to_numpy())
    assert ours.loglik == pytest.approx(theirs.llf, abs=1e-5)
    np.testing.assert_allclose(ours.residuals, theirs.resid.dropna(), atol=1e-5)


def test_correlations_pair_values_by_their_distance_in_time():
    y = blanked(pd.Series(np.random.default_rng(0).standard_normal(200)), range(3, 195, 7))
    centred = (y - y.mean()).fillna(0).to_numpy()
    r = np.array([centred[k:] @ centred[:-k] for k in range(1, 6)]) / (centred @ centred)
    table = portcore.check(y, "constant", 5, ["box_pierce"], "asymptotic").table
    assert list(table["statistic"]) == pytest.approx(200 * np.cumsum(r**2))


def test_the_bootstrap_keeps_the_gaps(airline):
    fit = portcore.fit(blanked(airline, [30, 75]), AIRLINE)
    paths = fit.simulate(np.ascontiguousarray(fit.resampled_shocks(np.random.default_rng(0), 1)))
    levels = blanked(pd.Series(fit.in_data_units(paths)[0, 0]), [30, 75])
    np.testing.assert_allclose(fit.refit(paths).z[0, 0], portcore.fit(levels, AIRLINE).std_residuals, atol=0.02)


@pytest.mark.parametrize(("model", "words"), [("GARCH(1,1)", "as neighbours"), (f"{AIRLINE}-ARCH(1)", "are filled")])
def test_a_model_that_cannot_carry_gaps_says_what_it_did(airline, model, words):
    report = portcore.check(blanked(airline, [75, 90]), model, method="asymptotic")
    assert all(said in report.verdicts["warnings"].iloc[0] for said in ("2 missing values (1955-04-01", words))
    if "ARIMA" in model:
        assert report.fits[model].params["sma[1]"] == pytest.approx(
            portcore.fit(airline, model).params["sma[1]"], abs=0.1
        )


def test_holidays_are_not_gaps():
    y = portcore.load("sp500")["2017":]
    with_holidays = y.reindex(pd.bdate_range(y.index[0], y.index[-1]))
    reports = [portcore.check(each, "AR(1)", method="asymptotic") for each in (y, with_holidays)]
    pd.testing.assert_frame_equal(reports[0].table, reports[1].table)
    assert "missing" not in reports[1].verdicts["warnings"].iloc[0]


def test_missing_start_up_residuals_count_among_those_dropped():
    e = np.random.default_rng(1).standard_normal(100)
    assert portcore.fit(np.r_[[np.nan] * 3, e], "residuals(burn=5)").nobs == 98


def test_random_weights_still_serve_an_autoregression_with_gaps():
    y = pd.Series(lfilter([1], [1, -0.5, -0.35], np.random.default_rng(2).standard_normal(400)))
    p = portcore.check(blanked(y, [50, 200]), ["AR(1)", "AR(2)"], 6, ["ljung_box"], "rwb").p_values(6).iloc[0]
    assert p["AR(1)"] < 0.01 < p["AR(2)"]


def test_a_forecast_says_that_it_starts_before_missing_last_values(airline):
    fitted = portcore.fit(blanked(airline, [142, 143]), AIRLINE)
    with pytest.warns(portcore.PortcoreWarning, match="ends in 2 missing values.*1960-10-01"):
        table = fitted.forecast(3)
    assert table.equals(portcore.fit(airline[:-2], AIRLINE).forecast(3))

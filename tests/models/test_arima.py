"""ARIMA, regressors and residuals alone, against R and statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.diagnostic import acorr_breusch_godfrey

import portcore
from portcore.data.samples import sample
from portcore.errors import DataError, FitError
from portcore.studies.designs import DESIGNS

AIRLINE, SEASONAL = np.log(sample("airline").column()), "ARIMA(0,1,1)(0,1,1)[12]"
NOISE = pd.Series(
    np.random.default_rng(0).standard_normal(200), pd.date_range("2000", periods=200, freq="MS"), name="y"
)


def ljung_box(y, model, lag):
    return portcore.check(y, [model], lag, ["ljung_box"], "asymptotic").table.iloc[-1]


def test_the_airline_model_of_r():
    fit = portcore.fit(AIRLINE, SEASONAL)
    assert dict(fit.params) == pytest.approx({"ma[1]": -0.40183, "sma[1]": -0.55694, "sigma2": 0.001348}, rel=5e-4)
    assert fit.loglik == pytest.approx(244.70, abs=0.01)
    assert list(ljung_box(AIRLINE, SEASONAL, 24)[["statistic", "df"]]) == pytest.approx([23.92, 22], abs=0.01)
    assert ljung_box(AIRLINE, "ARIMA(0,1,0)(0,1,0)[12]", 24)["statistic"] == pytest.approx(74.27, abs=0.01)


def test_lake_huron_of_r():
    y, model = sample("lake-huron").column(), "ARIMA(2,0,0, trend=1)"
    level, slope, *ar, _ = (fit := portcore.fit(y, model)).params
    assert [*ar, slope] == pytest.approx([1.0048, -0.2913, -0.02157], rel=5e-4)
    assert (level + (1920 - 1874) * slope, fit.loglik) == pytest.approx((579.099, -101.198), abs=1e-3)
    assert list(ljung_box(y, model, 10)[["statistic", "df"]]) == pytest.approx([3.93, 8], abs=0.01)


@settings(max_examples=15)
@given(st.tuples(*[st.integers(0, 2)] * 2), st.tuples(*[st.integers(0, 1)] * 4), st.integers(0, 1000))
def test_the_exact_likelihood_equals_the_kalman_filters(orders, flags, seed):
    (p, q), (d, sp, sd, sq) = orders, flags
    x = np.random.default_rng(seed).standard_normal(150)
    y = DESIGNS["mahdi-a5"].series(150, seed=seed)["y"].to_numpy() + x
    fit = portcore.fit(y := y.cumsum() if d else y, f"ARIMA({p},{d},{q}, const=0)({sp},{sd},{sq})[4]", exog=x)
    theirs = sm.tsa.SARIMAX(y, x, order=(p, d, q), seasonal_order=(sp, sd, sq, 4), simple_differencing=True)
    params = [
        v for kind in ("x", "ar", "ma", "sar", "sma", "sigma") for k, v in fit.params.items() if k.startswith(kind)
    ]
    assert fit.loglik == pytest.approx(theirs.loglike(np.array(params)), abs=1e-4)


def test_differencing_drops_the_constant_unless_a_drift_is_asked_for():
    assert list(portcore.fit(AIRLINE, "ARIMA(0,1,0)").params.index) == ["sigma2"]
    assert portcore.fit(AIRLINE, "ARIMA(0,1,0, trend=1)").params["drift"] == pytest.approx(AIRLINE.diff().mean())
    yearly = portcore.fit(AIRLINE, "ARIMA(0,0,0, trend=1)(0,1,0)[12]").params["drift"]
    assert yearly == pytest.approx(AIRLINE.diff(12).mean() / 12)


def test_suggestions_lead_from_nothing_to_a_seasonal_model_that_passes():
    model, path = "constant", []
    while model:
        path.append(model)
        model = (row := portcore.check(AIRLINE, [model], 1, ["q21"], replicates=199).verdicts.iloc[0])["next_model"]
    assert path[1] == "ARIMA(0,1,0)"
    assert ",1,1)[12]" in path[-1]
    assert row["fault"] in ("", "instability")


def test_likelihoods_are_compared_on_the_same_values_and_differences(returns):
    verdicts = portcore.check(returns, ["ARCH(1)", "AR(3)-ARCH(1)", "ARIMA(0,1,1)"], method="asymptotic").verdicts
    fit = portcore.fit(returns, "ARCH(1)")
    loglik = stats.norm.logpdf(fit.residuals, scale=fit.volatility)[3:].sum()
    assert verdicts.loc["ARCH(1)", "bic"] == pytest.approx(3 * np.log(len(returns) - 3) - 2 * loglik)
    assert list(verdicts["differencing"]) == ["", "", "d=1"]


def test_breusch_godfrey_equals_statsmodels():
    x = np.random.default_rng(1).standard_normal((200, 2))
    y = DESIGNS["mahdi-a5"].series(200)["y"] + x[:, 0]
    table = portcore.check(y, ["constant"], 7, ["breusch_godfrey"], "asymptotic", exog=x).table
    theirs = [acorr_breusch_godfrey(sm.OLS(y, sm.add_constant(x)).fit(), lag)[:2] for lag in range(1, 8)]
    np.testing.assert_allclose(table[["statistic", "p_value"]], theirs, rtol=1e-6)


def test_regressors_are_aligned_by_date_and_held_in_the_bootstrap():
    x = pd.Series(
        np.random.default_rng(1).standard_normal(300), pd.date_range("1995", periods=300, freq="MS"), name="omega"
    )
    y = 5 + 3 * x[NOISE.index] + NOISE
    fit = portcore.fit(y, "AR(1)-ARCH(1)", exog=x[::-1])
    assert fit.params["x[omega]"] == pytest.approx(3, abs=0.2)
    path = fit.in_data_units(fit.simulate(np.zeros((1, 1, fit.burn_in + fit.nobs))))[0, 0]
    assert np.corrcoef(path, x[NOISE.index])[0, 1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("exog", "error", "message"),
    [
        (np.ones(200), FitError, "'x' is constant"),
        (pd.DataFrame({"a": NOISE**2, "b": 2 * NOISE**2, "c": NOISE**3}), FitError, "'a' and 'b' repeat"),
        (NOISE[5:].rename("late") ** 2, DataError, "'late' has 5 missing values, the first at 2000-01-01"),
        (np.arange(150.0), DataError, "150 rows for its 200"),
        (["a"] * 200, DataError, "regressors must be real"),
        (NOISE, FitError, "exactly"),
    ],
)
def test_bad_regressors_get_a_message(exog, error, message):
    with pytest.raises(error, match=message):
        portcore.fit(NOISE, "constant", exog=exog)


def test_start_up_values_are_pointed_out_and_can_be_dropped():
    given = sm.tsa.SARIMAX(AIRLINE.to_numpy(), order=(0, 1, 0), seasonal_order=(0, 1, 0, 12)).fit(disp=0).resid
    with pytest.warns(portcore.PortcoreWarning, match=r"residuals\(burn=13\)"):
        portcore.check(given, "residuals", replicates=19)
    row = ljung_box(given, "residuals(fitted=2, burn=13)", 24)
    assert list(row[["statistic", "df"]]) == pytest.approx([74.27, 22], abs=0.01)


@pytest.mark.parametrize("columns", [1, 3])
def test_bias_is_found_and_nothing_else_is_blamed(columns):
    report = portcore.check(np.random.default_rng(2).standard_normal((200, columns)) + 3, "residuals", replicates=199)
    assert list(report.verdicts.iloc[0][["p_value", "fault", "severity"]]) == [0.005, "bias", "large"]
    assert report.findings["size"][1:].max() < 0.3
    assert "Permutation" in report.to_text()


def test_independent_noise_gives_uniform_verdicts():
    noise = np.random.default_rng(3).chisquare(4, (200, 100)) - 4
    p = [
        portcore.check(y, "residuals", 1, "q21", replicates=99, seed=s).verdicts["p_value"].iloc[0]
        for s, y in enumerate(noise)
    ]
    assert stats.kstest(np.array(p) - 0.005, "uniform").pvalue > 0.001


@pytest.mark.parametrize(
    "y",
    [
        np.ma.masked_greater(NOISE.to_numpy(), 1.9),
        NOISE.astype("Float64").mask(NOISE > 1.9),
        NOISE.astype("Float64").mask(NOISE > 1.9).to_frame(),
        [*NOISE, pd.NA],
    ],
)
def test_masked_values_count_as_missing(y):
    fit = portcore.fit(y, "constant")
    assert fit.nobs < len(y)
    assert np.abs(fit.residuals).max() < 10


def test_newest_first_is_warned_of():
    with pytest.warns(portcore.PortcoreWarning, match="newest first"):
        portcore.fit(NOISE[::-1], "constant")

"""A fitted model is tested as it is, or refused. Each case gives the result, and the residuals that its user tests."""

import itertools
from importlib.metadata import version
from types import SimpleNamespace

import arch.univariate
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch import arch_model
from arch.univariate import ARX, GARCH, HARX, ARCHInMean, EWMAVariance
from scipy.signal import lfilter
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.api import ARIMA, SARIMAX, VAR, VECM, AutoReg

import portcore
from portcore.data.samples import sample
from portcore.errors import SpecError
from portcore.studies.designs import DESIGNS

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels")
AIRLINE = np.log(sample("airline").column().to_numpy())
X = np.random.default_rng(0).standard_normal((1043, 2))


def arch_fit(y, **options):
    return arch_model(y, **options).fit(disp="off")


def checked_as_it_is(result, z, model=None):
    report = portcore.check(result, max_lag=8, tests=["ljung_box"], replicates=29)
    z = np.asarray(z)
    np.testing.assert_allclose(report.table["statistic"], acorr_ljungbox(z[np.isfinite(z)], 8)["lb_stat"], rtol=1e-5)
    assert model in (None, report.verdicts.index[0])
    assert report.verdicts["replicates"].iloc[0] > 25
    return report


ARCH = {
    "GARCH(1,1)": arch_fit,
    "AR(2)-GJR(1,1)-t": lambda y: arch_fit(y, mean="AR", lags=2, o=1, dist="t"),
    "constant(const=0)-ARCH(1)": lambda y: arch_fit(y / 1000, mean="Zero", vol="ARCH", rescale=True),
    "AR(1)-GARCH(1,1)": lambda y: arch_fit(y.to_numpy(), mean="AR", lags=1, hold_back=30),
    "GARCH(1,1)-skewt": lambda y: arch_fit(y.to_frame(), dist="skewt"),
    "GARCH(1,1)-ged": lambda y: arch_model(y, dist="ged").fit(disp="off", first_obs=100, last_obs=900),
    "EGARCH(1,1, o=0)": lambda y: arch_fit(y, vol="EGARCH"),
    "APARCH(1,1)": lambda y: arch_fit(y, vol="APARCH", o=1),
    "FIGARCH(1,1)": lambda y: arch_fit(y, vol="FIGARCH"),
    "GJR(1,1, power=1)": lambda y: arch_fit(y, o=1, power=1.0),
    "HAR(1,5,22)-GARCH(1,1)": lambda y: arch_fit(y, mean="HAR", lags=[1, 5, 22]),
    "HAR(1,5)": lambda y: HARX(y, lags=[1, 5], use_rotated=True).fit(disp="off"),
    "ARX(1)-GARCH(1,1)": lambda y: arch_fit(y + X[:, 0], mean="ARX", lags=1, x=X),
    "ARCH(1)": lambda y: arch_fit(y + X[:, 0], mean="LS", x=X, vol="ARCH"),
    "EWMA(0.94)": lambda y: ARX(y, volatility=EWMAVariance()).fit(disp="off"),
    "EWMA(fit)": lambda y: ARX(y, volatility=EWMAVariance(None)).fit(disp="off"),
    "GARCH(1,1)-M": lambda y: ARCHInMean(y, volatility=GARCH()).fit(disp="off"),
    "AR(1)-GARCH(1,1)-M(power=0)": lambda y: ARCHInMean(y, lags=1, volatility=GARCH(), form="log").fit(disp="off"),
}


@pytest.mark.parametrize("model", ARCH)
def test_arch(returns, model):
    result = ARCH[model](returns)
    if "-M" in model and int(version("arch").split(".")[0]) < 9:
        with pytest.raises(portcore.PortcoreError, match="leave out its in-mean term"):
            portcore.check(result)
        return
    report = checked_as_it_is(result, result.std_resid, model)
    assert "below the optimum" not in report.verdicts["warnings"].iloc[0]
    assert model in report.to_html()


@pytest.mark.parametrize(
    ("order", "season", "trend", "with_x"),
    [
        *itertools.product([(1, 0, 1), (1, 1, 0)], [(0, 0, 0, 0), (1, 0, 0, 4)], ["n", "t"], [False, True]),
        ((2, 0, 0), (0, 0, 0, 0), "ct", False),
        ((0, 1, 1), (0, 1, 1, 4), "n", True),
    ],
)
@pytest.mark.parametrize("kind", [ARIMA, SARIMAX])
def test_arima_over_its_options(kind, order, season, trend, with_x):
    y = DESIGNS["mahdi-a5"].series(300)["y"].to_numpy()
    y = (y.cumsum() if order[1] else y) + with_x * X[:300, 0]
    trend = "c" if trend == "t" and kind is SARIMAX else trend
    model = kind(y, X[:300, :1] if with_x else None, order=order, seasonal_order=season, trend=trend)
    result = model.fit() if kind is ARIMA else model.fit(disp=0, maxiter=500)
    report = checked_as_it_is(result, result.standardized_forecasts_error[0, result.loglikelihood_burn :])
    assert "below the optimum" not in report.verdicts["warnings"].iloc[0]
    assert len(next(iter(report.fits.values())).data.exog_names) == with_x


@pytest.mark.parametrize(
    "options", [{}, {"simple_differencing": True}, {"concentrate_scale": True}, {"enforce_invertibility": False}]
)
def test_the_airline_model_over_sarimaxs_options(options):
    result = SARIMAX(AIRLINE, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12), **options).fit(disp=0)
    z = result.standardized_forecasts_error[0, result.loglikelihood_burn :]
    (fit,) = checked_as_it_is(result, z, "ARIMA(0,1,1)(0,1,1)[12]").fits.values()
    assert len(fit.data.values) == 144


def test_the_likelihoods_burn_in_is_left_out():
    y = 50_000 + 100 * DESIGNS["mahdi-a5"].series(200)["y"].to_numpy().cumsum()
    result = SARIMAX(y, order=(1, 1, 1), enforce_stationarity=False).fit(disp=0)
    statistic = portcore.check(result, max_lag=8, tests=["ljung_box"], replicates=29).table["statistic"]
    np.testing.assert_allclose(statistic, result.test_serial_correlation("ljungbox")[0, 0, :8], rtol=1e-6)


def test_labels(returns):
    y = returns.to_numpy()
    for model, result in {
        "ARMA(1,1)": ARIMA(y, order=(1, 0, 1)).fit(),
        "AR(1)": SARIMAX(y, trend="c").fit(disp=0),
        "ARIMA(1,1,0)": ARIMA(y.cumsum(), order=(1, 1, 0)).fit(),
    }.items():
        assert list(portcore.check(result, method="rwb", replicates=49).verdicts.index) == [model]


@pytest.mark.parametrize(
    "options",
    [{}, {"hold_back": 8}, {"trend": "n"}, {"trend": "ct"}, {"seasonal": True, "period": 4}, {"exog": X}],
    ids=str,
)
def test_autoreg(returns, options):
    result = AutoReg(returns.to_numpy(), 3, **options).fit()
    assert checked_as_it_is(result, result.resid).verdicts["warnings"].iloc[0].count("below the optimum") == 0


@pytest.mark.parametrize("x", [X, sm.add_constant(X), pd.DataFrame(X).assign(one=1.0)])
def test_least_squares(returns, x):
    result = sm.OLS(returns.to_numpy() + X[:, 0], x).fit()
    checked_as_it_is(result, result.resid)


def test_parameters_from_other_data_are_held():
    old, new = (DESIGNS["mahdi-a1"].series(400, value=phi, seed=1)["y"].to_numpy() for phi in (0.1, 0.6))
    result = AutoReg(old, 1).fit().apply(new)
    row = checked_as_it_is(result, result.resid).verdicts.iloc[0]
    assert (row["rejected"], row["fault"]) == (True, "mean dynamics")
    assert "without refitting" in row["warnings"]


def test_a_fit_that_is_stuck_says_how_far_from_the_optimum(returns):
    model = arch_model(returns)
    stuck = model.fit(disp="off", starting_values=[0.1, 0.1, 0.08, 0.9], options={"maxiter": 1}, show_warning=False)
    gap = arch_model(returns).fit(disp="off").loglikelihood - stuck.loglikelihood
    said = checked_as_it_is(stuck, stuck.std_resid).verdicts["warnings"].iloc[0]
    assert float(said.split("parameters are ")[1].split()[0]) == pytest.approx(gap, abs=0.2)


def test_rescaled_residuals_come_back_in_the_datas_units(returns):
    fit = next(iter(portcore.check(arch_fit(returns / 1000, rescale=True), method="asymptotic").fits.values()))
    assert fit.residuals.std() == pytest.approx(returns.std() / 1000, rel=1e-6)
    assert fit.volatility.mean() == pytest.approx(returns.std() / 1000, rel=0.2)


def stand_in(module, name, **attributes):
    return type(name, (SimpleNamespace,), {"__module__": module})(**attributes)


def test_pmdarima_and_statsforecast_by_the_shape_of_their_results():
    result = SARIMAX(AIRLINE, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).fit(disp=0)
    z = result.standardized_forecasts_error[0]
    checked_as_it_is(stand_in("pmdarima.arima.arima", "ARIMA", arima_res_=result), z[13:])
    fitted = {
        "arma": (0, 1, 0, 1, 12, 1, 1),
        "coef": {"ma1": result.params[0], "sma1": result.params[1]},
        "mask": [True, True],
        "x": AIRLINE,
        "residuals": z * np.sqrt(result.params[2]),
    }
    checked_as_it_is(stand_in("statsforecast.models", "AutoARIMA", model_=fitted), z[13:], "ARIMA(0,1,1)(0,1,1)[12]")
    with pytest.raises(SpecError, match="does not give its residuals"):
        portcore.check(stand_in("statsforecast.models", "ARIMA", model_=fitted | {"coef": {"ma1": 0.2, "sma1": -0.5}}))


def test_var_and_vecm(yields):
    var = VAR(yields.diff().dropna().to_numpy()).fit(2)
    row = portcore.check(var, max_lag=10, tests=["hosking"], method="asymptotic").table.iloc[-1]
    theirs = var.test_whiteness(10, adjusted=True)
    assert (row["statistic"], row["p_value"]) == pytest.approx((theirs.test_statistic, theirs.pvalue))
    vecm = VECM(yields.to_numpy(), k_ar_diff=1, deterministic="co").fit()
    row = portcore.check(vecm, max_lag=10, tests=["hosking"], method="asymptotic").table.iloc[-1]
    theirs = vecm.test_whiteness(10, adjusted=True)
    assert (row["statistic"], row["df"]) == pytest.approx((theirs.test_statistic, theirs.df))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda y: arch_fit(y, mean="AR", lags=[1, 3]), "gaps"),
        (lambda y: arch_fit(y, vol="HARCH", p=[1, 5]), "HARCH variance"),
        (lambda y: SARIMAX(y, measurement_error=True).fit(disp=0), "measurement error"),
        (lambda y: SARIMAX(y, X[:200], mle_regression=False).fit(disp=0), "among its states"),
        (lambda y: ARIMA(np.r_[y, np.nan, y], order=(1, 0, 0)).fit(), "missing values"),
        (lambda y: sm.WLS(y, X[:200], weights=1 + y**2).fit(), "WLS weights"),
        (lambda y: sm.tsa.SimpleExpSmoothing(y, initialization_method="estimated").fit(), "cannot be checked"),
        (lambda y: stand_in("prophet.forecaster", "Prophet", predict=None), "cannot be checked"),
        (arch_model, r"\.fit\(\)"),
    ],
)
def test_what_cannot_be_refitted_is_refused_with_the_way_out(returns, make, message):
    with pytest.raises(SpecError, match=rf"{message}.*'residuals"):
        portcore.check(make(returns.to_numpy()[:200]))


def test_sktime_by_the_shape_of_its_forecasters():
    result = SARIMAX(AIRLINE, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).fit(disp=0)
    z, module = result.standardized_forecasts_error[0, 13:], "sktime.forecasting.arima"
    inner = stand_in("pmdarima.arima.arima", "ARIMA", arima_res_=result)
    checked_as_it_is(stand_in(module, "ARIMA", is_fitted=True, _forecaster=inner), z)
    checked_as_it_is(
        stand_in(module, "SARIMAX", is_fitted=True, _forecaster=result.model, _fitted_forecaster=result), z
    )
    with pytest.raises(SpecError, match=r"This ARIMA cannot be checked.*\.fit\(\)"):
        portcore.check(stand_in(module, "ARIMA", is_fitted=False, _forecaster=None))


def test_a_local_optimum_is_tested_as_an_estimate():
    warned = 0
    for seed in range(12):
        y = lfilter([1], [1, 0, 0, 0, 0, -0.25], np.random.default_rng(seed).standard_normal(200))
        result = ARIMA(y, order=(2, 0, 2)).fit()
        if np.abs(result.model.score(result.params)).max() > 0.05:
            continue  # it stopped short, or at the edge of invertibility
        report = portcore.check(result, max_lag=10, tests=["ljung_box"], method="asymptotic")
        theirs = acorr_ljungbox(result.standardized_forecasts_error[0], [10], model_df=4)
        assert report.table["p_value"].iloc[-1] == pytest.approx(theirs["lb_pvalue"].iloc[0])
        assert "did not converge" not in report.verdicts["warnings"].iloc[0]
        warned += "another optimum" in report.verdicts["warnings"].iloc[0]
    assert warned


def advice(result):
    with pytest.raises(SpecError) as refusal:
        portcore.check(result)
    return str(refusal.value).split("its residuals: ")[-1].removesuffix(".")


def test_the_advice_on_a_refused_system_gives_statsmodels_own_test(yields):
    vecm = VECM(yields.to_numpy(), k_ar_diff=1, deterministic="cilo").fit()
    inside = VECM(yields.to_numpy(), exog_coint=np.arange(len(yields)) % 7, k_ar_diff=2).fit()
    for result, fitted in ((vecm, 6), (inside, 10)):
        assert advice(result) == f"portcore.check(result.resid, 'residuals(fitted={fitted})')"
        report = portcore.check(result.resid, f"residuals(fitted={fitted})", 10, ["hosking"], "asymptotic")
        assert report.table["df"].iloc[-1] == result.test_whiteness(10).df


def test_the_advice_on_a_refused_model_has_its_own_numbers(returns):
    gaps = SARIMAX(AIRLINE, order=([1, 3], 1, 1), seasonal_order=(0, 1, 0, 4)).fit(disp=0)
    assert advice(gaps) == "portcore.check(result.resid, 'residuals(fitted=3, burn=5)')"
    assert "(residuals, 'residuals(fitted=3, burn=5)')" in advice(stand_in("pmdarima", "ARIMA", arima_res_=gaps))
    assert "'residuals(fitted=2)'" in advice(AutoReg(returns.to_numpy(), [1, 4]).fit())
    assert "std_resid, 'residuals(fitted=2, burn=3)'" in advice(arch_fit(returns, mean="AR", lags=[1, 3]))


def test_the_advice_runs_as_written_though_the_held_back_residuals_are_missing(returns):
    result = arch_fit(returns, mean="AR", lags=[1, 3])
    call = advice(result).removesuffix(")") + ", 8, ['ljung_box'], 'asymptotic')"
    table = eval(call, {"portcore": portcore, "result": result}).table
    np.testing.assert_allclose(table["p_value"], acorr_ljungbox(result.std_resid[3:], 8, model_df=2)["lb_pvalue"])


@pytest.mark.parametrize("rescale", [False, True])
@pytest.mark.parametrize("backcast", [0.01, 500.0])
def test_a_users_backcast_is_no_failure_to_converge(returns, backcast, rescale):
    y = returns[:400] / (1000 if rescale else 1)
    result = arch_model(y, rescale=rescale).fit(disp="off", backcast=backcast)
    said = checked_as_it_is(result, result.std_resid).verdicts["warnings"].iloc[0]
    assert "optimum" not in said
    assert result.model._backcast == pytest.approx(backcast)


def test_a_rescaled_fit_has_the_likelihood_of_the_data(returns):
    y = returns / 1000
    report = portcore.check(y, [arch_fit(y, o=1, rescale=True), "GARCH(1,1)"], method="asymptotic")
    own = portcore.fit(y, "GJR(1,1)")
    assert report.fits["GJR(1,1)"].loglik == pytest.approx(own.loglik, abs=2)
    assert report.verdicts["bic"].idxmin() == "GJR(1,1)"


def test_two_fits_of_one_spec_stay_two(returns):
    fits = [arch_fit(returns), arch_model(returns).fix([0.0, 2.0, 0.3, 0.3])]
    report = portcore.check(returns, [*fits, "garch(1,1)"], replicates=29)
    assert list(report.verdicts.index) == ["GARCH(1,1) #2", "GARCH(1,1) #3", "GARCH(1,1)"]
    assert [fit.loglik for fit in report.fits.values()][:2] == pytest.approx([fit.loglikelihood for fit in fits])
    assert all("GARCH(1,1) #3" in text for text in (report.to_text(), report.to_html()))


@pytest.mark.skipif(not hasattr(arch.univariate, "MAMean"), reason="arch has it from version 9")
def test_the_advice_on_a_moving_average_counts_its_terms(returns):
    assert "'residuals(fitted=2)'" in advice(arch.univariate.MAMean(returns, lags=2).fit(disp="off"))


@pytest.mark.parametrize("season", [(0, 0, 0, 0), (0, 1, 1, 12)])
def test_an_exact_diffuse_start_gives_what_the_approximate_one_does(season):
    exact, usual = (
        SARIMAX(AIRLINE, order=(0, 1, 1), seasonal_order=season, use_exact_diffuse=each).fit(disp=0)
        for each in (True, False)
    )
    report = checked_as_it_is(exact, exact.standardized_forecasts_error[0, usual.loglikelihood_burn :])
    assert next(iter(report.fits.values())).loglik == pytest.approx(usual.llf, abs=0.05)
    assert "burn=1)" in advice(SARIMAX(AIRLINE, order=([2], 1, 0), use_exact_diffuse=True).fit(disp=0))


def test_a_result_without_its_data_is_refused():
    results = [sm.OLS(X[:, 0], X[:, 1]).fit(), AutoReg(X[:, 0], 1).fit(), SARIMAX(X[:, 0]).fit(disp=0)]
    for result in results:
        result.remove_data()
    for result in (*results, SARIMAX(X[:, 0]).fit(disp=0, low_memory=True)):
        with pytest.raises(SpecError, match="no longer has its data"):
            portcore.check(result)


def test_standard_errors_are_called_robust_only_if_they_are(returns):
    y = returns.to_numpy()
    for label, result in {
        "s.e. (opg)": SARIMAX(y).fit(disp=0),
        "s.e. (nonrobust)": sm.OLS(y, X[:, 0][: len(y)]).fit(),
        "s.e. (classic)": arch_model(y).fit(disp="off", cov_type="classic"),
        "robust s.e.": arch_fit(y),
    }.items():
        report = portcore.check(result, method="asymptotic")
        assert f" {label}\n" in repr(next(iter(report.fits.values())))
        assert ("Robust s.e." in report.to_html()) == (label == "robust s.e.")

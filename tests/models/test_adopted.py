import numpy as np
import pytest
import statsmodels.api as sm
from arch import arch_model
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.api import ARIMA, SARIMAX, VAR, VECM, AutoReg

import portcore
from portcore.errors import SpecError

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels")


def arch_fit(y, **options):
    return arch_model(y, **options).fit(disp="off")


CASES = {
    "GARCH(1,1)": lambda y: (r := arch_fit(y), r.std_resid),
    "AR(2)-GJR(1,1)-t": lambda y: (r := arch_fit(y, mean="AR", lags=2, o=1, dist="t"), r.std_resid),
    "constant(const=0)-ARCH(1)": lambda y: (
        r := arch_fit(y / 1000, mean="Zero", vol="ARCH", rescale=True),
        r.std_resid,
    ),
    "AR(1)-GARCH(1,1)": lambda y: (r := arch_fit(y.to_numpy(), mean="AR", lags=1, hold_back=30), r.std_resid),
    "ARMA(1,1)": lambda y: (r := ARIMA(y.to_numpy(), order=(1, 0, 1)).fit(), r.standardized_forecasts_error[0]),
    "MA(1, const=0)": lambda y: (
        r := ARIMA(y.cumsum().to_numpy(), order=(0, 1, 1)).fit(),
        r.standardized_forecasts_error[0, 1:],
    ),
    "AR(1)": lambda y: (r := SARIMAX(y.to_numpy(), trend="c").fit(disp=0), r.standardized_forecasts_error[0]),
    "AR(3)": lambda y: (r := AutoReg(y.to_numpy(), 3, hold_back=8).fit(), r.resid),
}


@pytest.mark.parametrize("model", CASES)
def test_the_users_own_residuals_are_tested(returns, model):
    result, z = CASES[model](returns)
    report = portcore.check(result, max_lag=8, replicates=49)
    assert list(report.verdicts.index) == [model]
    ours = report.table.query("test == 'ljung_box'")["statistic"]
    np.testing.assert_allclose(ours, acorr_ljungbox(z[np.isfinite(z)], 8)["lb_stat"], rtol=1e-5)
    assert report.table["p_value"].between(0, 1).all()
    assert model in report.to_html()


def test_rescaled_residuals_come_back_in_the_datas_units(returns):
    fit = next(iter(portcore.check(arch_fit(returns / 1000, rescale=True), method="asymptotic").fits.values()))
    assert fit.residuals.std() == pytest.approx(returns.std() / 1000, rel=1e-6)
    assert fit.volatility.mean() == pytest.approx(returns.std() / 1000, rel=0.2)


def test_an_arch_model_that_only_arch_can_refit(returns):
    report = portcore.check(arch_fit(returns[:400], vol="EGARCH"), max_lag=3, replicates=25)
    assert report.verdicts.loc["EGARCH(1,1, o=0)", "replicates"] >= 19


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
        (lambda y: arch_fit(y, mean="ARX", x=y[::-1, None].copy()), "exogenous"),
        (lambda y: arch_fit(y, mean="HAR", lags=[1, 5]), "HARX mean"),
        (lambda y: arch_fit(y, mean="AR", lags=[1, 3]), "gaps"),
        (lambda y: arch_fit(y, vol="HARCH", p=[1, 5]), "HARCH variance"),
        (lambda y: ARIMA(y, order=(1, 0, 0), seasonal_order=(1, 0, 0, 4)).fit(), "seasonal"),
        (lambda y: AutoReg(y, 1, trend="ct").fit(), "trend"),
        (lambda y: sm.OLS(y, np.ones(len(y))).fit(), "cannot be checked"),
        (arch_model, r"\.fit\(\)"),
    ],
)
def test_what_cannot_be_refitted_is_refused(returns, make, message):
    with pytest.raises(SpecError, match=message):
        portcore.check(make(returns.to_numpy()[:200]))

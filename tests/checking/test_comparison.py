"""The numbers by which models are compared and rejected."""

import numpy as np
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox

import portcore
from portcore.checking.criteria import criteria


def test_bic_is_compared_only_within_one_kind_of_differencing():
    y = portcore.load("airline")
    fits = [portcore.fit(y, model) for model in ("AR(1)", "ARIMA(0,1,0)", "ARIMA(0,1,1)", "ARIMA(0,1,1)(0,1,1)[12]")]
    table, pair = criteria(fits), np.array([fits[1].bic, fits[2].bic])
    assert table["nobs"].tolist() == [143, 143, 143, 131]
    np.testing.assert_allclose(table["behind"], [0, *(pair - pair.min()), 0], atol=1e-9)


def test_aic_is_akaikes(returns):
    report = portcore.check(returns, "GARCH(1,1)", method="asymptotic")
    assert report.verdicts["aic"].iloc[0] == pytest.approx(2 * 4 - 2 * report.fits["GARCH(1,1)"].loglik)


def test_a_p_value_equal_to_the_level_rejects(returns):
    verdict = portcore.check(returns, "constant", 2, ["ljung_box"], replicates=19).verdicts.iloc[0]
    assert (verdict["p_value"], verdict["rejected"]) == (0.05, True)


def test_the_error_laws_asymptotic_p_value_allows_for_its_several_tests():
    report = portcore.check(np.random.default_rng(0).standard_t(8, 1000), "constant", method="asymptotic")
    alone = report.checks.set_index("test")["p_value"][["pearson", "anderson_darling"]]
    assert report.verdicts["law_p_value"].iloc[0] == pytest.approx(2 * alone.min())


def test_burn_drops_the_first_residuals(returns):
    table = portcore.check(returns, "residuals(fitted=2, burn=40)", 8, ["ljung_box"], "asymptotic").table
    np.testing.assert_allclose(table["p_value"], acorr_ljungbox(returns[40:], 8, model_df=2)["lb_pvalue"])

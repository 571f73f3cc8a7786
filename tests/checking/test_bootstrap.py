import numpy as np
import pytest
from scipy import stats

import portcore
from portcore.checking import bootstrap
from portcore.checking.calibration import Calibration, Request
from portcore.checking.settings import Settings
from portcore.statistics.catalogue import headline_tests
from portcore.studies import lab
from portcore.studies.designs import DESIGNS


def test_the_p_value_counts_ties_and_the_data_itself():
    replicated = np.array([[1.0, 1], [2 - 1e-14, np.nan], [3, 1]])
    assert list(bootstrap.p_values(np.array([2.0, 5]), replicated)) == [3 / 4, 1 / 3]


def test_raising_b_keeps_the_work_done(returns):
    calibration = Calibration(portcore.fit(returns, "ARCH(1)"), Settings())
    fewer, more = (Request(replicates=count, tests=("q21",), lags=5) for count in (199, 499))
    first = calibration.result(fewer).refits.statistics["q21"]
    assert calibration.completed(more) > 150
    np.testing.assert_array_equal(calibration.result(more).refits.statistics["q21"][:150], first[:150])


def test_failed_refits_are_counted(returns, monkeypatch):
    fit = portcore.fit(returns, "ARCH(1)")
    real = fit.refit
    monkeypatch.setattr(fit, "refit", lambda paths: real(paths[1:]))
    row = portcore.check(fit, replicates=99).verdicts.iloc[0]
    assert row["failed_refits"] == 99 - row["replicates"] > 0
    assert f"{row['failed_refits']} of 99 refits failed" in row["warnings"]


def test_bands_narrow_where_estimation_removes_a_correlation():
    fit = portcore.fit(DESIGNS["mahdi-a1"].series(1000, value=0.3), "AR(1)")
    result = Calibration(fit, Settings()).result(Request(lags=10, in_full=True))
    widths = np.ptp(result.bands(0.05)[:, 0, :, 0, 0], axis=0)
    # Box and Pierce: the variance of r(1) is φ²/n after fitting an AR(1).
    assert widths[[0, 9]] == pytest.approx(2 * 1.96 / 1000**0.5 * np.array([fit.params["ar[1]"], 1]), rel=0.12)


def test_the_t_estimates_stay_true_for_the_replicates():
    fit = portcore.fit(DESIGNS["garch"].series(2000, "skewed"), "GARCH(1,1)-t")
    shocks = np.random.default_rng(0).choice(fit.shock_pool[0], (1, 1, 100_000))
    again = portcore.fit(fit.simulate(shocks)[0, 0], fit.model)
    names = ["alpha[1]", "beta[1]", "nu"]
    assert list(again.params[names]) == pytest.approx(list(fit.params[names]), rel=0.1)


def test_weighted_refits_equal_weighted_least_squares(returns):
    fit = portcore.fit(returns, "AR(1)")
    weights = np.random.default_rng(0).standard_exponential((1, fit.nobs))
    y = fit.equation.y
    line = np.polyfit(y[:-1], y[1:], 1, w=weights[0] ** 0.5)
    np.testing.assert_allclose(fit.weighted_residuals(weights)[0], y[1:] - np.polyval(line, y[:-1]), atol=1e-6)


def rejection_rates(design, model, n, errors, series, tests, method="bootstrap"):
    settings = Settings(5, tests, method, 99)
    rates = lab.run(lab.Experiment(DESIGNS[design], model, n, errors, None, series, settings)).rates()
    return rates[rates["lag"].isin([0, 5])].set_index("test")["rate"]


def chance_limits(series):
    return np.array(stats.binom.interval(0.999, series, 0.05)) / series


@pytest.mark.parametrize(
    ("design", "model", "errors"),
    [("pv-m1", "AR(1)", "skewed"), ("garch", "GARCH(1,1)", "t5"), ("mahdi-a7", "AR(1)-ARCH(1)-t", "skewed")],
)
def test_true_models_are_rejected_at_the_level(design, model, errors):
    assert rejection_rates(design, model, 200, errors, 400, headline_tests(1)).between(*chance_limits(400)).all()


@pytest.mark.parametrize("design", ["gooijer-0", "gooijer-0-arch", "gooijer-0-weak"])
def test_de_gooijers_residual_tests_hold_their_level(design):
    rates = rejection_rates(
        design, DESIGNS[design].fitted, 500, "normal", 500, ("gooijer_q1", "gooijer_s1"), "asymptotic"
    )
    assert rates.drop("verdict").between(*chance_limits(500)).all()


def test_random_weights_hold_their_level_and_see_a_missing_term():
    size = rejection_rates("mf-ar1", "AR(1)", 300, "skew-t", 150, None, "rwb")
    assert (size <= chance_limits(150)[1]).all()
    assert rejection_rates("mf-arma", "AR(1)", 500, "normal", 20, None, "rwb")[["ljung_box", "log_det"]].min() > 0.7

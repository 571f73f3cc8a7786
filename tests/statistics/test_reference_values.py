"""Against R (portes 6.0, WeightedPortTest 1.1), statsmodels and the papers' case studies."""

import numpy as np
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch

import portcore


def asymptotic(y, models, lags=10):
    return (
        portcore.check(y, models, max_lag=lags, method="asymptotic")
        .table.set_index(["model", "test", "lag"])
        .sort_index()
    )


@pytest.mark.parametrize(
    ("test", "statistics", "p_values"),
    [
        ("box_pierce", [11.1030621, 16.4371056], None),
        ("ljung_box", [11.1900962, 16.5969633], None),
        ("mcleod_li", [49.7320055, 64.7557506], None),
        ("monti", [11.7994680, 17.4699954], None),
        ("weighted_ljung_box", [4.6749796, 9.4268654], [0.181056, 0.091084]),
        ("mahdi_mcleod", [6.4721397, 13.8931232], [0.174557, 0.079491]),
    ],
)
def test_r_on_demeaned_aon_returns(aon, test, statistics, p_values):
    rows = asymptotic(aon, ["constant"]).loc["constant", test].loc[[5, 10]]
    assert list(rows["statistic"]) == pytest.approx(statistics, rel=1e-7)
    assert p_values is None or list(rows["p_value"]) == pytest.approx(p_values, abs=1e-6)


@pytest.mark.parametrize(
    ("test", "statistics"),
    [
        ("hosking", [36.9134480, 84.8076571]),
        ("li_mcleod", [36.7471350, 84.2412188]),
        ("mahdi_mcleod", [22.8129176, 68.5266716]),
    ],
)
def test_r_on_a_var_of_the_interest_rates(published_rates, test, statistics):
    rows = asymptotic(published_rates.diff().dropna(), ["VAR(1)"]).loc["VAR(1)", test]
    assert list(rows.loc[[5, 10], "statistic"]) == pytest.approx(statistics, rel=1e-7)


def test_the_aon_table(aon):
    expected = {
        "ARCH(1)-t": [0.005, 0.057, 0.22],
        "AR(1)-ARCH(1)-t": [0.002, 0.021, 0.21],
        "ARCH(2)-t": [0.018, 0.114, 0.29],
        "GARCH(1,1)-t": [0.41, 0.61, 0.79],
    }
    p = asymptotic(aon, expected)["p_value"].xs(6, level="lag")
    for model, values in expected.items():
        assert list(p[model][["c_star", "wong_ling", "li_mak_simple"]]) == pytest.approx(values, rel=0.03, abs=6e-4)
        assert p[model]["c_star"] == p[model]["c21"]
        assert (p[model]["c_star"] < 0.05) == (model != "GARCH(1,1)-t")


def test_de_gooijers_single_lag_tests(published_rates):
    model = "TVECM(1, beta=1.046, threshold=-1.32)"
    p = asymptotic(published_rates, [model], 5).loc[model, "p_value"]
    assert list(p["gooijer_s1"]) == pytest.approx([0.245, 0.948, 0.834, 0.201, 0.063], abs=1.5e-3)
    assert (p["gooijer_s2"] < 0.01).all()
    assert (p["gooijer_s12"] < 0.05).all()
    assert (p["gooijer_q12"] < 0.05).all()


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_statsmodels_on_standardised_residuals(returns):
    model = "ARMA(1,1)-GARCH(1,1)"
    table, z = asymptotic(returns, [model]).loc[model], portcore.fit(returns, model).std_residuals.to_numpy()
    theirs = acorr_ljungbox(z, 10, boxpierce=True, model_df=2)
    np.testing.assert_allclose(table.loc["ljung_box", ["statistic", "p_value"]], theirs[["lb_stat", "lb_pvalue"]])
    np.testing.assert_allclose(table.loc["box_pierce", ["statistic", "p_value"]], theirs[["bp_stat", "bp_pvalue"]])
    np.testing.assert_allclose(table.loc["mcleod_li", ["statistic", "p_value"]], acorr_ljungbox(z**2, 10))
    engle = [het_arch(z, lag)[:2] for lag in range(1, 11)]
    np.testing.assert_allclose(table.loc["arch_lm", ["statistic", "p_value"]], engle, rtol=1e-6)

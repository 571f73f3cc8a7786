"""CCC and DCC against rmgarch and a plain recursion; thresholds against tsDyn."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.linalg import fractional_matrix_power

import portcore
from portcore.checking.settings import Settings
from portcore.data.samples import sample
from portcore.errors import FitError
from portcore.models.observations import observations
from portcore.selection.search import Search
from portcore.statistics.batch import ResidualBatch
from portcore.statistics.catalogue import evaluate
from portcore.studies.designs import DESIGNS

LYNX = np.log10(sample("lynx").column())


@pytest.fixture(scope="module")
def stocks():
    return portcore.load("stocks", column=["KO", "PEP", "XOM"], frequency="weekly")


def verdict(y, model):
    return portcore.check(y, [model], 1, ["rank_mean"], replicates=99).verdicts.iloc[0]


def test_dcc_of_rmgarch(stocks):
    fit = portcore.fit(stocks, "VAR(0)-DCC")
    assert fit.loglik == pytest.approx(-12100.05, abs=0.01)
    assert (fit.params["a"], fit.params["b"]) == pytest.approx((0.00915, 0.98694), abs=5e-4)
    assert fit.correlations["KO & PEP"].iloc[-1] == pytest.approx(0.733, abs=0.005)
    assert fit.n_params == len(fit.params) == 3 + 9 + 3 + 2


@pytest.mark.parametrize("model", ["VAR(1)-GJR(1,1)-DCC-t", "VAR(1)-CCC"])
def test_the_compiled_recursion_equals_a_plain_one(stocks, model):
    fit = portcore.fit(stocks[:400], model)
    e, spreads = fit.residuals.to_numpy(), fit.volatility.to_numpy()
    a, b, nu = (fit.params.get(name, 0) for name in ("a", "b", "nu"))
    u = e / spreads
    q = target = u.T @ u / len(u)
    loglik, z = 0, []
    for t in range(len(u)):
        r = q / np.sqrt(np.outer(np.diag(q), np.diag(q)))
        covariance = r * np.outer(spreads[t], spreads[t])
        law = (
            stats.multivariate_t(shape=covariance * (nu - 2) / nu, df=nu)
            if nu
            else stats.multivariate_normal(cov=covariance)
        )
        loglik += law.logpdf(e[t])
        z.append(fractional_matrix_power(r, -0.5) @ u[t])
        q = (1 - a - b) * target + a * np.outer(u[t], u[t]) + b * q
    assert fit.loglik == pytest.approx(loglik, abs=1e-6)
    np.testing.assert_allclose(fit.std_residuals, z, atol=1e-7)
    x = sm.add_constant(stocks[:399].to_numpy())
    np.testing.assert_allclose(e[:, 0], stocks["KO"][1:400] - x @ fit.params[:4].to_numpy(), atol=1e-9)


def test_simulated_parameters_come_back(stocks):
    truth = portcore.fit(stocks, "VAR(0)-DCC-t")
    shocks = np.concatenate(truth.law_shocks(np.random.default_rng(0), 12), axis=1)[None]
    again = portcore.fit(truth.simulate(shocks)[0].T, truth.model)
    np.testing.assert_allclose(again.params[3:], truth.params[3:], rtol=0.35)
    assert (again.params["b"], again.params["nu"]) == pytest.approx(tuple(truth.params[["b", "nu"]]), rel=0.06)


def test_neither_units_nor_order_matter(stocks):
    y = stocks[:500]
    plain, moved = (
        portcore.check(each, ["VAR(1)-DCC-t"], 5, replicates=49) for each in (y, y.iloc[:, ::-1] * [1e3, 1, 1e-2])
    )
    np.testing.assert_allclose(moved.table["statistic"], plain.table["statistic"], rtol=2e-3)
    np.testing.assert_allclose(moved.table["p_value"], plain.table["p_value"], atol=0.021)
    assert list(moved.findings["size"]) == pytest.approx(list(plain.findings["size"]), abs=1e-3)


def test_suggestions_lead_to_ccc_and_then_dcc_and_the_pair_is_named():
    y = DESIGNS["dcc"].series(2000).assign(y3=DESIGNS["garch"].series(2000, seed=1)["y"])
    assert verdict(y, "VAR(0)")["next_model"] == "VAR(0)-CCC"
    constant = verdict(y, "VAR(0)-CCC")
    assert constant["diagnosis"].startswith("correlation (y1 & y2")
    assert constant["next_model"] == "VAR(0)-DCC"


def test_a_nearly_singular_correlation_names_the_series(stocks):
    twin = stocks["KO"] + 1e-3 * np.random.default_rng(0).standard_normal(len(stocks))
    with pytest.raises(FitError, match="errors of 'KO' and 'twin' move almost exactly together"):
        portcore.fit(stocks.assign(twin=twin), "VAR(0)-DCC")


def test_ling_li_and_engle_sheppard_equal_their_regressions(stocks):
    fit, m = portcore.fit(stocks, "VAR(0)-DCC"), 4
    z, n, ours = (
        fit.standardised.z[0],
        fit.nobs,
        evaluate(ResidualBatch(fit.standardised, m), ["ling_li_corrected", "engle_sheppard"]),
    )

    def lags(x):
        return np.column_stack([np.r_[np.zeros(k), x[:-k]] for k in range(1, m + 1)])

    q, gradients = stats.zscore((z**2).sum(axis=0)), sm.add_constant(fit.standardised.own_variance_gradient[0].T)
    gained = sm.OLS(q, gradients).fit().ssr - sm.OLS(q, np.c_[gradients, lags(q)]).fit().ssr
    assert ours["ling_li_corrected"][0, -1] == pytest.approx(gained, rel=1e-6)
    products = [stats.zscore(z[i] * z[j]) for i, j in ((0, 1), (0, 2), (1, 2))]
    pooled = sm.OLS(np.concatenate(products), np.vstack(list(map(lags, products)))).fit()
    assert ours["engle_sheppard"][0, -1] == pytest.approx(3 * n * pooled.rsquared, rel=0.01)


def threshold(y, model):
    return portcore.check(y, [model], 1, ["rank_mean"]).checks.set_index("test").loc["threshold"]


def test_hansen_and_seo_of_tsdyn(published_rates):
    row = threshold(published_rates, "VECM(1)")
    assert row["statistic"] == pytest.approx(20.599, abs=0.1)
    assert row["p_value"] == pytest.approx(0.05, abs=0.03)


def test_hansen_on_the_lynx_of_tsdyn():
    row = threshold(LYNX, "AR(2)")
    assert row["statistic"] == pytest.approx(36.947, abs=1e-3)
    assert row["p_value"] < 0.01
    one, three = (
        np.sum(portcore.fit(LYNX, m).residuals ** 2) for m in ("AR(2)", "SETAR(2, regimes=3, trim=0.1, delay=2)")
    )
    assert 112 * (one - three) / three == pytest.approx(46.590, abs=0.01)
    assert any(model.startswith("SETAR") for model in Search(observations(LYNX), Settings(replicates=99)).run().tried)


def test_a_band_is_found_and_can_be_fixed():
    y, e = np.zeros(3000), np.random.default_rng(0).standard_normal(3000)
    for t in range(1, len(y)):
        y[t] = y[t - 1] * (1 if -2 < y[t - 1] <= 1.5 else 0.3) + e[t]
    fit = portcore.fit(y, "SETAR(1, regimes=3)")
    assert list(fit.params[["threshold", "upper"]]) == pytest.approx([-2, 1.5], abs=0.05)
    fixed = portcore.fit(y, "SETAR(1, regimes=3, threshold=-2, upper=1.5)")
    assert list(fixed.params[1:6:2]) == pytest.approx([0.3, 1, 0.3], abs=3 * fixed.std_errors[1:6:2].max())
    assert portcore.fit(fixed.simulate(e[None, None])[0, 0], fixed.model).params.iloc[3] == pytest.approx(1, abs=0.1)

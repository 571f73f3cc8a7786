import numpy as np
import pytest
from arch import arch_model
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.ar_model import AutoReg, ar_select_order

import portcore
from portcore.data.samples import sample
from portcore.errors import FitError
from portcore.models.univariate.likelihood import Likelihood
from portcore.studies.designs import DESIGNS
from tests.models import plain

SHAPES = ["constant", "ARMA(2,2)", "AR(1, const=0)-ARCH(2)", "MA(1)-GARCH(2,2)-t", "ARMA(1,1)-GJR(2,1)-t", "AR(1)-t"]
AS_IN_ARCH = {
    "ARCH(2)": {"p": 2, "q": 0},
    "AR(1)-ARCH(1)": {"mean": "AR", "lags": 1, "q": 0},
    "GARCH(1,1)": {},
    "GARCH(1,1)-t": {"dist": "t"},
    "GJR(1,1)": {"o": 1},
    "AR(1)-GJR(1,1)-t": {"mean": "AR", "lags": 1, "o": 1, "dist": "t"},
}


def test_dem_gbp_benchmark_of_fgarch():
    fit = portcore.fit(portcore.load("dem-gbp"), "GARCH(1,1)")
    assert list(fit.params) == pytest.approx([-0.00619041, 0.0107614, 0.153134, 0.805974], rel=2e-5)
    assert fit.loglik == pytest.approx(-1106.608, abs=1e-3)
    # Fiorentini, Calzolari and Panattoni's robust errors for this benchmark.
    assert list(fit.std_errors) == pytest.approx([0.00918935, 0.00649319, 0.0535317, 0.0724614], rel=1e-3)


def test_dem_gbp_with_an_arma_mean():
    fit = portcore.fit(portcore.load("dem-gbp"), "ARMA(1,1)-GARCH(1,1)")
    assert list(fit.params)[1:] == pytest.approx([-0.372, 0.428, 0.0115, 0.160, 0.796], rel=0.05)


@pytest.mark.parametrize(
    ("model", "params", "loglik"),
    [  # R fGarch 4022.89
        ("ARCH(1)", [0.194892, 13.7044, 0.505495], -2189.321),
        ("ARCH(1)-t", [0.200117, 14.0398, 0.479474, 2.97943], -2041.515),
        ("GARCH(1,1)", [0.327980, 0.287108, 0.112746, 0.891030], -2123.305),
        ("GARCH(1,1)-t", [0.215748, 0.627901, 0.077386, 0.893170, 3.37903], -2023.632),
    ],
)
def test_aon_fits_of_fgarch(aon, model, params, loglik):
    fit = portcore.fit(aon, model)
    assert list(fit.params) == pytest.approx(params, rel=2e-4)
    assert fit.loglik == pytest.approx(loglik, abs=1e-3)


def test_aon_cautions(aon):
    assert "1.004" in " ".join(portcore.fit(aon, "GARCH(1,1)").warnings)
    assert "3.38 degrees of freedom" in " ".join(portcore.fit(aon, "GARCH(1,1)-t").warnings)


@pytest.mark.parametrize("model", SHAPES)
def test_compiled_recursions_equal_the_plain_ones(returns, model):
    fit = portcore.fit(returns, model)
    e, h = plain.residuals_and_variances(returns, fit.params)
    np.testing.assert_allclose(fit.residuals, e, atol=1e-9)
    np.testing.assert_allclose(fit.std_residuals, e / np.sqrt(h), atol=1e-9)
    assert fit.loglik == pytest.approx(plain.loglik(returns, fit.params), abs=1e-7)
    assert fit.residuals.index[-1] == returns.index[-1]


def shortfall_from_arch(y, model):
    fit = portcore.fit(y, model)
    theirs = arch_model(y.to_numpy(), rescale=False, **AS_IN_ARCH[model]).fit(disp="off", show_warning=False).params
    return plain.loglik(y, dict(zip(fit.params.index, theirs, strict=True))) - fit.loglik


@pytest.mark.filterwarnings("ignore::portcore.PortcoreWarning")
@pytest.mark.parametrize("model", AS_IN_ARCH)
def test_optimum_is_no_worse_than_archs_on_the_bundled_series(model):
    series = [portcore.load(name, frequency=f) for name in ("sp500", "nasdaq", "wti") for f in ("as-is", "weekly")]
    series += [portcore.load("dem-gbp"), portcore.load("us-rates")]
    series += [portcore.load("stocks", column=c, frequency="weekly") for c in sample("stocks").frame()]
    assert max(shortfall_from_arch(y, model) for y in series) < 0.01


@pytest.mark.parametrize("model", AS_IN_ARCH)
def test_optimum_is_no_worse_than_archs_on_75_stocks(reference_data, model):
    prices = portcore.read(reference_data / "sp500_weekly.csv")
    shortfalls = {name: shortfall_from_arch(100 * np.log(prices[name].dropna()).diff()[1:], model) for name in prices}
    assert len(shortfalls) == 75
    assert not {name: gap for name, gap in shortfalls.items() if not gap < 0.01}


def test_autoregression_equals_least_squares(returns):
    fit, theirs = portcore.fit(returns, "AR(3)"), AutoReg(returns.to_numpy(), 3).fit(cov_type="HC0")
    np.testing.assert_allclose(fit.params[:4], theirs.params, rtol=1e-6)
    np.testing.assert_allclose(fit.std_errors[:4], theirs.bse, rtol=1e-4)


@given(st.sampled_from(["mahdi-a2", "mahdi-a3", "garch"]), st.integers(0, 1000))
def test_bic_picks_the_order_that_statsmodels_picks(design, seed):
    y = DESIGNS[design].series(300, seed=seed)["y"].to_numpy()
    expected = len(ar_select_order(y, int(8 * 3**0.25), "bic").ar_lags or [])
    assert portcore.fit(y, "AR(bic)").standardised.dynamic_terms == expected


@pytest.mark.parametrize("model", ["ARMA(1,1)-GJR(1,1)-t", "AR(2)-GARCH(2,1)"])
def test_filtering_a_simulated_path_gives_back_its_shocks(returns, model):
    fit = portcore.fit(returns, model)
    shocks = np.random.default_rng(1).standard_normal((1, 1, fit.burn_in + fit.nobs))
    path = returns.mean() + returns.std(ddof=0) * fit.simulate(shocks)[0, 0]
    e, h = plain.residuals_and_variances(path, fit.params)
    np.testing.assert_allclose((e / np.sqrt(h))[-500:], shocks[0, 0, -500:], atol=1e-6)


def test_warm_refits_reach_the_cold_optimum(returns):
    fit = portcore.fit(returns, "AR(1)-GARCH(1,1)-t")
    paths = fit.simulate(np.random.default_rng(2).choice(fit.shock_pool[0], (10, 1, fit.burn_in + fit.nobs)))
    for path, z in zip(paths, fit.refit(paths).z, strict=True):
        np.testing.assert_allclose(z[0], portcore.fit(path[0], fit.model).std_residuals, atol=0.02)


def test_news_impact_is_steeper_for_falls_under_leverage(returns):
    fall, calm, rise = (fit := portcore.fit(returns, "GJR(1,1)")).news_impact(np.array([-3.0, 0, 3]))
    assert (fall - rise, rise - calm) == pytest.approx((9 * fit.params["gamma[1]"], 9 * fit.params["alpha[1]"]))


def test_a_parameter_on_its_bound_is_named():
    # Sizes alternate, so a large shock predicts a small one and α would be negative.
    y = np.random.default_rng(0).standard_normal(400) * np.resize([1, 3], 400)
    fit = portcore.fit(y, "ARCH(1)")
    assert "bound of the allowed range: alpha[1]" in fit.warnings[0]
    assert np.isnan(fit.std_errors["alpha[1]"])


def test_no_convergence_is_reported(returns, monkeypatch):
    real, gains = Likelihood.fit, iter(range(1000))

    def never_done(*arguments, **options):
        fitted = real(*arguments, **options)
        return fitted._replace(loglik=fitted.loglik + next(gains), converged=np.zeros(1))

    monkeypatch.setattr(Likelihood, "fit", never_done)
    assert "did not converge" in portcore.fit(returns, "GARCH(1,1)").warnings[0]


@pytest.mark.parametrize(
    ("y", "model", "message"),
    [
        (np.sin(np.arange(100.0)), "AR(2)", "exactly"),
        (np.sin(np.arange(40.0) ** 2), "ARMA(9,9)", "too many parameters"),
    ],
)
def test_impossible_fits_say_why(y, model, message):
    with pytest.raises(FitError, match=message):
        portcore.fit(y, model)

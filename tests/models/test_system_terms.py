"""Trends, restricted terms, regressors and seasons in systems, against statsmodels."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR
from statsmodels.tsa.vector_ar.vecm import VECM

import portcore

X = pd.DataFrame(np.random.default_rng(0).standard_normal((600, 2)), columns=["p", "q"])
VECMS = {
    "ci": "VECM(1, restricted=1)",
    "colo": "VECM(1, trend=1)",
    "coli": "VECM(1, trend=1, restricted=1)",
    "cili": "VECM(1, trend=1, restricted=2)",
    "lo": "VECM(1, const=0, trend=1)",
    "li": "VECM(1, const=0, trend=1, restricted=1)",
}


def means(table):
    return table.xs("mean", axis=1, level=1).to_numpy()


def runs_back_to_the_data(fit):
    """Its own shocks must give its own data, or the bootstrap simulates another model."""
    np.testing.assert_allclose(fit.simulate(fit.standardised.z)[0].T, fit.data.values, atol=1e-6)


@pytest.mark.parametrize(("trend", "model"), [("ct", "VAR(2, trend=1)"), ("ctt", "VAR(2, trend=2)"), ("c", "VAR(2)")])
def test_a_var_with_a_trend_and_regressors(yields, trend, model):
    y, x, later = yields.reset_index(drop=True), X[: len(yields)], X[-6:]
    theirs, ours = VAR(y, x).fit(2, trend=trend), portcore.fit(y, model, x)
    assert ours.loglik == pytest.approx(theirs.llf)
    assert ours.params[f"{y.columns[1]} ~ q"] == pytest.approx(theirs.params.loc["q"].iloc[1])
    expected = theirs.forecast(y.to_numpy()[-2:], 6, later.to_numpy())
    np.testing.assert_allclose(means(ours.forecast(6, exog=later[["q", "p"]])), expected, rtol=1e-6)
    runs_back_to_the_data(ours)
    assert list(portcore.check(theirs, replicates=19).fits) == [model]


@pytest.mark.parametrize("deterministic", VECMS)
@pytest.mark.parametrize("has_more", [False, True])
def test_a_vecm_with_deterministic_terms(yields, deterministic, has_more):
    x, later = (X[: len(yields)].to_numpy(), X[-6:].to_numpy()) if has_more else (None, None)
    theirs = VECM(yields.to_numpy(), x, k_ar_diff=1, deterministic=deterministic, seasons=12 * has_more).fit()
    model = VECMS[deterministic] + "+seasons(12)" * has_more
    ours = portcore.fit(yields, model, x)
    assert ours.loglik == pytest.approx(theirs.llf)
    np.testing.assert_allclose(ours.vectors, np.vstack([theirs.beta, theirs.det_coef_coint]).T, rtol=1e-5)
    np.testing.assert_allclose(means(ours.forecast(6, exog=later)), theirs.predict(6, exog_fc=later), rtol=1e-6)
    runs_back_to_the_data(ours)
    assert list(portcore.check(theirs, replicates=19).fits) == [model]


def test_a_restricted_constant_beside_a_fixed_beta(yields):
    free = portcore.fit(yields, "VECM(1, restricted=1)")
    fixed = portcore.fit(yields, f"VECM(1, beta={free.params['beta']:.9f}, restricted=1)")
    assert fixed.params["w ~ const"] == pytest.approx(free.params["w ~ const"], rel=1e-4)
    assert fixed.n_params == free.n_params - 1 == portcore.fit(yields, "VECM(1)").n_params - 2


def test_terms_are_regressors_that_extend_themselves(yields):
    dates = pd.date_range(yields.index[0], periods=len(yields) + 6, freq="MS")
    angle = 2 * np.pi * np.arange(len(dates)) / 12
    x = np.c_[np.cos(angle), np.sin(angle), dates >= "1979-10", dates == "1980-04-01"]
    theirs = VAR(yields.to_numpy(), x[:-6]).fit(1).forecast(yields.to_numpy()[-1:], 6, x[-6:])
    ours = portcore.fit(yields, "VAR(1)+fourier(12,1)+shift(1979-10)+outlier(1980-04)")
    np.testing.assert_allclose(means(ours.forecast(6)), theirs, rtol=1e-6)


@pytest.mark.filterwarnings("ignore::portcore.PortcoreWarning")
@pytest.mark.parametrize("model", ["TVAR(1, trend=1)", "TVECM(1, beta=1)+fourier(12,1)", "VECM(1, restricted=1)-CCC"])
def test_the_other_systems_take_them_too(yields, model):
    y = yields + np.outer(X["p"][: len(yields)].cumsum(), [1, 1])
    x = X["p"][: len(y)].to_numpy()
    if "CCC" not in model:
        runs_back_to_the_data(portcore.fit(y, model, x))
    with_it, without = (portcore.backtest(y, model, 60, exog=each, replicates=19, steps=1).errors for each in (x, None))
    assert (with_it["mae"] < 0.8 * without["mae"]).all()


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("VECM(1, restricted=2)", "restricted counts"),
        ("VAR(1)+shift(1970,variance)", "only in its mean"),
        ("TVAR(1)+outlier(1970-01)", "switch with the regimes"),
    ],
)
def test_what_a_system_cannot_take_gets_a_message(yields, model, message):
    with pytest.raises(portcore.PortcoreError, match=message):
        portcore.fit(yields, model)

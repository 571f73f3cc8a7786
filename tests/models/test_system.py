import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.api import VAR, VECM

import portcore
from portcore.data.samples import sample
from portcore.errors import PortcoreError
from portcore.models.system.grid import threshold_profile
from portcore.studies.designs import DESIGNS


def test_var_equals_statsmodels(yields):
    changes = yields.diff().dropna()
    fit, theirs = portcore.fit(changes, "VAR(2)"), VAR(changes.to_numpy()).fit(2)
    np.testing.assert_allclose(fit.params, theirs.params.T.ravel(), rtol=1e-8)
    np.testing.assert_allclose(fit.residuals, theirs.resid, atol=1e-10)
    assert fit.loglik == pytest.approx(theirs.llf)
    robust = sm.OLS(changes.to_numpy()[2:, 0], theirs.endog_lagged).fit(cov_type="HC0")
    np.testing.assert_allclose(fit.std_errors[:5], robust.bse, rtol=1e-8)


@pytest.mark.parametrize(("columns", "rank"), [(["KO", "PEP"], 1), (["KO", "PEP", "PG"], 2)])
def test_vecm_equals_statsmodels(columns, rank):
    levels = sample("stocks").frame()[columns][::20]
    fit = portcore.fit(levels, f"VECM(2, rank={rank})")
    theirs = VECM(levels.to_numpy(), k_ar_diff=2, coint_rank=rank, deterministic="co").fit()
    np.testing.assert_allclose(fit.vectors, theirs.beta.T, atol=1e-7)
    np.testing.assert_allclose(fit.residuals, theirs.resid, atol=1e-7)
    assert fit.loglik == pytest.approx(theirs.llf)


@given(st.integers(0, 10**6), st.integers(1, 3), st.booleans())
def test_the_updating_search_equals_a_regression_at_every_threshold(seed, n_series, ties):
    rng = np.random.default_rng(seed)
    x, y, variable = (
        np.vstack([np.ones(60), rng.normal(size=(2, 60))]),
        rng.normal(size=(n_series, 60)),
        rng.normal(size=60),
    )
    variable = variable.round(1) if ties else variable
    thresholds, criteria = threshold_profile(x, y, variable, 10, np.zeros((n_series, n_series)))
    allowed = [value for value in np.unique(variable) if 10 <= (variable <= value).sum() <= 50]
    assert np.isfinite(criteria).sum() == len(allowed)
    for threshold, criterion in zip(thresholds[np.isfinite(criteria)], criteria[np.isfinite(criteria)], strict=True):
        both = np.vstack([x * (variable <= threshold), x * (variable > threshold)]).T
        e = y.T - both @ np.linalg.lstsq(both, y.T)[0]
        assert criterion == pytest.approx(np.linalg.slogdet(e.T @ e)[1], abs=1e-8)


@pytest.mark.parametrize("data", ["yields", "published_rates"])
def test_the_searched_threshold_vecm(request, data):
    fit = portcore.fit(request.getfixturevalue(data), "TVECM(1)")
    assert (fit.beta, fit.threshold) == (pytest.approx(0.98, abs=0.01), pytest.approx(-0.6, abs=0.05))
    assert fit.regime_counts == {"lower": 38, "upper": 442}
    assert fit.log_det <= -4.737 or data == "yields"
    assert np.nanmin(fit.surface.criteria) >= fit.log_det - 1e-9


def test_hansen_and_seos_lower_regime(published_rates):
    fit = portcore.fit(published_rates, "TVECM(1, beta=0.984, threshold=-0.63)")
    expected = [0.544, 0.341, 0.354, -0.177, 1.447, 1.412, 0.922, -0.039]
    assert list(fit.params.filter(like="lower")) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("threshold", "months"), [(-1.05, 42), (-1.32, 32)])
def test_de_gooijers_regimes(published_rates, threshold, months):
    fit = portcore.fit(published_rates, f"TVECM(1, beta=1.046, threshold={threshold})")
    assert fit.regime_counts["lower"] == months


@pytest.mark.parametrize("model", ["VECM(2)", "TVECM(1)", "TVAR(2, delay=2)", "VAR(1, const=0)"])
def test_running_the_model_on_its_own_residuals_gives_back_the_data(yields, model):
    fit = portcore.fit(yields, model)
    fit.burn_in = 0
    np.testing.assert_allclose(fit.simulate(fit.standardised.z)[0].T, yields, atol=1e-7)


def test_setar_finds_a_known_threshold():
    fit = portcore.fit(DESIGNS["pv-m3"].series(5000), "SETAR(1)")
    assert fit.threshold == pytest.approx(1, abs=0.05)
    assert list(fit.params.filter(like="y[-1]")) == pytest.approx([-0.5, 0.4], abs=0.2)


@pytest.mark.parametrize(
    ("change", "model", "message"),
    [
        (lambda y: y.assign(copy=y.iloc[:, 0]), "VAR(1)", "collinear"),
        (lambda y: y.assign(spread=y.iloc[:, 0] - y.iloc[:, 1]), "VECM(1)", "collinear"),
        (lambda y: y.assign(lag=y.iloc[:, 0].shift()).dropna(), "VAR(2)", "collinear|exactly"),
        (lambda y: y.assign(trend=np.arange(len(y))), "VECM(1)", "collinear|exact"),
        (lambda y: y, "TVECM(1, beta=1, threshold=-9)", "too few observations"),
        (lambda y: y[:40], "VAR(12)", "too many parameters"),
        (lambda y: pd.concat([y**k for k in range(1, 5)], axis=1), "VAR(1)", "takes 1 to 6"),
        (lambda y: y, "GARCH(1,1)", "is for one series"),
        (lambda y: y.iloc[:, 0], "VECM(1)", "two or more series"),
    ],
)
def test_bad_systems_get_a_message(yields, change, model, message):
    with pytest.raises(PortcoreError, match=message):
        portcore.fit(change(yields), model)

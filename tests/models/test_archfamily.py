import numpy as np
import pytest
from arch import arch_model

import portcore
from portcore.errors import FitError

MODELS = {
    "EGARCH(1,1)": {"vol": "EGARCH", "o": 1},
    "APARCH(1,1)-t": {"vol": "APARCH", "o": 1, "dist": "t"},
    "FIGARCH(1,1)": {"vol": "FIGARCH"},
    "AR(1)-GARCH(1,1)-skewt": {"mean": "AR", "lags": 1, "dist": "skewt"},
    "GARCH(1,1)-ged": {"dist": "ged"},
}


@pytest.mark.parametrize("model", MODELS)
def test_estimates_are_archs_own_in_the_users_units(returns, model):
    fit, theirs = portcore.fit(returns, model), arch_model(returns, **MODELS[model]).fit(disp="off")
    assert fit.loglik == pytest.approx(theirs.loglikelihood, abs=0.01)
    np.testing.assert_allclose(fit.params, theirs.params, rtol=0.03, atol=3e-3)
    np.testing.assert_allclose(fit.std_residuals, theirs.std_resid.dropna(), atol=0.02)
    assert (fit.news_impact(np.array([-5.0, 0])) > 0).all()


@pytest.mark.parametrize("model", MODELS)
def test_the_bootstrap_runs_through_the_same_interface(returns, model):
    report = portcore.check(returns[:400], [model], max_lag=5, replicates=30)
    assert report.verdicts.loc[model, "replicates"] >= 19
    assert report.table["p_value"].between(0, 1).all()


def test_egarch_replicates_have_the_fitted_dynamics(returns):
    fit = portcore.fit(returns, "EGARCH(1,1)")
    shocks = np.random.default_rng(0).standard_normal((1, 1, fit.burn_in + fit.nobs))
    assert np.corrcoef(fit.refit(fit.simulate(shocks)).z[0, 0], shocks[0, 0, -fit.nobs :])[0, 1] > 0.99


def test_ma_terms_are_refused_with_a_way_out(returns):
    with pytest.raises(FitError, match="Use an AR mean"):
        portcore.fit(returns, "MA(1)-EGARCH(1,1)")

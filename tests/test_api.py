"""The public functions take what a user is likely to hand them, or refuse it in words."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model

import portcore


def test_a_fitted_model_stands_for_its_spec_in_a_backtest(returns):
    by_name = portcore.backtest(returns, "GARCH(1,1)", 100, replicates=19)
    ours, theirs = portcore.fit(returns, "GARCH(1,1)"), arch_model(returns).fit(disp="off")
    for model in (ours, [ours], theirs):
        pd.testing.assert_frame_equal(portcore.backtest(returns, model, 100, replicates=19), by_name)


def test_a_backtest_does_not_drop_a_fits_regressors_in_silence(returns):
    fitted = portcore.fit(returns, "constant", np.arange(len(returns)) % 2)
    with pytest.raises(portcore.PortcoreError, match="Give them as exog"):
        portcore.backtest(returns, fitted)


def test_a_fit_among_the_models_says_if_it_is_of_other_values(returns):
    with pytest.warns(portcore.PortcoreWarning, match="fitted to, not on y"):
        portcore.check(returns[:500], portcore.fit(returns[500:], "constant"), method="asymptotic")


@pytest.mark.parametrize("function", [portcore.fit, portcore.check, portcore.backtest])
@pytest.mark.parametrize("model", [5, [None], [(1, 1)]], ids=str)
def test_what_is_no_model_is_refused_in_words(returns, function, model):
    with pytest.raises(portcore.PortcoreError, match="given as text"):
        function(returns, model)

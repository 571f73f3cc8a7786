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


@pytest.fixture(scope="module")
def backtest(returns):
    return portcore.backtest(returns, ["constant", "ARCH(1)"], 100, replicates=19)


def test_a_copy_of_a_backtest_or_of_some_rows_keeps_its_methods(backtest):
    assert backtest.copy().to_text() == backtest.to_text()
    assert "5%" not in backtest[backtest["level"] == 0.01].to_text()
    assert backtest.sort_values("log_score").figure().data


def test_what_a_backtest_cannot_give_is_refused_in_words(backtest):
    with pytest.raises(portcore.PortcoreError, match=r"Choose from 0\.01, 0\.05"):
        backtest.figure(0.025)
    with pytest.raises(portcore.PortcoreError, match="lost the columns"):
        backtest[["model", "breaches"]].to_text()
    with pytest.raises(portcore.PortcoreError, match="has no predictions"):
        portcore.Backtest(backtest.to_dict()).figure()


def regression_on(labels):
    """y = 2·first − 3·second, nearly."""
    rng = np.random.default_rng(0)
    x = rng.standard_normal((200, 2))
    return portcore.fit(
        x @ [2, -3] + rng.normal(0, 0.01, 200), "constant", pd.DataFrame(x, columns=labels) if labels else x
    )


@pytest.mark.parametrize(
    ("labels", "future"),
    [
        ([0, 1], pd.DataFrame({1: [0.0], 0: [1.0]})),
        ([1, 0], pd.DataFrame([[0.0, 1.0]])),
        (["a", "b"], pd.DataFrame({"c": [9.0], "b": [0.0], "a": [1.0]})),
        (["a", "b"], {"b": [0.0], "a": [1.0]}),
        (["a", "b"], pd.Series({"b": 0.0, "a": 1.0})),
        (["a", "b"], pd.DataFrame([[1.0, 0.0]])),
        (["a", "b"], [[1.0, 0.0]]),
        (["a", "a"], pd.DataFrame([[1.0, 0.0]], columns=["a", "a"])),
        (None, pd.DataFrame({"p": [1.0], "q": [0.0]})),
    ],
)
def test_future_regressors_go_by_their_labels_if_they_have_any(labels, future):
    assert regression_on(labels).forecast(1, exog=future)["mean"].iloc[0] == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize("labels", [["b", "aa"], ["B", "A"], [1, 0]])
def test_future_regressors_with_other_labels_are_refused(labels):
    with pytest.raises(portcore.PortcoreError, match="regressors are a, b, but exog has"):
        regression_on(["a", "b"]).forecast(1, exog=pd.DataFrame([[0.0, 1.0]], columns=labels))

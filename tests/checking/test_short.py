"""Series of 12 values or more get a verdict, with a word on what it is worth."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import portcore


@given(st.integers(12, 40), st.sampled_from(["YS", "QS", "MS", None]), st.sampled_from([0.0, 1.0]), st.integers(0, 999))
def test_a_search_of_any_short_series_ends_in_a_verdict(n, freq, wanders, seed):
    e = np.random.default_rng(seed).standard_normal(n)
    y = pd.Series(50 + e + wanders * e.cumsum(), freq and pd.date_range("1990", periods=n, freq=freq))
    report = portcore.search(y, replicates=19)
    assert not report.failures
    assert report.verdicts[["p_value", "volatility_error_bound", "mean_error_bound"]].notna().all(axis=None)
    assert report.recommended in (None, report.verdicts.index[0])
    assert report.table["p_value"].notna().sum() + (report.table["note"] != "").sum() >= len(report.table)


def test_three_years_of_months_get_their_season():
    y = portcore.load("airline")[-36:]
    assert "(0,1,0)[12]" in portcore.search(y, replicates=99).verdicts.index[0]
    assert "seasonality" in portcore.check(y.diff(), "constant", replicates=199).verdicts["diagnosis"].iloc[0]


def test_what_went_untested_is_said():
    report = portcore.check(portcore.load("airline")[-20:], "AR(1)", replicates=99)
    assert all(words in report.answer for words in ("can see little", "A season of 12 went untested"))


def test_lags_give_way_to_a_model_that_differences_half_the_series():
    report = portcore.check(portcore.load("airline")[-30:], ["AR(1)", "ARIMA(0,1,1)(0,1,1)[12]"], method="asymptotic")
    assert (report.failures, report.table["lag"].max()) == ({}, 13)
    with pytest.raises(portcore.PortcoreError, match="too many parameters"):
        portcore.fit(portcore.load("airline")[-14:], "GARCH(1,1)")

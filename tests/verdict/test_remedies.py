"""Calendar faults are named, and their remedies lead to a pass."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import binom

import portcore
from benchmarks import remedies
from portcore.checking.calibration import Calibration, Request
from portcore.checking.settings import Settings
from portcore.statistics.batch import ResidualBatch
from portcore.studies.designs import DESIGNS
from portcore.verdict.recurring import recurrence

AIRLINE = "ARIMA(0,1,1)(0,1,1)[12]"


@pytest.mark.parametrize("name", [name for name in remedies.FAULTY if "clustering" not in name])
def test_the_pattern_is_named_and_mended(name):
    outcomes = np.array([remedies.follow(name, seed) for seed in range(6)])
    assert outcomes.all(axis=1).sum() >= 4


@pytest.mark.parametrize("name", ["Weekdays, normal noise", "Airline, 10% missing", "Noise, n = 12"])
def test_true_models_are_seldom_rejected_and_seldom_have_events(name):
    rejected, events, rhythms = np.sum([remedies.false_alarms(name, seed) for seed in range(60)], axis=0)
    # The 99.9% limits of the binomial law at 5% and at 1%.
    assert rejected <= 9
    assert max(events, rhythms) <= 4


def row(y, model, **options):
    return portcore.check(y, model, replicates=199, **options).verdicts.iloc[0]


def test_the_nile_gets_its_shift_and_a_word_on_the_date():
    nile = portcore.load("nile")
    assert row(nile, "constant")["next_model"] == "constant+shift(1899)"
    mended = row(nile, "constant+shift(1899)")
    assert not mended["rejected"]
    assert "optimistic" in mended["warnings"]


def test_a_drift_gets_a_trend_and_a_distant_lag_comes_alone():
    rng = np.random.default_rng(0)
    steps = [row(rng.standard_normal(400) + np.arange(400) / 300, "constant")["next_model"] for _ in range(7)]
    assert steps.count("constant(trend=1)") >= 4
    y = lfilter([1], [1, -0.4, 0, 0, 0, 0, -0.3], rng.standard_normal(600))
    assert row(y, "AR(1)")["next_model"] == "AR([1,6])"


@pytest.mark.parametrize(
    ("rows", "change", "term"), [(slice(80, None), np.log(0.75), "shift(1955-09)"), (-1, 0.22, "outlier(1960-12)")]
)
def test_what_the_ranks_cannot_see_is_dated(rows, change, term):
    y = portcore.load("airline").copy()
    y.iloc[rows] += change
    report = portcore.check(y, AIRLINE, replicates=199)
    assert report.verdicts["next_model"].iloc[0] == f"{AIRLINE}+{term}"
    assert term[-8:-1] in report.answer
    assert "normal fits" not in report.to_text()


def test_an_events_size_is_the_t_statistic_of_its_term():
    y = pd.Series(lfilter([1], [1, -0.6], np.random.default_rng(3).standard_normal(2000)))
    y[700] += 7
    (event,) = Calibration(portcore.fit(y, "AR(1)"), Settings()).result(Request("asymptotic")).events
    gain = portcore.fit(y, "AR(1)+outlier(700)").loglik - portcore.fit(y, "AR(1)").loglik
    assert (str(event.term), event.size) == ("outlier(700)", pytest.approx(np.sqrt(2 * gain), rel=0.03))


def test_heavy_tails_are_not_called_events():
    rng = np.random.default_rng(0)
    assert sum("outlier at" in row(rng.standard_t(3, 1500), "constant")["diagnosis"] for _ in range(8)) <= 1


@pytest.mark.parametrize("spacing", ["B", "D"])
def test_wild_mondays_are_not_taken_for_earnings(spacing):
    dates = pd.date_range("2015", periods=1000, freq=spacing)
    y = pd.Series(np.random.default_rng(0).standard_normal(1000) * np.where(dates.day_of_week == 0, 1.7, 1), dates)
    answer = portcore.check(y, "constant", method="asymptotic").answer
    assert "Monday" in answer
    assert "13 weeks" not in answer


@pytest.mark.parametrize(("spacing", "n"), [("B", 2500), ("B", 1000), ("W", 1000)])
def test_clustering_is_not_taken_for_a_rhythm(spacing, n):
    dates = pd.date_range("1990", periods=n, freq=spacing)
    paths = DESIGNS["garch"].paths(np.random.default_rng(0), 200, n, "normal", None)
    fits = (portcore.fit(pd.Series(y.ravel(), dates), "AR(1)") for y in paths)
    p_values = np.array([recurrence(fit, ResidualBatch(fit.standardised, 1, fit.timing(None))).p_value for fit in fits])
    assert np.sum(p_values <= 0.01) <= binom.ppf(0.999, len(paths), 0.01)


def test_undated_values_are_not_taken_for_trading_days():
    y = remedies.earnings(np.random.default_rng(0), jump=6)
    dated, undated = (row(each, "constant", method="asymptotic")["recurring_p_value"] for each in (y, y.to_numpy()))
    assert dated < 0.01
    assert np.isnan(undated)


def test_large_days_each_quarter_are_named_beside_any_grade_and_their_dates_mend_them():
    y = pd.Series(remedies.garch(np.random.default_rng(0), 2500), remedies.weekdays(2500))
    days = np.arange(20, 2500, 63)
    y.iloc[days] *= 5
    report = portcore.check(y, "BetaEGARCH(1,1)-t", replicates=99)
    assert report.verdicts["recurring_p_value"].iloc[0] < 0.001
    assert "every 13 weeks" in report.answer
    found = Calibration(report.fits["BetaEGARCH(1,1)-t"], Settings()).result(Request("asymptotic")).recurs
    assert found.steps_to_next == pytest.approx(days[-1] + 63 - 2499, abs=3)
    mended = row(y, "BetaEGARCH(1,1)-t", variance_exog=y.index[days])
    assert mended["recurring_p_value"] > 0.01

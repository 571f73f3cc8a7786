import re
from graphlib import TopologicalSorter

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import portcore
from portcore.checking.settings import Settings
from portcore.data import calendar
from portcore.models.distributions.registry import ERROR_LAWS
from portcore.models.specs.parsing import parse
from portcore.models.specs.presets import MODELS, SYSTEMS
from portcore.studies import lab
from portcore.studies.designs import DESIGNS
from portcore.verdict.questions import OUTLIERS, QUESTION_OF
from portcore.verdict.steps import with_errors
from portcore.verdict.suggestions import next_model


@pytest.mark.parametrize(
    ("design", "model", "part", "suggestion"),
    [
        ("vw-m1", "AR(1)-ARCH(1)", "mean dynamics", "AR(2)-ARCH(1)"),
        ("mf-arch", "AR(1)", "volatility", "AR(1)-GARCH(1,1)"),
        ("pv-m8", "AR(1)-GARCH(1,1)", "asymmetry", "AR(1)-GJR(1,1)"),
        ("pv-m3", "AR(1)", "nonlinear mean", "SETAR(1)"),
    ],
)
def test_one_defect_is_named_and_the_next_model_addresses_it(design, model, part, suggestion):
    settings = Settings(1, ("q21",), replicates=199)
    blamed = lab.run(
        lab.Experiment(DESIGNS[design], model, 1000, series=30, settings=settings, diagnose=True)
    ).diagnoses
    assert blamed.count(part) >= 0.7 * sum(map(bool, blamed)) > 5
    verdicts = portcore.check(DESIGNS[design].series(6000), [model], 1, ["q21"], replicates=199).verdicts
    assert verdicts.loc[model, "next_model"] == suggestion


def test_the_lag_at_fault_is_named():
    y = lfilter([1], [1, 0, 0, -0.3], DESIGNS["mahdi-a1"].series(1000, value=0.0)["y"])
    row = portcore.check(y, ["constant"], replicates=199).verdicts.iloc[0]
    assert row["diagnosis"].startswith(("mean dynamics (lag 3", "mean dynamics (lags 3"))
    assert row["next_model"] == "AR(3)"


def verdict(y, model, **options):
    return portcore.check(y, [model], 10, ["q21"], replicates=199, **options).verdicts.iloc[0]


def share_rejected(design, model, n, errors="normal", value=None, **settings):
    settings = Settings(1, ("q21",), replicates=99, **settings)
    return lab.run(lab.Experiment(DESIGNS[design], model, n, errors, value, 40, settings, diagnose=True)).diagnoses


@pytest.mark.parametrize(
    ("part", "design", "model", "options"),
    [
        ("asymmetry", "leverage", "GARCH(1,1)", {"errors": "t5"}),
        ("mean dynamics", "seasonal-ma", "constant", {}),
        ("seasonality", "season", "constant", {"period": 24}),
        ("instability", "mean-break", "ARMA(1,1)", {"value": 2.0}),
        ("instability", "variance-break", "constant", {}),
        ("outliers", "outliers", "GARCH(1,1)", {"value": 12.0}),
    ],
)
def test_faults_of_real_series_are_found_and_named(part, design, model, options):
    blamed = share_rejected(design, model, 1000, **options)
    assert blamed.count(part) >= max(20, 0.75 * sum(map(bool, blamed)))


def test_one_clear_lag_reaches_the_smallest_p_value():
    assert {verdict(DESIGNS["seasonal-ma"].series(1000, seed=s), "constant")["p_value"] for s in range(6)} == {0.005}


def test_a_break_is_dated_and_a_season_is_read_from_the_dates():
    months = pd.date_range("1980", periods=400, freq="MS")
    shifted = DESIGNS["mean-break"].series(400, value=3.0).set_axis(months)
    assert re.match(r"instability \(the mean rises around 1996-(08|09|10)-01\)", verdict(shifted, "AR(1)")["diagnosis"])
    seasonal = DESIGNS["seasonal-ma"].series(400, value=0.5).set_axis(months)
    assert verdict(seasonal, "constant")["fault"] == "seasonality"
    assert verdict(seasonal, "constant", period=1)["fault"] == "mean dynamics"


@pytest.mark.parametrize(("freq", "period"), [("B", 5), ("D", 7), ("h", 24), ("W", 52), ("QS", 4), ("YS", 1)])
def test_the_period_of_each_spacing(freq, period):
    assert calendar.period(pd.date_range("1900", periods=200, freq=freq)) == period


def test_outliers_are_named_by_date():
    y = DESIGNS["garch"].series(2000).set_axis(pd.bdate_range("2001", periods=2000))
    y.iloc[[300, 900, 1500]] = 30.0
    row = verdict(y, "GARCH(1,1)")
    assert row["fault"] == "outliers"
    assert all(str(day.date()) in row["diagnosis"] for day in y.index[[300, 900, 1500]])


def test_volatility_is_not_also_blamed_on_the_mean():
    reports = [
        portcore.check(DESIGNS["mahdi-a6"].series(800, "t5", seed=s), "constant", 1, "q21", "asymptotic")
        for s in range(60)
    ]
    questions = pd.concat(report.questions for report in reports)
    marked = questions.groupby("question")["rejected"].mean()
    blamed = (questions["rejected"] & (questions["follows_from"] == "")).groupby(questions["question"]).mean()
    assert marked["volatility"] > 0.95
    assert marked[["mean", "nonlinearity"]].max() < 0.2
    assert blamed["volatility"] > 0.9


def test_one_split_hides_nothing_and_is_pointed_out(returns):
    spoilt = returns.copy()
    spoilt.iloc[500] = -69.3
    with pytest.warns(portcore.PortcoreWarning, match=f"{spoilt.index[500].date()} is the size of a stock split"):
        row = verdict(spoilt, "constant")
    assert (row["p_value"], row["fault"]) == (0.005, "volatility")
    assert row["size"] == pytest.approx(verdict(returns, "constant")["size"], abs=0.02)


def test_the_days_that_blind_the_plain_tests_are_named(returns):
    spoilt = returns.copy()
    spoilt.iloc[[200, 700]] = 150.0
    assert (
        f"({spoilt.index[200].date()}, {spoilt.index[700].date()}) dominate" in verdict(spoilt, "constant")["warnings"]
    )


def test_models_at_the_smallest_p_value_are_ordered_by_size():
    verdicts = portcore.check(
        portcore.load("sp500"), ["constant", "ARCH(2)", "GJR(1,1)-t"], 1, "q21", replicates=49
    ).verdicts
    assert set(verdicts["p_value"]) == {0.02}
    assert verdicts["size"].is_monotonic_decreasing
    assert list(verdicts["severity"].iloc[[0, 2]]) == ["large", "small"]


def test_suggestions_cycle_only_by_giving_up_a_volatility_model_for_a_threshold():
    graph, waiting = {}, [parse(model) for model in (*MODELS, *SYSTEMS) if "bic" not in model]
    while waiting:
        # The orders of the mean only grow, so the walk may stop following them.
        if (spec := waiting.pop()) not in graph and not re.search(r"[(,][3-9]", str(spec)):
            graph[spec] = {
                next_model(spec, pattern, lags, r)
                for pattern in (*QUESTION_OF, OUTLIERS)
                for lags in (range(2, 3), range(1, 9, 4))
                for r in (-0.3, 0.9)
            }
            graph[spec] = (graph[spec] | {with_errors(spec, law) for law in ERROR_LAWS}) - {None}
            waiting += graph[spec]
    # Those steps are tried before they are offered, and a trial never returns to a model.
    for spec, steps in graph.items():
        if spec.variance_moves and not spec.has_regimes:
            graph[spec] = {step for step in steps if not str(step).startswith("SETAR")}
    assert len(list(TopologicalSorter(graph).static_order())) > 100


@pytest.mark.filterwarnings("ignore::portcore.PortcoreWarning")
def test_daily_stocks(reference_data):
    prices = portcore.read(reference_data / "stocks_daily.csv")
    daily = {name: 100 * np.log(prices[name].dropna()).diff().dropna() for name in prices}
    for name in ("INGN", "CRTO", "SAIC"):
        assert verdict(daily[name], "ARCH(1)")["fault"] == "volatility"
    for name in ("REI", "BRBS", "MAYS", "AIRI", "COCP", "VNRX"):
        with pytest.raises(portcore.PortcoreError, match=r"exactly zero.*weekly"):
            portcore.fit(daily[name], "GARCH(1,1)-t")


def test_a_t_fit_that_collapses_on_zeros_neither_passes_nor_wins():
    y = DESIGNS["garch"].series(1500, "t5")["y"].to_numpy() * np.repeat(np.random.default_rng(0).random(300) < 0.5, 5)
    with pytest.warns(portcore.PortcoreWarning) as caught:
        report = portcore.check(y, ["GARCH(1,1)", "GARCH(1,1)-t"], replicates=49)
    assert any("changes are exactly zero" in str(warning.message) for warning in caught)
    assert "exactly zero" in report.failures["GARCH(1,1)-t"]
    assert report.verdicts["aic"].idxmin() == "GARCH(1,1)"

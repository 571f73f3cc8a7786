"""The verdict is a summary of the questions, and each marked question can be seen."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import portcore
from benchmarks.questions import FAULTS, LENGTH, PERIOD, with_fault
from portcore.checking.results import check_models
from portcore.checking.settings import Settings
from portcore.cli import main
from portcore.figures.evidence import side_profiles
from portcore.studies.designs import DESIGNS
from portcore.verdict.questions import COLUMNS, first_screen_tests

USUAL = ["mean", "volatility", "nonlinearity", "asymmetry", "stability"]


def assert_one_opinion(report, level=0.05):
    questions = report.questions
    assert list(questions) == ["model", "question", "p_value", "rejected", "follows_from", "where"]
    assert questions["rejected"].equals(questions["p_value"] <= level)
    for model, own in questions.groupby("model"):
        verdict = report.verdicts.loc[model]
        assert verdict["p_value"] == own["p_value"].min() == report.findings.query("model == @model")["p_value"].min()
        assert verdict["rejected"] == own["rejected"].any() == bool(verdict["fault"])
        causes = own.query("rejected and follows_from == ''")["question"].tolist()
        assert len(causes) == verdict["rejected"]
        assert own.query("follows_from != ''")["rejected"].all()
        assert set(own["follows_from"]) <= {"", *causes}


@pytest.mark.parametrize("method", ["bootstrap", "asymptotic", "rwb"])
@pytest.mark.parametrize("design", ["mahdi-a1", "mf-arch"])
def test_the_verdict_is_the_least_of_the_questions(design, method):
    report = portcore.check(DESIGNS[design].series(400), ["constant", "AR(1)", "AR(2)"], method=method, replicates=99)
    assert_one_opinion(report)
    assert report.questions["question"].tolist() == 3 * USUAL
    assert report.verdicts.at["constant", "rejected"]


@pytest.mark.parametrize("method", ["bootstrap", "asymptotic"])
def test_so_it_is_for_bare_residuals_and_several_series(returns, method):
    bare = portcore.check(returns.to_numpy() + 1, "residuals", method=method, replicates=99)
    several = portcore.check(DESIGNS["dcc"].series(600), ["VAR(0)", "VAR(0)-DCC"], 2, method=method, replicates=49)
    assert_one_opinion(bare)
    assert_one_opinion(several)
    assert bare.questions["question"].tolist() == [*USUAL, "bias"]
    assert several.questions["question"].tolist() == 2 * [*USUAL, "correlation"]


def test_so_it_is_after_a_search_and_at_another_level(returns):
    assert_one_opinion(portcore.search(returns[-400:], budget=8, replicates=49, level=0.2), 0.2)


@pytest.mark.parametrize("method", ["bootstrap", "asymptotic", "rwb"])
def test_neither_the_tests_nor_the_lag_move_a_question(method):
    y = DESIGNS["mahdi-a1"].series(300, "t5")
    views = ((1, ["ljung_box"]), (6, ["monti"]), (60, None))
    first, *others = (portcore.check(y, "AR(1)", *view, method, replicates=99).questions for view in views)
    assert first["p_value"].nunique() > 1
    assert all(first.equals(other) for other in others)


def test_what_unmodelled_volatility_trips_follows_from_it(returns):
    questions = portcore.check(returns, "constant", 1, "q21", replicates=99).questions.set_index("question")
    assert questions.loc[["volatility", "asymmetry", "stability"], "rejected"].all()
    assert questions.loc[["volatility", "asymmetry", "stability"], "follows_from"].tolist() == ["", *2 * ["volatility"]]


def test_a_seasonal_spike_comes_before_the_volatility_that_it_causes():
    months = pd.date_range("2000", periods=180, freq="MS")
    volatility_marked = 0
    for seed in range(10):
        noise = np.random.default_rng(seed).standard_normal(len(months))
        sales = pd.Series(np.linspace(1, 4, len(months)) * (noise + 10 * (months.month == 12)), months).diff().dropna()
        assert sales.autocorr(12) > 0.8
        report = portcore.check(sales, "constant", 1, "q21", replicates=99)
        questions = report.questions.set_index("question")
        assert questions.at["season", "rejected"]
        assert report.verdicts["fault"].iloc[0] in ("seasonality", "mean dynamics")
        volatility_marked += questions.at["volatility", "rejected"]
    assert volatility_marked >= 5


def test_the_asymmetry_that_the_panel_shows_on_the_sp500_is_marked(returns):
    report = portcore.check(returns, "GJR(1,1)-skewt", 10, "rank_asymmetry")
    assert (report.table["p_value"] <= 0.002).sum() >= 3
    assert report.questions.query("rejected")["question"].tolist() == ["asymmetry"]


@pytest.mark.parametrize("model", ["GARCH(1,1)", "GJR(1,1)", "EGARCH(1,1)-t"])
def test_no_volatility_model_hides_a_wrong_mean(model):
    series = lfilter([1], [1, -0.3], np.random.default_rng(0).standard_normal((40, 300)))
    questions = pd.concat(portcore.check(y, model, 1, "q21", "asymptotic").questions for y in series)
    assert questions.query("question == 'mean'")["rejected"].sum() >= 38


@pytest.mark.parametrize("fault", FAULTS)
def test_a_chart_shows_each_marked_question(fault):
    settings = Settings(tests=first_screen_tests(1), replicates=99, period=PERIOD)
    found = 0
    for seed in range(8):
        result = check_models(with_fault(fault, seed), ["constant"], settings).by_model["constant"]
        for question, own in result.questions(0.05).items():
            if not own.rejected:
                continue
            found += question.name == fault and not own.follows_from
            picture = side_profiles(result, 0.05, question.name)[0]
            is_shown = np.nanmax(np.abs(picture.values)) > picture.limit
            if column := COLUMNS.get(question):
                is_shown |= min(result.p_values[test].min() for test in (column.classical, column.on_ranks)) <= 0.05
            assert is_shown, (seed, question.name)
    assert found >= 6


@pytest.mark.parametrize(("fault", "place"), [("volatility", 5), ("asymmetry", 3), ("season", 0)])
def test_the_picture_peaks_where_the_fault_was_put(fault, place):
    settings = Settings(1, ("q21",), "asymptotic", period=PERIOD)
    results = [check_models(with_fault(fault, seed), ["constant"], settings).by_model["constant"] for seed in range(8)]
    peaks = [np.abs(side_profiles(result, 0.05, fault)[0].values).argmax() for result in results]
    assert peaks.count(place) >= 6


def test_the_picture_of_a_break_peaks_at_its_date():
    result = check_models(with_fault("stability", 0), ["constant"], Settings(method="asymptotic")).by_model["constant"]
    picture = side_profiles(result, 0.05)[0]
    assert picture.marked == (np.nanargmax(np.abs(picture.values)),)
    assert picture.marked[0] / len(picture.values) == pytest.approx(0.5, abs=50 / LENGTH)


@pytest.mark.parametrize(
    ("question", "y", "model"),
    [
        ("bias", np.random.default_rng(0).standard_normal(400) + 0.3, "residuals"),
        ("correlation", DESIGNS["dcc"].series(1500), "VAR(0)-CCC"),
    ],
    ids=["bias", "correlation"],
)
def test_a_question_without_panels_gets_its_picture_unasked(question, y, model):
    result = check_models(y, [model], Settings(1, method="asymptotic")).by_model[model]
    assert result.faults(0.05)[0].question.name == question
    assert any(np.nanmax(np.abs(each.values)) > each.limit for each in side_profiles(result, 0.05))


def test_a_level_that_the_replicates_cannot_reach_is_refused(returns, capsys):
    with pytest.raises(portcore.PortcoreError, match="replicates to 1,999 or more"):
        portcore.check(returns, "constant", level=0.0005)
    assert main(["check", "sp500", "--level", "0.0005"]) == 2
    assert "Raise the level" in capsys.readouterr().err
    for enough in ({"replicates": 1999}, {"method": "asymptotic"}):
        assert portcore.check(returns, "constant", 1, "q21", level=0.0005, **enough).verdicts["rejected"].all()


def seasonal_sales(frequency, length, seed, echo=0.0):
    """Noise around a level for each season, with a share of the value twelve before."""
    noise = lfilter([1], np.r_[1, np.zeros(11), -echo], np.random.default_rng(seed).standard_normal(length))
    dates = pd.date_range("2010", periods=length, freq=frequency)
    return pd.Series(100 + noise, dates) + (10 * (dates.month == 12) if frequency == "MS" else 0)


def season_is_marked(y, model):
    questions = portcore.check(y, model, 1, "q21", "asymptotic").questions
    return questions.set_index("question").at["season", "rejected"]


@pytest.mark.parametrize(("frequency", "length", "period"), [("MS", 144, 12), ("D", 500, 7), ("W", 312, 52)])
def test_a_level_for_each_season_is_not_blamed_for_a_season(frequency, length, period):
    model = f"constant+seasons({period})"
    assert sum(season_is_marked(seasonal_sales(frequency, length, seed), model) for seed in range(10)) <= 1


def test_a_season_that_moves_is_still_found_beside_its_levels():
    moving = [seasonal_sales("MS", 240, seed, echo=0.5) for seed in range(10)]
    assert sum(season_is_marked(y, "constant+seasons(12)") for y in moving) >= 9

import re

import numpy as np
import pytest
from scipy import stats

import portcore
from portcore.checking.calibration import Calibration, Request
from portcore.checking.results import check_models
from portcore.checking.settings import Settings
from portcore.models.observations import observations
from portcore.report.answer import subject
from portcore.selection import exploring
from portcore.selection.exploring import BUDGET, Explorer
from portcore.selection.search import Search
from portcore.studies.designs import DESIGNS


def pick(y):
    return Search(observations(y), Settings(replicates=99)).run().best_few[0].model


@pytest.mark.parametrize(("design", "errors", "model"), [("noise", "normal", "constant"), ("gjr", "t5", "GJR(1,1)-t")])
def test_the_true_model_is_usually_found(design, errors, model):
    assert [pick(DESIGNS[design].series(2000, errors, seed=seed)) for seed in range(8)].count(model) >= 5


def test_differencing_is_settled_first_and_the_path_says_so():
    report = portcore.search(portcore.load("airline"), replicates=99)
    assert report.verdicts.index[0] == "ARIMA(0,1,1)(0,1,1)[12]"
    assert report.verdicts["differencing"].nunique() == 1
    assert "seasonal difference" in report.path[0]
    assert all(report.path[-1] in text for text in (report.to_text(), report.to_html()))


def test_several_series_lead_to_a_moving_correlation():
    assert "-DCC" in pick(DESIGNS["dcc"].series(1500, seed=1))


def test_the_budget_holds_and_a_failure_is_admitted(returns):
    search = Search(observations(returns), Settings(replicates=99), budget=2).run()
    assert len(search.tried) == 2
    assert all(words in search.path[-1] for words in ("used up the budget", "none of the best passes"))


def test_criteria_are_on_the_values_that_all_predict(returns):
    verdicts = portcore.check(returns, ["constant", "AR(3)"], method="asymptotic").verdicts
    loglik = stats.norm(returns.mean(), returns.std(ddof=0)).logpdf(returns[3:]).sum()
    assert verdicts.at["constant", "bic"] == pytest.approx(2 * np.log(len(returns) - 3) - 2 * loglik)


def test_stopping_early_saves_replicates_and_keeps_the_decision():
    drawn = 0
    for seed in range(30):
        y = DESIGNS["garch" if seed % 2 else "noise"].series(200, seed=seed)
        calibration = Calibration(portcore.fit(y, "constant"), Settings(seed=seed))
        early = calibration.settled(Request(), 0.05)
        whole = calibration.result(Request())
        assert early.rejected(0.05) == whole.rejected(0.05)
        drawn += early.replicates
    assert drawn < 30 * 999 / 2


def test_no_model_far_behind_in_bic_is_recommended_for_being_simple():
    # Heavy tails cost a normal distribution in BIC, and yet its verdict passes.
    for seed in range(6):
        bic = portcore.search(np.random.default_rng(seed).standard_t(5, 200), replicates=99).verdicts["bic"]
        assert bic.iloc[0] - bic.min() <= 4


def test_the_nile_gets_its_shift_and_the_lynx_no_variance_law():
    assert portcore.search("nile", replicates=99).recommended == "constant+shift(1899)"
    report = portcore.search("lynx", replicates=99)
    assert report.fits[report.verdicts.index[0]].volatility[20:].nunique() == 1


def test_an_unsound_fit_is_never_shown_while_there_is_a_sound_one():
    for seed in range(5):
        y = np.arange(60) / 10 + np.random.default_rng(seed).standard_normal(60)
        assert not any(
            "edge of invertibility" in text for text in portcore.search(y, replicates=49).verdicts["warnings"]
        )


def test_the_alternatives_differ(returns):
    models = portcore.search(returns, replicates=49).fits.values()
    assert len({fit.spec.variance.name for fit in models}) == 4


def test_a_long_season_gets_waves_and_the_path_tells_the_truth():
    y = 10 + 3 * np.sin(2 * np.pi * np.arange(1600) / 390) + np.random.default_rng(0).standard_normal(1600) / 3
    report = portcore.search(y, period=390, replicates=49)
    assert "fourier(390," in report.verdicts.index[0]
    assert "seasonal difference" not in " ".join(report.path)


def test_ranges_are_tried_even_where_no_garch_pays():
    rng = np.random.default_rng(0)
    y = rng.standard_normal(500)
    for ranges in (np.abs(y) + rng.uniform(0.5, 1, 500), None):
        explorer = Explorer(observations(y, ranges=ranges), Settings(), BUDGET)
        list(explorer.explore())
        assert ("RangeEGARCH(1,1)" in explorer.tried) == (ranges is not None)


@pytest.mark.parametrize("seed", range(3))
def test_noise_around_a_line_is_not_differenced(seed):
    y = 100 + np.arange(120) + 3 * np.random.default_rng(seed).standard_normal(120)
    fit = Search(observations(y), Settings(replicates=99)).run().best_few[0]
    last = fit.forecast(60).iloc[-1]
    assert (last["mean"], last["std_error"]) == (pytest.approx(279, abs=4), pytest.approx(3, abs=0.8))


def test_an_unsound_fit_with_heavy_tails_does_not_bar_them_for_other_laws(reference_data):
    source, span = reference_data / "stocks_high_low.csv.gz", {"start": "2013-01-04", "end": "2015-10-15"}
    report = portcore.search(source, ticker="DKS", replicates=99, **span)
    assert report.verdicts.index[0].endswith(("-t", "-skewt", "-ged"))


def test_a_search_that_was_broken_off_ends_as_an_unbroken_one_and_fits_nothing_twice(returns, monkeypatch):
    data, settings, fitted = observations(returns), Settings(replicates=99), []
    whole = Search(data, settings).run()
    fit = exploring.fit
    monkeypatch.setattr(exploring, "fit", lambda data, spec: fitted.append(str(spec)) or fit(data, spec))
    resumed = Search(data, settings)
    for step in resumed.steps():
        if step.startswith("Judging"):
            break
    resumed.run()
    assert (resumed.path, list(resumed.tried)) == (whole.path, list(whole.tried))
    assert len(fitted) == len(whole.tried)


def test_the_check_of_a_searchs_winners_goes_on_from_its_replicates_to_the_same_numbers(returns):
    search = Search(observations(returns), Settings()).run()
    assert all(each.completed(Request()) > 0 for each in search.calibrations)
    settings = Settings(2, ("q21",))
    continued, afresh = (check_models(search.data, each, settings) for each in (search.calibrations, search.best_few))
    assert continued.questions.equals(afresh.questions)
    assert continued.table.equals(afresh.table)
    assert subject(continued).model == search.best_few[0].model


def test_the_path_leaves_out_a_circle_among_near_ties():
    explorer = Explorer(
        observations(portcore.load("sp500"), ranges=portcore.load("sp500", transform="range")), Settings(), BUDGET
    )
    list(explorer.explore())
    moves = [re.match(r"Tried (\S+?),? .*moved to (\S+): (.*)", line).groups() for line in explorer.path]
    left, reached, reasons = zip(*moves, strict=True)
    assert left[1:] == reached[:-1]
    assert len({left[0], *reached}) == len(moves) + 1
    assert not any(re.search(r"BIC (-|0\.0)", reason) for reason in reasons)

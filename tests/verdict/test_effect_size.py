"""The size of a fault against the truth of a simulation, and the grade and the answer that rest on it."""

import numpy as np
import pytest
from scipy.signal import lfilter

import portcore
from benchmarks import effect_size

LEVERAGE = effect_size.Truth(alpha=0.02, gamma=0.1, beta=0.9)


@pytest.mark.parametrize(
    ("truth", "model", "column"),
    [
        (LEVERAGE, "GARCH(1,1)-t", 0),
        (LEVERAGE, "GARCH(1,1)", 0),
        (effect_size.Truth(later_scale=1.5), "constant", 0),
        (effect_size.Truth(monday_scale=1.5), "constant", 0),
        (effect_size.Truth(ar=0.2), "constant", 3),
        (effect_size.Truth(monday_mean=0.5), "constant", 3),
        (effect_size.Truth(later_mean=0.5), "constant", 3),
    ],
)
def test_the_estimate_is_near_the_true_error_and_the_bound_above_it(truth, model, column):
    true, typical, bound = np.array([effect_size.errors(truth, model, 2500, seed) for seed in range(20)]).T[
        column : column + 3
    ]
    assert np.median(typical / true) == pytest.approx(1, abs=0.2)
    assert np.sum(bound >= true) >= 16
    assert np.median(bound / true) < 1.6


def test_a_moving_correlation_costs_a_portfolio_its_volatility():
    true, typical, *_ = np.array([effect_size.portfolio_errors(2500, seed) for seed in range(10)]).T
    assert np.median(typical / true) == pytest.approx(1, abs=0.25)


def test_a_pass_means_less_in_a_short_series_and_no_bound_depends_on_units():
    y = np.random.default_rng(0).standard_normal(4000)
    short, long, scaled = (portcore.check(x, "constant", method="asymptotic") for x in (y[:100], y, 1e6 * y))
    assert short.verdicts["volatility_error_bound"].iloc[0] > 0.25 > 0.1 > long.verdicts["mean_error_bound"].iloc[0]
    assert "can see" in portcore.check(y[:50], "constant", method="asymptotic").answer
    assert scaled.verdicts["mean_error_bound"].iloc[0] == pytest.approx(long.verdicts["mean_error_bound"].iloc[0])


def test_the_bound_covers_small_terms_at_many_distant_lags():
    ma = np.r_[np.zeros(5), 0.075 * (-1) ** np.arange(8)]
    covered = 0
    for seed in range(10):
        e = np.random.default_rng(seed).standard_normal(12_000)
        mean = lfilter(ma, [1], e)
        row = portcore.check(mean + e, "constant", 1, "q21", "asymptotic").verdicts.iloc[0]
        true = mean.std() / (mean + e).std()
        assert row["grade"] == "rejected"
        assert row["mean_error"] == pytest.approx(true, rel=0.2)
        covered += row["mean_error_bound"] >= true
    assert covered >= 9


def test_a_fault_that_the_bound_may_not_span_is_never_good_enough():
    e = np.random.default_rng(0).standard_normal(30_001)
    row = portcore.check(e[1:] + 0.07 * np.abs(e[:-1]), "constant-t", 1, "q21", "asymptotic").verdicts.iloc[0]
    assert max(row["mean_error_bound"], row["volatility_error_bound"]) < 0.1
    assert (row["fault"], row["grade"]) == ("nonlinear mean", "rejected")


@pytest.fixture(scope="module")
def slight():
    """So long that an autocorrelation of 0.04 is plain to see, and harmless."""
    return effect_size.Truth(ar=0.04).draw(np.random.default_rng(0), 20_000)[0].to_numpy()


def test_good_enough_is_rejected_with_both_bounds_under_the_tolerance(slight):
    usual, strict = (portcore.check(slight, "constant-t", 2, "q21", "asymptotic", tolerance=t) for t in (0.1, 0.03))
    assert [each.verdicts["grade"].iloc[0] for each in (usual, strict)] == ["good enough", "rejected"]
    assert usual.verdicts["rejected"].all()
    assert usual.verdicts["p_value"].equals(strict.verdicts["p_value"])
    assert (usual.recommended, strict.recommended) == ("constant-t", None)
    assert all(words in usual.answer for words in ("Use constant-t", "small fault", "misses autocorrelation"))
    assert all(words in strict.answer for words in ("is rejected", "Try AR(1)-t"))
    with pytest.raises(portcore.PortcoreError, match=r"such as 0\.1 for 10%"):
        portcore.check(slight, "constant", tolerance=10)


def test_the_answer_opens_the_text_and_the_page_and_takes_the_best_that_will_do(slight):
    report = portcore.check(slight, ["constant-t", "AR(3)-t", "AR(1)-t"], 2, "q21", "asymptotic")
    assert report.recommended == "AR(1)-t"
    assert report.to_text().startswith(report.answer)
    page = report.to_html()
    assert page.rindex("Use AR(1)-t") < page.rindex("Verdict at the")


def test_an_unsound_fit_is_never_recommended():
    reports = [
        portcore.check(np.random.default_rng(s).standard_normal(80), "ARIMA(0,1,1)", replicates=49) for s in range(8)
    ]
    at_the_edge = [each for each in reports if each.fits["ARIMA(0,1,1)"].params["ma[1]"] < -0.999]
    assert at_the_edge
    assert all(each.recommended is None and not each.answer.startswith("Use") for each in at_the_edge)


def test_no_two_statements_disagree():
    y = np.random.default_rng(0).standard_t(3, 1500)
    drawn, textbook = (
        portcore.check(y, ["constant", "constant-t"], replicates=49, method=m) for m in ("bootstrap", "asymptotic")
    )
    assert "prefer bootstrap" in textbook.to_text()
    assert "prefer bootstrap" not in drawn.to_text()
    assert "look like" not in drawn.to_text()


@pytest.mark.parametrize("outlier", [50, 150])
def test_a_variance_that_one_value_inflates_is_never_good_enough(outlier):
    y = np.random.default_rng(0).standard_normal(2500)
    y[1200] = outlier
    row = portcore.check(y, "constant", method="asymptotic").verdicts.iloc[0]
    assert row["volatility_error"] == pytest.approx(np.log(y.std()), abs=0.1)
    assert row["volatility_error_bound"] > np.log(y.std())


def test_a_model_that_passes_but_for_a_shift_is_not_simply_recommended():
    y = portcore.load("airline", transform="log")
    y.iloc[80:] -= 29
    answer = portcore.check(y, "ARIMA(0,1,1)(0,1,1)[12]", replicates=199).answer
    assert answer.startswith("ARIMA(0,1,1)(0,1,1)[12] will do once it is mended")
    assert "+shift(1955-09)" in answer


@pytest.mark.parametrize("model", ["AR(1)-GARCH(1,1)", "AR(1)-GJR(1,1)"])
def test_a_moving_variance_does_not_hide_the_size_of_a_wrong_mean(model):
    shares = []
    for seed in range(5):
        shocks = np.random.default_rng(seed).standard_normal(1500)
        y = shocks.copy()
        for t in range(1, len(y)):
            y[t] += (0.7 if y[t - 1] < 0 else -0.5) * y[t - 1]
        report = portcore.check(y, model, 1, "q21", "asymptotic")
        fit = report.fits[model]
        true = np.sqrt(np.mean(((fit.residuals - shocks[-fit.nobs :]) / fit.volatility) ** 2))
        shares.append(report.verdicts.at[model, "mean_error"] / true)
    assert np.median(shares) == pytest.approx(1, abs=0.3)

"""The rank statistics against plain regressions, and the tests without a lag against R and statsmodels."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.diagnostic import breaks_cusumolsresid, breaks_hansen

import portcore
from portcore.statistics import bases
from portcore.statistics.batch import ResidualBatch
from portcore.statistics.catalogue import CHECKS, evaluate, evaluate_checks
from portcore.statistics.scores import scores
from portcore.studies.designs import DESIGNS
from portcore.verdict.alternatives import NonzeroMean, TaperedSums
from portcore.verdict.questions import MEAN, QUESTION_OF, SEASONALITY

seeds = st.integers(0, 10**6)
models = st.sampled_from(["constant", "AR(2)", "AR(1)-GARCH(1,1)-t", "VAR(1)"])


def sample_of(model, seed):
    y = DESIGNS["gooijer-0" if model == "VAR(1)" else "mahdi-a8"].series(203, "t5", seed=seed)
    fit = portcore.fit(y, model)
    return ResidualBatch(fit.standardised, 6, replace(fit.timing(7), cycles=(7, 30.5)))


def net_of(basis, x):
    return x - basis.T @ np.linalg.lstsq(basis.T, x)[0]


@given(seeds, st.sampled_from([1, 12]))
def test_scores_follow_the_signed_ranks_and_ties_share_one(seed, digits):
    sample = sample_of("constant", seed)
    z = sample.residuals.z.round(digits)
    ours = scores(ResidualBatch(replace(sample.residuals, z=z), 1))
    p = 0.5 + 0.5 * np.floor(stats.rankdata(np.abs(z[0, 0]))) / (z.size + 1)
    assert np.corrcoef(ours.past_shock[0, 0], np.sign(z[0, 0]) * stats.norm.ppf(p))[0, 1] == pytest.approx(1, abs=1e-12)
    by_tails = [(t := stats.t.ppf(p, nu)) ** 2 / (nu + t**2) for nu in (40, 12, 6)]
    assert max(np.corrcoef(ours.size[0, 0], score)[0, 1] for score in by_tails) == pytest.approx(1, abs=1e-12)


@settings(max_examples=12)
@given(models, seeds)
def test_every_cell_is_a_partial_correlation(model, seed):
    sample = sample_of(model, seed)
    for alternative in (each for pattern in QUESTION_OF for each in pattern.alternatives):
        if isinstance(alternative, NonzeroMean | TaperedSums) or (alternative.is_paired and sample.n_series == 1):
            continue
        basis = np.ones((1, sample.n)) if alternative.is_paired else bases.for_scores(sample, alternative.today)[0]
        today = net_of(
            basis,
            (alternative.score(sample) if alternative.is_paired else scores(sample).today(alternative.today))[0, 0],
        )
        for x, ours in zip(
            alternative.regressors(sample)[:, 0, -1], alternative.correlations(sample)[0, :, 0, -1], strict=True
        ):
            if (left := net_of(basis, x)) @ left > 2e-3 * (x @ x):
                assert ours == pytest.approx(np.corrcoef(today, left)[0, 1], abs=1e-8), alternative


@pytest.mark.parametrize(("today", "past"), [(1, 1), (2, 2), (1, 2), (2, 1)])
def test_tapered_sums_are_partial_correlations_but_for_the_values_that_the_lags_push_off_the_end(today, past):
    sample = ResidualBatch(portcore.fit(DESIGNS["garch"].series(4000, "t5"), "AR(1)-GARCH(1,1)-t").standardised, 1)
    alternative = TaperedSums(today=today, past=past)
    basis = bases.for_scores(sample, today)[0]
    score = net_of(basis, scores(sample).today(today)[0, 0])
    expected = [np.corrcoef(score, net_of(basis, x))[0, 1] for x in alternative.regressors(sample)[:, 0, 0]]
    # Within a tenth of a standard error.
    assert list(alternative.correlations(sample)[0, :, 0, 0]) == pytest.approx(expected, abs=0.1 / np.sqrt(sample.n))


def test_fading_sums_follow_their_formula():
    sample = sample_of("constant", 0)
    past = scores(sample).past_shock[0, 0]
    for pattern, step in ((MEAN, 1), (SEASONALITY, 7)):
        alternative = pattern.alternatives[1]
        expected = [past[100 - step :: -step] @ d ** np.arange(100 // step) for d in alternative.decays]
        assert list(alternative.regressors(sample)[:, 0, 0, 100]) == pytest.approx(expected)


@given(seeds, st.integers(1, 6))
def test_the_portmanteau_tests_on_ranks(seed, m):
    sample = sample_of("AR(1)-GARCH(1,1)-t", seed)
    n, basis = sample.n, np.vstack([np.ones(sample.n), sample.residuals.variance_gradient[0, 2:]])
    today, past = net_of(basis, scores(sample).size[0, 0]), scores(sample).past_shock[0, 0]
    lagged = np.array([np.r_[np.zeros(k), past[:-k]] for k in range(1, m + 1)])
    ours = evaluate(sample, ["rank_q21", "rank_asymmetry"])
    squares = (lagged @ today) ** 2 / (today @ today)
    assert ours["rank_q21"][0, m - 1] == pytest.approx(n * (n + 2) * np.sum(squares / (n - np.arange(1, m + 1))))
    # The fast version ignores the few values that the lags push off the end.
    tapered = net_of(basis, np.arange(m, 0, -1) @ lagged)
    assert ours["rank_asymmetry"][0, m - 1] == pytest.approx(n * np.corrcoef(today, tapered)[0, 1] ** 2, rel=0.15)


def test_robust_q21_sees_the_leverage_of_the_sp500(returns):
    report = portcore.check(returns, ["GARCH(1,1)"], 6, ["robust_q21"])
    assert report.p_values(6).iloc[0, 0] < 0.005


def test_nyblom_of_rugarch():
    checks = portcore.check(portcore.load("dem-gbp"), "GARCH(1,1)", method="asymptotic").checks.set_index("test")
    assert checks.loc["nyblom", "statistic"] == pytest.approx(0.6641, abs=0.003)


@pytest.mark.parametrize(("model", "critical"), [("constant", 0.749), ("GARCH(1,1)", 1.24), ("AR(6)", 2.11)])
def test_nybloms_law_has_hansens_published_critical_values(returns, model, critical):
    sample = ResidualBatch(portcore.fit(returns, model).standardised, 1)
    assert CHECKS["nyblom"].law.p_value(sample, np.array(critical)) == pytest.approx(0.05, abs=0.003)


@given(seeds)
def test_the_tests_without_a_lag_equal_statsmodels(seed):
    y = DESIGNS["mahdi-a8"].series(301, "skewed", seed=seed)["y"].to_numpy()
    ols = sm.OLS(y[1:], sm.add_constant(y[:-1])).fit()
    ours = {name: x[0] for name, x in evaluate_checks(ResidualBatch(portcore.fit(y, "AR(1)").standardised, 1)).items()}
    assert ours["nyblom"] == pytest.approx(breaks_hansen(ols)[0], rel=1e-5)
    assert ours["cusum"] == pytest.approx(breaks_cusumolsresid(ols.resid)[0], rel=1e-5)
    assert ours["cusum_squares"] == pytest.approx(breaks_cusumolsresid(ols.resid**2 - ols.ssr / 300)[0], rel=1e-5)
    of_law = evaluate_checks(ResidualBatch(portcore.fit(y, "AR(1)").standardised, 1), of_law=True)
    assert of_law["jarque_bera"][0] == pytest.approx(stats.jarque_bera(ols.resid).statistic, rel=1e-5)

    fit = portcore.fit(y, "AR(1)-GARCH(1,1)")
    last = fit.residuals.to_numpy()[:-1]
    regressors = sm.add_constant(np.column_stack([last < 0, np.minimum(last, 0), np.maximum(last, 0)]))
    theirs, ours = (
        sm.OLS(fit.standardised.z[0, 0, 1:] ** 2, regressors).fit(),
        evaluate_checks(ResidualBatch(fit.standardised, 1)),
    )
    names = ("sign_bias", "sign_bias_sign", "sign_bias_negative", "sign_bias_positive")
    assert [ours[name][0] for name in names] == pytest.approx([3 * theirs.fvalue, *theirs.tvalues[1:] ** 2], rel=1e-6)

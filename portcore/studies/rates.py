"""De Gooijer's §7: threshold cointegration between the US ten-year and one-year yields."""

import numpy as np
import pandas as pd

from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.errors import joined
from portcore.models.system.family import SystemFit
from portcore.statistics.lagless.threshold import ENTRY as THRESHOLD_TEST
from portcore.studies import published

LINEAR = "VECM(1)"
# The coefficients that he prints are those of threshold −1.32, not of the −1.05 printed with them.
PRESETS = {
    "gooijer": ("De Gooijer's coefficients", "TVECM(1, beta=1.046, threshold=-1.32)"),
    "printed": ("De Gooijer's printed threshold", "TVECM(1, beta=1.046, threshold=-1.05)"),
    "hansen-seo": ("Hansen and Seo", "TVECM(1, beta=0.984, threshold=-0.63)"),
    "searched": ("Searched here", "TVECM(1)"),
}
TESTS = tuple(published.RATES_P_VALUES)
STORY_TESTS = ("gooijer_q1", "gooijer_q2", "gooijer_q12")
LARGEST_LAG = 10
KINDS = {"Residuals": "1", "Squares": "2", "Mixed": "12"}  # of his tests, with the digits in their ids


def about_cointegration(yields: pd.DataFrame) -> str:
    from statsmodels.tsa.vector_ar.vecm import coint_johansen

    test = coint_johansen(yields, det_order=0, k_ar_diff=1)
    statistic, critical = test.trace_stat[0], test.trace_stat_crit_vals[0, 1]
    return (
        f"Each yield wanders, but the gap between them does not. Johansen's trace statistic is {statistic:.1f} "
        f"against a 5% critical value of {critical:.1f}, which is {'' if statistic > critical else 'no '}evidence "
        "of cointegration."
    )


def coefficients(fit: SystemFit) -> pd.DataFrame:
    """His eq. 35 beside the fit, with robust standard errors."""
    count = fit.solution.coefficients.size
    terms = ["constant", "w", "Δ long", "Δ short"]
    index = pd.MultiIndex.from_product([["Δ long", "Δ short"], ["lower", "upper"], terms])
    columns = {
        "published": np.ravel(published.RATES_COEFFICIENTS),
        "computed": fit.params.to_numpy()[:count],
        "error": fit.std_errors.to_numpy()[:count],
    }
    return pd.DataFrame(columns, index.set_names(["equation", "regime", "term"]))


def p_values(result: ModelResult) -> pd.DataFrame:
    """His Table 4 beside the asymptotic p-values of the fit."""
    cells = [
        (test, lag, printed, result.asymptotic[test][lag - 1])
        for test, by_lag in published.RATES_P_VALUES.items()
        for lag, printed in by_lag.items()
    ]
    return pd.DataFrame(cells, columns=["test", "lag", "published", "computed"])


def about_regimes(fit: SystemFit) -> str:
    """Say how rare the lower regime is, and how fast the gap closes in each."""
    lower = fit.regime_counts["lower"]
    on_gap = coefficients(fit)["computed"].xs("w", level="term")
    # The gap is long − β·short, so its own response is the long rate's less β times the short rate's.
    closing = fit.beta * on_gap["Δ short"] - on_gap["Δ long"]
    return (
        f"In the {lower} shaded months ({lower / fit.nobs:.1%}) the gap is below {fit.threshold:.2f}. There, a gap "
        f"that is one point wider closes by {closing['lower']:.2f} points more in the next month. In all other months "
        f"that figure is {closing['upper']:.2f}."
    )


def about_residuals(result: ModelResult, lag: int, level: float) -> str:
    """Say what the tests on residuals and on squares find at this lag."""
    mean, squares = (result.p_values[test][lag - 1] for test in STORY_TESTS[:2])
    of_mean = "past residuals still predict the next one" if mean <= level else "the residuals show no autocorrelation"
    of_squares = "their squares are correlated" if squares <= level else "their squares show no correlation"
    said = f"Up to lag {lag}, {of_mean} (p = {mean:.3f}), and {of_squares} (p = {squares:.3f})."
    if squares <= level < mean:
        return f"{said} A check of the residuals alone would pass a model that treats calm and stormy years alike."
    return said


def about_fits(linear: SystemFit, threshold: SystemFit) -> str:
    lower = threshold.regime_counts["lower"]
    best = {name: min(linear, threshold, key=lambda fit: getattr(fit, name)).spec.kind for name in ("aic", "bic")}
    return (
        f"The linear model has β = {linear.beta:.3f}. The threshold model has β = {threshold.beta:.3f} and puts "
        f"{lower} months ({lower / threshold.nobs:.1%}) in the lower regime, w ≤ {threshold.threshold:.2f}. "
        f"log det Σ goes from {linear.log_det:.3f} to {threshold.log_det:.3f}; AIC prefers the {best['aic']} "
        f"and BIC the {best['bic']}."
    )


def rejections(result: ModelResult, level: float) -> pd.DataFrame:
    """Count, for each kind of test, the lags of his Table 4 at which ours and his reject."""
    table = p_values(result)
    kinds = table["test"].map({f"gooijer_{letter}{digits}": kind for kind, digits in KINDS.items() for letter in "sq"})
    counts = (table[["computed", "published"]] <= level).groupby(kinds, sort=False).sum()
    return counts.assign(lags=kinds.value_counts())


def conclusion(result: ModelResult, level: float) -> str:
    """Say in a sentence what the tests make of the threshold model, and where that is not what the paper found."""
    counts = rejections(result, level)
    ours, his, lags = counts.loc["Mixed"]
    agrees = "As in the paper" if ours == his else f"Where the paper has {his}"
    said = f"{agrees}, the mixed tests reject the threshold model at {ours} lags of {lags}"
    ours, his, lags = counts.loc["Squares"]
    if ours == his:
        return f"{said}."
    return f"{said}; but our tests of squares reject it at {ours} of {lags}, and the paper's at {his}."


def about_differences(fit: SystemFit) -> list[str]:
    both = coefficients(fit)
    gap = (both["published"] - both["computed"]).abs().max()
    return [
        "**Squares.** His single-lag p-values for squares are those of his statistic for residuals times n/(n − lag), "
        "so they do not seem to test the squares.",
        "**Residuals.** His multiple-lag p-values did not reproduce, and we have not found why.",
        f"**Coefficients.** The largest gap from his printed ones is {gap:.2f}. He prints the threshold −1.05, "
        "but his coefficients are those that −1.32 gives: switch between the two presets to see it.",
        "**Data.** The bundled yields differ from his in one month, August 1985, by about 0.04 points.",
    ]


def with_volatility(model: str) -> str:
    return f"{model}-DCC-t"


def about_threshold(linear: ModelResult, level: float) -> str:
    test = linear.checks[THRESHOLD_TEST.id]
    return (
        f"Hansen and Seo's test of one regime against two gives sup-LM = {test.statistic:.1f} and p = "
        f"{test.p_value:.3f}, by a bootstrap that allows for changing volatility. At the {level:.0%} level that is "
        f"{'' if linear.has_threshold(level) else 'no '}evidence of a threshold."
    )


def about_volatility(before: ModelResult, after: ModelResult, level: float) -> str:
    """Say which of his tests reject at fewer or more lags once the volatility moves."""

    def count(result: ModelResult, digits: str) -> int:
        return sum(int((result.p_values[f"gooijer_{letter}{digits}"][:LARGEST_LAG] <= level).sum()) for letter in "qs")

    counts = {kind.lower(): (count(before, digits), count(after, digits)) for kind, digits in KINDS.items()}
    changes = [f"from {was} to {now} ({kind})" for kind, (was, now) in counts.items() if was != now]
    opening = "With GARCH volatilities, a moving correlation and t errors, the"
    if not changes:
        return f"{opening} bootstrap's tests reject as often as before."
    return f"{opening} rejections among his {2 * LARGEST_LAG} tests of each kind go {joined(changes)}."


def ending(results: CheckResults, chosen: ModelResult) -> str:
    """Say whether the second regime earns its place in the model that we would use."""
    table = results.criteria.sort_values("bic")
    best, second = (results.labels[model] for model in table.index[:2])
    said = f"BIC prefers {best}, by {table['behind'].iloc[1]:.0f} over {second}."
    regimes = "two regimes" if chosen.fit.spec.has_regimes else "one regime"
    if table.index[0] == chosen.model:
        return f"{said} So the model that we would use has {regimes}."
    return f"{said} But BIC is not all: by the checks we would use {results.labels[chosen.model]}, with {regimes}."


def advice(results: CheckResults, chosen: ModelResult) -> str:
    """Name the model that we would use in place of the paper's, and say whether it passes."""
    name = results.labels[chosen.model]
    why = ", whose volatility moves" if chosen.fit.spec.variance_moves else ""
    if chosen.rejected(results.settings.level):
        return f"The best of the four is {name}{why}, though it is rejected too."
    return f"Use {name}{why}: it passes."

"""Mahdi's §5.2 on any weekly returns. Every sentence is built from the numbers, so it stays true."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from portcore.checking.model_result import ModelResult
from portcore.data.prepare import Recipe
from portcore.errors import joined
from portcore.models.specs.parsing import parse
from portcore.statistics.batch import CORRELATIONS
from portcore.statistics.catalogue import lookup
from portcore.studies import published

LINEAR, ASYMMETRIC = "AR(bic)", "GJR(1,1)"
MODELS = tuple(published.AON.index)
TABLE_TESTS = tuple(published.AON.columns)
LINEARITY_TESTS = ("ljung_box", "mcleod_li", "q12", "q21", "wong_ling", "c_star")
PAPER_LAG = 6
WEEKS = 758  # between the paper's dates, which it gives as 781
MOST_MISSING = 0.02  # of those weeks, before the comparison needs a warning
REVERSED = "AR(1)-GARCH(1,1)"  # on Aon, his C as printed rejects it and ours does not
# Only on the first, the default, does C* reject all three ARCH models and the older tests none.
STAND_INS = {
    "AAPL": "Apple",
    "BAC": "Bank of America",
    "BBY": "Best Buy",
    "CVX": "Chevron",
    "GE": "General Electric",
    "HD": "Home Depot",
    "JNJ": "Johnson & Johnson",
}
_C21 = ("c21", "c21_printed")
SINGLE_TESTS = ("ljung_box", "mcleod_li", "q12", "q21")  # of one kind of correlation each
_SINGLE = dict(zip(CORRELATIONS.values(), SINGLE_TESTS, strict=True))


def recipe(weekday: str = "Fri") -> Recipe:
    return Recipe(published.STUDY_START, published.STUDY_END, "weekly", weekday, "log-return")


def with_errors(model: str, errors: str) -> str:
    return str(parse(f"{model}-{errors}"))


def _rejecting(results: Sequence[ModelResult], p_values: Sequence[float], level: float) -> str:
    names = [result.fit.spec.short_name for result, p in zip(results, p_values, strict=True) if p <= level]
    if len(names) in (0, len(results)):
        return "all of the models" if names else "none of the models"
    return joined(names)


def about_returns(returns: pd.Series) -> str:
    skewness, kurtosis = returns.skew(), returns.kurt()
    tails = "far heavier than" if kurtosis > 3 else "heavier than" if kurtosis > 0.5 else "much like"
    return (
        f"The {len(returns):,} weekly returns have skewness {skewness:.2f} and excess kurtosis {kurtosis:.1f}: "
        f"their tails are {tails} a normal distribution's. The worst week lost {-returns.min():.0f}% in logs."
    )


def about_linearity(result: ModelResult, lag: int, level: float) -> str:
    rejecting = [lookup(test).label for test in LINEARITY_TESTS[1:] if result.asymptotic[test][lag - 1] <= level]
    opening = f"BIC picks an AR({result.fit.standardised.dynamic_terms}). "
    if not rejecting:
        return opening + "No nonlinearity test rejects it at this lag, so here there is no evidence against linearity."
    return opening + f"Linearity is rejected by {joined(rejecting)}, so a model of the variance is worth trying."


def table(results: Sequence[ModelResult], lag: int) -> pd.DataFrame:
    """Asymptotic p-values, laid out as his Table 4."""
    return pd.DataFrame({test: {r.model: r.asymptotic[test][lag - 1] for r in results} for test in TABLE_TESTS})


def conclusion(results: Sequence[ModelResult], lag: int, level: float, company: str) -> str:
    """Say what C* rejects, whether the older tests let those models through, and which models pass all three."""
    rejects = table(results, lag).set_axis([result.fit.spec.short_name for result in results]) <= level
    by_c_star = rejects.index[rejects["c_star"]]
    is_as_published = list(rejects["c_star"]) == list(published.AON["c_star"] <= level)
    opening = f"On {company}, C* rejects {joined(by_c_star) if len(by_c_star) else 'no model'}"
    opening += ", as in the paper" if is_as_published else ", unlike in the paper"
    missed = (rejects["c_star"] & ~rejects.drop(columns="c_star").any(axis=1)).sum()
    older = f" Here both older tests let {missed} of those {len(by_c_star)} through." if len(by_c_star) else ""
    passing = rejects.index[~rejects.any(axis=1)]
    if passing.empty:
        return f"{opening}.{older} No model passes all three tests."
    left = f"Only {passing[0]} passes" if len(passing) == 1 else f"{joined(passing)} pass"
    return f"{opening}.{older} {left} all three tests."


def reservation(results: Sequence[ModelResult], lag: int, level: float) -> str:
    """Say so if a model that passes the paper's three tests is rejected by the verdict. Otherwise say nothing."""
    passes = (table(results, lag) > level).all(axis=1)
    faults = [(result, result.faults(level)) for result in results if passes[result.model]]
    missed = [f"{result.fit.spec.short_name} misses {own[0].pattern.noun}" for result, own in faults if own]
    return f"Our own verdict, below, finds that {joined(missed)}." if missed else ""


def differences(returns: pd.Series, lag: int, errors: str, weekday: str) -> list[str]:
    """Say how this run is unlike the published one, in whatever way would change the table."""
    said = []
    if returns.count() < (1 - MOST_MISSING) * WEEKS:
        said.append(
            f"These prices give {returns.count():,} of the paper's {WEEKS} weeks ({returns.index[0]:%Y-%m-%d} to "
            f"{returns.index[-1]:%Y-%m-%d}), so ours is not the same study."
        )
    is_the_same = {f"lag {PAPER_LAG}": lag == PAPER_LAG, "t errors": errors == "t", "weeks to Friday": weekday == "Fri"}
    if unlike := [setting for setting, is_same in is_the_same.items() if not is_same]:
        said.append(f"The published figures are for {joined(unlike)}, unlike ours here.")
    return said


def contributions(results: Sequence[ModelResult], lag: int) -> pd.DataFrame:
    """Model × kind of correlation: n Σ r̃², each of which is near the lag for an adequate model."""
    return pd.DataFrame({kind: {r.model: r.statistics[t][lag - 1] for r in results} for kind, t in _SINGLE.items()})


def about_driver(results: Sequence[ModelResult], lag: int, level: float) -> str:
    rejected = [result for result in results if result.asymptotic["c_star"][lag - 1] <= level]
    if not rejected:
        return "C* rejects none of the models at this lag, so there is no rejection to explain."
    largest = contributions(rejected, lag).idxmax(axis=1)
    parts = [f"“{kind}” for {joined(list(models))}" for kind, models in largest.groupby(largest).groups.items()]
    missed = any(kind in list(CORRELATIONS.values())[2:] for kind in largest)
    tail = " Wong–Ling and Li–Mak do not look at the cross-correlations at all." if missed else ""
    return f"Among the models that C* rejects, the largest share comes from {'; '.join(parts)}.{tail}"


def about_bootstrap(results: Sequence[ModelResult], lag: int, level: float) -> str:
    """Say what is left of the rejections by C* once its p-values are simulated."""
    textbook = np.array([result.asymptotic["c_star"][lag - 1] for result in results])
    calibrated = np.array([result.p_values["c_star"][lag - 1] for result in results])
    said = (
        "The textbook p-value of C* is the smaller of two, and it assumes light tails. The bootstrap does neither, and "
        f"with it C* rejects {_rejecting(results, list(calibrated), level)}."
    )
    if ((textbook <= level) & (calibrated > level)).any():
        return f"{said} So this one test, at this one lag, is weaker evidence than it looked."
    return said


def about_verdicts(results: Sequence[ModelResult], lag: int, level: float) -> str:
    """Give the verdicts, and the reason why they can reject what C* lets through."""
    rejects = _rejecting(results, [result.verdict for result in results], level)
    missed = [r for r in results if r.rejected(level) and r.p_values["c_star"][lag - 1] > level]
    if not missed:
        return f"The verdict, which allows for all its questions, rejects {rejects}."
    fault = missed[-1].faults(level)[0]
    return (
        "But weak evidence from one test does not clear a model. C* works on squares, which a few wild weeks swamp, "
        f"and it stops at lag {lag}. The verdict also asks the ranks, over many lags, and it rejects {rejects}. "
        f"Under {missed[-1].fit.spec.short_name}, {fault.pattern.explanation} ({fault.where})."
    )


def about_asymmetry(symmetric: ModelResult, asymmetric: ModelResult) -> str:
    """Say what the extra term of GJR gains."""
    gamma, error = asymmetric.fit.params["gamma[1]"], asymmetric.fit.std_errors["gamma[1]"]
    precision = "on its bound" if np.isnan(error) else f"robust standard error {error:.3f}"
    gain = asymmetric.fit.loglik - symmetric.fit.loglik
    best = {name: min(symmetric, asymmetric, key=lambda r: getattr(r.fit, name)).model for name in ("aic", "bic")}
    return (
        f"The extra weight on falls is γ = {gamma:.3f} ({precision}), and the log-likelihood rises by {gain:.1f}. "
        f"AIC prefers {best['aic']} and BIC prefers {best['bic']}."
    )


def about_printed(result: ModelResult, lag: int, level: float) -> str:
    """Set his C21 as printed beside ours."""
    ours, his = (f"{result.statistics[t][lag - 1]:.2f} (p = {result.asymptotic[t][lag - 1]:.3f})" for t in _C21)
    decisions = {bool(result.asymptotic[test][lag - 1] <= level) for test in _C21}
    outcome = "The conclusion is reversed" if len(decisions) == 2 else "Here both lead to the same conclusion"
    return (
        "His covariance as printed has a first block that can be nearly singular, and we put the identity in its "
        f"place. For {result.model} at lag {lag}, C21 as printed is {his}, and ours is {ours}. {outcome}."
    )

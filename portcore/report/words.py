"""Numbers and verdicts in plain words, the same in the app, the report and the terminal."""

import numpy as np

from portcore.checking.model_result import ModelResult
from portcore.checking.settings import METHODS, Settings
from portcore.verdict.cost import Cost, Error
from portcore.verdict.diagnosis import EXPLANATIONS
from portcore.verdict.recurring import RECURRING_WARNING

COVERAGE = "The errors are shares of the volatility, with 95% upper bounds. They cover the patterns that we look for."


def p_text(p: float) -> str:
    if np.isnan(p):
        return "–"
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def p_phrase(result: ModelResult) -> str:
    """The verdict's p-value. At the bootstrap's floor it is an upper bound."""
    text = p_text(result.verdict)
    if text.startswith("<"):
        return f"p < {text[1:]}"
    return f"p {'≤' if result.verdict <= result.floor * 1.001 else '='} {text}"


def headline(result: ModelResult, settings: Settings) -> str:
    return result.grade(settings).capitalize() or "No verdict"


def percent(share: float) -> str:
    return f"{max(share, 0.01):.0%}"


def bound_percent(share: float) -> str:
    """With a decimal where rounding would put it on the other side of the usual tolerance."""
    return f"{np.floor(1000 * share) / 1000:.1%}" if 0.095 <= share < 0.105 else percent(share)


def error_text(error: Error, is_rejected: bool) -> str:
    """For a table. Where no fault is found, the estimate is mostly noise and only the bound says anything."""
    bound = f"≤ {bound_percent(error.bound)}"
    return f"{percent(error.typical)} ({bound})" if is_rejected else bound


def cost_text(cost: Cost) -> str:
    """The worse of the two errors, and the bound of the other."""
    (worse, error), (other, rest) = sorted(
        {"volatility": cost.volatility, "mean": cost.mean}.items(), key=lambda each: -each[1].typical
    )
    unit = " of the volatility" if worse == "mean" else ""
    return (
        f"its {worse} is off by about {percent(error.typical)}{unit}, and {bound_percent(error.bound)} at most "
        f"(its {other} by {bound_percent(rest.bound)} at most)"
    )


def bounds_text(cost: Cost) -> str:
    volatility, mean = bound_percent(cost.volatility.bound), bound_percent(cost.mean.bound)
    return f"its volatility is off by {volatility} at most, its mean by {mean} of the volatility"


def doubt_text(cost: Cost) -> str:
    """The same bounds, where they are too wide to reassure."""
    return bounds_text(cost).replace(" is off by", " could be off by").replace(" at most", "")


def reasons(result: ModelResult, level: float) -> list[tuple[str, str]]:
    """Each fault as a short title and its explanation."""
    return [
        (
            f"{'Perhaps ' + fault.part if fault.p_value > level else fault.part.capitalize()}",
            f"{EXPLANATIONS[fault.part]} ({fault.where}; correlation {fault.size:.2f})",
        )
        for fault in result.faults(level)
    ]


def law_text(result: ModelResult, level: float) -> str:
    """Empty unless the error law is rejected."""
    if not result.law_rejected(level):
        return ""
    fitted, better = result.batch.residuals.law, result.likeliest_law
    instead = f"; {better.label} is closer" if better != fitted else ""
    return f"The errors are not {fitted.label} (p {_relation(result.law_p_value)}){instead}."


def asides(result: ModelResult, level: float) -> list[str]:
    """What is found apart from the verdict."""
    found = [f"Apart from the verdict, there is {event}." for event in result.events]
    found += [RECURRING_WARNING] if result.recurs else []
    found.append(law_text(result, level))
    if result.has_threshold(level):
        found.append(f"The mean has a threshold (p {_relation(result.checks['threshold'].p_value)}).")
    return list(filter(None, found))


def _relation(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"= {p:.3f}"


def method_text(results: list[ModelResult]) -> str:
    """How the p-values were found, and how finely."""
    drawn = [result for result in results if result.method != "asymptotic"]
    if not drawn:
        return "Asymptotic p-values, with which the plain tests can mislead under heavy tails or skew."
    attempted = max(result.replicates + result.failed_refits for result in drawn)
    how = METHODS["rwb"] if drawn[0].method == "rwb" else " and ".join(dict.fromkeys(r.fit.calibration for r in drawn))
    text = f"{how.capitalize()} with {attempted:,} replicates"
    if drawn[0].method == "rwb":
        return f"{text}. The verdict is asymptotic."
    notes = dict.fromkeys(result.fit.bootstrap_note for result in drawn)
    coarser = ", or coarser where refits failed" * any(result.failed_refits for result in drawn)
    return " ".join([f"{text}, so p-values come in steps of {1 / (attempted + 1):.2g}{coarser}.", *filter(None, notes)])

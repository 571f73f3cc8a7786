"""Numbers and verdicts in plain words, the same in the app, the report and the terminal."""

import numpy as np

from portcore.checking.model_result import ModelResult
from portcore.checking.settings import METHODS
from portcore.verdict.diagnosis import EXPLANATIONS

_REJECTIONS = {
    "small": "Rejected, small fault",
    "moderate": "Rejected, moderate fault",
    "large": "Rejected, large fault",
}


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


def headline(result: ModelResult, level: float) -> str:
    if np.isnan(result.verdict):
        return "No verdict"
    return _REJECTIONS[result.findings[0].severity] if result.rejected(level) else "No evidence against"


def reasons(result: ModelResult, level: float) -> list[tuple[str, str]]:
    """Each fault as a short title and its explanation."""
    return [
        (
            f"{'Perhaps ' + fault.part if fault.p_value > level else fault.part.capitalize()}",
            f"{EXPLANATIONS[fault.part]} ({fault.where}; size {fault.size:.2f})",
        )
        for fault in result.faults(level)
    ]


def law_text(result: ModelResult, level: float) -> str:
    """Empty unless the error law is rejected."""
    if not result.law_rejected(level):
        return ""
    fitted, better = result.batch.residuals.law, result.likeliest_law
    instead = f"; they look like {better.label}" if better != fitted else ""
    return f"The errors are not {fitted.label} (p {_relation(result.law_p_value)}){instead}."


def asides(result: ModelResult, level: float) -> list[str]:
    """What is rejected apart from the verdict."""
    found = [law_text(result, level)]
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

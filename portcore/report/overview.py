"""The models side by side, a line each: the same words on the page and in the terminal."""

from dataclasses import dataclass

import numpy as np

from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.report import words


@dataclass(frozen=True)
class Line:
    model: str
    grade: str  # as in `verdicts`
    verdict: str  # the same, for a table
    p_value: str
    fault: str  # the main one, or else what is found apart from the verdict
    volatility_error: str
    mean_error: str
    errors: str
    bic: str
    next_model: str


def _errors(result: ModelResult, level: float) -> str:
    if np.isnan(result.law_p_value):
        return "–"
    label = result.batch.residuals.law.label.removeprefix("Student's ")
    if result.law_rejected(level):
        return f"not {label}"
    return f"mostly {label}" if result.events else f"{label} fits"


def _bic(results: CheckResults, model: str) -> str:
    """Against the best of those that difference the data alike."""
    table = results.criteria
    row = table.loc[model]
    if np.isnan(row["behind"]) or table["bic"][table["group"] == row["group"]].count() < 2:
        return "–"
    gap = f"+{row['behind']:,.{int(row['behind'] < 10)}f}" if row["behind"] else "best"
    compared = table.loc[table["group"].duplicated(), "group"].nunique()
    return f"{gap} ({row['group'] or 'in levels'})" if compared > 1 else gap


def _fault(result: ModelResult, level: float) -> str:
    found = [title for title, _ in words.reasons(result, level)[:1]]
    found += [f"{event.term.name} at {event.term.when}" for event in result.events[:1]]
    found += ["large days each quarter"] if result.recurs else []
    found += ["a threshold"] if result.has_threshold(level) and not found else []
    text = "; ".join(found)
    return text[:1].upper() + text[1:]


def _line(results: CheckResults, result: ModelResult) -> Line:
    level = results.settings.level
    return Line(
        model=result.model,
        grade=result.grade(results.settings),
        verdict=words.headline(result, results.settings),
        p_value=words.p_phrase(result),
        fault=_fault(result, level),
        volatility_error=words.error_text(result.cost.volatility, result.rejected(level)),
        mean_error=words.error_text(result.cost.mean, result.rejected(level)),
        errors=_errors(result, level),
        bic=_bic(results, result.model),
        next_model=result.suggestion(level) or "",
    )


def lines(results: CheckResults) -> list[Line]:
    return [_line(results, result) for result in results.by_model.values()]

"""The models side by side, a line each: the same words on the page and in the terminal."""

from dataclasses import dataclass

import numpy as np

from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.report import words


@dataclass(frozen=True)
class Line:
    model: str
    verdict: str
    severity: str  # empty unless it is rejected
    p_value: str
    fault: str
    size: str
    errors: str
    bic: str
    next_model: str

    @property
    def fault_and_size(self) -> str:
        return ", ".join(filter(None, [self.fault, self.size]))


def _errors(result: ModelResult, level: float) -> str:
    if np.isnan(result.law_p_value):
        return "–"
    label = result.batch.residuals.law.label.removeprefix("Student's ")
    return f"not {label}" if result.law_rejected(level) else f"{label} fits"


def _bic(results: CheckResults, model: str) -> str:
    """Against the best of those that difference the data alike."""
    table = results.criteria
    row = table.loc[model]
    if np.isnan(row["behind"]) or table["bic"][table["group"] == row["group"]].count() < 2:
        return "–"
    gap = f"+{row['behind']:,.{int(row['behind'] < 10)}f}" if row["behind"] else "best"
    return f"{gap} ({row['group'] or 'in levels'})" if table["group"].nunique() > 1 else gap


def _line(results: CheckResults, result: ModelResult) -> Line:
    level = results.settings.level
    fault, reasons = result.findings[0], words.reasons(result, level)
    verdict = "Rejected" if reasons else words.headline(result, level)
    return Line(
        model=result.model,
        verdict=verdict,
        severity=fault.severity if reasons else "",
        p_value=words.p_phrase(result),
        fault=reasons[0][0] if reasons else "A threshold, by its own test" if result.has_threshold(level) else "",
        size=f"{fault.severity} ({fault.size:.2f})" if reasons else "",
        errors=_errors(result, level),
        bic=_bic(results, result.model),
        next_model=result.suggestion(level) or "",
    )


def lines(results: CheckResults) -> list[Line]:
    return [_line(results, result) for result in results.by_model.values()]

"""The grid of models and questions, with the same cells on the page, in the report and in the terminal."""

from dataclasses import dataclass

import numpy as np

from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.report import words
from portcore.verdict.questions import COLUMNS, QUESTIONS

OVERALL = "overall"
DISTRIBUTION = "distribution"
BIC = "BIC"
CLEAR, MARKED, FOLLOWS = "clear", "marked", "follows"


@dataclass(frozen=True)
class Cell:
    """One model's answer to one question, with a sentence that says it in full."""

    text: str
    state: str = CLEAR
    hint: str = ""


def columns(results: CheckResults) -> list[str]:
    """Name the columns: the questions that have charts, the overall p-value, and then the rest."""
    judged = {question for each in results.by_model.values() for question in each.questions(results.settings.level)}
    others = [question.name for question in QUESTIONS if question in judged and question not in COLUMNS]
    return [*(question.name for question in COLUMNS), OVERALL, *others, DISTRIBUTION, BIC]


def others(results: CheckResults) -> int:
    """Count the columns to the right of the overall p-value."""
    return len(columns(results)) - len(COLUMNS) - 1


def heading(column: str) -> str:
    return column if column == BIC else column.capitalize()


def row(results: CheckResults, result: ModelResult) -> dict[str, Cell]:
    """Return one model's cells, by column."""
    level = results.settings.level
    cells = dict.fromkeys(columns(results), Cell("–", hint="This does not apply to this model."))
    for question, own in result.questions(level).items():
        text = words.short_p(own.p_value)
        hint = words.about_question(result, question, level)
        if own.follows_from:
            cells[question.name] = Cell(f"(✗ {text})", FOLLOWS, hint)
        else:
            cells[question.name] = Cell(f"✗ {text}", MARKED, hint) if own.rejected else Cell(text, CLEAR, hint)
    cells[OVERALL] = _overall(result, level)
    cells[DISTRIBUTION] = _distribution(result, level)
    cells[BIC] = Cell(_bic(results, result.model), hint="How far behind the best, on the values that all predict.")
    return cells


def _overall(result: ModelResult, level: float) -> Cell:
    hint = words.about_model(result, level)
    if not result.has_verdict(level):
        return Cell("?", hint=hint)
    text = words.short_p(result.verdict)
    return Cell(f"✗ {text}", MARKED, hint) if result.rejected(level) else Cell(f"✓ {text}", CLEAR, hint)


def _distribution(result: ModelResult, level: float) -> Cell:
    hint = words.about_distribution(result, level)
    if words.distribution_faults(result, level):
        return Cell("✗", MARKED, hint)
    return Cell("–" if np.isnan(result.law_p_value) else "✓", CLEAR, hint)


def _bic(results: CheckResults, model: str) -> str:
    """Set it against the best of those that difference the data alike."""
    table = results.criteria
    own = table.loc[model]
    if np.isnan(own["behind"]) or table["bic"][table["group"] == own["group"]].count() < 2:
        return "–"
    gap = f"+{own['behind']:,.{int(own['behind'] < 10)}f}" if own["behind"] else "best"
    groups_compared = table.loc[table["group"].duplicated(), "group"].nunique()
    return f"{gap} ({own['group'] or 'in levels'})" if groups_compared > 1 else gap

"""The answer in two or three sentences: which model to use, why, and what is still wrong; or what to try."""

from dataclasses import dataclass

import numpy as np

from portcore.checking.model_result import GOOD_ENOUGH, PASSES, ModelResult
from portcore.checking.recommendation import nearest, will_do
from portcore.checking.results import CheckResults
from portcore.checking.settings import SHORT
from portcore.data.prepare import AS_GIVEN
from portcore.report import words
from portcore.verdict.diagnosis import EXPLANATIONS
from portcore.verdict.recurring import RECURRING


@dataclass(frozen=True)
class Answer:
    model: str  # the one that it is about, to use or not
    will_do: bool
    headline: str
    reason: str
    reservation: str  # what is still wrong, or went untested
    next_model: str  # one that has not been checked here

    def __str__(self) -> str:
        return " ".join(filter(None, [self.headline, self.reason, self.reservation]))


def answer(results: CheckResults) -> Answer | None:
    """None if no model could be checked."""
    if not results.by_model:
        return None
    chosen = results.by_model.get(results.recommended or "")
    result = chosen or nearest(results.by_model.values(), results.settings.level)
    unchecked = [model for model in result.suggestions(results.settings.level) if model not in results.names]
    next_model = next(iter(unchecked), "")
    if chosen and chosen.events and next_model:
        events = " and ".join(map(str, chosen.events))
        parts = f"{chosen.model} will do once it is mended.", f"There is {events}.", f"Try {next_model}."
    elif chosen:
        parts = _use(results, chosen), _why(results, chosen), _still_wrong(results, chosen, next_model)
    else:
        parts = _none_will_do(results), _why_not(results, result), _what_to_try(results, result, next_model)
    return Answer(result.model, chosen is not None, *parts, next_model)


def _is_bare(result: ModelResult) -> bool:
    return result.fit.spec.reads == AS_GIVEN


def _use(results: CheckResults, result: ModelResult) -> str:
    if _is_bare(result):
        return "These residuals will do."
    rivals = sum(will_do(each, results.settings) for each in results.by_model.values())
    return f"Use {result.model}{f', the best of {rivals} that will do' if rivals > 1 else ''}."


def _why(results: CheckResults, result: ModelResult) -> str:
    if result.grade(results.settings) == GOOD_ENOUGH:
        return f"It is rejected ({words.p_phrase(result)}) but good enough: {words.cost_text(result.cost)}."
    passes = f"There is no evidence against it ({words.p_phrase(result)})"
    if result.cost.bound < results.settings.tolerance:
        return f"{passes}, and {words.bounds_text(result.cost)}."
    can_see = "little" if result.fit.nobs < 2 * SHORT else "only larger faults"
    return (
        f"{passes}, but in {result.fit.nobs:,} residuals the tests can see {can_see}: {words.doubt_text(result.cost)}."
    )


def _still_wrong(results: CheckResults, result: ModelResult, next_model: str) -> str:
    level = results.settings.level
    left = [f"{EXPLANATIONS[fault.part]} ({fault.where})" for fault in result.faults(level)[:1]]
    left += [f"there is {event}" for event in result.events]
    if result.recurs:
        left.append(RECURRING)
    if result.law_rejected(level) and not result.events:
        left.append(f"the errors are not {result.fit.standardised.law.label}")
    if result.has_threshold(level):
        left.append("the mean has a threshold")
    sentences = [f"Still wrong: {'; '.join(left)}.{f' Try {next_model}.' if next_model else ''}"] if left else []
    return " ".join([*sentences, *result.untested])


def _none_will_do(results: CheckResults) -> str:
    if len(results.by_model) == 2:
        return "Neither model will do."
    if len(results.by_model) > 2:
        return f"None of these {len(results.by_model)} models will do."
    (result,) = results.by_model.values()
    return "These residuals will not do." if _is_bare(result) else f"{result.model} will not do."


def _why_not(results: CheckResults, result: ModelResult) -> str:
    subject = (
        f"The {'nearer' if len(results.by_model) == 2 else 'nearest'}, {result.model},"
        if len(results.by_model) > 1
        else "It"
    )
    if np.isnan(result.verdict):
        return f"{subject} has no verdict, since too few refits succeeded."
    if result.grade(results.settings) in (PASSES, GOOD_ENOUGH):
        return f"{subject} fits the data, but its estimates are unsound. {result.fit.flaws[0]}"
    fault = result.findings[0]
    return (
        f"{subject} is rejected ({words.p_phrase(result)}): {EXPLANATIONS[fault.part]} ({fault.where}), and "
        f"{words.cost_text(result.cost)}."
    )


def _what_to_try(results: CheckResults, result: ModelResult, next_model: str) -> str:
    recurring = f"Also, {RECURRING}. " if result.recurs else ""
    if next_model:
        return f"{recurring}Try {next_model}."
    if _is_bare(result):
        return f"{recurring}Mend that in the model that made them."
    if not result.fit.is_sound:
        return f"{recurring}Try a model with fewer terms."
    return f"{recurring}Try a shorter span or a lower frequency, or use {result.model} with that error in mind."

"""The answer in a sentence or two: the model that we would use, what it misses, and a step that is known to help."""

from collections.abc import Callable
from dataclasses import dataclass

from portcore.checking.advice import Step, next_step
from portcore.checking.model_result import GOOD_ENOUGH, ModelResult
from portcore.checking.recommendation import nearest
from portcore.checking.results import CheckResults
from portcore.checking.settings import SHORT
from portcore.data.prepare import AS_GIVEN
from portcore.errors import joined
from portcore.report import words
from portcore.verdict.questions import MEAN, SEASONALITY

Namer = Callable[[str], str]  # a spec → what to call it


@dataclass(frozen=True)
class Answer:
    """The headline says which model, and the rest why. A step's sentence begins "Try" and its spec."""

    headline: str
    reason: str
    step: Step | None = None
    step_outcome: str = ""  # a clause on how the step fared, if it was tried

    def __str__(self) -> str:
        step = f"Try {self.step.model}{self.step_outcome}." if self.step else ""
        return " ".join(filter(None, [self.headline, self.reason, step]))


def subject(results: CheckResults) -> ModelResult:
    """Return the model that the answer is about: the recommended one, or else the best of a bad lot."""
    return results.by_model.get(results.recommended or "") or nearest(results.by_model.values(), results.settings.level)


def answer(results: CheckResults, name: Namer = str, with_step: bool = True) -> Answer:
    """Word the answer. Finding its step may take some further fits."""
    if not results.by_model:
        return Answer("No model could be checked.", "")
    result = subject(results)
    level = results.settings.level
    if result.fit.spec.reads == AS_GIVEN:
        return _on_bare_residuals(result, level)
    step = next_step(result, results.settings, results.names) if with_step else None
    if results.recommended:
        headline, reason = _use(results, result, name(result.model))
    else:
        headline, reason = _best_of_the_rejected(results, result, name(result.model))
    short = [f"In {result.fit.nobs} residuals the tests can see little."] if result.fit.nobs < 2 * SHORT else []
    sentences = [reason, *_threshold_apart(result, level), *short, *result.untested]
    return Answer(headline, " ".join(sentences), step, step_outcome(result, step, level))


def _threshold_apart(result: ModelResult, level: float) -> list[str]:
    """Name a clear threshold beside a model that passes. That test has its own bootstrap, so no question holds it."""
    if result.rejected(level) or not result.has_threshold(min(level, words.DEEP)):
        return []
    p_phrase = words.p_phrase(result, result.checks["threshold"].p_value)
    return [f"The test for a threshold in the mean, which does not count in the verdict, finds one ({p_phrase})."]


def step_outcome(result: ModelResult, step: Step | None, level: float) -> str:
    """Return the clause that follows a step that was tried."""
    if not step or not step.tried:
        return ""
    if not step.tried.rejected(level):
        is_dated = step.tried.fit.spec.chosen_parameters > result.fit.spec.chosen_parameters
        return ", which passes, though its date is taken from these data" if is_dated else ", which passes"
    return f", which mends that but misses {step.tried.faults(level)[0].pattern.noun}"


def _use(results: CheckResults, result: ModelResult, name: str) -> tuple[str, str]:
    level = results.settings.level
    if result.grade(results.settings) == GOOD_ENOUGH:
        return f"Use {name}:", f"it is rejected, but only for a small fault. It {words.misses(result, level)}."
    clear = f"no pattern is found in its residuals ({words.p_phrase(result)})"
    if result.events:
        return f"{name} will do once it is mended:", f"{clear}, but there is {joined(map(str, result.events))}."
    wrong = words.distribution_faults(result, level)
    return f"Use {name}:", f"{clear}, though {joined(wrong)}." if wrong else f"{clear}."


def _best_of_the_rejected(results: CheckResults, result: ModelResult, name: str) -> tuple[str, str]:
    level = results.settings.level
    is_alone = len(results.by_model) == 1
    headline = name if is_alone else f"{name} is the best of these,"
    subject = "" if is_alone else "but it "
    if not result.has_verdict(level):
        return headline, f"{subject}has no verdict, since too few refits succeeded."
    if not result.rejected(level) or result.grade(results.settings) == GOOD_ENOUGH:
        return headline, f"{subject}has unsound estimates. {result.fit.flaws[0]}"
    return headline, f"{subject}is rejected ({words.p_phrase(result)}): it {words.misses(result, level)}."


def _on_bare_residuals(result: ModelResult, level: float) -> Answer:
    """Say whether they are white noise, in the weak sense and in the strong."""
    p_phrase = words.p_phrase(result)
    faults = result.faults(level)
    if not faults:
        reason = f"no test finds them correlated or otherwise dependent ({p_phrase})."
        events = f" But there is {joined(map(str, result.events))}." if result.events else ""
        return Answer("These residuals pass as white noise:", reason + events)
    left = f"{faults[0].pattern.explanation} ({faults[0].where}; {p_phrase}). Mend that in the model that made them."
    if faults[0].pattern in (MEAN, SEASONALITY):
        return Answer("These residuals are correlated, so they are not white noise:", left)
    if faults[0].direction.alternative.is_deterministic or any(each.pattern in (MEAN, SEASONALITY) for each in faults):
        return Answer("These residuals are not white noise:", left)
    return Answer("These residuals pass as uncorrelated, but they are not independent:", left)

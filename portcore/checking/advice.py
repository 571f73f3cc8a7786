"""The step to offer beside a model: one that has been tried on these data, or is of a kind that is measured to help.

Steps in the mean, the calendar and the distribution mend what they aim at (benchmarks/remedies.py). A step from one
volatility model to another is often rejected in its turn, and so is SETAR, so those are fitted and judged first.
"""

from collections.abc import Container
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from portcore.checking.calibration import Calibration, Request
from portcore.checking.criteria import comparable_bic
from portcore.checking.model_result import ModelResult
from portcore.checking.recommendation import HOPELESS
from portcore.checking.settings import Settings
from portcore.errors import FitError
from portcore.models.families import fit
from portcore.models.specs.parsing import parse

MOST_TRIALS = 4  # enough to go from GARCH through the asymmetric models
_TRIALS: WeakKeyDictionary[ModelResult, dict[tuple[float, int], list[ModelResult]]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Step:
    """A model to try, with its result if it has been tried already."""

    model: str
    tried: ModelResult | None = None


def next_step(result: ModelResult, settings: Settings, checked: Container[str] = ()) -> Step | None:
    """Return the step to offer, other than the models that are `checked` already."""
    level = settings.level
    if not needs_a_trial(result, level):
        return next((Step(model) for model in result.suggestions(level) if model not in checked), None)
    known = _TRIALS.setdefault(result, {})
    key = level, settings.replicates
    if key not in known:
        known[key] = _follow_the_suggestions(result, settings)
    sound = [each for each in known[key] if each.fit.is_sound and each.model not in checked]
    passing = [each for each in sound if not each.rejected(level)]
    helpful = passing or [each for each in sound if _mends(result, each, level)]
    return Step(helpful[0].model, helpful[0]) if helpful else None


def needs_a_trial(result: ModelResult, level: float) -> bool:
    """Whether the step for this model is of a kind that must be tried before it is offered."""
    suggestion = result.suggestion(level)
    if not suggestion or not result.rejected(level) or result.fit.data.n_series > 1:
        return False
    return result.fit.spec.variance_moves or parse(suggestion).has_regimes


def _mends(before: ModelResult, after: ModelResult, level: float) -> bool:
    """Whether a model that is still rejected has cleared the main fault, and is the better one by BIC."""
    bic = comparable_bic([before.fit, after.fit])
    cause = before.faults(level)[0].question
    return bic[after.model] < bic[before.model] and all(fault.question is not cause for fault in after.faults(level))


def _follow_the_suggestions(result: ModelResult, settings: Settings) -> list[ModelResult]:
    """Take each model's first new suggestion, until one passes."""
    level = settings.level
    visited = {result.model}
    tried = []
    current = result
    for _ in range(MOST_TRIALS):
        model = next((model for model in current.suggestions(level) if model not in visited), None)
        if model is None:
            break
        visited.add(model)
        try:
            calibration = Calibration(fit(result.fit.data, model), settings)
        except FitError:
            continue
        current = calibration.result(Request("asymptotic", in_full=True))
        if result.method == "bootstrap" and not current.rejected(HOPELESS * level):
            current = calibration.settled(Request(replicates=settings.replicates), level)
        if current.has_verdict(level):
            tried.append(current)
            if current.fit.is_sound and not current.rejected(level):
                break
    return tried

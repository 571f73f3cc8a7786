"""Which of the checked models to use. The search, the report and the app all ask here."""

from collections.abc import Iterable, Sequence

from portcore.checking.criteria import penalised_bic
from portcore.checking.model_result import GOOD_ENOUGH, PASSES, ModelResult
from portcore.checking.settings import Settings
from portcore.models.base import Fit

# In BIC: Kass and Raftery's "very strong" evidence. A model with a small fault must beat one that passes by this much.
REJECTION_PENALTY = 10.0
HOPELESS = 0.1  # an asymptotic p-value below this share of the level is not worth a bootstrap


def is_adequate(result: ModelResult, settings: Settings) -> bool:
    """Whether the fit is sound, and the model passes or its faults are surely within the tolerance."""
    return result.fit.is_sound and result.grade(settings) in (PASSES, GOOD_ENOUGH)


def rejection_penalty(result: ModelResult, level: float) -> float:
    return REJECTION_PENALTY if result.rejected(level) else 0.0


def recommend(results: Iterable[ModelResult], settings: Settings, among: Sequence[Fit] = ()) -> ModelResult | None:
    """Return the adequate model of least penalised BIC. `among` has all the fits compared, if there are more."""
    results = list(results)
    bic = penalised_bic(among or [result.fit for result in results])
    adequate = [result for result in results if is_adequate(result, settings)]
    return min(adequate, key=lambda each: bic[each.model] + rejection_penalty(each, settings.level), default=None)


def nearest(results: Iterable[ModelResult], level: float) -> ModelResult:
    """Where none is adequate, return the one that we would use: the sound fit of least penalised BIC."""
    results = list(results)
    bic = penalised_bic([result.fit for result in results])
    return min(results, key=lambda each: (not each.fit.is_sound, not each.has_verdict(level), bic[each.model]))

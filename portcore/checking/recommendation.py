"""Which of the checked models to use. The search, the report and the app all ask here."""

from collections.abc import Iterable, Sequence

from portcore.checking.criteria import merit
from portcore.checking.model_result import GOOD_ENOUGH, PASSES, ModelResult
from portcore.checking.settings import Settings
from portcore.models.base import Fit

FOR_BEING_REJECTED = 10.0  # in BIC: a model that is only good enough must be this much better than one that passes


def will_do(result: ModelResult, settings: Settings) -> bool:
    """Whether the fit is sound, and the model passes or is good enough."""
    return result.fit.is_sound and result.grade(settings) in (PASSES, GOOD_ENOUGH)


def recommend(results: Iterable[ModelResult], settings: Settings, among: Sequence[Fit] = ()) -> ModelResult | None:
    """The model of most merit among those that will do. `among` has all the fits compared, if there are more."""
    results = list(results)
    merits = merit(among or [result.fit for result in results])

    def score(result: ModelResult) -> float:
        return merits[result.model] + (FOR_BEING_REJECTED if result.rejected(settings.level) else 0.0)

    return min((result for result in results if will_do(result, settings)), key=score, default=None)


def nearest(results: Iterable[ModelResult], level: float) -> ModelResult:
    """Where none will do: one that passes though it is unsound, or the sound fit whose errors are surely smallest."""

    def distance(result: ModelResult) -> tuple[bool, bool, float, float]:
        return not result.verdict > level, not result.fit.is_sound, round(result.cost.bound, 3), result.fit.bic

    return min(results, key=distance)

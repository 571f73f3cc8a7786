"""The end of a search: bootstrap verdicts on the best fits, spent only where they can change the choice."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import islice

from portcore.checking.calibration import Calibration
from portcore.checking.criteria import merit
from portcore.checking.model_result import PASSES, ModelResult
from portcore.checking.recommendation import FOR_BEING_REJECTED, nearest, recommend, will_do
from portcore.checking.results import CheckResults
from portcore.checking.settings import Settings
from portcore.models.base import Fit
from portcore.selection.exploring import BUDGET, Explorer

_REPAIRS, _MOST_VERDICTS = 3, 5


class Judge:
    """Chooses among an explorer's fits. It keeps its verdicts, so a search that starts again repeats none."""

    def __init__(self, explorer: Explorer, settings: Settings) -> None:
        self._explorer, self._settings = explorer, settings
        self.verdicts: dict[str, ModelResult] = {}
        self.shown: list[Fit] = []  # at the end: models that differ from one another, the recommended one first
        self._calibrations: dict[str, Calibration] = {}

    def with_fewer(self, replicates: int) -> "Judge":
        """A quicker one. This one goes on from its replicates, and comes to the answer that it would have without."""
        quicker = Judge(self._explorer.branch(), replace(self._settings, replicates=replicates))
        quicker._calibrations = self._calibrations
        return quicker

    @property
    def results(self) -> CheckResults | None:
        """The verdicts that settled the choice, without the other tests. None until it has concluded."""
        judged = {each.model: self.verdicts[each.model] for each in self.shown if each.model in self.verdicts}
        return CheckResults(self._explorer.data, self._settings, (), 1, judged, {}) if judged else None

    def _for_the_verdict(self, fitted: Fit) -> Calibration:
        if fitted.model not in self._calibrations:
            seed, period = self._settings.seed, self._settings.period
            self._calibrations[fitted.model] = Calibration(fitted, (), 1, seed, period, whole=False)
        return self._calibrations[fitted.model]

    def _judge(self, fitted: Fit) -> Generator[str, None, ModelResult]:
        if fitted.model not in self.verdicts:
            yield f"Judging {fitted.model} by the bootstrap"
            self.verdicts[fitted.model] = self._for_the_verdict(fitted).settled(self._settings)
        return self.verdicts[fitted.model]

    def _judge_those_that_could_win(self, fits: list[Fit]) -> Generator[str, None, ModelResult | None]:
        """The bootstrap is spent only where it can change the choice."""
        merits, to_beat = merit(fits), float("inf")
        for each in sorted(fits, key=lambda each: merits[each.model]):
            if merits[each.model] < to_beat and will_do(result := (yield from self._judge(each)), self._settings):
                handicap = FOR_BEING_REJECTED if result.rejected(self._settings.level) else 0.0
                to_beat = min(to_beat, merits[each.model] + handicap)
        judged = [self.verdicts[each.model] for each in fits if each.model in self.verdicts]
        return recommend(judged, self._settings, fits)

    def _promising(self, fitted: Fit) -> bool:
        """Whether the asymptotic verdict leaves it a chance of passing, or its cost is small enough anyway."""
        seen = self._explorer.diagnoses.get(fitted.model) or self._for_the_verdict(fitted).result("asymptotic", 0)
        return not seen.rejected(self._settings.level / 10) or seen.cost.bound < self._settings.tolerance

    def conclude(self, best: Fit) -> Iterator[str]:
        """Judge the most promising fits, mend the `best` if none will do, and fill `shown`."""
        ranked = self._explorer.ranked()
        promising = list(islice(filter(self._promising, ranked[: 3 * _MOST_VERDICTS]), _MOST_VERDICTS))
        chosen = yield from self._judge_those_that_could_win(promising or ranked[:1])
        # BIC can refuse a term that the tests want. Then the tests have their way.
        for _ in range(_REPAIRS):
            if chosen:
                break
            remedies = self._explorer.suggestions(best)[:2]
            mended = yield from self._explorer.try_out(remedies, beyond_budget=self._explorer.budget >= BUDGET)
            if not mended:
                break
            best = nearest(map(self._explorer.diagnosis, mended), self._settings.level).fit
            promising = list(filter(self._promising, mended)) or [best]
            chosen = yield from self._judge_those_that_could_win(promising)
        shown = self._explorer.varied([(chosen or nearest(self.verdicts.values(), self._settings.level)).fit])
        # Once more among those on show, so that their comparison cannot come to another answer.
        chosen = yield from self._judge_those_that_could_win(shown)
        first = chosen or nearest((self.verdicts[each.model] for each in shown), self._settings.level)
        self.shown = [first.fit, *(each for each in shown if each is not first.fit)]
        self._explorer.path.append(self._conclusion(first, chosen is not None))

    def _conclusion(self, result: ModelResult, is_chosen: bool) -> str:
        among = f"Of {sum(map(bool, self._explorer.tried.values()))} models fitted"
        if len(self._explorer.tried) >= self._explorer.budget:
            among += ", which used up the budget"
        if not is_chosen:
            return f"{among}, none of the best passes or is good enough. {result.model} comes nearest."
        how = "passes" if result.grade(self._settings) == PASSES else "is good enough"
        return f"{among}, {result.model} has the best balance of fit and simplicity, and {how}."

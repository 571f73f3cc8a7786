"""The end of a search: bootstrap verdicts on the best fits, spent only where they can change the choice."""

from collections.abc import Generator, Iterator
from itertools import islice

from portcore.checking.calibration import Request
from portcore.checking.criteria import penalised_bic
from portcore.checking.model_result import ModelResult
from portcore.checking.recommendation import HOPELESS, is_adequate, nearest, recommend, rejection_penalty
from portcore.checking.settings import Settings
from portcore.models.base import Fit
from portcore.selection.exploring import BUDGET, Explorer

# These bound the work. In benchmarks/search.py a model that passes is seldom further down, or more repairs away.
MOST_REPAIRS = 3
MOST_VERDICTS = 5
MOST_CONSIDERED = 15


class Judge:
    """Chooses among an explorer's fits. It keeps its verdicts, so a search that starts again repeats none."""

    def __init__(self, explorer: Explorer, settings: Settings) -> None:
        self._explorer = explorer
        self._settings = settings
        self.verdicts: dict[str, ModelResult] = {}
        self.shown: list[Fit] = []  # at the end: models that differ from one another, the recommended one first

    def conclude(self, best: Fit) -> Iterator[str]:
        """Judge the most promising fits, mend the `best` if none is adequate, and fill `shown`."""
        level = self._settings.level
        ranked = self._explorer.ranked()
        promising = list(islice(filter(self._is_promising, ranked[:MOST_CONSIDERED]), MOST_VERDICTS))
        chosen = yield from self._choose(promising or ranked[:1])
        # BIC can refuse a term that the tests want. Then the tests have their way.
        for _ in range(MOST_REPAIRS):
            if chosen:
                break
            remedies = self._explorer.suggestions(best)[:2]
            mended = yield from self._explorer.try_out(remedies, beyond_budget=self._explorer.budget >= BUDGET)
            if not mended:
                break
            best = nearest(map(self._explorer.diagnosis, mended), level).fit
            chosen = yield from self._choose(list(filter(self._is_promising, mended)) or [best])
        shown = self._explorer.varied([(chosen or nearest(self.verdicts.values(), level)).fit])
        # Once more among those on show, so that their comparison cannot come to another answer.
        chosen = yield from self._choose(shown)
        first = chosen or nearest((self.verdicts[each.model] for each in shown), level)
        self.shown = [first.fit, *(each for each in shown if each is not first.fit)]
        self._explorer.path.append(self._conclusion(first, chosen is not None))

    def _bootstrap(self, fit: Fit) -> Generator[str, None, ModelResult]:
        if fit.model not in self.verdicts:
            yield f"Judging {fit.model} by the bootstrap"
            request = Request(self._settings.method, self._settings.replicates)
            self.verdicts[fit.model] = self._explorer.calibration(fit).settled(request, self._settings.level)
        return self.verdicts[fit.model]

    def _choose(self, fits: list[Fit]) -> Generator[str, None, ModelResult | None]:
        """Judge those of the fits that could still win, and return the recommended one."""
        bic = penalised_bic(fits)
        best_bic = float("inf")
        for fit in sorted(fits, key=lambda fit: bic[fit.model]):
            if bic[fit.model] >= best_bic:
                continue
            result = yield from self._bootstrap(fit)
            if is_adequate(result, self._settings):
                best_bic = min(best_bic, bic[fit.model] + rejection_penalty(result, self._settings.level))
        judged = [self.verdicts[fit.model] for fit in fits if fit.model in self.verdicts]
        return recommend(judged, self._settings, fits)

    def _is_promising(self, fit: Fit) -> bool:
        """Whether the asymptotic verdict leaves it a chance of passing, or its faults are small enough anyway."""
        seen = self._explorer.calibration(fit).result(Request("asymptotic"))
        return not seen.rejected(HOPELESS * self._settings.level) or is_adequate(seen, self._settings)

    def _conclusion(self, result: ModelResult, is_chosen: bool) -> str:
        among = f"Of {sum(map(bool, self._explorer.tried.values()))} models fitted"
        if len(self._explorer.tried) >= self._explorer.budget:
            among += ", which used up the budget"
        if not is_chosen:
            return f"{among}, none of the best passes. {result.model} has the least BIC of those judged."
        how = "its faults are small" if result.rejected(self._settings.level) else "passes"
        return f"{among}, {result.model} has the best balance of fit and simplicity, and {how}."

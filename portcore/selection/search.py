"""Finding a model: `exploring` fits many and ranks them, and `judging` lets the bootstrap choose among the best."""

from collections.abc import Iterator

from portcore.checking.recommendation import will_do
from portcore.checking.results import CheckResults
from portcore.checking.settings import Settings
from portcore.checking.workers import small_matrices
from portcore.errors import require_whole
from portcore.models.base import Fit
from portcore.models.observations import Observations
from portcore.selection.exploring import BUDGET, Explorer
from portcore.selection.judging import Judge

OPTIMISTIC = "These p-values are optimistic, since the same data chose the models: a backtest is the honest check."


class Search:
    """Iterate over `steps`, which says what it is about to try. It may be left at any point."""

    def __init__(self, data: Observations, settings: Settings, budget: int = BUDGET) -> None:
        require_whole("The budget", budget, 1, None)
        settings.lags_for(len(data.values))
        self.data, self._settings = data, settings
        self._explorer = Explorer(data, settings, budget)
        self._judge = Judge(self._explorer, settings)

    @property
    def path(self) -> list[str]:
        """The way so far, in plain words."""
        return self._explorer.path

    @property
    def tried(self) -> dict[str, Fit | None]:
        """The fits so far, by model; None for one that failed."""
        return self._explorer.tried

    @property
    def hopefuls(self) -> list[str]:
        return self._judge.hopefuls

    @property
    def best_few(self) -> list[Fit]:
        """Models that differ from one another. The recommended one is first, once there is one."""
        return self._judge.shown or self._explorer.varied(self._explorer.ranked()[:1])

    @property
    def leader(self) -> str | None:
        """The most promising model that the bootstrap has not yet ruled out."""
        for model in self.hopefuls:
            if model not in self._judge.verdicts or will_do(self._judge.verdicts[model], self._settings):
                return model
        return None

    @property
    def share_done(self) -> float:
        """Roughly. The fits count for two fifths, and the verdicts, of which there may be few or many, for the rest."""
        if not self.hopefuls:
            return 0.4 * min(len(self.tried) / self._explorer.budget, 1.0)
        return 0.4 + 0.6 * len(self._judge.verdicts) / (len(self._judge.verdicts) + 2)

    @property
    def verdicts(self) -> CheckResults | None:
        """The verdicts that settled the choice, without the other tests. None until the search has ended."""
        judged = {
            each.model: self._judge.verdicts[each.model]
            for each in self._judge.shown
            if each.model in self._judge.verdicts
        }
        return CheckResults(self.data, self._settings, (), 1, judged, {}) if judged else None

    def run(self) -> "Search":
        with small_matrices():
            for _ in self.steps():
                pass
        return self

    def steps(self) -> Iterator[str]:
        """Search, and then judge the best. If it was broken off it starts again, and repeats no fit or replicate."""
        best = yield from self._explorer.explore()
        yield from self._judge.conclude(best)

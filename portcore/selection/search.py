"""Finding a model: `exploring` fits many and ranks them, and `judging` lets the bootstrap choose among the best."""

from collections.abc import Iterator

from portcore.checking.results import CheckResults
from portcore.checking.settings import Settings
from portcore.checking.workers import small_matrices
from portcore.errors import require_whole
from portcore.models.base import Fit
from portcore.models.observations import Observations
from portcore.selection.exploring import BUDGET, Explorer
from portcore.selection.judging import Judge

FIRST_REPLICATES = 199
OPTIMISTIC = "These p-values are optimistic, since the same data chose the models: a backtest is the honest check."


class Search:
    """Iterate over `steps`, which says what it is about to try. It may be left at any point."""

    def __init__(self, data: Observations, settings: Settings, budget: int = BUDGET) -> None:
        require_whole("The budget", budget, 1, None)
        settings.lags_for(len(data.values))
        self.data, self._settings = data, settings
        self.first_verdicts: CheckResults | None = None  # as `verdicts`, from fewer replicates
        self._first_choice: list[Fit] = []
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
    def best_few(self) -> list[Fit]:
        """Models that differ from one another. The recommended one is first, once there is one."""
        return self._judge.shown or self._first_choice or self._explorer.varied(self._explorer.ranked()[:1])

    @property
    def share_done(self) -> float:
        """Roughly. The fits count for two fifths, and the verdicts, of which there may be few or many, for the rest."""
        judged = len(self._judge.verdicts) + (2 if self.first_verdicts else 0)
        return 0.4 * min(len(self.tried) / self._explorer.budget, 1.0) + 0.6 * judged / (judged + 3)

    @property
    def verdicts(self) -> CheckResults | None:
        """The verdicts that settled the choice, without the other tests. None until the search has ended."""
        return self._judge.results

    def run(self) -> "Search":
        with small_matrices():
            for _ in self.steps():
                pass
        return self

    def steps(self, answering_early: bool = False) -> Iterator[str]:
        """Search, and then judge the best. If it was broken off it starts again, and repeats no fit or replicate.

        With `answering_early` it first judges them on a few replicates, and sets `first_verdicts`.
        """
        best = yield from self._explorer.explore()
        if answering_early and self._settings.method == "bootstrap" and self._settings.replicates > FIRST_REPLICATES:
            quicker = self._judge.with_fewer(FIRST_REPLICATES)
            yield from quicker.conclude(best)
            self._first_choice, self.first_verdicts = quicker.shown, quicker.results
        yield from self._judge.conclude(best)

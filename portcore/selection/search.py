"""Finding a model: `exploring` fits many and ranks them, and `judging` lets the bootstrap choose among the best."""

from collections.abc import Iterator

from portcore.checking.calibration import Calibration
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
        self.data = data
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
        return self._judge.shown or self._explorer.varied(self._explorer.ranked()[:1])

    @property
    def share_done(self) -> float:
        """Roughly. The fits count for two fifths, and the verdicts, of which there may be few or many, for the rest."""
        judged = len(self._judge.verdicts)
        return 0.4 * min(len(self.tried) / self._explorer.budget, 1.0) + 0.6 * judged / (judged + 3)

    @property
    def calibrations(self) -> list[Calibration]:
        """Those of the best few, so that a check of them goes on from the search's own replicates."""
        return [self._explorer.calibration(fit) for fit in self.best_few]

    def run(self) -> "Search":
        with small_matrices():
            for _ in self.steps():
                pass
        return self

    def steps(self) -> Iterator[str]:
        """Search, and then judge the best. If it was broken off it starts again, and repeats no fit or replicate."""
        best = yield from self._explorer.explore()
        yield from self._judge.conclude(best)

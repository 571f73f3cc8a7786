"""The alternatives in which the residuals follow the calendar."""

from dataclasses import dataclass

import numpy as np

from portcore.kernels import Array
from portcore.statistics.batch import ResidualBatch
from portcore.statistics.scores import scores
from portcore.verdict.alternatives import Alternative, FadingSums, Picture
from portcore.verdict.regressions import fading_sums, lagged


def _two_seasons(batch: ResidualBatch) -> range:
    return range(batch.period, 2 * batch.period + 1, batch.period)


@dataclass(frozen=True, kw_only=True)
class SeasonalLags(Alternative):
    """The shocks one and two cycles back."""

    picture = Picture.BY_LAG

    def weights(self, batch: ResidualBatch) -> Array:
        return np.array([4.0, 1.0])

    def regressors(self, batch: ResidualBatch) -> Array:
        return np.stack([lagged(scores(batch).past(self.past), lag) for lag in _two_seasons(batch)])

    def lags(self, batch: ResidualBatch, direction: int) -> range:
        return _two_seasons(batch)[direction : direction + 1]

    def reach(self, batch: ResidualBatch) -> int:
        return 2 * batch.period + 2


@dataclass(frozen=True, kw_only=True)
class FadingSeasons(FadingSums):
    """The same season in earlier cycles. The slowest decay sees a pattern that never changes."""

    decays = (0.4, 0.8, 1.0)
    picture = Picture.BY_LAG

    def regressors(self, batch: ResidualBatch) -> Array:
        return fading_sums(scores(batch).past(self.past), self.decays, step=batch.period)

    def lags(self, batch: ResidualBatch, direction: int) -> range:
        return _two_seasons(batch)

    def reach(self, batch: ResidualBatch) -> int:
        return 2 * batch.period + 2

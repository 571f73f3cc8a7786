"""The alternatives in which the residuals follow the calendar."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.models.timing import Seasons
from portcore.statistics.batch import ResidualBatch, shared_by_dates
from portcore.statistics.portmanteau.ranks import LEAST_UNEXPLAINED
from portcore.statistics.scores import scores
from portcore.verdict.alternatives import RESIDUAL, Alternative, Direction, ExponentialSums, Picture
from portcore.verdict.regressions import exponential_sums, lagged

_HARMONICS, _LONGER_HARMONICS, _MOST_SINGLE_SEASONS = 3, 6, 24
_FITTED = 0.05  # the share of a regressor that the fit's derivatives must leave


def _two_seasons(batch: ResidualBatch) -> range:
    return range(batch.period, 2 * batch.period + 1, batch.period)


def _fitted_levels(basis: Array, period: int) -> Array:
    """Count, for each fit, the patterns of this period that its basis spans. The constant alone counts as none."""
    by_season = np.stack([basis[..., season::period].sum(axis=2) for season in range(period)], axis=2)
    lengths = np.bincount(np.arange(basis.shape[2]) % period)
    levels = np.floor((by_season**2 / lengths).sum(axis=(1, 2)) + _FITTED)
    return np.where(levels > 1, levels, 0.0)


@dataclass(frozen=True, kw_only=True)
class _EarlierCycles(Alternative):
    """Today's shock depends on those of the same season in earlier cycles."""

    picture = Picture.BY_LAG

    @abstractmethod
    def carried(self, batch: ResidualBatch, past: Array) -> Array:
        """What each direction carries forward from these values, along a new first axis."""

    def regressors(self, batch: ResidualBatch) -> Array:
        return self.carried(batch, scores(batch).past(self.past))

    def reach(self, batch: ResidualBatch) -> int:
        return 2 * batch.period + 2

    def correlations(self, batch: ResidualBatch) -> Array:
        """Net of Nickell's (1981) bias.

        With a level fitted to each season, a season's residuals sum to zero, and so are negatively correlated even
        if the model is right. For the sum of all earlier cycles that is several standard errors, at any length.
        """
        r = super().correlations(batch)
        basis = self.basis(batch)
        levels = _fitted_levels(basis, batch.period)
        if not levels.any():
            return r
        regressors = self.regressors(batch).swapaxes(0, 1)
        whole = np.vecdot(regressors, regressors)
        left = whole - ((regressors @ basis[:, None].mT) ** 2).sum(axis=3)
        lengths = np.sqrt(np.maximum(left, LEAST_UNEXPLAINED * whole))[:, :, None]
        covariance = self.score(batch) @ scores(batch).past(self.past).mT
        weight_carried = self.carried(batch, np.ones(batch.n)).mean(axis=1)
        shares = np.outer(levels / (batch.n - levels), weight_carried)
        bias = -shares[:, :, None, None] * covariance[:, None]
        return np.asarray(r - np.divide(bias, lengths, out=np.zeros_like(r), where=lengths > 0))


@dataclass(frozen=True, kw_only=True)
class SeasonalLags(_EarlierCycles):
    """The shocks one and two cycles back."""

    def weights(self, batch: ResidualBatch) -> Array:
        return np.array([4.0, 1.0 if 2 * batch.period < batch.n - 4 else 0.0])

    def carried(self, batch: ResidualBatch, past: Array) -> Array:
        return np.stack([lagged(past, lag) for lag in _two_seasons(batch)])

    def lags(self, batch: ResidualBatch, direction: int) -> range:
        return _two_seasons(batch)[direction : direction + 1]


@dataclass(frozen=True, kw_only=True)
class SeasonalSums(_EarlierCycles, ExponentialSums):
    """The same season in earlier cycles. The slowest decay sees a pattern that never changes."""

    decays = (0.4, 0.8, 1.0)

    def carried(self, batch: ResidualBatch, past: Array) -> Array:
        return exponential_sums(past, self.decays, step=batch.period)

    def lags(self, batch: ResidualBatch, direction: int) -> range:
        return _two_seasons(batch)

    def refined(self, direction: int) -> Alternative | None:
        return FixedPattern() if self.decays[direction] == 1 else None


def judged_cycles(batch: ResidualBatch) -> list[float]:
    """The calendar's cycles beyond the first of which the residuals cover two."""
    return [cycle for cycle in batch.timing.cycles[1:] if 2 * cycle <= batch.n]


def seasons_of(batch: ResidualBatch) -> Seasons:
    return batch.timing.seasons or Seasons.by_position(batch.n, batch.period)


def phases(batch: ResidualBatch, cycle: float) -> Array:
    """How far through the cycle each time is, from 0 to 1."""
    time = seasons_of(batch).codes if cycle == batch.period else np.arange(batch.n)
    return np.asarray(time % cycle / cycle)


def waves(batch: ResidualBatch, cycle: float, pairs: int) -> Array:
    """The cosine and sine of the first harmonics, but for a last sine that is zero: wave × time."""
    angles = 2 * np.pi * np.arange(1, min(pairs, int(cycle / 2)) + 1)[:, None] * phases(batch, cycle)
    both = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(-1, batch.n)
    return np.asarray(both[: int(np.ceil(cycle)) - 1])


@dataclass(frozen=True)
class _Pattern:
    """The directions of a `FixedPattern`."""

    columns: Array  # direction × time, centred and of unit length
    weights: Array
    cycles: list[float]
    seasons: list[str]  # the name of each single season, and nothing for a wave


@dataclass(frozen=True, kw_only=True)
class FixedPattern(Alternative):
    """The same in every cycle: one season that stands out, as Mondays may, or a smooth wave."""

    picture, is_deterministic = Picture.BY_SEASON, True

    def _pattern(self, batch: ResidualBatch) -> _Pattern:
        return _first_pattern(batch)

    def weights(self, batch: ResidualBatch) -> Array:
        return self._pattern(batch).weights

    def regressors(self, batch: ResidualBatch) -> Array:
        return np.repeat(self._pattern(batch).columns[:, None, None], batch.count, axis=1)

    def correlations(self, batch: ResidualBatch) -> Array:
        """By matrix products, since every fit has the same regressors."""
        columns = self._pattern(batch).columns.T
        left = 1 - ((self.basis(batch) @ columns) ** 2).sum(axis=1, keepdims=True)
        # A direction that the model already has leaves nothing to test.
        r = np.where(left > _FITTED, self.score(batch) @ columns / np.sqrt(np.maximum(left, _FITTED)), 0.0)
        return np.asarray(r.mT[..., None])

    def cycle(self, batch: ResidualBatch, direction: int) -> float:
        return self._pattern(batch).cycles[direction]

    def where(self, direction: Direction, fit: Fit) -> str:
        season = self._pattern(direction.batch).seasons[direction.index]
        if not season:
            return f"a cycle of {self.cycle(direction.batch, direction.index):g} values"
        low, high = ("lower", "higher") if self.today == RESIDUAL else ("calmer", "more volatile")
        return f"{season} is {high if direction.correlation > 0 else low} than the rest"


@dataclass(frozen=True, kw_only=True)
class LongerPattern(FixedPattern):
    """A wave over a longer cycle: the week in hourly data, or the year in daily data."""

    def _pattern(self, batch: ResidualBatch) -> _Pattern:
        return _longer_pattern(batch)


def _pattern_of(columns: list[Array], weights: list[float], cycles: list[float], seasons: list[str]) -> _Pattern:
    centred = np.array(columns) - np.mean(columns, axis=1, keepdims=True)
    unit = centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-9)
    return _Pattern(unit, np.array(weights), cycles, seasons)


@shared_by_dates
def _first_pattern(batch: ResidualBatch) -> _Pattern:
    cycle = batch.timing.cycles[0] if batch.timing.cycles else batch.period
    smooth = list(waves(batch, cycle, _HARMONICS))
    weights = [1 / (1 + i // 2) for i in range(len(smooth))]
    seasons = seasons_of(batch)
    names = seasons.names if batch.period <= _MOST_SINGLE_SEASONS else []
    single = [(seasons.codes == code).astype(float) for code in range(len(names))]
    weights += [sum(weights) / len(names) for _ in names]
    return _pattern_of([*smooth, *single], weights, [cycle] * len(weights), [*("" for _ in smooth), *names])


@shared_by_dates
def _longer_pattern(batch: ResidualBatch) -> _Pattern:
    found = [(wave, i, c) for c in judged_cycles(batch) for i, wave in enumerate(waves(batch, c, _LONGER_HARMONICS))]
    weights = [1 / (1 + i // 2) for _, i, _ in found]
    return _pattern_of([wave for wave, _, _ in found], weights, [cycle for _, _, cycle in found], [""] * len(found))

"""The alternatives against which the verdict tests a model.

An alternative is a kind of fault, such as volatility that follows past sizes. It has several directions, each one
regressor made from the past. A direction's statistic is √n times the partial correlation of that regressor with
today's rank score, both net of the fit's derivatives, so it is about N(0, 1) under the model.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import combinations
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from portcore.data import calendar
from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.statistics import bases
from portcore.statistics.batch import VERDICT_LAGS, ResidualBatch, shared
from portcore.statistics.portmanteau import ranks
from portcore.statistics.portmanteau.ranks import LEAST_UNEXPLAINED
from portcore.statistics.scores import pair_products, scores, unexplained
from portcore.verdict.regressions import Decays, exponential_sums, lagged, partial_correlations, sums_from

RESIDUAL, SQUARE = 1, 2  # the power of a residual that a score stands for
_STANDS_OUT = 3.0  # standard errors
_BREAK_TRIM, _BREAK_DATES = 0.05, 100


class Picture(Enum):
    """The chart that shows an alternative best."""

    BY_LAG = auto()
    BY_GROUP = auto()  # today's mean score, in groups sorted by the regressor
    BY_DATE = auto()
    LEVEL = auto()
    BY_SEASON = auto()  # today's mean score, over a cycle


@dataclass(frozen=True, kw_only=True)
class Alternative(ABC):
    """Today's shock or size depends on something like the past shocks or sizes."""

    today: int = RESIDUAL
    past: int = RESIDUAL
    share: float = 1.0  # of its part's prior weight
    positive: float = 0.5  # the prior chance that the correlation is positive

    picture: ClassVar[Picture] = Picture.BY_GROUP
    is_paired: ClassVar[bool] = False  # its "series" are pairs of series, each with only its own regressor
    is_deterministic: ClassVar[bool] = False  # its regressors are functions of time, not of the past residuals

    @abstractmethod
    def weights(self, batch: ResidualBatch) -> Array:
        """The prior weight of each direction, in any units."""

    @abstractmethod
    def regressors(self, batch: ResidualBatch) -> Array:
        """Direction × fit × series × time."""

    def regressor(self, batch: ResidualBatch, direction: int) -> Array:
        """Fit × series × time."""
        return np.asarray(self.regressors(batch)[direction])

    def score(self, batch: ResidualBatch) -> Array:
        """Today's score, net of `basis`: fit × series × time."""
        return unexplained(batch, self.today)

    def basis(self, batch: ResidualBatch) -> Array:
        """The fit's derivatives, which are taken out of both sides: fit × row × time."""
        return bases.for_scores(batch, self.today)

    def correlations(self, batch: ResidualBatch) -> Array:
        """Fit × direction × series today × series of the regressor."""
        return partial_correlations(self.score(batch), self.regressors(batch), self.basis(batch))

    def lags(self, batch: ResidualBatch, direction: int) -> range:
        """The lags that carry a direction; none if it is deterministic."""
        return range(0)

    def reach(self, batch: ResidualBatch) -> int:
        """The number of lags that a correlogram of this alternative should show."""
        return min(VERDICT_LAGS, batch.n // 4)

    def refined(self, direction: int) -> "Alternative | None":
        """The same with finer directions, to locate a fault once it has been found."""
        return None

    def position(self, batch: ResidualBatch, direction: int) -> int | None:
        """Where among the residuals the fault lies, if it has a date."""
        return None

    def cycle(self, batch: ResidualBatch, direction: int) -> float | None:
        """The length of the cycle, if the fault is a pattern that is the same in every one."""
        return None

    @property
    def group_ends(self) -> tuple[str, str]:
        """What the lowest and the highest values of a regressor stand for."""
        return ("falls", "rises") if self.past == RESIDUAL else ("calm", "turmoil")

    def who(self, names: Sequence[str], series: int, source: int) -> str:
        """The series concerned, in words."""
        if self.is_deterministic or series == source:
            return names[series]
        return f"{names[source]} → {names[series]}"

    def where(self, direction: "Direction", fit: Fit) -> str:
        """Where the fault lies, in words."""
        return _lags_text(list(direction.lags))


@shared
def correlations(batch: ResidualBatch, alternative: Alternative) -> Array:
    """`Alternative.correlations`, computed once for a batch."""
    return alternative.correlations(batch)


@dataclass(frozen=True)
class Direction:
    """One regressor of an alternative, made from series `source`, against the score of series `series`."""

    batch: ResidualBatch
    alternative: Alternative
    index: int
    series: int
    source: int

    @property
    def correlation(self) -> float:
        return float(correlations(self.batch, self.alternative)[0, self.index, self.series, self.source])

    @property
    def score(self) -> Array:
        """Today's score over time."""
        return np.asarray(self.alternative.score(self.batch)[0, self.series])

    @property
    def regressor(self) -> Array:
        """The regressor over time."""
        row = self.series if self.alternative.is_paired else self.source
        return np.asarray(self.alternative.regressor(self.batch, self.index)[0, row])

    @property
    def lags(self) -> range:
        return self.alternative.lags(self.batch, self.index)

    @property
    def cycle(self) -> float | None:
        return self.alternative.cycle(self.batch, self.index)

    @property
    def is_of_the_mean(self) -> bool:
        return self.alternative.today == RESIDUAL


def _lags_text(lags: list[int]) -> str:
    if len(lags) == 1:
        return f"lag {lags[0]}"
    if len(lags) > 2 and lags[-1] - lags[0] == len(lags) - 1:
        return f"lags {lags[0]}–{lags[-1]}"
    return f"lags {', '.join(map(str, lags[:4]))}{'…' if len(lags) > 4 else ''}"


@dataclass(frozen=True, kw_only=True)
class SingleLags(Alternative):
    """One lag at a time, lag k with a weight of k^−falloff. A season's own lags are left to `SeasonalLags`."""

    falloff: float
    picture = Picture.BY_LAG

    def weights(self, batch: ResidualBatch) -> Array:
        lags = np.arange(1, self.reach(batch) + 1)
        weights = lags**-self.falloff
        if self.today == self.past == RESIDUAL and batch.has_season:
            weights[np.isin(lags, (batch.period, 2 * batch.period))] = 0.0
        return np.asarray(weights, dtype=float)

    def regressors(self, batch: ResidualBatch) -> Array:
        past = scores(batch).past(self.past)
        return np.stack([lagged(past, lag) for lag in range(1, self.reach(batch) + 1)])

    def lags(self, batch: ResidualBatch, direction: int) -> range:
        return range(direction + 1, direction + 2)

    def correlations(self, batch: ResidualBatch) -> Array:
        """From the lagged products, which the portmanteau tests need too."""
        count = self.reach(batch)
        # Lagging by k loses the last k scores, which shortens the regressor and moves its mean.
        lost = scores(batch).past(self.past)[..., : -count - 1 : -1].mT
        squared_length = 1 - np.cumsum(lost**2, axis=1) - np.cumsum(lost, axis=1) ** 2 / batch.n
        explained = (ranks.loadings(batch, self.today, self.past)[:, :count] ** 2).sum(axis=2)
        lengths = np.sqrt(np.maximum(squared_length - explained, LEAST_UNEXPLAINED))[:, :, None]
        return np.asarray(ranks.correlations(batch, self.today, self.past)[:, :count] / lengths)

    def where(self, direction: Direction, fit: Fit) -> str:
        """The strongest lag, with any others that stand out."""
        batch = direction.batch
        z = np.sqrt(batch.n) * correlations(batch, self)[0, :, direction.series, direction.source]
        clear = 1 + np.flatnonzero((np.abs(z) > _STANDS_OUT) & (self.weights(batch) > 0))
        return _lags_text(sorted({*direction.lags, *clear.tolist()}))


@dataclass(frozen=True, kw_only=True)
class ExponentialSums(Alternative):
    """Geometrically weighted sums of the past, as real faults fade: smoothly, and with one sign."""

    decay_weights: tuple[float, float, float]
    decays: ClassVar[Decays] = (0.5, 0.8, 0.95)

    def weights(self, batch: ResidualBatch) -> Array:
        return np.array(self.decay_weights)

    def regressors(self, batch: ResidualBatch) -> Array:
        # Leverage acts through the signed size of a shock, as in GJR.
        is_leverage = self.today == SQUARE and self.past == RESIDUAL
        return _faded_scores(batch, self.past, is_leverage, self.decays)

    def lags(self, batch: ResidualBatch, direction: int) -> range:
        """Those with four fifths of the weight."""
        return range(1, 1 + int(np.ceil(np.log(0.2) / np.log(self.decays[direction]))))


@shared
def _faded_scores(batch: ResidualBatch, past: int, signed: bool, decays: Decays) -> Array:
    return exponential_sums(scores(batch).past_signed_size if signed else scores(batch).past(past), decays)


def panel_lags(batch: ResidualBatch) -> int:
    """Return how many of a panel's lags count in the verdict: all that it shows by default."""
    return min(VERDICT_LAGS, (batch.n - 1) // 2)


def panel_weights(lags: int) -> Array:
    """Weigh a panel's lags by 1/√m. With 1/m, stocks passed beside panels that were at 0.001 from lag 15 on."""
    weights = np.arange(1, lags + 1) ** -0.5
    return np.asarray(weights / weights.sum())


@dataclass(frozen=True, kw_only=True)
class TaperedSums(Alternative):
    """The directions that the rank panel draws: at lag m, the sum Σ (m+1−k) · past_{t−k}."""

    def weights(self, batch: ResidualBatch) -> Array:
        return panel_weights(panel_lags(batch))

    def regressors(self, batch: ResidualBatch) -> Array:
        past = scores(batch).past(self.past)
        lags = np.stack([lagged(past, lag) for lag in range(1, panel_lags(batch) + 1)])
        return np.cumsum(np.cumsum(lags, axis=0), axis=0)

    def correlations(self, batch: ResidualBatch) -> Array:
        return ranks.tapered_correlations(batch, self.today, self.past)[:, : panel_lags(batch)]

    def lags(self, batch: ResidualBatch, direction: int) -> range:
        return range(1, direction + 2)


@dataclass(frozen=True, kw_only=True)
class ProductOfResiduals(Alternative):
    """The last two shocks multiplied, which bilinear and nonlinear MA means have and no single lag shows."""

    def weights(self, batch: ResidualBatch) -> Array:
        return np.ones(1)

    def regressors(self, batch: ResidualBatch) -> Array:
        past = scores(batch).past_shock
        product = np.zeros((1, *past.shape))
        np.multiply(past[..., 1:-1], past[..., :-2], out=product[0, ..., 2:])
        return product

    def lags(self, batch: ResidualBatch, direction: int) -> range:
        return range(1, 3)

    @property
    def group_ends(self) -> tuple[str, str]:
        return "unlike signs", "like signs"


@dataclass(frozen=True, kw_only=True)
class Breaks(Alternative):
    """A step at each of many dates: the standardised CUSUM, which also sees a drift."""

    at_every_date: bool = False
    picture = Picture.BY_DATE
    is_deterministic = True

    def dates(self, batch: ResidualBatch) -> NDArray[np.int64]:
        margin = max(int(_BREAK_TRIM * batch.n), 3)
        spacing = 1 if self.at_every_date else int(np.ceil(batch.n / _BREAK_DATES))
        return np.arange(margin, batch.n - margin + 1, spacing)

    def weights(self, batch: ResidualBatch) -> Array:
        return np.ones(len(self.dates(batch)))

    def regressors(self, batch: ResidualBatch) -> Array:
        return np.stack([self.regressor(batch, direction) for direction in range(len(self.dates(batch)))])

    def regressor(self, batch: ResidualBatch, direction: int) -> Array:
        step = np.arange(batch.n) >= self.dates(batch)[direction]
        return np.tile(step, (batch.count, 1, 1)).astype(float)

    def correlations(self, batch: ResidualBatch) -> Array:
        """From running sums, which spares writing out the steps."""
        dates = self.dates(batch)
        squared_length = (batch.n - dates) * dates / batch.n
        explained = (sums_from(self.basis(batch), dates)[..., 1:] ** 2).sum(axis=2)
        lengths = np.sqrt(np.maximum(squared_length - explained, LEAST_UNEXPLAINED * squared_length))
        return np.asarray(sums_from(self.score(batch), dates) / lengths[..., None])[..., None]

    def refined(self, direction: int) -> Alternative:
        return replace(self, at_every_date=True)

    def position(self, batch: ResidualBatch, direction: int) -> int:
        return int(self.dates(batch)[direction])

    def where(self, direction: Direction, fit: Fit) -> str:
        moment = "mean" if self.today == RESIDUAL else "variance"
        way = "rises" if direction.correlation > 0 else "falls"
        when = calendar.label(fit.calendar[self.position(direction.batch, direction.index)])
        return f"the {moment} {way} around {when}"


@dataclass(frozen=True, kw_only=True)
class MovingCorrelation(ExponentialSums):
    """The product of two series' shocks against fading sums of its past. Correlations move more slowly than sizes."""

    decays = (0.5, 0.93, 0.99)
    is_paired = True

    def score(self, batch: ResidualBatch) -> Array:
        return pair_products(batch, False)

    def basis(self, batch: ResidualBatch) -> Array:
        return np.full((batch.count, 1, batch.n), batch.n**-0.5)

    def who(self, names: Sequence[str], series: int, source: int) -> str:
        return " & ".join(list(combinations(names, 2))[series])

    def regressors(self, batch: ResidualBatch) -> Array:
        return exponential_sums(pair_products(batch, True), self.decays)

    def correlations(self, batch: ResidualBatch) -> Array:
        # Each pair meets only its own regressors, so the pairs are laid out as if they were fits.
        today = self.score(batch).reshape(-1, 1, batch.n)
        regressors = self.regressors(batch).reshape(len(self.decays), -1, 1, batch.n)
        by_pair = partial_correlations(today, regressors, np.full(today.shape, batch.n**-0.5))
        return by_pair.reshape(batch.count, -1, len(self.decays), 1).swapaxes(1, 2)

    @property
    def group_ends(self) -> tuple[str, str]:
        return "unlike signs", "like signs"


@dataclass(frozen=True, kw_only=True)
class NonzeroMean(Alternative):
    """The mean itself, where none was fitted."""

    picture, is_deterministic = Picture.LEVEL, True

    def weights(self, batch: ResidualBatch) -> Array:
        return np.ones(1)

    def regressors(self, batch: ResidualBatch) -> Array:
        return np.ones((1, batch.count, 1, batch.n))

    def correlations(self, batch: ResidualBatch) -> Array:
        bias = batch.residuals.bias
        return np.asarray(bias / np.sqrt(1 + bias**2))[:, None, :, None]

    def where(self, direction: Direction, fit: Fit) -> str:
        return f"{fit.standardised.bias[0, direction.series]:+.2f} standard deviations"

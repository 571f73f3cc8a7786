"""The directions in which the verdict looks. Each cell is √n times one partial correlation, so about N(0, 1).

Today's rank score is set against a regressor made from the past, both net of the fit's derivatives.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import dot, total
from portcore.kernels.compiler import kernel
from portcore.kernels.lanes import fma
from portcore.statistics import bases
from portcore.statistics.batch import ResidualBatch, shared
from portcore.statistics.portmanteau import ranks
from portcore.statistics.portmanteau.ranks import LEAST_UNEXPLAINED
from portcore.statistics.scores import pair_products, scores, unexplained

_TRIM, _DATES = 0.05, 100


@kernel
def _partial_correlations(today: Array, regressors: Array, basis: Array, out: Array) -> None:
    for fit in range(out.shape[0]):
        for cell in range(out.shape[1]):
            for j in range(out.shape[3]):
                x = regressors[cell, fit, j]
                left = whole = dot(x, x)
                for k in range(basis.shape[1]):
                    left -= dot(x, basis[fit, k]) ** 2
                length = np.sqrt(max(left, LEAST_UNEXPLAINED * whole, 1e-300))
                for i in range(out.shape[2]):
                    out[fit, cell, i, j] = dot(x, today[fit, i]) / length


@kernel
def _fading_sums(past: Array, step: int, decays: tuple[float, float, float], out: Array) -> None:
    """Σ decay^k · past[t − (k+1)·step] for three decays, which share the wait for each previous value."""
    for row in range(past.shape[0]):
        x, first, second, third = past[row], out[0, row], out[1, row], out[2, row]
        for season in range(step):
            a = b = c = 0.0
            for t in range(season, x.size, step):
                first[t], second[t], third[t] = a, b, c
                a, b, c = fma(decays[0], a, x[t]), fma(decays[1], b, x[t]), fma(decays[2], c, x[t])


@kernel
def _sums_from(x: Array, dates: np.ndarray, out: Array) -> None:
    for fit in range(x.shape[0]):
        for i in range(x.shape[1]):
            row, later, end = x[fit, i], 0.0, x.shape[2]
            for k in range(dates.size - 1, -1, -1):
                later += total(row[dates[k] : end])
                out[fit, k, i], end = later, dates[k]


def _lagged(x: Array, lag: int) -> Array:
    shifted = np.zeros_like(x)
    shifted[..., lag:] = x[..., :-lag]
    return shifted


@shared
def _faded(s: ResidualBatch, b: int, signed: bool, step: int, decays: tuple[float, float, float]) -> Array:
    return _fade(scores(s).past_signed_size if signed else scores(s).past(b), step, decays)


def _fade(past: Array, step: int, decays: tuple[float, float, float]) -> Array:
    out = np.empty((3, *past.shape))
    _fading_sums(past.reshape(-1, past.shape[2]), step, decays, out.reshape(3, -1, past.shape[2]))
    return out


@dataclass(frozen=True)
class Probe(ABC):
    """Cells that pair today's z^a with something like the past z^b."""

    a: int
    b: int
    is_paired = False  # then its series are pairs of series, each with only its own regressor

    @abstractmethod
    def weights(self, s: ResidualBatch) -> Array:
        """How much each cell counts beforehand, in any units."""

    @abstractmethod
    def regressors(self, s: ResidualBatch) -> Array:
        """Cell × fit × series × time."""

    def regressor(self, s: ResidualBatch, cell: int) -> Array:
        return np.asarray(self.regressors(s)[cell])

    def today(self, s: ResidualBatch) -> Array:
        return unexplained(s, self.a, self.b)

    def basis(self, s: ResidualBatch) -> Array:
        return bases.for_pair(s, self.a, self.b)

    def who(self, names: Sequence[str], series: int, source: int) -> str:
        return names[series] if series == source else f"{names[source]} → {names[series]}"

    @abstractmethod
    def lags(self, s: ResidualBatch, cell: int) -> range:
        """Those that carry the cell."""

    def correlations(self, s: ResidualBatch) -> Array:
        """Fit × cell × series today × series of the regressor."""
        regressors = self.regressors(s)
        out = np.empty((s.count, len(regressors), s.n_series, regressors.shape[2]))
        _partial_correlations(unexplained(s, self.a, self.b), regressors, bases.for_pair(s, self.a, self.b), out)
        return out


@dataclass(frozen=True)
class Lags(Probe):
    """One lag at a time, the early ones counting most. A season's own lags are left to `Seasons`."""

    falloff: float

    def _count(self, s: ResidualBatch) -> int:
        return min(ranks.VERDICT_LAGS, s.n // 4)

    def weights(self, s: ResidualBatch) -> Array:
        lags = np.arange(1, self._count(s) + 1)
        seasonal = (lags % s.period == 0) & (lags <= 2 * s.period) & (self.a == self.b == 1 and has_season(s))
        return np.where(seasonal, 0.0, lags**-self.falloff)

    def regressors(self, s: ResidualBatch) -> Array:
        return np.stack([_lagged(scores(s).past(self.b), lag + 1) for lag in range(self._count(s))])

    def lags(self, s: ResidualBatch, cell: int) -> range:
        return range(cell + 1, cell + 2)

    def correlations(self, s: ResidualBatch) -> Array:
        """From the lagged products, which the portmanteau tests need too."""
        count = self._count(s)
        shifted_out = scores(s).past(self.b)[..., : -count - 1 : -1].mT
        whole = 1 - np.cumsum(shifted_out**2, axis=1) - np.cumsum(shifted_out, axis=1) ** 2 / s.n
        left = whole - (ranks.loadings(s, self.a, self.b)[:, :count] ** 2).sum(axis=2)
        lengths = np.sqrt(np.maximum(left, LEAST_UNEXPLAINED))[:, :, None]
        return np.asarray(ranks.correlations(s, self.a, self.b)[:, :count] / lengths)


@dataclass(frozen=True)
class Fading(Probe):
    """Geometrically weighted sums of the past, as real faults fade: smoothly, and with one sign."""

    shares: tuple[float, float, float]
    decays = (0.5, 0.8, 0.95)

    def weights(self, s: ResidualBatch) -> Array:
        return np.array(self.shares)

    def step(self, s: ResidualBatch) -> int:
        return 1

    def regressors(self, s: ResidualBatch) -> Array:
        return _faded(s, self.b, (self.a, self.b) == (2, 1), self.step(s), self.decays)

    def lags(self, s: ResidualBatch, cell: int) -> range:
        """Those with four fifths of the weight."""
        return range(1, 1 + int(np.ceil(np.log(0.2) / np.log(self.decays[cell]))))


@dataclass(frozen=True)
class FadingSeasons(Fading):
    """The same season in earlier cycles. The slowest decay sees a pattern that never changes."""

    decays = (0.4, 0.8, 1.0)

    def step(self, s: ResidualBatch) -> int:
        return s.period

    def lags(self, s: ResidualBatch, cell: int) -> range:
        return range(s.period, 2 * s.period + 1, s.period)


@dataclass(frozen=True)
class Seasons(Probe):
    """Lags s and 2s."""

    def seasonal_lags(self, s: ResidualBatch) -> range:
        return range(s.period, 2 * s.period + 1, s.period) if has_season(s) else range(0)

    def weights(self, s: ResidualBatch) -> Array:
        return np.array([4.0, 1.0])

    def regressors(self, s: ResidualBatch) -> Array:
        return np.stack([_lagged(scores(s).past(self.b), lag) for lag in self.seasonal_lags(s)])

    def lags(self, s: ResidualBatch, cell: int) -> range:
        return self.seasonal_lags(s)[cell : cell + 1]


@dataclass(frozen=True)
class Product(Probe):
    """The last two shocks multiplied, which bilinear and nonlinear MA means have and no single lag shows."""

    def weights(self, s: ResidualBatch) -> Array:
        return np.ones(1)

    def regressors(self, s: ResidualBatch) -> Array:
        past = scores(s).past_shock
        product = np.zeros((1, *past.shape))
        np.multiply(past[..., 1:-1], past[..., :-2], out=product[0, ..., 2:])
        return product

    def lags(self, s: ResidualBatch, cell: int) -> range:
        return range(1, 3)


@dataclass(frozen=True)
class Steps(Probe):
    """A step at each of many dates: the standardised CUSUM, which also sees a drift."""

    every_date: bool = False

    def dates(self, s: ResidualBatch) -> np.ndarray:
        margin = max(int(_TRIM * s.n), 3)
        return np.arange(margin, s.n - margin + 1, 1 if self.every_date else -(-s.n // _DATES))

    def weights(self, s: ResidualBatch) -> Array:
        return np.ones(len(self.dates(s)))

    def regressors(self, s: ResidualBatch) -> Array:
        return np.stack([self.regressor(s, cell) for cell in range(len(self.dates(s)))])

    def who(self, names: Sequence[str], series: int, source: int) -> str:
        return names[series]

    def regressor(self, s: ResidualBatch, cell: int) -> Array:
        return np.tile(np.arange(s.n) >= self.dates(s)[cell], (s.count, 1, 1)).astype(float)

    def lags(self, s: ResidualBatch, cell: int) -> range:
        return range(0)

    def correlations(self, s: ResidualBatch) -> Array:
        dates = self.dates(s)

        def from_each_date(x: Array) -> Array:
            out = np.empty((s.count, len(dates), x.shape[1]))
            _sums_from(x, dates, out)
            return out

        whole = (s.n - dates) * dates / s.n
        left = whole - (from_each_date(bases.for_pair(s, self.a, self.b))[..., 1:] ** 2).sum(axis=2)
        lengths = np.sqrt(np.maximum(left, LEAST_UNEXPLAINED * whole))[..., None]
        return np.asarray(from_each_date(unexplained(s, self.a, self.b)) / lengths)[..., None]


@dataclass(frozen=True)
class Comovement(Fading):
    """The product of two series' shocks against fading sums of its past. Correlations move more slowly than sizes."""

    decays = (0.5, 0.93, 0.99)
    is_paired = True

    def today(self, s: ResidualBatch) -> Array:
        return pair_products(s, False)

    def basis(self, s: ResidualBatch) -> Array:
        return np.full((s.count, 1, s.n), s.n**-0.5)

    def who(self, names: Sequence[str], series: int, source: int) -> str:
        return " & ".join(list(combinations(names, 2))[series])

    def regressors(self, s: ResidualBatch) -> Array:
        return _fade(pair_products(s, True), 1, self.decays)

    def correlations(self, s: ResidualBatch) -> Array:
        today, regressors = self.today(s).reshape(-1, 1, s.n), self.regressors(s).reshape(3, -1, 1, s.n)
        out = np.empty((len(today), 3, 1, 1))
        _partial_correlations(today, regressors, np.full(today.shape, s.n**-0.5), out)
        return out.reshape(s.count, -1, 3, 1).swapaxes(1, 2)


@dataclass(frozen=True)
class Level(Probe):
    """The mean itself, where none was fitted."""

    def who(self, names: Sequence[str], series: int, source: int) -> str:
        return names[series]

    def weights(self, s: ResidualBatch) -> Array:
        return np.ones(1)

    def regressors(self, s: ResidualBatch) -> Array:
        return np.ones((1, s.count, 1, s.n))

    def lags(self, s: ResidualBatch, cell: int) -> range:
        return range(0)

    def correlations(self, s: ResidualBatch) -> Array:
        return np.asarray(s.residuals.bias / np.sqrt(1 + s.residuals.bias**2))[:, None, :, None]


def has_season(s: ResidualBatch) -> bool:
    """It takes three cycles to judge one."""
    return 1 < s.period <= s.n / 3

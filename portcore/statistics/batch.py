"""Residuals with the pieces that several statistics share, each computed once."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import copy, dot, total
from portcore.kernels.compiler import kernel
from portcore.kernels.filters import multiply
from portcore.models.residuals import Residuals, spread
from portcore.models.timing import Timing
from portcore.statistics.linalg import lagged_means

# (a, b) pairs today's z^a with the past z^b, as in Mahdi. Two of the other papers swap (1, 2) and (2, 1).
CORRELATIONS = {
    (1, 1): "residual on past residuals",
    (2, 2): "squares on past squares",
    (1, 2): "residual on past squares",
    (2, 1): "squares on past residuals",
}

VERDICT_LAGS = 24  # whatever lags are on show; it covers the usual 20, and two years of months

_Piece = TypeVar("_Piece", bound=Callable[..., Any])


def shared(function: _Piece) -> _Piece:
    """Remember a function of a sample, and of any further arguments, for as long as the sample lives."""

    @wraps(function)
    def remembered(batch: "ResidualBatch", *arguments: Any) -> Any:
        key = (function, *arguments)
        if key not in batch.pieces:
            batch.pieces[key] = function(batch, *arguments)
        return batch.pieces[key]

    return cast(_Piece, remembered)


def shared_by_dates(function: _Piece) -> _Piece:
    """Remember a function of a batch's calendar alone, for every batch of replicates on that calendar."""
    known: WeakKeyDictionary[Timing, dict[int, Any]] = WeakKeyDictionary()

    @wraps(function)
    def remembered(batch: "ResidualBatch") -> Any:
        by_length = known.setdefault(batch.timing, {})
        if batch.n not in by_length:
            by_length[batch.n] = function(batch)
        return by_length[batch.n]

    return cast(_Piece, remembered)


@kernel
def _standardise_power(z: Array, power: int, out: Array, moments: Array) -> None:
    for i in range(z.shape[0]):
        row = out[i]
        copy(row, z[i])
        for _ in range(power - 1):
            multiply(row, z[i])
        mean = moments[0, i] = total(row) / row.size
        for t in range(row.size):
            row[t] -= mean
        deviation = moments[1, i] = np.sqrt(dot(row, row) / row.size)
        scale = 1 / deviation if deviation > 1e-7 * abs(mean) else np.nan
        for t in range(row.size):
            row[t] *= scale


class ResidualBatch:
    """A batch of residuals to be tested at lags 1…`lags`. Every statistic maps it to a fit × lag array.

    With gaps, time runs over the whole calendar, and whatever is correlated is zero in the gaps once it is centred.
    Its correlations then have a variance of about 1 / n, as without gaps (Dunsmuir and Robinson 1981).
    """

    def __init__(self, residuals: Residuals, lags: int, timing: Timing | None = None) -> None:
        self.timing, self.lags = timing or Timing(), lags
        self.period, self.places = self.timing.period, self.timing.places
        self._observed = None if self.places is None else ResidualBatch(residuals, lags)
        self.residuals = residuals if self.places is None else residuals.spread(self.places)
        self.count, self.n_series, self.n = self.residuals.z.shape
        self.m = np.arange(1, lags + 1)
        self.pieces: dict[Any, Any] = {}

    @property
    def observed(self) -> "ResidualBatch":
        """The same with any gaps closed up, for whatever does not depend on a lag."""
        return self._observed or self

    def on_calendar(self, x: Array) -> Array:
        """From the observed times to all, along the last axis, with zeros in the gaps."""
        return x if self.places is None else spread(x, self.places)

    def at_observed(self, x: Array) -> Array:
        """From all times to the observed ones, along the last axis."""
        return x if self.places is None else x[..., self.places]

    def __getstate__(self) -> dict[str, Any]:
        # The pieces are keyed by functions that do not pickle, and are made again when they are needed.
        return self.__dict__ | {"pieces": {}}

    def with_residuals(self, residuals: Residuals) -> "ResidualBatch":
        """Other residuals at the same dates."""
        return ResidualBatch(residuals, self.lags, self.timing)

    @property
    def has_season(self) -> bool:
        """It takes two cycles to judge one."""
        return 1 < self.period <= self.n / 2

    @shared
    def _standardised(self, a: int) -> tuple[Array, Array]:
        if self._observed:
            unit, moments = self._observed._standardised(a)
            return self.on_calendar(unit) * np.sqrt(self.n / self._observed.n), moments
        z = self.residuals.z
        out, moments = np.empty_like(z), np.empty((2, self.count, self.n_series, 1))
        _standardise_power(z.reshape(-1, self.n), a, out.reshape(-1, self.n), moments.reshape(2, -1))
        return out, moments

    def power(self, a: int) -> Array:
        """z^a, centred and scaled to unit variance; NaN if it does not vary."""
        return self._standardised(a)[0]

    def moments(self, a: int) -> Array:
        """The mean and the standard deviation of z^a, each fit × series × 1."""
        return self._standardised(a)[1]

    @property
    def reach(self) -> int:
        """The number of lags that serves both the tests and the verdict."""
        return max(self.lags, VERDICT_LAGS)

    @shared
    def far_matrices(self, a: int, b: int) -> Array:
        """Correlations of series i's z^a with series j's past z^b, out to the reach: fit × lag × i × j."""
        return lagged_means(self.power(a), self.power(b), self.reach)

    @shared
    def matrices(self, a: int, b: int) -> Array:
        """The same, for the lags that are tested."""
        return self.far_matrices(a, b)[:, : self.lags].copy(order="K")

    def r(self, a: int, b: int) -> Array:
        """r_ab(k) for one series."""
        return self.matrices(a, b)[:, :, 0, 0]

    @shared
    def r_tilde(self, a: int, b: int) -> Array:
        """With Ljung and Box's small-sample factor (Mahdi 3.13)."""
        return self.r(a, b) * np.sqrt((self.n + 2) / (self.n - self.m))

    def correlations(self) -> Array:
        """All four kinds: fit × kind × lag × i × j."""
        return np.stack([self.matrices(*pair) for pair in CORRELATIONS], axis=1)

"""Limiting laws. For a test with a lag each is a gamma, of which the χ² is a case."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from portcore.kernels import Array
from portcore.statistics.batch import ResidualBatch

# Arguments throughout: the lags m, the number of series d, and the fitted dynamic terms p+q.
_Parameters = Callable[[Array, int, int], tuple[Array, Array]]


@dataclass(frozen=True)
class Law:
    latex: str
    _parameters: _Parameters
    is_chi_squared: bool = False

    def shape_and_scale(self, m: ArrayLike, n_series: int, fitted: int) -> tuple[Array, Array]:
        """NaN where the degrees of freedom have run out."""
        with np.errstate(divide="ignore", invalid="ignore"):
            shape, scale, _ = np.broadcast_arrays(*self._parameters(np.asarray(m), n_series, fitted), m)
        valid = (shape > 0) & (scale > 0) & np.isfinite(shape)
        return np.where(valid, shape, np.nan), np.where(valid, scale, np.nan)


@dataclass(frozen=True)
class Tail:
    """The law of a test without a lag."""

    latex: str
    p_value: Callable[[ResidualBatch, Array], Array]


def chi_squared(latex: str, degrees: Callable[[Array, int, int], Array | int]) -> Law:
    return Law(rf"\chi^2({latex})", lambda m, d, k: (np.asarray(degrees(m, d, k)) / 2, np.asarray(2.0)), True)


def _gamma(mean: Array, variance: Array) -> tuple[Array, Array]:
    return mean**2 / variance, variance / mean


def _tapered_variance(m: Array) -> Array:
    """2 Σ ((m+1−k)/m)²."""
    return (m + 1) * (2 * m + 1) / (3 * m)


WEIGHTED = Law(
    r"\text{gamma with mean } \tfrac{m+1}{2} \text{ and variance } \tfrac{(m+1)(2m+1)}{3m} - 2(p+q)",
    lambda m, d, k: _gamma((m + 1) / 2, _tapered_variance(m) - 2 * k),
)
WEIGHTED_SQUARES = Law(
    r"\text{gamma with mean } \tfrac{m+1}{2} \text{ and variance } \tfrac{(m+1)(2m+1)}{3m}",
    lambda m, d, k: _gamma((m + 1) / 2, _tapered_variance(m)),
)
LOG_DET = Law(
    r"\text{gamma with mean } 2(m+1)-p-q \text{ and variance } \tfrac{4(m+1)(2m+1)}{3m} - 2(p+q)",
    lambda m, d, k: _gamma(2 * (m + 1) - k, 4 * _tapered_variance(m) - 2 * k),
)


def per_lag(count: int, less_fitted: bool = False) -> Law:
    text = f"{count if count > 1 else ''}m{'-p-q' if less_fitted else ''}"
    return chi_squared(text, lambda m, d, fitted: count * m - fitted * less_fitted)


def chi_squared_per_series(each: int) -> Tail:
    return Tail(rf"\chi^2({each if each > 1 else ''}d)", lambda s, statistic: chdtrc(each * s.n_series, statistic))

"""The compiled pieces of the verdict's regressions: partial correlations, and sums over the past."""

import numpy as np
from numpy.typing import NDArray

from portcore.kernels import Array
from portcore.kernels.algebra import dot, total
from portcore.kernels.compiler import kernel
from portcore.kernels.lanes import fma
from portcore.statistics.portmanteau.ranks import LEAST_UNEXPLAINED

Decays = tuple[float, float, float]


@kernel
def _partial_correlations(today: Array, regressors: Array, basis: Array, out: Array) -> None:
    for fit in range(out.shape[0]):
        for direction in range(out.shape[1]):
            for source in range(out.shape[3]):
                x = regressors[direction, fit, source]
                left = whole = dot(x, x)
                for k in range(basis.shape[1]):
                    left -= dot(x, basis[fit, k]) ** 2
                length = np.sqrt(max(left, LEAST_UNEXPLAINED * whole, 1e-300))
                for series in range(out.shape[2]):
                    out[fit, direction, series, source] = dot(x, today[fit, series]) / length


def partial_correlations(today: Array, regressors: Array, basis: Array) -> Array:
    """Correlate today's scores with each regressor, net of a basis.

    `today` is fit × series × time, of unit length and already net of `basis`, which is fit × row × time and
    orthonormal. `regressors` is direction × fit × source series × time. The result is fit × direction × series ×
    source series.
    """
    out = np.empty((len(today), len(regressors), today.shape[1], regressors.shape[2]))
    _partial_correlations(today, regressors, basis, out)
    return out


@kernel
def _exponential_sums(past: Array, step: int, decays: Decays, out: Array) -> None:
    # Three decays at once, so that they share the wait for each previous value.
    for row in range(past.shape[0]):
        x, first, second, third = past[row], out[0, row], out[1, row], out[2, row]
        for season in range(step):
            a = b = c = 0.0
            for t in range(season, x.size, step):
                first[t], second[t], third[t] = a, b, c
                a, b, c = fma(decays[0], a, x[t]), fma(decays[1], b, x[t]), fma(decays[2], c, x[t])


def exponential_sums(past: Array, decays: Decays, step: int = 1) -> Array:
    """Σ decayᵏ · past[t − (k+1)·step] along the last axis, with a new first axis for the decays."""
    length = past.shape[-1]
    out = np.empty((len(decays), *past.shape))
    _exponential_sums(past.reshape(-1, length), step, decays, out.reshape(len(decays), -1, length))
    return out


@kernel
def _sums_from(x: Array, dates: NDArray[np.int64], out: Array) -> None:
    for fit in range(x.shape[0]):
        for i in range(x.shape[1]):
            row, later, end = x[fit, i], 0.0, x.shape[2]
            for k in range(dates.size - 1, -1, -1):
                later += total(row[dates[k] : end])
                out[fit, k, i], end = later, dates[k]


def sums_from(x: Array, dates: NDArray[np.int64]) -> Array:
    """Sum x (fit × row × time) from each of the rising positions to the end. The result is fit × date × row."""
    out = np.empty((len(x), len(dates), x.shape[1]))
    _sums_from(x, dates, out)
    return out


def lagged(x: Array, lag: int) -> Array:
    """Shift the last axis, with zeros where the past is unknown."""
    shifted = np.zeros_like(x)
    shifted[..., lag:] = x[..., :-lag]
    return shifted

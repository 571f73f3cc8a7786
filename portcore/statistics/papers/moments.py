"""The sums behind De Gooijer's statistics, Σ u and Σ uu'. For several series they are most of a check's arithmetic.

A moment is u_ia = z_i · w_a: today's value of series i times a projected lag a. Σ uu' is taken in blocks, one for each
two series i and k. Its entry Σ z_i z_k w_a w_b is symmetric in a and b, so half of each block is enough.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from portcore.kernels import Array
from portcore.kernels.algebra import copy, fill, total
from portcore.kernels.compiler import inlined, inner, kernel
from portcore.kernels.lanes import WIDTH, load, spread, store, sum_of
from portcore.statistics.linalg import add_times, aligned_rows

_STRIDE = 4 * WIDTH  # periods in registers at a time
# So many periods of so many moments stay in the processor's nearest cache while the other moments pass by.
_PERIODS_AT_ONCE = 512
_ROWS_AT_ONCE = 6
_SPARE_ROWS = 2  # rows are read three at a time


class Factors(NamedTuple):
    """A moment is `current` times a lag of `past`, less that lag's projection on `basis`."""

    current: Array  # fit × series × time
    past: Array  # fit × series × time
    basis: Array  # fit × row × time
    loadings: Array  # fit × lag × series × row


class _Scratch(NamedTuple):
    """Room for one stretch of periods. i and k run over today's series, in the first `Factors` and then the second."""

    inputs: Array  # (the basis, today's series, one series' past) × time
    u: Array  # i × a × time, where a is the lag and the past's series
    blocks: Array  # i × k × a × b
    places: NDArray[np.int64]  # i and a for each moment, in the order of the result


@inlined
def _two_along(rows: Array, i: int, t: int) -> Any:
    return load(rows, (i, t)), load(rows, (i, t + WIDTH))


@inner
def _write_moments(factors: Factors, fit: int, first_lag: int, start: int, inputs: Array, u: Array) -> None:
    """Fill u[i, lag · d + j] for one fit and the periods from `start` on, with zeros after the last."""
    current, past, basis = factors.current[fit], factors.past[fit], factors.basis[fit]
    n_series, size = current.shape[0], basis.shape[0]
    lags = (u.shape[1] - _SPARE_ROWS) // n_series
    periods = u.shape[2] - WIDTH
    length = min(periods, current.shape[1] - start)
    for k in range(size + n_series):
        copy(inputs[k][:length], (basis[k] if k < size else current[k - size])[start:])
        fill(inputs[k][length:periods], 0.0)
    lagged = size + n_series
    earliest = start - first_lag - lags
    missing = max(-earliest, 0)
    fill(inputs[lagged][:missing], 0.0)
    for j in range(n_series):
        copy(inputs[lagged][missing : lags + length], past[j][earliest + missing :])
        for lag in range(lags):
            loadings = factors.loadings[fit, first_lag + lag, j]
            a = lag * n_series + j
            for t in range(0, periods, _STRIDE):
                # The lag less its projection, in two stretches of periods.
                later = t + 2 * WIDTH
                early = _two_along(inputs, lagged, t + lags - 1 - lag)
                late = _two_along(inputs, lagged, later + lags - 1 - lag)
                for k in range(size):
                    weight = spread(-loadings[k])
                    early = add_times(weight, _two_along(inputs, k, t), early)
                    late = add_times(weight, _two_along(inputs, k, later), late)
                for i in range(n_series):
                    today = size + i
                    store(u, (i, a, t), load(inputs, (today, t)) * early[0])
                    store(u, (i, a, t + WIDTH), load(inputs, (today, t + WIDTH)) * early[1])
                    store(u, (i, a, later), load(inputs, (today, later)) * late[0])
                    store(u, (i, a, later + WIDTH), load(inputs, (today, later + WIDTH)) * late[1])


@inlined
def _add_sums(two: Any, block: Array, a: int, b: int) -> None:
    block[a, b] += sum_of(two[0])
    block[a, b + 1] += sum_of(two[1])


@inner
def _add_products(left: Array, right: Array, is_symmetric: bool, block: Array) -> None:
    """Add Σ left[a] · right[b] to block[a, b], three rows against two. If it is symmetric, b ≤ a is enough."""
    size = left.shape[0] - _SPARE_ROWS
    zero = spread(0.0)
    for top in range(0, size, _ROWS_AT_ONCE):
        for b in range(0, size, 2):
            for a in range(top, min(top + _ROWS_AT_ONCE, size), 3):
                if is_symmetric and b > a + 2:
                    continue
                first = second = third = (zero, zero)
                for t in range(0, left.shape[1] - WIDTH, WIDTH):
                    two = load(right, (b, t)), load(right, (b + 1, t))
                    first = add_times(load(left, (a, t)), two, first)
                    second = add_times(load(left, (a + 1, t)), two, second)
                    third = add_times(load(left, (a + 2, t)), two, third)
                _add_sums(first, block, a, b)
                _add_sums(second, block, a + 1, b)
                _add_sums(third, block, a + 2, b)


@inner
def _lay_out(blocks: Array, places: NDArray[np.int64], n_series: int, gram: Array) -> None:
    """Fill the lower triangle of Σ uu' from the blocks with k ≤ i."""
    for row in range(gram.shape[0]):
        for column in range(row + 1):
            i, a = places[row, 0], places[row, 1]
            k, b = places[column, 0], places[column, 1]
            is_symmetric = (i < n_series) == (k < n_series)
            is_transposed = a < b if is_symmetric else i < k
            gram[row, column] = blocks[max(i, k), min(i, k), b if is_transposed else a, a if is_transposed else b]


@kernel
def _sum_moments(one: Factors, other: Factors, first_lag: int, scratch: _Scratch, sums: Array, gram: Array) -> None:
    inputs, u, blocks, places = scratch
    count, n_series, n = one.current.shape
    for fit in range(count):
        for i in range(u.shape[0]):
            for k in range(i + 1):
                for a in range(u.shape[1]):
                    fill(blocks[i, k, a], 0.0)
        for start in range(0, n, u.shape[2] - WIDTH):
            for i in range(0, u.shape[0], n_series):
                _write_moments(other if i else one, fit, first_lag, start, inputs, u[i:])
            for moment in range(sums.shape[1]):
                sums[fit, moment] += total(u[places[moment, 0], places[moment, 1]])
            for i in range(u.shape[0]):
                for k in range(i + 1):
                    _add_products(u[i], u[k], (i < n_series) == (k < n_series), blocks[i, k])
        _lay_out(blocks, places, n_series, gram[fit])


def _over_lags(factors: Sequence[Factors], first_lag: int, lags: int) -> tuple[Array, Array]:
    """Return Σ u and the lower triangle of Σ uu' for the `lags` lags after `first_lag`, taken together."""
    count, n_series, n = factors[0].current.shape
    todays = len(factors) * n_series
    rows = lags * n_series + _SPARE_ROWS
    stretches = -(-n // _PERIODS_AT_ONCE)
    periods = -(-n // (stretches * _STRIDE)) * _STRIDE
    lag, i, j = np.indices((lags, todays, n_series)).reshape(3, -1)
    scratch = _Scratch(
        inputs=aligned_rows(max(each.basis.shape[1] for each in factors) + n_series + 1, periods + lags),
        # A little longer than a stretch, or rows a power of two apart would fight for the same places in the cache.
        u=aligned_rows(todays * rows, periods + WIDTH).reshape(todays, rows, -1),
        blocks=np.empty((todays, todays, rows, rows)),
        places=np.column_stack([i, lag * n_series + j]),
    )
    sums = np.zeros((count, len(lag)))
    gram = np.zeros((count, len(lag), len(lag)))
    _sum_moments(factors[0], factors[-1], first_lag, scratch, sums, gram)
    return sums.reshape(count, lags, todays * n_series), gram


def sums_and_products(factors: Sequence[Factors], joint_lags: int) -> tuple[Array, Array, Array]:
    """Sum the moments u and their products.

    Parameters
    ----------
    factors : sequence of Factors
        One or two. Within a lag the moments run over these, then today's series, then the past's.
    joint_lags : int
        How many of the first lags are taken together.

    Returns
    -------
    sums : ndarray
        Σ u, as fit × lag × moment.
    joint : ndarray
        The lower triangle of Σ uu' over the joint lags, as fit × (lag, moment) × (lag, moment).
    single : ndarray
        The lower triangle of Σ uu' for each lag alone, as fit × lag × moment × moment.
    """
    count, lags, n_series, _ = factors[0].loadings.shape
    width = len(factors) * n_series**2
    sums = np.empty((count, lags, width))
    single = np.empty((count, lags, width, width))
    sums[:, :joint_lags], joint = _over_lags(factors, 0, joint_lags)
    single[:, :joint_lags] = np.einsum("flilj->flij", joint.reshape(count, joint_lags, width, joint_lags, width))
    for lag in range(joint_lags, lags):
        sums[:, lag : lag + 1], single[:, lag] = _over_lags(factors, lag, 1)
    return sums, joint, single

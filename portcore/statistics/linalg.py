"""Compiled linear algebra over batches of fits. Small matrices are worked on eight fits at a time."""

from typing import Any

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import copy
from portcore.kernels.batched import factorise, finish_entry
from portcore.kernels.compiler import inlined, inner, kernel
from portcore.kernels.lanes import WIDTH, fma, load, one_by_one, side_by_side, spread, store, sum_of

_LAGS_AT_ONCE = 3 * WIDTH


def aligned_rows(rows: int, length: int) -> Array:
    """Zeros, with each row padded to start on a cache line so that no vector load straddles two."""
    width = -(-length // WIDTH) * WIDTH
    buffer = np.zeros(rows * width + WIDTH)
    skip = -buffer.ctypes.data % 64 // 8
    return buffer[skip : skip + rows * width].reshape(rows, width)


@inlined
def add_times(x: Any, two: Any, sums: Any) -> Any:
    """Add x times each of `two` to its sum.

    A loop should keep no more than three such pairs of sums. More do not fit in the registers of most laptops'
    processors, and the loop then takes over twice as long.
    """
    return fma(x, two[0], sums[0]), fma(x, two[1], sums[1])


@inlined
def _write_sums(two: Any, out: Array, at: int) -> None:
    out[at], out[at + 1] = sum_of(two[0]), sum_of(two[1])


@kernel
def _lagged_products(current: Array, past: Array, padded: Array, out: Array) -> None:
    n, x, y, zero = current.shape[2], padded[0], padded[1], spread(0.0)
    for fit in range(out.shape[0]):
        for j in range(out.shape[2]):
            copy(y[WIDTH : WIDTH + n], past[fit, j])
            for i in range(out.shape[1]):
                copy(x[:n], current[fit, i])
                # Each load of the past serves three lags, WIDTH apart.
                for done in range(0, out.shape[3], _LAGS_AT_ONCE):
                    for lag in range(0, WIDTH, 2):
                        near = middle = far = (zero, zero)
                        for t in range(0, n - done, WIDTH):
                            two = load(y, t + WIDTH - lag - 1), load(y, t + WIDTH - lag - 2)
                            near = add_times(load(x, t + done), two, near)
                            middle = add_times(load(x, t + done + WIDTH), two, middle)
                            far = add_times(load(x, t + done + 2 * WIDTH), two, far)
                        sums = out[fit, i, j]
                        _write_sums(near, sums, done + lag)
                        _write_sums(middle, sums, done + lag + WIDTH)
                        _write_sums(far, sums, done + lag + 2 * WIDTH)


def lagged_sums(current: Array, past: Array, lags: int) -> Array:
    """Σ_t current[i, t] · past[j, t−k] for k = 1…lags, as fit × lag × i × j."""
    out = np.empty((len(current), current.shape[1], past.shape[1], -(-lags // _LAGS_AT_ONCE) * _LAGS_AT_ONCE))
    padded = aligned_rows(2, current.shape[2] + 4 * WIDTH)
    _lagged_products(np.ascontiguousarray(current), np.ascontiguousarray(past), padded, out)
    return out[..., :lags].transpose(0, 3, 1, 2)


def lagged_means(current: Array, past: Array, lags: int) -> Array:
    return lagged_sums(current, past, lags) / current.shape[2]


@inner
def _explain_by_earlier_columns(matrix: Array, first: int, rows: int, explained: Array) -> None:
    """Σ_k matrix[i, k] · matrix[j, k] over k < `first`, for the four j from `first` on and every i below."""
    zero = spread(0.0)
    for i in range(first, rows, 3):
        for j in range(0, 4, 2):
            a = b = c = (zero, zero)
            for k in range(first):
                two = load(matrix, (first + j, k)), load(matrix, (first + j + 1, k))
                a = add_times(load(matrix, (i, k)), two, a)
                b = add_times(load(matrix, (i + 1, k)), two, b)
                c = add_times(load(matrix, (i + 2, k)), two, c)
            for step in range(2):
                store(explained, (i, j + step), a[step])
                store(explained, (i + 1, j + step), b[step])
                store(explained, (i + 2, j + step), c[step])


@kernel
def _solve_each(matrices: Array, vectors: Array, matrix: Array, explained: Array, out: Array) -> None:
    """L⁻¹x, as `batched.factorise` gives it, but four columns at a time, which keeps a large matrix in the cache."""
    count, size = vectors.shape
    for group in range(0, count, WIDTH):
        for i in range(size + 1):
            for lane in range(WIDTH):
                fit = min(group + lane, count - 1)
                for j in range(min(i + 1, size)):
                    matrix[i, j, lane] = matrices[fit, i, j] if i < size else vectors[fit, j]
        for first in range(0, size, 4):
            _explain_by_earlier_columns(matrix, first, size + 1, explained)
            for j in range(first, min(first + 4, size)):
                inverse = spread(0.0)
                for i in range(j, size + 1):
                    so_far = load(explained, (i, j - first))
                    for k in range(first, j):
                        so_far = fma(load(matrix, (i, k)), load(matrix, (j, k)), so_far)
                    inverse = finish_entry(matrix, i, j, so_far, inverse)
        for lane in range(min(WIDTH, count - group)):
            for j in range(size):
                out[group + lane, j] = matrix[size, j, lane]


def quadratic_terms(matrices: Array, vectors: Array) -> Array:
    """Terms whose first j sum to x'M⁻¹x for the leading j × j block, so one factorisation serves all lags.

    Only the lower triangles are read.
    """
    size = vectors.shape[-1]
    flat = np.ascontiguousarray(vectors).reshape(-1, size)
    squares = np.ascontiguousarray(matrices).reshape(-1, size, size)
    # Rows are read up to four at a time, so three are spare. An odd length keeps them apart in the cache.
    work = aligned_rows(size + 4, (size | 1) * WIDTH).reshape(size + 4, -1, WIDTH)
    out = np.empty_like(flat)
    _solve_each(squares, flat, work, np.empty((size + 4, 4, WIDTH)), out)
    return out.reshape(vectors.shape) ** 2


def toeplitz_pivots(blocks: Array) -> Array:
    """Ratios of successive leading minors of the block Toeplitz matrix with I on its diagonal and these lag-1…m
    correlations (fit × lag × d × d) below. NaN from the first that is not positive."""
    count, lags, size, _ = blocks.shape
    by_lag = side_by_side(np.concatenate([np.broadcast_to(np.eye(size), (count, 1, size, size)), blocks], axis=1))
    order = (lags + 1) * size
    ratios = np.empty((len(by_lag), order, WIDTH))
    _toeplitz_pivots(by_lag, np.empty((order, order, WIDTH)), ratios)
    ratios = one_by_one(ratios, count)
    return np.where(np.logical_and.accumulate(ratios > 0, axis=-1), ratios, np.nan)


@kernel
def _toeplitz_pivots(by_lag: Array, matrix: Array, ratios: Array) -> None:
    size, order = by_lag.shape[2], matrix.shape[0]
    for group in range(by_lag.shape[0]):
        for row in range(by_lag.shape[1]):
            for column in range(row + 1):
                for i in range(size):
                    for j in range(size):
                        store(matrix, (row * size + i, column * size + j), load(by_lag, (group, row - column, i, j)))
        factorise(matrix, order, order)
        for i in range(order):
            store(ratios, (group, i), load(matrix, (i, i)))


def inverse_root(matrices: Array, floor: float = 1e-10) -> Array:
    """The symmetric root of the pseudo-inverse."""
    values, vectors = np.linalg.eigh(np.nan_to_num(matrices))
    kept = values > floor * np.abs(values[..., -1:])
    scales = np.where(kept, 1 / np.sqrt(np.where(kept, values, 1.0)), 0.0)
    return (vectors * scales[..., None, :]) @ vectors.mT

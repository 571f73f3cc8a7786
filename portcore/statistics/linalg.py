"""Compiled linear algebra over batches of fits. Small matrices are worked on eight fits at a time."""

from typing import Any

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import copy
from portcore.kernels.batched import factorise
from portcore.kernels.compiler import inlined, kernel
from portcore.kernels.lanes import WIDTH, fma, load, one_by_one, side_by_side, spread, store, sum_of

_LAGS_AT_ONCE = 3 * WIDTH


def aligned_rows(rows: int, length: int) -> Array:
    """Zeros, with each row padded to start on a cache line so that no vector load straddles two."""
    width = -(-length // WIDTH) * WIDTH
    buffer = np.zeros(rows * width + WIDTH)
    skip = -buffer.ctypes.data % 64 // 8
    return buffer[skip : skip + rows * width].reshape(rows, width)


@inlined
def add_times(x: Any, four: Any, sums: Any) -> Any:
    return fma(x, four[0], sums[0]), fma(x, four[1], sums[1]), fma(x, four[2], sums[2]), fma(x, four[3], sums[3])


@inlined
def write_sums(four: Any, out: Array, at: int) -> None:
    out[at], out[at + 1], out[at + 2], out[at + 3] = sum_of(four[0]), sum_of(four[1]), sum_of(four[2]), sum_of(four[3])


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
                    for half in range(0, WIDTH, 4):
                        near = middle = far = (zero, zero, zero, zero)
                        for t in range(0, n - done, WIDTH):
                            at = t + WIDTH - half
                            four = load(y, at - 1), load(y, at - 2), load(y, at - 3), load(y, at - 4)
                            near = add_times(load(x, t + done), four, near)
                            middle = add_times(load(x, t + done + WIDTH), four, middle)
                            far = add_times(load(x, t + done + 2 * WIDTH), four, far)
                        sums = out[fit, i, j]
                        write_sums(near, sums, done + half)
                        write_sums(middle, sums, done + half + WIDTH)
                        write_sums(far, sums, done + half + 2 * WIDTH)


def lagged_sums(current: Array, past: Array, lags: int) -> Array:
    """Σ_t current[i, t] · past[j, t−k] for k = 1…lags, as fit × lag × i × j."""
    out = np.empty((len(current), current.shape[1], past.shape[1], -(-lags // _LAGS_AT_ONCE) * _LAGS_AT_ONCE))
    padded = aligned_rows(2, current.shape[2] + 4 * WIDTH)
    _lagged_products(np.ascontiguousarray(current), np.ascontiguousarray(past), padded, out)
    return out[..., :lags].transpose(0, 3, 1, 2)


def lagged_means(current: Array, past: Array, lags: int) -> Array:
    return lagged_sums(current, past, lags) / current.shape[2]


@kernel
def _factorise_each(matrices: Array) -> None:
    for group in range(matrices.shape[0]):
        factorise(matrices[group], matrices.shape[2], matrices.shape[1])


def quadratic_terms(matrices: Array, vectors: Array) -> Array:
    """Terms whose first j sum to x'M⁻¹x for the leading j × j block, so one factorisation serves all lags."""
    size = vectors.shape[-1]
    bordered = np.concatenate([matrices, vectors[..., None, :]], axis=-2).reshape(-1, size + 1, size)
    _factorise_each(groups := side_by_side(bordered))
    return one_by_one(groups[:, -1], len(bordered)).reshape(vectors.shape) ** 2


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

"""The sums behind De Gooijer's statistics, Σ u and Σ uu'. For several series they are most of a check's arithmetic."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import copy, fill, total
from portcore.kernels.compiler import inlined, inner, kernel
from portcore.kernels.lanes import WIDTH, load, spread, store
from portcore.statistics.linalg import add_times, aligned_rows, write_sums

_STRIDE = 4 * WIDTH  # periods in registers at a time
_MANY = 100  # moments, from which on BLAS multiplies them faster than our own loop does
_BLOCK, _BLOCK_IF_MANY = 512, 2048  # periods at a time


class Factors(NamedTuple):
    """A moment is `current` times a lag of `past`, less that lag's projection on `basis`."""

    current: Array  # fit × series × time
    past: Array  # fit × series × time
    basis: Array  # fit × row × time
    loadings: Array  # fit × lag × series × row


@inlined
def _two_along(rows: Array, i: int, t: int) -> Any:
    return load(rows, (i, t)), load(rows, (i, t + WIDTH))


@inner
def _write_moments(
    current: Array, past: Array, basis: Array, loadings: Array, start: int, padded: Array, u: Array, at: int
) -> None:
    """Fill u[lag, at + i·d + j] for one fit and the periods from `start` on, with zeros after the last."""
    n_series, lags, size = current.shape[0], u.shape[0], basis.shape[0]
    block = u.shape[2] - WIDTH
    length, lagged = min(block, current.shape[1] - start), padded[size + n_series]
    for k in range(size + n_series):
        copy(padded[k][:length], (basis[k] if k < size else current[k - size])[start:])
        fill(padded[k][length:block], 0.0)
    for j in range(n_series):
        missing = max(lags - start, 0)
        fill(lagged[:missing], 0.0)
        copy(lagged[missing : lags + length], past[j][start + missing - lags :])
        for lag in range(lags):
            for t in range(0, block, _STRIDE):
                # The lag less its projection, in two stretches of periods.
                first, later = t + lags - 1 - lag, t + 2 * WIDTH
                early = _two_along(padded, size + n_series, first)
                late = _two_along(padded, size + n_series, first + 2 * WIDTH)
                for k in range(size):
                    weight = spread(-loadings[lag, j, k])
                    early = add_times(weight, _two_along(padded, k, t), early)
                    late = add_times(weight, _two_along(padded, k, later), late)
                for i in range(n_series):
                    today, row = size + i, at + i * n_series + j
                    store(u, (lag, row, t), load(padded, (today, t)) * early[0])
                    store(u, (lag, row, t + WIDTH), load(padded, (today, t + WIDTH)) * early[1])
                    store(u, (lag, row, later), load(padded, (today, later)) * late[0])
                    store(u, (lag, row, later + WIDTH), load(padded, (today, later + WIDTH)) * late[1])


@inner
def _add_products(rows: Array, width: int, reach: int, tile: Array, joint: Array, single: Array) -> None:
    """Σ uu', three rows against two: among the first `reach` rows, and within each lag. `rows` has spare ones."""
    count, zero = single.shape[0] * width, spread(0.0)
    for i in range(0, count, 3):
        for j in range(0 if i < reach else i // width * width, min(i + 3, count), 2):
            a = b = c = (zero, zero)
            for t in range(0, rows.shape[1] - WIDTH, WIDTH):
                two = load(rows, (j, t)), load(rows, (j + 1, t))
                a = add_times(load(rows, (i, t)), two, a)
                b = add_times(load(rows, (i + 1, t)), two, b)
                c = add_times(load(rows, (i + 2, t)), two, c)
            write_sums(a, tile, 0)
            write_sums(b, tile, 2)
            write_sums(c, tile, 4)
            for row in range(i, min(i + 3, count)):
                lag = row // width
                for column in range(j, min(j + 2, row + 1)):
                    if row < reach:
                        joint[row, column] += tile[2 * (row - i) + column - j]
                    if column >= lag * width:
                        single[lag, row - lag * width, column - lag * width] += tile[2 * (row - i) + column - j]


@inner
def _write_all(one: Factors, other: Factors, fit: int, start: int, padded: Array, u: Array, sums: Array) -> None:
    """Fill `u` from one pair of factors or, if it has room, from both. Add its totals to `sums`."""
    width = one.current.shape[1] ** 2
    for at in range(0, u.shape[1], width):
        current, past, basis, loadings = other if at else one
        _write_moments(current[fit], past[fit], basis[fit], loadings[fit], start, padded, u, at)
    for lag in range(u.shape[0]):
        for i in range(u.shape[1]):
            sums[fit, lag, i] += total(u[lag, i])


@kernel
def _add_few(one: Factors, other: Factors, work: tuple, sums: Array, joint: Array, single: Array) -> None:
    u, rows, padded, tile = work
    for fit in range(sums.shape[0]):
        for start in range(0, one.current.shape[2], u.shape[2] - WIDTH):
            _write_all(one, other, fit, start, padded, u, sums)
            _add_products(rows, u.shape[1], joint.shape[1], tile, joint[fit], single[fit])


@kernel
def _write_block(one: Factors, other: Factors, fit: int, start: int, padded: Array, u: Array, sums: Array) -> None:
    _write_all(one, other, fit, start, padded, u, sums)


def _add_many(one: Factors, other: Factors, work: tuple, sums: Array, joint: Array, single: Array) -> None:
    u, rows, padded, _ = work
    width = u.shape[1]
    joint_lags, together = joint.shape[1] // width, rows[: joint.shape[1]]
    apart = u[joint_lags:]
    for fit in range(len(sums)):
        for start in range(0, one.current.shape[2], u.shape[2] - WIDTH):
            _write_block(one, other, fit, start, padded, u, sums)
            joint[fit] += together @ together.T
            single[fit, joint_lags:] += apart @ apart.mT
    for lag in range(joint_lags):
        own = slice(lag * width, (lag + 1) * width)
        single[:, lag] = joint[:, own, own]


def sums_and_products(factors: Sequence[Factors], joint_lags: int) -> tuple[Array, Array, Array]:
    """Sum the moments of one or two pairs of factors, and their products.

    Returns Σ u (fit × lag × moment); Σ uu' over the first `joint_lags` lags together (fit × moment × moment); and
    Σ uu' for each lag alone (fit × lag × moment × moment). Only the lower triangles of the last two can be relied on.
    """
    count, n_series, n = factors[0].current.shape
    lags, width = factors[0].loadings.shape[1], len(factors) * n_series**2
    are_many = lags * width >= _MANY
    blocks = -(-n // (_BLOCK_IF_MANY if are_many else _BLOCK))
    block = -(-n // (blocks * _STRIDE)) * _STRIDE
    # A little longer than a block, or rows a power of two apart would fight for the same places in the cache.
    rows = aligned_rows(lags * width + 2, block + WIDTH)
    padded = aligned_rows(max(each.basis.shape[1] for each in factors) + n_series + 1, block + lags)
    work = rows[:-2].reshape(lags, width, -1), rows, padded, np.empty(6)
    sums, single = np.zeros((count, lags, width)), np.zeros((count, lags, width, width))
    joint = np.zeros((count, joint_lags * width, joint_lags * width))
    (_add_many if are_many else _add_few)(factors[0], factors[-1], work, sums, joint, single)
    return sums, joint, single

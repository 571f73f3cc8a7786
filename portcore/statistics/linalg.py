"""Compiled linear algebra over batches of fits."""

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import cholesky, solve_lower
from portcore.kernels.compiler import inner, kernel
from portcore.kernels.lanes import WIDTH, fma, load, spread, sum_of


@inner
def lagged_products(x: Array, past: Array, sums: Array) -> None:
    """sums[k−1] = Σ_t x[t] · past[t−k], eight lags to each load of x."""
    n = x.size
    for done in range(0, sums.size, 8):
        # The lanes start where all eight lags exist, and the few periods on either side go one by one.
        first = min(done + 8, n)
        last = n - (n - first) % WIDTH
        s1 = s2 = s3 = s4 = s5 = s6 = s7 = s8 = spread(0.0)
        for t in range(first, last, WIDTH):
            now, at = load(x, t), t - done
            s1, s2 = fma(now, load(past, at - 1), s1), fma(now, load(past, at - 2), s2)
            s3, s4 = fma(now, load(past, at - 3), s3), fma(now, load(past, at - 4), s4)
            s5, s6 = fma(now, load(past, at - 5), s5), fma(now, load(past, at - 6), s6)
            s7, s8 = fma(now, load(past, at - 7), s7), fma(now, load(past, at - 8), s8)
        eight = sum_of(s1), sum_of(s2), sum_of(s3), sum_of(s4), sum_of(s5), sum_of(s6), sum_of(s7), sum_of(s8)
        for lag in range(done + 1, min(done + 8, sums.size) + 1):
            result = eight[lag - done - 1]
            for t in range(lag, first):
                result = fma(x[t], past[t - lag], result)
            for t in range(last, n):
                result = fma(x[t], past[t - lag], result)
            sums[lag - 1] = result


@kernel
def _all_lagged_products(current: Array, past: Array, out: Array) -> None:
    for fit in range(out.shape[0]):
        for i in range(out.shape[1]):
            for j in range(out.shape[2]):
                lagged_products(current[fit, i], past[fit, j], out[fit, i, j])


def lagged_sums(current: Array, past: Array, lags: int) -> Array:
    """Σ_t current[i, t] · past[j, t−k] for k = 1…lags, as fit × lag × i × j."""
    out = np.empty((len(current), current.shape[1], past.shape[1], lags))
    _all_lagged_products(np.ascontiguousarray(current), np.ascontiguousarray(past), out)
    return out.transpose(0, 3, 1, 2)


def lagged_means(current: Array, past: Array, lags: int) -> Array:
    return lagged_sums(current, past, lags) / current.shape[2]


@kernel
def _factorise(matrices: Array, vectors: Array, pivots: Array, root: Array) -> None:
    for i in range(matrices.shape[0]):
        cholesky(matrices[i], root.shape[0], root)
        solve_lower(root, vectors[i])
        for j in range(root.shape[0]):
            pivots[i, j] = root[j, j] * root[j, j]


def _factorised(matrices: Array, vectors: Array) -> tuple[Array, Array]:
    size = matrices.shape[-1]
    solved, pivots = np.array(vectors, order="C").reshape(-1, size), np.empty(vectors.shape)
    flat = np.require(matrices, requirements=["C", "W"]).reshape(-1, size, size)
    _factorise(flat, solved, pivots.reshape(-1, size), np.zeros((size, size)))
    return solved.reshape(vectors.shape), pivots


def quadratic_terms(matrices: Array, vectors: Array) -> Array:
    """Terms whose first j sum to x'M⁻¹x for the leading j × j block, so one factorisation serves all lags."""
    return _factorised(matrices, vectors)[0] ** 2


def pivots(matrices: Array) -> Array:
    """Ratios of successive leading minors; NaN from the first block that is not positive definite."""
    ratios = _factorised(matrices, np.zeros(matrices.shape[:-1]))[1]
    return np.where(np.logical_and.accumulate(ratios > 0, axis=-1), ratios, np.nan)


def inverse_root(matrices: Array, floor: float = 1e-10) -> Array:
    """The symmetric root of the pseudo-inverse."""
    values, vectors = np.linalg.eigh(np.nan_to_num(matrices))
    kept = values > floor * np.abs(values[..., -1:])
    scales = np.where(kept, 1 / np.sqrt(np.where(kept, values, 1.0)), 0.0)
    return (vectors * scales[..., None, :]) @ vectors.mT


def block_toeplitz(blocks: Array) -> Array:
    """From lag-1…m correlation matrices (fit × lag × d × d) to the block Toeplitz with I on its diagonal."""
    count, lags, size, _ = blocks.shape
    identity = np.broadcast_to(np.eye(size), (count, 1, size, size))
    both_ways = np.concatenate([blocks[:, ::-1].mT, identity, blocks], axis=1)
    steps = np.arange(lags + 1)
    tiles = both_ways[:, lags + steps[:, None] - steps]
    return tiles.swapaxes(2, 3).reshape(count, (lags + 1) * size, (lags + 1) * size)

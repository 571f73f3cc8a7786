"""Compiled linear algebra over batches of fits."""

import numpy as np

from portcore.kernels import Array, cholesky, dot4, kernel, solve_lower


@kernel
def _lagged_products(current: Array, padded: Array, out: Array) -> None:
    width = out.shape[3]
    for fit in range(out.shape[0]):
        for i in range(out.shape[1]):
            for j in range(out.shape[2]):
                x, past, sums = current[fit, i], padded[fit, j], out[fit, i, j]
                for lag in range(0, width, 4):
                    at = width - 1 - lag
                    four = dot4(x, past[at:], past[at - 1 :], past[at - 2 :], past[at - 3 :])
                    for offset in range(4):
                        sums[lag + offset] = four[offset] / x.size


def lagged_means(current: Array, past: Array, lags: int) -> Array:
    """Σ_t current[i, t] · past[j, t−k] / n for k = 1…lags, as fit × lag × i × j."""
    width = -(-lags // 4) * 4
    padded = np.concatenate([np.zeros((*past.shape[:2], width)), past], axis=2)
    out = np.empty((len(current), current.shape[1], past.shape[1], width))
    _lagged_products(np.ascontiguousarray(current), np.ascontiguousarray(padded), out)
    return np.moveaxis(out, 3, 1)[:, :lags]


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

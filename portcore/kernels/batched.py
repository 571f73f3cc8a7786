"""Factorising eight small matrices at once with SIMD. They are stored as row × column × matrix."""

from typing import Any

from portcore.kernels import Array
from portcore.kernels.algebra import DEPENDENT
from portcore.kernels.compiler import inlined, inner
from portcore.kernels.lanes import fma, if_greater, load, root, spread, store, sum_of

_MOST_SWEEPS = 30  # Jacobi's method converges quadratically, so a handful is usual
_NEGLIGIBLE = 1e-22  # as the sum of squares below the diagonals


@inlined
def finish_entry(matrix: Array, i: int, j: int, explained: Any, inverse: Any) -> Any:
    """Write entry (i, j) of the Cholesky factor, and return 1 / √pivot, the `inverse` for the rest of column j."""
    zero = spread(0.0)
    whole = load(matrix, (i, j))
    rest = whole - explained
    if i == j:
        pivot = if_greater(rest, if_greater(whole, zero, whole * spread(DEPENDENT), zero), rest, zero)
        store(matrix, (i, j), pivot)
        return if_greater(pivot, zero, spread(1.0) / root(pivot), zero)
    store(matrix, (i, j), if_greater(inverse, zero, rest * inverse, zero))
    return inverse


@inner
def factorise(matrix: Array, size: int, rows: int) -> None:
    """Replace the leading block by its Cholesky factor L, with the pivots on the diagonal.

    Each further row x, up to `rows`, becomes L⁻¹x. A dependent column gets a zero pivot and drops out.
    """
    for j in range(size):
        inverse = spread(0.0)
        for i in range(j, rows):
            explained = spread(0.0)
            for k in range(j):
                explained = fma(load(matrix, (i, k)), load(matrix, (j, k)), explained)
            inverse = finish_entry(matrix, i, j, explained, inverse)


@inner
def diagonalise(gram: Array, carried: Array) -> None:
    """Apply Jacobi rotations until each matrix of `gram` is diagonal. The rows of `carried` turn with it."""
    size = gram.shape[0]
    zero, one = spread(0.0), spread(1.0)
    for _ in range(_MOST_SWEEPS):
        left = zero
        for p in range(size):
            for q in range(p):
                left = fma(load(gram, (p, q)), load(gram, (p, q)), left)
        if not sum_of(left) > _NEGLIGIBLE:
            return
        for p in range(size):
            for q in range(p):
                off = load(gram, (p, q))
                gap = spread(0.5) * (load(gram, (q, q)) - load(gram, (p, p)))
                radius = root(fma(gap, gap, fma(off, off, spread(1e-200))))
                tangent = off / if_greater(gap, zero, gap + radius, gap - radius)
                cosine = one / root(fma(tangent, tangent, one))
                sine = tangent * cosine
                for k in range(size):
                    a, b = load(gram, (p, k)), load(gram, (q, k))
                    store(gram, (p, k), cosine * a - sine * b)
                    store(gram, (q, k), sine * a + cosine * b)
                for matrix in (gram, carried):
                    for k in range(matrix.shape[0]):
                        a, b = load(matrix, (k, p)), load(matrix, (k, q))
                        store(matrix, (k, p), cosine * a - sine * b)
                        store(matrix, (k, q), sine * a + cosine * b)

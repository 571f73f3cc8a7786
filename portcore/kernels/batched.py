"""Small matrices (row × column × lane), eight at a time."""

from typing import Any

from portcore.kernels import Array
from portcore.kernels.algebra import DEPENDENT
from portcore.kernels.compiler import inlined, inner
from portcore.kernels.lanes import fma, if_greater, load, root, spread, store, sum_of


@inlined
def finish_entry(matrix: Array, i: int, j: int, explained: Any, inverse: Any) -> Any:
    """Write entry (i, j) of Cholesky's factor. Returns 1 / √pivot, which the rest of column j needs as `inverse`."""
    zero, whole = spread(0.0), load(matrix, (i, j))
    rest = whole - explained
    if i == j:
        pivot = if_greater(rest, if_greater(whole, zero, whole * spread(DEPENDENT), zero), rest, zero)
        store(matrix, (i, j), pivot)
        return if_greater(pivot, zero, spread(1.0) / root(pivot), zero)
    store(matrix, (i, j), if_greater(inverse, zero, rest * inverse, zero))
    return inverse


@inner
def factorise(matrix: Array, size: int, rows: int) -> None:
    """Cholesky's factor of the leading block (row × column × lane), in place, with the pivots on its diagonal.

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
    """Jacobi's rotations, in each lane, until `gram` is diagonal. The rows of `carried` turn with it."""
    size, zero, one = gram.shape[0], spread(0.0), spread(1.0)
    for _ in range(30):
        left = zero
        for p in range(size):
            for q in range(p):
                left = fma(load(gram, (p, q)), load(gram, (p, q)), left)
        if not sum_of(left) > 1e-22:
            return
        for p in range(size):
            for q in range(p):
                off, gap = load(gram, (p, q)), spread(0.5) * (load(gram, (q, q)) - load(gram, (p, p)))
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

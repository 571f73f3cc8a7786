"""Compiled building blocks shared by the estimators and the statistics."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
_Function = TypeVar("_Function", bound=Callable[..., Any])

# A pivot this small beside its diagonal entry marks a column that the earlier ones explain.
_DEPENDENT = 1e-11


def kernel(function: _Function) -> _Function:
    """Compile without the GIL and without numba's allocator, so an allocation is a compile error.

    Sums may be reordered for vector lanes, but NaN and infinity keep their meaning.
    """
    fastmath = {"reassoc", "contract", "nsz"}
    compiler = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=fastmath, _nrt=False)
    return cast(_Function, compiler(function))


def aligned_rows(rows: int, length: int) -> Array:
    """Zeros, with each row padded to start on a cache line so that no vector load straddles two."""
    width = -(-length // 8) * 8
    buffer = np.zeros(rows * width + 8)
    skip = -buffer.ctypes.data % 64 // 8
    return buffer[skip : skip + rows * width].reshape(rows, width)


@kernel
def fill(x: Array, value: float) -> None:
    for t in range(x.size):
        x[t] = value


@kernel
def copy(target: Array, source: Array) -> None:
    for t in range(target.size):
        target[t] = source[t]


@kernel
def add_scaled(target: Array, source: Array, scale: float) -> None:
    for t in range(target.size):
        target[t] += scale * source[t]


@kernel
def total(x: Array) -> float:
    result = 0.0
    for t in range(x.size):
        result += x[t]
    return result


@kernel
def dot(x: Array, y: Array) -> float:
    """Inner product over the length of `x`."""
    result = 0.0
    for t in range(x.size):
        result += x[t] * y[t]
    return result


@kernel
def dot4(x: Array, a: Array, b: Array, c: Array, d: Array) -> tuple[float, float, float, float]:
    """Four inner products that share the loads of `x`."""
    xa = xb = xc = xd = 0.0
    for t in range(x.size):
        xa += x[t] * a[t]
        xb += x[t] * b[t]
        xc += x[t] * c[t]
        xd += x[t] * d[t]
    return xa, xb, xc, xd


@kernel
def _add_tile(gram: Array, rows: Array, i: int, j: int, length: int, scale: float) -> None:
    """Rows i and i+1 against rows j to j+3: eight sums for six loads."""
    x, y = rows[i], rows[i + 1]
    a, b, c, d = rows[j], rows[j + 1], rows[j + 2], rows[j + 3]
    xa = xb = xc = xd = ya = yb = yc = yd = 0.0
    for t in range(length):
        xa += x[t] * a[t]
        xb += x[t] * b[t]
        xc += x[t] * c[t]
        xd += x[t] * d[t]
        ya += y[t] * a[t]
        yb += y[t] * b[t]
        yc += y[t] * c[t]
        yd += y[t] * d[t]
    upper, lower = (xa, xb, xc, xd), (ya, yb, yc, yd)
    for offset in range(4):
        gram[i, j + offset] += scale * upper[offset]
        gram[i + 1, j + offset] += scale * lower[offset]


@kernel
def add_gram(gram: Array, rows: Array, length: int, scale: float) -> None:
    """Add scale · X X' to the lower triangle of `gram`, for X = rows[:, :length]. The upper one is spoilt."""
    tiled = rows.shape[0] - rows.shape[0] % 4
    for j in range(0, tiled, 4):
        for i in range(j, tiled, 2):
            _add_tile(gram, rows, i, j, length, scale)
    for i in range(tiled, rows.shape[0]):
        for j in range(i + 1):
            gram[i, j] += scale * dot(rows[i][:length], rows[j])


@kernel
def cholesky(matrix: Array, size: int, root: Array) -> None:
    """Lower Cholesky factor of the leading block, read from its lower triangle.

    A dependent column gets a zero pivot and drops out, so the solves below apply a generalised inverse.
    """
    for j in range(size):
        done = root[j][:j]
        rest = matrix[j, j] - dot(done, done)
        root[j, j] = np.sqrt(rest) if rest > _DEPENDENT * abs(matrix[j, j]) else 0.0
        inverse = 1.0 / root[j, j] if root[j, j] > 0.0 else 0.0
        for i in range(j + 1, size):
            root[i, j] = (matrix[i, j] - dot(done, root[i])) * inverse if inverse else 0.0


@kernel
def solve_lower(root: Array, x: Array) -> None:
    """x ← L⁻¹x."""
    for i in range(x.size):
        rest = x[i]
        for k in range(i):
            rest -= root[i, k] * x[k]
        x[i] = rest / root[i, i] if root[i, i] > 0.0 else 0.0


@kernel
def solve(root: Array, x: Array) -> None:
    """x ← (LL')⁻¹x."""
    solve_lower(root, x)
    for i in range(x.size - 1, -1, -1):
        rest = x[i]
        for k in range(i + 1, x.size):
            rest -= root[k, i] * x[k]
        x[i] = rest / root[i, i] if root[i, i] > 0.0 else 0.0

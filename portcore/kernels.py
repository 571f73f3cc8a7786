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
def add_gram(gram: Array, rows: Array, start: int, stop: int, scale: float) -> None:
    """Add scale · X X' to the lower triangle of `gram`, for X = rows[:, start:stop]."""
    for i in range(rows.shape[0]):
        x = rows[i][start:stop]
        j = 0
        while j + 3 <= i:
            a, b = rows[j][start:], rows[j + 1][start:]
            c, d = rows[j + 2][start:], rows[j + 3][start:]
            sums = dot4(x, a, b, c, d)
            for offset in range(4):
                gram[i, j + offset] += scale * sums[offset]
            j += 4
        for rest in range(j, i + 1):
            gram[i, rest] += scale * dot(x, rows[rest][start:])


@kernel
def cholesky(matrix: Array, size: int, root: Array) -> None:
    """Lower Cholesky factor of the leading block, read from its lower triangle.

    A dependent column gets a zero pivot and drops out, so the solves below apply a generalised inverse.
    """
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= root[i, k] * root[j, k]
            if j < i:
                root[i, j] = rest / root[j, j] if root[j, j] > 0.0 else 0.0
            else:
                root[i, i] = np.sqrt(rest) if rest > _DEPENDENT * abs(matrix[i, i]) else 0.0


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

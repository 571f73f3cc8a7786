"""Sums, inner products and Cholesky factors."""

import numpy as np

from portcore.kernels import Array
from portcore.kernels.compiler import inner
from portcore.kernels.lanes import WIDTH, fma, load, product_of, spread, sum_of

# A pivot this small beside its diagonal entry marks a column that the earlier ones explain.
DEPENDENT = 1e-11


@inner
def fill(x: Array, value: float) -> None:
    """Set every element of `x` to `value`."""
    for t in range(x.size):
        x[t] = value


@inner
def copy(target: Array, source: Array) -> None:
    """Copy as much of `source` as `target` holds."""
    for t in range(target.size):
        target[t] = source[t]


@inner
def add_scaled(target: Array, source: Array, scale: float) -> None:
    """Add scale · source to `target`, over the length of `target`."""
    for t in range(target.size):
        target[t] = fma(scale, source[t], target[t])


@inner
def total(x: Array) -> float:
    """Return the sum of `x`."""
    whole = x.size - x.size % WIDTH
    sums = spread(0.0)
    for t in range(0, whole, WIDTH):
        sums = sums + load(x, t)
    result: float = sum_of(sums)
    for t in range(whole, x.size):
        result += x[t]
    return result


@inner
def sum_of_logs(x: Array) -> float:
    """Return Σ log x, with one logarithm for 64 values unless their product leaves the floating-point range."""
    result = 0.0
    for start in range(0, x.size, 8 * WIDTH):
        end = min(start + 8 * WIDTH, x.size)
        whole = end - end % WIDTH
        products = spread(1.0)
        for t in range(start, whole, WIDTH):
            products = products * load(x, t)
        product = product_of(products)
        for t in range(whole, end):
            product *= x[t]
        if 1e-250 < product < 1e250:
            result += np.log(product)
        else:
            for t in range(start, end):
                result += np.log(x[t])
    return result


@inner
def dot(x: Array, y: Array) -> float:
    """Return the inner product over the length of `x`."""
    whole = x.size - x.size % (2 * WIDTH)
    result = 0.0
    if whole:
        even = odd = spread(0.0)
        for t in range(0, whole, 2 * WIDTH):
            even = fma(load(x, t), load(y, t), even)
            odd = fma(load(x, t + WIDTH), load(y, t + WIDTH), odd)
        result = sum_of(even + odd)
    for t in range(whole, x.size):
        result = fma(x[t], y[t], result)
    return result


@inner
def add_gram(gram: Array, rows: Array, length: int, scale: float) -> None:
    """Add scale · X X' to the lower triangle of `gram`, for X = rows[:, :length]."""
    for i in range(rows.shape[0]):
        for j in range(i + 1):
            gram[i, j] += scale * dot(rows[i][:length], rows[j])


@inner
def cholesky(matrix: Array, size: int, root: Array) -> None:
    """Write to `root` the lower Cholesky factor of the leading block, which is read from its lower triangle.

    A dependent column gets a zero pivot and drops out, so the solves below apply a generalised inverse.
    """
    for j in range(size):
        done = root[j][:j]
        rest = matrix[j, j] - dot(done, done)
        root[j, j] = np.sqrt(rest) if rest > DEPENDENT * abs(matrix[j, j]) else 0.0
        inverse = 1.0 / root[j, j] if root[j, j] > 0.0 else 0.0
        for i in range(j + 1, size):
            root[i, j] = (matrix[i, j] - dot(done, root[i])) * inverse if inverse else 0.0


@inner
def solve_lower(root: Array, x: Array) -> None:
    """Replace x by L⁻¹x, for the Cholesky factor L in `root`."""
    for i in range(x.size):
        rest = x[i]
        for k in range(i):
            rest -= root[i, k] * x[k]
        x[i] = rest / root[i, i] if root[i, i] > 0.0 else 0.0


@inner
def solve(root: Array, x: Array) -> None:
    """Replace x by (LL')⁻¹x, for the Cholesky factor L in `root`."""
    solve_lower(root, x)
    for i in range(x.size - 1, -1, -1):
        rest = x[i]
        for k in range(i + 1, x.size):
            rest -= root[k, i] * x[k]
        x[i] = rest / root[i, i] if root[i, i] > 0.0 else 0.0

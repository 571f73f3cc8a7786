"""The exact threshold search: cross-products are updated along the sorted threshold variable."""

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import cholesky, copy
from portcore.kernels.compiler import inner, kernel


@inner
def _add_row(gram: Array, row: Array, sign: float) -> None:
    for i in range(row.size):
        for j in range(i + 1):
            gram[i, j] += sign * row[i] * row[j]


@inner
def _add_residual_products(gram: Array, n_regressors: int, root: Array, products: Array) -> bool:
    """Add one regime's E'E, read off the Cholesky factor of [X Y]'[X Y]. False if X is singular."""
    size = gram.shape[0]
    cholesky(gram, size, root)
    for i in range(n_regressors):
        if root[i, i] == 0.0:
            return False
    for i in range(n_regressors, size):
        for j in range(n_regressors, i + 1):
            for k in range(n_regressors, j + 1):
                products[i - n_regressors, j - n_regressors] += root[i, k] * root[j, k]
    return True


@kernel
def _scan(
    rows: Array, variable: Array, n_regressors: int, least: int, others: Array, scratch: Array, criteria: Array
) -> None:
    n, n_series = rows.shape[0], rows.shape[1] - n_regressors
    lower, upper, root, products = scratch[0], scratch[1], scratch[2], scratch[3]
    for t in range(n):
        _add_row(upper, rows[t], 1.0)
    for t in range(n - least):
        _add_row(lower, rows[t], 1.0)
        _add_row(upper, rows[t], -1.0)
        if t + 1 < least or not variable[t] < variable[t + 1]:
            continue
        for i in range(n_series):
            copy(products[i][:n_series], others[i])
        regular = _add_residual_products(lower, n_regressors, root, products)
        if regular and _add_residual_products(upper, n_regressors, root, products):
            cholesky(products, n_series, root)
            criteria[t] = 0.0
            for i in range(n_series):
                criteria[t] += np.log(root[i, i] * root[i, i])


def threshold_profile(
    regressors: Array, targets: Array, variable: Array, least: int, others: Array
) -> tuple[Array, Array]:
    """Every threshold between neighbouring values, with its log|E'E|; +∞ where the split is not allowed.

    `others` is the E'E of any periods that are left out.
    """
    order = np.argsort(variable, kind="stable")
    rows = np.ascontiguousarray(np.vstack([regressors, targets]).T[order])
    ordered = variable[order]
    # Values that differ by rounding alone are ties, or the regimes would depend on the units.
    distinct = np.r_[0.0, np.cumsum(np.diff(ordered) > 1e-10 * np.abs(ordered).max())]
    criteria = np.full(len(rows) - 1, np.inf)
    _scan(rows, distinct, len(regressors), least, others, np.zeros((4, rows.shape[1], rows.shape[1])), criteria)
    return (ordered[:-1] + ordered[1:]) / 2, criteria

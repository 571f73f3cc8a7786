"""Least-squares autoregressions, for start values and for choosing an order."""

import numpy as np

from portcore.kernels import Array


def lagged(y: Array, order: int) -> Array:
    """Lags 1 to `order` (lag × time) of y[order:]."""
    return np.array([y[order - lag : len(y) - lag] for lag in range(1, order + 1)]).reshape(order, len(y) - order)


def bic_order(y: Array, const: bool) -> int:
    """The order with the least BIC on a common sample (Ng and Perron's method 1)."""
    largest = min(int(8 * (len(y) / 100) ** 0.25), len(y) // 6)
    columns = np.vstack([np.ones((int(const), len(y) - largest)), lagged(y, largest), y[largest:]]).T
    # The last column of R splits the sum of squares by regressor, which gives every nested fit at once.
    explained = np.asarray(np.linalg.qr(columns, mode="r"))[:, -1] ** 2
    unexplained = np.cumsum(explained[::-1])[::-1][int(const) :]
    nobs = len(columns)
    bic = nobs * np.log(np.maximum(unexplained, 1e-20 * nobs)) + np.log(nobs) * np.arange(largest + 1)
    return int(bic.argmin())


def largest_root(coefficients: Array) -> float:
    """Largest modulus among the inverse roots of 1 − Σ c_i L^i: below 1 when the filter is stable."""
    if len(coefficients) <= 1:
        return float(np.abs(coefficients).sum())
    return float(np.abs(np.roots(np.r_[1.0, -coefficients])).max(initial=0))

"""Least-squares autoregressions, for start values and for choosing an order."""

import numpy as np

from portcore.kernels import Array
from portcore.models.spec import Spec


def lagged(y: Array, order: int, const: bool) -> Array:
    """Regressors (term × time) for y[order:]: the constant, then lags 1 to `order`."""
    rows = np.ones((const + order, len(y) - order))
    for lag in range(1, order + 1):
        rows[const + lag - 1] = y[order - lag : len(y) - lag]
    return rows


def least_squares(y: Array, order: int, const: bool) -> tuple[Array, Array]:
    """Coefficients and residuals of an AR(order)."""
    regressors = lagged(y, order, const)
    coefficients = np.linalg.lstsq(regressors @ regressors.T, regressors @ y[order:])[0].astype(np.float64)
    return coefficients, y[order:] - coefficients @ regressors


def ar_order(spec: Spec, y: Array) -> int:
    """The spec's AR order, or the one with the least BIC on a common sample (Ng and Perron's method 1)."""
    if spec.ar is not None:
        return spec.ar
    largest = min(int(8 * (len(y) / 100) ** 0.25), len(y) // 6)
    columns = np.vstack([lagged(y, largest, spec.const), y[largest:]]).T
    # The last column of R splits the sum of squares by regressor, which gives every nested fit at once.
    explained = np.asarray(np.linalg.qr(columns, mode="r"))[:, -1] ** 2
    unexplained = np.cumsum(explained[::-1])[::-1][int(spec.const) :]
    nobs = len(columns)
    bic = nobs * np.log(np.maximum(unexplained, 1e-20 * nobs)) + np.log(nobs) * np.arange(largest + 1)
    return int(bic.argmin())


def order_note(spec: Spec, order: int) -> str:
    return "" if spec.ar is not None else f"BIC chose AR order {order}, and the bootstrap keeps that order."


def largest_root(coefficients: Array) -> float:
    """Largest modulus among the inverse roots of 1 − Σ c_i L^i: below 1 when the filter is stable."""
    if len(coefficients) <= 1:
        return float(np.abs(coefficients).sum())
    return float(np.abs(np.roots(np.r_[1.0, -coefficients])).max())

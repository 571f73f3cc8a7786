"""Velasco and Wang's tests on recursively projected autocorrelations (their §2–3)."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import cholesky, copy, dot, fill, solve_lower
from portcore.kernels.compiler import kernel
from portcore.statistics.entries import (
    BOTH,
    MEAN,
    TOO_MANY_MOMENTS,
    VELASCO,
    VOLATILITY,
    Test,
)
from portcore.statistics.estimation import derivative_rows, standardised_squares
from portcore.statistics.laws import per_lag
from portcore.statistics.linalg import inverse_root, lagged_means
from portcore.statistics.sample import Sample, shared

COVARIANCES = {
    "identity": "identity covariance",
    "md": "martingale-difference covariance",
    "bartlett": "Bartlett covariance",
    "var": "VAR covariance",
}
# The paper's rule gives at most 9 at its sample sizes; beyond this the regression grows too wide to refit.
_MAX_VAR_ORDER = 10


@kernel
def _project(r: Array, rows: Array, tested: int, matrices: Array, vectors: Array, sums: Array) -> None:
    """Sum the squared, standardised residuals of each lag's pair on the later lags (fit × part × lag)."""
    size = rows.shape[3]
    gram, root = matrices[0], matrices[1]
    moment, fitted, first, second = vectors[0], vectors[1], vectors[2], vectors[3]
    for fit in range(r.shape[0]):
        fill(moment, 0.0)
        for i in range(size):
            fill(gram[i], 0.0)
        for lag in range(r.shape[2] - 1, -1, -1):
            if lag < tested:
                cholesky(gram, size, root)
                for target, source in ((fitted, moment), (first, rows[fit, 0, lag]), (second, rows[fit, 1, lag])):
                    copy(target, source)
                    solve_lower(root, target)
                x, y = r[fit, 0, lag] - dot(first, fitted), r[fit, 1, lag] - dot(second, fitted)
                a, b, c = 1.0 + dot(first, first), dot(first, second), 1.0 + dot(second, second)
                # The symmetric inverse root of [[a, b], [b, c]] in closed form.
                det_root = np.sqrt(max(a * c - b * b, 1.0))
                divisor = det_root * det_root * (a + c + 2.0 * det_root)
                sums[fit, 0] += ((c + det_root) * x - b * y) ** 2 / divisor
                sums[fit, 1] += ((a + det_root) * y - b * x) ** 2 / divisor
            for part in range(2):
                row = rows[fit, part, lag]
                for i in range(size):
                    moment[i] += row[i] * r[fit, part, lag]
                    for j in range(i + 1):
                        gram[i, j] += row[i] * row[j]


def _products(s: Sample, lags: int) -> Array:
    """v_t v_{t−k} as fit × lag × time."""
    v = standardised_squares(s)[:, 0]
    products = np.zeros((s.count, lags, s.n))
    for k in range(1, lags + 1):
        products[:, k - 1, k:] = v[:, k:] * v[:, :-k]
    return np.nan_to_num(products)


def _bandwidth(n: int) -> int:
    return int(1.2 * n ** (1 / 3) + 1e-9)  # at n = 1000 rounding would lose one


def _kernel_covariance(products: Array, bandwidth: int) -> Array:
    n = products.shape[2]
    covariance = products @ products.mT / n
    for lag in range(1, bandwidth + 1):
        cross = products[..., lag:] @ products[..., :-lag].mT / n
        covariance += (1 - lag / (bandwidth + 1)) * (cross + cross.mT)
    return covariance


def _var_covariance(products: Array) -> Array:
    """The long-run covariance of a fitted VAR; NaN when it has more than one regressor for two periods."""
    count, size, n = products.shape
    order = min(_bandwidth(n), _MAX_VAR_ORDER)
    covariances = np.full((count, size, size), np.nan)
    for fit in range(count if 2 * size * order <= n else 0):
        w = products[fit]
        past, current = np.vstack([w[:, order - lag : n - lag] for lag in range(1, order + 1)]), w[:, order:]
        gram = past @ past.T
        coefficients = np.linalg.solve(gram + (1e-12 * gram.trace() + 1e-300) * np.eye(len(gram)), past @ current.T).T
        total_effect = np.eye(size) - coefficients.reshape(size, order, size).sum(axis=1)
        long_run = np.linalg.solve(total_effect, current - coefficients @ past)
        covariances[fit] = long_run @ long_run.T / (n - order)
    return covariances


@shared
def _marginals(s: Sample, covariance: str) -> Array:
    """The mean and variance statistics (part × fit × s), each s with its own m = s + dim θ."""
    rows = np.stack([derivative_rows(s, 1, 1), derivative_rows(s, 2, 2)], axis=1)
    longest, size = rows.shape[2:]
    r = np.stack([lagged_means(s.power(a), s.power(a), longest)[:, :, 0, 0] for a in (1, 2)], axis=1)
    products = _products(s, longest if covariance != "identity" else 0)
    nested = _kernel_covariance(products, _bandwidth(s.n) if covariance == "bartlett" else 0)
    sums, scratch = np.zeros((s.lags, s.count, 2)), (np.zeros((2, size, size)), np.zeros((4, size)))
    for tested in range(1, s.lags + 1):
        m = tested + size
        r_m, rows_m = r[:, :, :m].copy(), rows[:, :, :m].copy()
        if covariance != "identity":
            sigma = _var_covariance(products[:, :m]) if covariance == "var" else nested[:, :m, :m]
            root = inverse_root(sigma) + 0 * sigma  # the zero carries a NaN through
            r_m[:, 1], rows_m[:, 1] = np.matvec(root, r_m[:, 1]), root @ rows_m[:, 1]
        _project(r_m, rows_m, tested, *scratch, sums[tested - 1])
    return s.n * sums.T


def velasco_wang(s: Sample, parts: slice, covariance: str) -> Array:
    """B(s) of their §3.2, summed over the mean part, the variance part or both."""
    return _marginals(s, covariance)[parts].sum(axis=0)


def entries() -> Iterator[Test]:
    for covariance, description in COVARIANCES.items():
        robust = covariance != "identity"
        for suffix, label, detects, terms, parts in (
            ("", "joint", BOTH, r"\bar\rho_k^2 + \bar\delta_k^2", slice(0, 2)),
            ("_mean", "mean", MEAN, r"\bar\rho_k^2", slice(0, 1)),
            ("_variance", "variance", VOLATILITY, r"\bar\delta_k^2", slice(1, 2)),
        ):
            yield Test(
                f"velasco_wang{suffix}" + f"_{covariance}" * robust,
                f"Velasco–Wang {label}" + f", {description}" * robust,
                f"{detects}, net of estimation",
                rf"n\sum_{{k=1}}^m ({terms}), \quad \bar\rho, \bar\delta \text{{ the projected }} r_{{11}}, r_{{22}}",
                f"{VELASCO}, §3.2",
                partial(velasco_wang, parts=parts, covariance=covariance),
                per_lag(parts.stop - parts.start),
                on_request=robust,
                undefined=TOO_MANY_MOMENTS if covariance == "var" else Test.undefined,
            )

"""Velasco and Wang's tests on recursively projected autocorrelations (their §2–3)."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from portcore.kernels import Array
from portcore.kernels.batched import factorise
from portcore.kernels.compiler import kernel
from portcore.kernels.lanes import WIDTH, fma, if_greater, load, one_by_one, root, side_by_side, spread, store
from portcore.statistics.batch import ResidualBatch, shared
from portcore.statistics.entries import (
    BOTH,
    MEAN,
    TOO_MANY_MOMENTS,
    VELASCO,
    VOLATILITY,
    Test,
)
from portcore.statistics.limiting import per_lag
from portcore.statistics.linalg import inverse_root, lagged_means
from portcore.statistics.papers.mahdi import derivative_rows, standardised_squares

COVARIANCES = {
    "identity": "identity covariance",
    "md": "martingale-difference covariance",
    "bartlett": "Bartlett covariance",
    "var": "VAR covariance",
}
# The paper's rule gives at most 9 at its sample sizes; beyond this the regression grows too wide to refit.
_MAX_VAR_ORDER = 10


@kernel
def _project(r: Array, rows: Array, first: int, work: Array, sums: Array) -> None:
    """Sum the squared, standardised residuals of each lag's pair on the later lags.

    `sums` is group × s × part, for s from `first` on. Each s reaches dim θ lags further.
    """
    size, zero, one = rows.shape[3], spread(0.0), spread(1.0)
    # Below the Gram matrix of the later rows stand their moment with r, and then this lag's two rows.
    gram, matrix = work[0], work[1]
    for group in range(r.shape[0]):
        for tested in range(first, first + sums.shape[1]):
            of_mean = of_variance = zero
            for i in range(size + 1):
                for j in range(size):
                    store(gram, (i, j), zero)
            for lag in range(tested + size - 1, -1, -1):
                if lag < tested:
                    for i in range(size + 3):
                        for j in range(min(i + 1, size)):
                            store(
                                matrix,
                                (i, j),
                                load(gram, (i, j)) if i <= size else load(rows, (group, i - size - 1, lag, j)),
                            )
                    factorise(matrix, size, size + 3)
                    x, y, a, b, c = load(r, (group, 0, lag)), load(r, (group, 1, lag)), one, zero, one
                    for j in range(size):
                        fitted, upper, lower = (
                            load(matrix, (size, j)),
                            load(matrix, (size + 1, j)),
                            load(matrix, (size + 2, j)),
                        )
                        x, y = x - upper * fitted, y - lower * fitted
                        a, b, c = fma(upper, upper, a), fma(upper, lower, b), fma(lower, lower, c)
                    # The symmetric inverse root of [[a, b], [b, c]] in closed form.
                    det = if_greater(a * c - b * b, one, a * c - b * b, one)
                    det_root = root(det)
                    weight = one / (det * (a + c + det_root + det_root))
                    x, y = (c + det_root) * x - b * y, (a + det_root) * y - b * x
                    of_mean, of_variance = fma(x * x, weight, of_mean), fma(y * y, weight, of_variance)
                for part in range(2):
                    for i in range(size + 1):
                        value = load(rows, (group, part, lag, i)) if i < size else load(r, (group, part, lag))
                        for j in range(min(i + 1, size)):
                            store(gram, (i, j), fma(value, load(rows, (group, part, lag, j)), load(gram, (i, j))))
            store(sums, (group, tested - first, 0), of_mean)
            store(sums, (group, tested - first, 1), of_variance)


def _projected(r: Array, rows: Array, first: int, count: int) -> Array:
    size, groups = rows.shape[3], side_by_side(r)
    sums = np.empty((len(groups), count, 2, WIDTH))
    _project(groups, side_by_side(rows), first, np.empty((2, size + 3, size, WIDTH)), sums)
    return one_by_one(sums, len(r))


def _products(s: ResidualBatch, lags: int) -> Array:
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


def _centred_rows(s: ResidualBatch) -> Array:
    """Give −∂r_22/∂θ, as fit × lag × parameter, with ∂h/∂θ / h taken about its mean.

    Rescaling the variance moves no correlation, so the true derivative is zero in one direction. The paper's estimate
    has a small remainder there, from the ends of the sample. A projection ignores scale, so it removes that chance
    pattern in full, and part of the signal with it. Centring makes the remainder vanish.
    """
    gradient = s.observed.residuals.variance_gradient
    centred = gradient - gradient.mean(axis=2, keepdims=True)
    # A derivative that is constant would otherwise leave its rounding error to be projected on.
    varies = np.abs(centred).max(axis=2, keepdims=True) > 1e-9 * np.abs(gradient).max(axis=2, keepdims=True)
    rows = lagged_means(s.on_calendar(centred * varies), standardised_squares(s), s.lags + gradient.shape[1])
    return rows[..., 0] / s.moments(2)[1]


@shared
def _marginals(s: ResidualBatch, covariance: str, centred: bool) -> Array:
    """The mean and variance statistics (part × fit × s), each s with its own m = s + dim θ."""
    rows = np.stack([derivative_rows(s, 1, 1), _centred_rows(s) if centred else derivative_rows(s, 2, 2)], axis=1)
    longest, size = rows.shape[2:]
    r = np.stack([lagged_means(s.power(a), s.power(a), longest)[:, :, 0, 0] for a in (1, 2)], axis=1)
    if covariance == "identity":
        return s.n * _projected(r, rows, 1, s.lags).transpose(2, 0, 1)
    products, sums = _products(s, longest), []
    nested = _kernel_covariance(products, _bandwidth(s.n) if covariance == "bartlett" else 0)
    for tested in range(1, s.lags + 1):
        m = tested + size
        r_m, rows_m = r[:, :, :m].copy(), rows[:, :, :m].copy()
        sigma = _var_covariance(products[:, :m]) if covariance == "var" else nested[:, :m, :m]
        whitener = inverse_root(sigma) + 0 * sigma  # the zero carries a NaN through
        r_m[:, 1], rows_m[:, 1] = (whitener @ r_m[:, 1, :, None])[..., 0], whitener @ rows_m[:, 1]
        sums.append(_projected(r_m, rows_m, tested, 1))
    return s.n * np.concatenate(sums, axis=1).transpose(2, 0, 1)


def velasco_wang(s: ResidualBatch, parts: slice, covariance: str, centred: bool = False) -> Array:
    """B(s) of their §3.2, summed over the mean part, the variance part or both."""
    return _marginals(s, covariance, centred)[parts].sum(axis=0)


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
                short="" if suffix or robust else "Velasco–Wang",
                undefined=TOO_MANY_MOMENTS if covariance == "var" else Test.undefined,
            )
    for suffix, label, detects, terms, parts in (
        ("", "joint", BOTH, r"\bar\rho_k^2 + \bar\delta_k^2", slice(0, 2)),
        ("_variance", "variance", VOLATILITY, r"\bar\delta_k^2", slice(1, 2)),
    ):
        yield Test(
            f"velasco_wang{suffix}_centred",
            f"Velasco–Wang {label}, centred",
            f"{detects}, net of estimation",
            rf"n\sum_{{k=1}}^m ({terms}), \quad \text{{projected with }} \partial \log h_t/\partial\theta "
            r"\text{ centred}",
            f"{VELASCO}, §3.2, with the variance's derivatives centred",
            partial(velasco_wang, parts=parts, covariance="identity", centred=True),
            per_lag(parts.stop - parts.start),
            on_request=True,
        )

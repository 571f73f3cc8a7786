"""The classical statistics for several series."""

from collections.abc import Iterator

import numpy as np

from portcore.kernels import Array
from portcore.statistics import bases
from portcore.statistics.batch import ResidualBatch, shared
from portcore.statistics.entries import (
    ANY,
    GOOIJER,
    MEAN,
    MOVING,
    SEVERAL,
    TOO_MANY_MOMENTS,
    VOLATILITY,
    Test,
)
from portcore.statistics.limiting import chi_squared, per_lag
from portcore.statistics.linalg import inverse_root, lagged_means, lagged_sums, toeplitz_pivots
from portcore.statistics.portmanteau.classical import lagged_regression, log_determinants
from portcore.statistics.scores import products_of_pairs


@shared
def _whitened_matrices(s: ResidualBatch) -> Array:
    """Autocorrelation matrices of series made exactly uncorrelated at lag 0."""
    if s.n_series == 1:
        return s.matrices(1, 1)
    root = inverse_root(s.power(1) @ s.power(1).mT / s.n)[:, None]
    return root @ s.matrices(1, 1) @ root


def hosking(s: ResidualBatch) -> Array:
    """n² Σ tr(C_k' C_0⁻¹ C_k C_0⁻¹) / (n−k) (Hosking)."""
    return s.n**2 * np.cumsum((_whitened_matrices(s) ** 2).sum(axis=(2, 3)) / (s.n - s.m), axis=1)


def li_mcleod(s: ResidualBatch) -> Array:
    """The multivariate Box–Pierce statistic with Li and McLeod's additive correction."""
    traces = (_whitened_matrices(s) ** 2).sum(axis=(2, 3))
    return s.n * np.cumsum(traces, axis=1) + s.n_series**2 * s.m * (s.m + 1) / (2 * s.n)


def mahdi_mcleod(s: ResidualBatch) -> Array:
    """−3n log|R_m| / (2m+1), the generalised variance of Mahdi and McLeod."""
    return -3 * s.n / (2 * s.m + 1) * log_determinants(s, _whitened_matrices(s))


def ling_li(s: ResidualBatch) -> Array:
    """n Σ of the squared autocorrelations of z'z (De Gooijer §4.3.2)."""
    size = (s.residuals.z**2).sum(axis=1, keepdims=True)
    size = size - size.mean(axis=2, keepdims=True)
    r = lagged_means(size, size, s.lags)[:, :, 0, 0] / np.mean(size**2, axis=2)
    return s.n * np.cumsum(r**2, axis=1)


def ling_li_corrected(s: ResidualBatch) -> Array:
    """De Gooijer's (22), with the lagged z'z projected on ∂ log|V| / ∂θ, so that it holds for estimates in steps."""
    size = (s.residuals.z**2).sum(axis=1, keepdims=True)
    size -= size.mean(axis=2, keepdims=True)
    return lagged_regression(size / size.std(axis=2, keepdims=True), bases.own_variance(s), s.lags)[1]


def engle_sheppard(s: ResidualBatch) -> Array:
    """n R² of one autoregression for all the cross-products z_i z_j, by the Yule–Walker equations."""
    products = products_of_pairs(s.residuals.z)
    each = products.reshape(-1, 1, s.n)
    pooled = lagged_sums(each, each, s.lags).reshape(s.count, -1, s.lags, 1, 1).mean(axis=1)
    return np.asarray(s.n * products.shape[1] * (1 - toeplitz_pivots(pooled)[:, 1:]))


def entries() -> Iterator[Test]:
    traces = r"\operatorname{tr}(R_k'R_k)"
    less_fitted = chi_squared("d^2m-K", lambda m, d, fitted: d * d * m - fitted)
    yield Test(
        "hosking",
        "Hosking",
        MEAN,
        rf"n^2\sum_{{k=1}}^m {traces}/(n-k)",
        "Hosking (1980)",
        hosking,
        less_fitted,
        scope=SEVERAL,
    )
    yield Test(
        "li_mcleod",
        "Li–McLeod",
        MEAN,
        rf"n\sum_{{k=1}}^m {traces} + d^2m(m+1)/(2n)",
        "Li and McLeod (1981)",
        li_mcleod,
        less_fitted,
        scope=SEVERAL,
    )
    yield Test(
        "mahdi_mcleod",
        "Mahdi–McLeod",
        f"{MEAN}, most at short lags",
        r"-\tfrac{3n}{2m+1}\log|\mathcal R_m|, \quad \mathcal R_m \text{ block Toeplitz in } R_0, \dots, R_m",
        "Mahdi and McLeod (2012)",
        mahdi_mcleod,
        chi_squared(r"\tfrac{3d^2m(m+1)}{2(2m+1)}-K", lambda m, d, k: 1.5 * d * d * m * (m + 1) / (2 * m + 1) - k),
        scope=ANY,
        undefined=TOO_MANY_MOMENTS,
    )
    yield Test(
        "ling_li",
        "Ling–Li",
        VOLATILITY,
        r"n\sum_{k=1}^m \operatorname{corr}^2(z_t'z_t,\ z_{t-k}'z_{t-k})",
        f"Ling and Li (1997), as in {GOOIJER}, §4.3.2",
        ling_li,
        per_lag(1),
        scope=SEVERAL,
    )
    yield Test(
        "ling_li_corrected",
        "Ling–Li, net of estimation",
        f"{VOLATILITY} left by a fitted covariance",
        r"n\, c'\,\Omega^{-1} c, \quad c_k = \operatorname{corr}(q_t, \breve q_{t-k}), \quad q_t = z_t'z_t",
        f"Ling and Li (1997), as in {GOOIJER}, eq. 22",
        ling_li_corrected,
        per_lag(1),
        scope=SEVERAL,
    )
    yield Test(
        "engle_sheppard",
        "Engle–Sheppard",
        MOVING,
        r"n\tbinom d2 R^2 \text{ of } z_{i,t} z_{j,t} \text{ on its } m \text{ lags, pooled over } i < j",
        "Engle and Sheppard (2001)",
        engle_sheppard,
        per_lag(1),
        scope=SEVERAL,
    )

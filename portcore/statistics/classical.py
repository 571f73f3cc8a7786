"""Statistics that need the residual correlations alone."""

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import copy, dot, total
from portcore.kernels.compiler import kernel
from portcore.statistics.linalg import block_toeplitz, inverse_root, lagged_means, pivots, quadratic_terms
from portcore.statistics.sample import CORRELATIONS, Sample, shared


def box_pierce(s: Sample, a: int = 1, b: int = 1) -> Array:
    """n Σ r² (Box and Pierce; on squares, Mahdi 4.16)."""
    return s.n * np.cumsum(s.r(a, b) ** 2, axis=1)


def ljung_box(s: Sample, a: int = 1, b: int = 1) -> Array:
    """n Σ r̃² (Mahdi 4.15)."""
    return s.n * np.cumsum(s.r_tilde(a, b) ** 2, axis=1)


def q_all(s: Sample) -> Array:
    """Q** (Mahdi–Fisher 17)."""
    return np.sum([ljung_box(s, *pair) for pair in CORRELATIONS], axis=0)


def _tapered(s: Sample, terms: Array) -> Array:
    """Σ (m+1−k)/m · term_k, for every m."""
    return np.cumsum(np.cumsum(terms, axis=1), axis=1) / s.m


def weighted(s: Sample, a: int) -> Array:
    """Fisher and Gallagher's weighted Ljung–Box statistic, on z^a."""
    return s.n * _tapered(s, s.r_tilde(a, a) ** 2)


@shared
def _unexplained(s: Sample, a: int) -> Array:
    """1 − π_k², for the partial autocorrelations π of z^a."""
    variances = pivots(block_toeplitz(s.matrices(a, a)))
    return variances[:, 1:] / variances[:, :-1]


def monti(s: Sample) -> Array:
    """Monti's statistic: Ljung–Box on the partial autocorrelations."""
    return s.n * (s.n + 2) * np.cumsum((1 - _unexplained(s, 1)) / (s.n - s.m), axis=1)


def _log_determinants(s: Sample, blocks: Array) -> Array:
    size = blocks.shape[-1]
    return np.cumsum(np.log(pivots(block_toeplitz(blocks))), axis=1)[:, 2 * size - 1 :: size]


@shared
def exact_log_det(s: Sample) -> Array:
    """C_m (Mahdi–Fisher 8); NaN where its matrix, whose lag-0 cross terms are zeroed, is not definite."""
    blocks = np.block([[s.matrices(1, 1), s.matrices(1, 2)], [s.matrices(2, 1), s.matrices(2, 2)]])
    return -s.n / s.m * _log_determinants(s, blocks)


def log_det(s: Sample) -> Array:
    """C_m, or where that does not exist its expansion (Mahdi–Fisher 15), which has the same limit."""
    terms = s.r(1, 2) ** 2 + s.r(2, 1) ** 2 - np.log(_unexplained(s, 1) * _unexplained(s, 2))
    return np.where(np.isnan(exact_log_det(s)), s.n * _tapered(s, terms), exact_log_det(s))


@kernel
def _arch_regressions(series: Array, gram: Array, sums: Array, moments: Array, explained: Array) -> None:
    """For each m, the centred moments of (lag 1, …, lag m) and their covariances with lag 0, from t = m on."""
    lags, n = moments.shape[1], series.shape[1]
    for fit in range(series.shape[0]):
        v = series[fit]
        for j in range(lags + 1):
            gram[j, 0] = dot(v[lags:], v[lags - j :])
            sums[j] = total(v[lags - j : n - j])
        for i in range(1, lags + 1):
            for j in range(1, i + 1):
                gram[i, j] = gram[i - 1, j - 1] + v[lags - i] * v[lags - j] - v[n - i] * v[n - j]
        for m in range(lags, 0, -1):
            count = n - m
            spread = gram[0, 0] - sums[0] * sums[0] / count
            for i in range(1, m + 1):
                explained[fit, m - 1, i - 1] = (gram[i, 0] - sums[i] * sums[0] / count) / np.sqrt(spread)
                row = moments[fit, m - 1, i - 1]
                copy(row[:i], gram[i, 1:])
                for j in range(i):
                    row[j] -= sums[i] * sums[j + 1] / count
            # One lag fewer lets one more period into the regression.
            for i in range(m):
                sums[i] += v[m - 1 - i]
                for j in range(i + 1):
                    gram[i, j] += v[m - 1 - i] * v[m - 1 - j]


def arch_lm(s: Sample) -> Array:
    """Engle's (n−m) R² from regressing z² on m of its lags."""
    gram, sums = np.zeros((s.lags + 1, s.lags + 1)), np.zeros(s.lags + 1)
    # The cube of the lags is large, so it is held for a few fits at a time.
    step, r_squared = max(1, 200_000 // s.lags**3), []
    for start in range(0, s.count, step):
        squares = np.ascontiguousarray(s.power(2)[start : start + step, 0])
        moments = np.zeros((len(squares), s.lags, s.lags, s.lags))
        explained = np.zeros(moments.shape[:3])
        _arch_regressions(squares, gram, sums, moments, explained)
        r_squared.append(quadratic_terms(moments, explained).sum(axis=2))
    return (s.n - s.m) * np.where(np.isnan(s.r(2, 2)), np.nan, np.concatenate(r_squared))


@shared
def _whitened_matrices(s: Sample) -> Array:
    """Autocorrelation matrices of series made exactly uncorrelated at lag 0."""
    if s.n_series == 1:
        return s.matrices(1, 1)
    root = inverse_root(s.power(1) @ s.power(1).mT / s.n)[:, None]
    return root @ s.matrices(1, 1) @ root


def hosking(s: Sample) -> Array:
    """n² Σ tr(C_k' C_0⁻¹ C_k C_0⁻¹) / (n−k) (Hosking)."""
    return s.n**2 * np.cumsum((_whitened_matrices(s) ** 2).sum(axis=(2, 3)) / (s.n - s.m), axis=1)


def li_mcleod(s: Sample) -> Array:
    """The multivariate Box–Pierce statistic with Li and McLeod's additive correction."""
    traces = (_whitened_matrices(s) ** 2).sum(axis=(2, 3))
    return s.n * np.cumsum(traces, axis=1) + s.n_series**2 * s.m * (s.m + 1) / (2 * s.n)


def mahdi_mcleod(s: Sample) -> Array:
    """−3n log|R_m| / (2m+1), the generalised variance of Mahdi and McLeod."""
    return -3 * s.n / (2 * s.m + 1) * _log_determinants(s, _whitened_matrices(s))


def ling_li(s: Sample) -> Array:
    """n Σ of the squared autocorrelations of z'z (De Gooijer §4.3.2)."""
    size = (s.residuals.z**2).sum(axis=1, keepdims=True)
    size = size - size.mean(axis=2, keepdims=True)
    r = lagged_means(size, size, s.lags)[:, :, 0, 0] / np.mean(size**2, axis=2)
    return s.n * np.cumsum(r**2, axis=1)

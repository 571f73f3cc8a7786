"""Statistics that need the residual correlations alone."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import copy, dot, total
from portcore.kernels.compiler import kernel
from portcore.statistics import laws
from portcore.statistics.entries import (
    ASYMMETRY,
    MAHDI,
    MEAN,
    NONLINEAR,
    PSARADAKIS,
    VOLATILITY,
    Test,
)
from portcore.statistics.laws import per_lag
from portcore.statistics.linalg import block_toeplitz, pivots, quadratic_terms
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


def log_determinants(s: Sample, blocks: Array) -> Array:
    size = blocks.shape[-1]
    return np.cumsum(np.log(pivots(block_toeplitz(blocks))), axis=1)[:, 2 * size - 1 :: size]


@shared
def exact_log_det(s: Sample) -> Array:
    """C_m (Mahdi–Fisher 8); NaN where its matrix, whose lag-0 cross terms are zeroed, is not definite."""
    blocks = np.block([[s.matrices(1, 1), s.matrices(1, 2)], [s.matrices(2, 1), s.matrices(2, 2)]])
    return -s.n / s.m * log_determinants(s, blocks)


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


def powers(a: int, b: int) -> Test:
    named = {
        (1, 2): ("Size → shock (Q12)", NONLINEAR),
        (2, 1): ("Shock → size (Q21)", ASYMMETRY),
    }
    label, detects = named.get((a, b), (f"Powers {b} → {a} (Q{a}{b})", f"past z^{b} moving z^{a}"))
    return Test(
        f"q{a}{b}",
        label,
        detects,
        rf"n\sum_{{k=1}}^m \tilde r_{{{a}{b}}}^2(k)",
        f"{PSARADAKIS}, eq. 5, with the indices swapped and Ljung and Box's factor",
        partial(ljung_box, a=a, b=b),
        per_lag(1),
        on_request=(a, b) not in named,
    )


def entries() -> Iterator[Test]:
    yield Test(
        "ljung_box",
        "Ljung–Box",
        MEAN,
        r"n\sum_{k=1}^m \tilde r_{11}^2(k)",
        "Ljung and Box (1978)",
        ljung_box,
        per_lag(1, less_fitted=True),
    )
    yield Test(
        "mcleod_li",
        "McLeod–Li",
        VOLATILITY,
        r"n\sum_{k=1}^m \tilde r_{22}^2(k)",
        "McLeod and Li (1983)",
        partial(ljung_box, a=2, b=2),
        per_lag(1),
    )
    yield powers(1, 2)
    yield powers(2, 1)
    yield Test(
        "box_pierce",
        "Box–Pierce",
        MEAN,
        r"n\sum_{k=1}^m r_{11}^2(k)",
        "Box and Pierce (1970)",
        box_pierce,
        per_lag(1, less_fitted=True),
    )
    yield Test(
        "monti",
        "Monti",
        MEAN,
        r"n(n+2)\sum_{k=1}^m \pi_k^2/(n-k), \quad \pi_k \text{ the partial autocorrelations}",
        "Monti (1994)",
        monti,
        per_lag(1, less_fitted=True),
    )
    for a, name, label, detects, law in (
        (1, "ljung_box", "Ljung–Box", MEAN, laws.WEIGHTED),
        (2, "mcleod_li", "McLeod–Li", VOLATILITY, laws.WEIGHTED_SQUARES),
    ):
        yield Test(
            f"weighted_{name}",
            f"Weighted {label}",
            f"{detects}, most at short lags",
            rf"n\sum_{{k=1}}^m \tfrac{{m+1-k}}{{m}}\, \tilde r_{{{a}{a}}}^2(k)",
            "Fisher and Gallagher (2012)",
            partial(weighted, a=a),
            law,
        )
    yield Test(
        "arch_lm",
        "ARCH LM",
        VOLATILITY,
        r"(n-m)R^2 \text{ of } z_t^2 \text{ on } 1, z_{t-1}^2, \dots, z_{t-m}^2",
        "Engle (1982)",
        arch_lm,
        per_lag(1),
    )
    yield Test(
        "li_mak_simple",
        "Li–Mak, uncorrected",
        VOLATILITY,
        r"n\sum_{k=1}^m r_{22}^2(k)",
        f"{MAHDI}, eq. 4.16",
        partial(box_pierce, a=2, b=2),
        per_lag(1),
    )

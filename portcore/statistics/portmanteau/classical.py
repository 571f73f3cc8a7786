"""Statistics that need the residual correlations alone."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from portcore.kernels import Array
from portcore.kernels.batched import factorise
from portcore.kernels.compiler import kernel
from portcore.kernels.lanes import WIDTH, fma, load, one_by_one, side_by_side, spread, store
from portcore.statistics import bases, limiting
from portcore.statistics.batch import CORRELATIONS, ResidualBatch, shared
from portcore.statistics.entries import (
    ASYMMETRY,
    MAHDI,
    MEAN,
    NONLINEAR,
    PSARADAKIS,
    VOLATILITY,
    Test,
)
from portcore.statistics.limiting import per_lag
from portcore.statistics.linalg import lagged_sums, quadratic_terms, toeplitz_pivots


def box_pierce(s: ResidualBatch, a: int = 1, b: int = 1) -> Array:
    """n Σ r² (Box and Pierce; on squares, Mahdi 4.16)."""
    return s.n * np.cumsum(s.r(a, b) ** 2, axis=1)


@shared
def _summed(s: ResidualBatch, a: int, b: int) -> Array:
    return s.n * np.cumsum(s.r_tilde(a, b) ** 2, axis=1)


def ljung_box(s: ResidualBatch, a: int = 1, b: int = 1) -> Array:
    """n Σ r̃² (Mahdi 4.15)."""
    return _summed(s, a, b)


def q_all(s: ResidualBatch) -> Array:
    """Q** (Mahdi–Fisher 17)."""
    return np.sum([ljung_box(s, *pair) for pair in CORRELATIONS], axis=0)


def _tapered(s: ResidualBatch, terms: Array) -> Array:
    """Σ (m+1−k)/m · term_k, for every m."""
    return np.cumsum(np.cumsum(terms, axis=1), axis=1) / s.m


def weighted(s: ResidualBatch, a: int) -> Array:
    """Fisher and Gallagher's weighted Ljung–Box statistic, on z^a."""
    return s.n * _tapered(s, s.r_tilde(a, a) ** 2)


@shared
def _unexplained(s: ResidualBatch, a: int) -> Array:
    """1 − π_k², for the partial autocorrelations π of z^a."""
    variances = toeplitz_pivots(s.matrices(a, a))
    return variances[:, 1:] / variances[:, :-1]


def monti(s: ResidualBatch) -> Array:
    """Monti's statistic: Ljung–Box on the partial autocorrelations."""
    return s.n * (s.n + 2) * np.cumsum((1 - _unexplained(s, 1)) / (s.n - s.m), axis=1)


def log_determinants(s: ResidualBatch, blocks: Array) -> Array:
    size = blocks.shape[-1]
    return np.cumsum(np.log(toeplitz_pivots(blocks)), axis=1)[:, 2 * size - 1 :: size]


@shared
def exact_log_det(s: ResidualBatch) -> Array:
    """C_m (Mahdi–Fisher 8); NaN where its matrix, whose lag-0 cross terms are zeroed, is not definite."""
    blocks = np.block([[s.matrices(1, 1), s.matrices(1, 2)], [s.matrices(2, 1), s.matrices(2, 2)]])
    return -s.n / s.m * log_determinants(s, blocks)


def log_det(s: ResidualBatch) -> Array:
    """C_m, or where that does not exist its expansion (Mahdi–Fisher 15), which has the same limit."""
    if not np.isnan(exact_log_det(s)).any():
        return exact_log_det(s)
    terms = s.r(1, 2) ** 2 + s.r(2, 1) ** 2 - np.log(_unexplained(s, 1) * _unexplained(s, 2))
    return np.where(np.isnan(exact_log_det(s)), s.n * _tapered(s, terms), exact_log_det(s))


@kernel
def _arch_regressions(products: Array, first: Array, last: Array, n: int, work: Array, explained: Array) -> None:
    """R² for each m, from the moments of lags 0…m over t ≥ m. Those are the whole sample's less its two ends."""
    lags, gram, matrix, sums = explained.shape[1], work[0], work[1], work[2, 0]
    for group in range(products.shape[0]):
        # With zeros around the sample the moments are Toeplitz. Take away the periods after its end.
        for i in range(lags + 1):
            store(sums, i, load(sums, i - 1) - load(last, (group, i - 1)) if i else spread(0.0))
            store(gram, (i, 0), load(products, (group, i)))
            for j in range(1, i + 1):
                store(
                    gram, (i, j), load(gram, (i - 1, j - 1)) - load(last, (group, i - 1)) * load(last, (group, j - 1))
                )
        for m in range(1, lags + 1):
            # One lag more takes one more period from the start.
            for i in range(m):
                value = load(first, (group, m - 1 - i))
                store(sums, i, load(sums, i) - value)
                for j in range(i + 1):
                    store(gram, (i, j), load(gram, (i, j)) - value * load(first, (group, m - 1 - j)))
            for i in range(m + 1):
                mean, row = load(sums, i) / spread(n - m), i - 1 if i else m
                for j in range(i + 1):
                    place = (row, j - 1) if j else (m, row)
                    store(matrix, place, load(gram, (i, j)) - mean * load(sums, j))
            factorise(matrix, m, m + 1)
            squares = spread(0.0)
            for j in range(m):
                squares = fma(load(matrix, (m, j)), load(matrix, (m, j)), squares)
            store(explained, (group, m - 1), squares / load(matrix, (m, m)))


def arch_lm(s: ResidualBatch) -> Array:
    """Engle's (n−m) R² from regressing z² on m of its lags."""
    v, products = s.power(2)[:, 0], side_by_side(s.n * np.column_stack([np.ones(s.count), s.r(2, 2)]))
    ends = side_by_side(v[:, : s.lags]), side_by_side(v[:, : -s.lags - 1 : -1])
    r_squared = np.empty((len(products), s.lags, WIDTH))
    _arch_regressions(products, *ends, s.n, np.empty((3, s.lags + 1, s.lags + 1, WIDTH)), r_squared)
    return (s.n - s.m) * np.where(np.isnan(s.r(2, 2)), np.nan, one_by_one(r_squared, s.count))


def lagged_regression(x: Array, basis: Array, lags: int) -> tuple[Array, Array]:
    """How much of Σx² the basis explains, and how much each number of x's own lags adds; zeros precede the sample."""
    steps = np.arange(lags)
    today, past = (basis @ x.mT)[..., 0], lagged_sums(basis, x, lags)[..., 0]
    # Lag k loses the last k values from what is otherwise a Toeplitz matrix.
    lost = np.where(steps[:, None] >= steps, x[:, 0, np.minimum(steps - steps[:, None], 0) - 1], 0.0)
    products = np.column_stack([np.vecdot(x, x), lagged_sums(x, x, lags)[..., 0, 0]])
    gram = products[:, np.abs(steps[:, None] - steps)] - lost @ lost.mT - past @ past.mT
    terms = quadratic_terms(gram, products[:, 1:] - (past @ today[..., None])[..., 0])
    return (today**2).sum(axis=1, keepdims=True), np.cumsum(terms, axis=1)


def breusch_godfrey(s: ResidualBatch) -> Array:
    """n R² from regressing z on the mean's derivatives and on m of its lags."""
    return np.add(*lagged_regression(s.power(1), bases.mean(s), s.lags))


def powers(a: int, b: int) -> Test:
    named = {
        (1, 2): ("Q12, residual on past squares", NONLINEAR),
        (2, 1): ("Q21, squares on past residuals", ASYMMETRY),
    }
    label, detects = named.get((a, b), (f"Q{a}{b}, power {a} on past power {b}", f"past z^{b} moving z^{a}"))
    return Test(
        f"q{a}{b}",
        label,
        detects,
        rf"n\sum_{{k=1}}^m \tilde r_{{{a}{b}}}^2(k)",
        f"{PSARADAKIS}, eq. 5, with the indices swapped and Ljung and Box's factor",
        partial(ljung_box, a=a, b=b),
        per_lag(1),
        on_request=(a, b) not in named,
        short=f"Q{a}{b}",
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
    yield Test(
        "breusch_godfrey",
        "Breusch–Godfrey",
        f"{MEAN}, net of the regressors",
        r"nR^2 \text{ of } z_t \text{ on } 1, \partial\mu_t/\partial\theta, z_{t-1}, \dots, z_{t-m}",
        "Breusch (1978) and Godfrey (1978)",
        breusch_godfrey,
        per_lag(1),
    )
    for a, name, label, detects, law in (
        (1, "ljung_box", "Ljung–Box", MEAN, limiting.WEIGHTED),
        (2, "mcleod_li", "McLeod–Li", VOLATILITY, limiting.WEIGHTED_SQUARES),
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

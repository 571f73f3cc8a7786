"""Tests of the distribution, on the residuals' probability transforms under it."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc, logit

from portcore.kernels import Array
from portcore.statistics.batch import ResidualBatch, shared
from portcore.statistics.entries import ANY, LaglessTest
from portcore.statistics.limiting import Tail, chi_squared_per_series

DECISIVE = ("pearson", "anderson_darling")  # these two give the law's p-value
_MOST_BINS, _NODES, _LEAST_PROBABILITY = 20, 100, 1e-15


@shared
def _ordered(s: ResidualBatch) -> Array:
    return np.sort(s.residuals.z, axis=2)


def _shapes(s: ResidualBatch) -> Array:
    return s.residuals.law_shape.T[..., None, None]


def _bins(s: ResidualBatch) -> int:
    return min(_MOST_BINS, max(s.n // 5, 2))


def pearson(s: ResidualBatch) -> Array:
    """Σ (count − expected)² / expected in equally likely bins, summed over the series."""
    bins = _bins(s)
    edges = s.residuals.law.quantile(np.arange(1, bins) / bins, _shapes(s)) + np.zeros((s.count, s.n_series, 1))
    below = [
        z.searchsorted(own) for z, own in zip(_ordered(s).reshape(-1, s.n), edges.reshape(-1, bins - 1), strict=True)
    ]
    counts = np.diff(below, prepend=0, append=s.n)
    return np.asarray(((counts - s.n / bins) ** 2).reshape(s.count, -1).sum(axis=1) * bins / s.n)


def anderson_darling(s: ResidualBatch) -> Array:
    """The squared gap between the empirical and the fitted cdf, over u(1 − u), so that the tails weigh most."""
    # A t's cdf costs more than a refit. So it is taken at some values, most in the tails, and its logit interpolated.
    z, nodes = _ordered(s), np.unique(np.round((s.n - 1) * (1 - np.cos(np.linspace(0, np.pi, _NODES))) / 2).astype(int))
    logits = logit(np.clip(s.residuals.law.cdf(z[..., nodes], _shapes(s)), _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY))
    rows = zip(z.reshape(-1, s.n), logits.reshape(-1, len(nodes)), strict=True)
    logits = np.reshape([np.interp(row, row[nodes], known) for row, known in rows], z.shape)
    # log u = logit + log(1 − u), and the two sets of weights add up to 2n.
    weighted = logits @ np.arange(1.0, 2 * s.n, 2) / s.n - 2 * np.log(1 + np.exp(logits)).sum(axis=2)
    return np.asarray((-s.n - weighted).max(axis=1))


def _stephens_tail(s: ResidualBatch, statistic: Array) -> Array:
    """D'Agostino and Stephens's fit for a normal distribution with its mean and variance estimated."""
    a = np.minimum(statistic * (1 + 0.75 / s.n + 2.25 / s.n**2), 150)
    upper = np.where(a < 0.6, 0.9177 - 4.279 * a - 1.38 * a**2, 1.2937 - 5.709 * a + 0.0186 * a**2)
    lower = np.where(a < 0.2, -13.436 + 101.14 * a - 223.73 * a**2, -8.318 + 42.796 * a - 59.938 * a**2)
    return np.minimum(s.n_series * np.where(a < 0.34, 1 - np.exp(lower), np.exp(upper)), 1)


def jarque_bera(s: ResidualBatch) -> Array:
    """n (skewness² + excess kurtosis² / 4) / 6, summed over the series."""
    x = s.power(1)
    squares = x * x
    skewness, kurtosis = np.vecdot(squares, x) / s.n, np.vecdot(squares, squares) / s.n
    return np.asarray(s.n / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4).sum(axis=1))


def entries() -> Iterator[LaglessTest]:
    def binned(s: ResidualBatch, statistic: Array) -> Array:
        return np.asarray(chdtrc(s.n_series * (_bins(s) - 2 - s.residuals.law_shape.shape[1]), statistic))

    yield LaglessTest(
        "pearson",
        "Pearson",
        "errors that do not follow the fitted law",
        r"\sum_{j=1}^g (n_j - n/g)^2 / (n/g), \quad n_j \text{ the count of } F(z_t) \text{ in bin } j \text{ of 20}",
        "Pearson (1900), as Vlaar and Palm (1993) apply it to GARCH residuals",
        pearson,
        Tail(r"\text{roughly } \chi^2(g - 2 - \text{shape parameters})", binned),
        of_law=True,
        scope=ANY,
    )
    yield LaglessTest(
        "anderson_darling",
        "Anderson–Darling",
        "tails that do not follow the fitted law",
        r"n \int_0^1 (G_n(u) - u)^2 / (u(1-u))\, du, \quad G_n \text{ the empirical cdf of } F(z_t)",
        "Anderson and Darling (1954)",
        anderson_darling,
        Tail(r"\text{roughly Stephens's, for a fitted normal law}", _stephens_tail),
        of_law=True,
        scope=ANY,
    )
    yield LaglessTest(
        "jarque_bera",
        "Jarque–Bera",
        "errors that are not normal",
        r"\tfrac n6 \big(\text{skewness}^2 + \tfrac14 (\text{kurtosis} - 3)^2\big)",
        "Jarque and Bera (1980)",
        jarque_bera,
        chi_squared_per_series(2),
        of_law=True,
        suits=lambda s: not s.residuals.law.names,
        scope=ANY,
    )

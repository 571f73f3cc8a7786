"""Portmanteau tests on rank scores: sums of squares, and directional ones with one degree of freedom."""

from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from portcore.kernels import Array
from portcore.statistics import bases
from portcore.statistics.batch import CORRELATIONS, ResidualBatch, shared
from portcore.statistics.entries import ANY, ASYMMETRY, MEAN, NONLINEAR, VOLATILITY, Test
from portcore.statistics.limiting import chi_squared
from portcore.statistics.linalg import lagged_sums
from portcore.statistics.scores import scores, unexplained

# A regressor that the fit's derivatives all but explain leaves only noise to test.
LEAST_UNEXPLAINED = 1e-3
SOURCE = "Signed-rank score tests, after Hallin and Puri (1994), net of estimation as in Wooldridge (1990)"


@shared
def correlations(s: ResidualBatch, a: int, b: int) -> Array:
    """Of series i's unexplained score today with series j's past score: fit × lag × i × j."""
    return lagged_sums(unexplained(s, a), scores(s).past(b), s.reach)


def all_correlations(s: ResidualBatch) -> Array:
    """Fit × kind × lag × i × j, as `ResidualBatch.correlations`."""
    return np.stack([correlations(s, *pair)[:, : s.lags] for pair in CORRELATIONS], axis=1)


@shared
def loadings(s: ResidualBatch, a: int, b: int) -> Array:
    """The lagged past score on the fit's derivatives: fit × lag × derivative × j."""
    return lagged_sums(bases.for_scores(s, a)[:, 1:], scores(s).past(b), s.reach)


def sum_of_squares(s: ResidualBatch, a: int, b: int) -> Array:
    """Ljung and Box's sum, on the rank correlations."""
    squares = (correlations(s, a, b)[:, : s.lags] ** 2).sum(axis=(2, 3))
    return s.n * (s.n + 2) * np.cumsum(squares / (s.n - s.m), axis=1)


@lru_cache(maxsize=8)
def _tapers(lags: int) -> tuple[Array, Array]:
    """Row m has the weights m, m−1, …, 1; and the sums of their products at each distance."""
    steps = np.arange(lags)
    weights = np.maximum(steps[:, None] + 1.0 - steps, 0)
    return weights, np.array([np.correlate(row, row, "full")[lags - 1 :] for row in weights])


@shared
def _tapered_squares(s: ResidualBatch, b: int) -> Array:
    """The squared length of each tapered sum of past scores: fit × m × j."""
    past, overlaps = scores(s).past(b).reshape(-1, 1, s.n), _tapers(s.reach)[1]
    autocorrelations = lagged_sums(past, past, s.reach - 1).reshape(s.count, s.n_series, -1)
    return (overlaps[:, 0] + 2 * autocorrelations @ overlaps[:, 1:].T).mT


@shared
def tapered_correlations(s: ResidualBatch, a: int, b: int) -> Array:
    """Correlate today's score with Σ (m+1−k) · past_{t−k}, both net of the derivatives: fit × m × i × j."""
    weights = _tapers(s.reach)[0]

    def tapered(by_lag: Array) -> Array:
        return (weights @ by_lag.reshape(s.count, s.reach, -1)).reshape(by_lag.shape)

    whole = _tapered_squares(s, b)
    left = np.maximum(whole - (tapered(loadings(s, a, b)) ** 2).sum(axis=2), 10 * LEAST_UNEXPLAINED * whole)
    return np.asarray(tapered(correlations(s, a, b)) / np.sqrt(np.maximum(left, 1e-300))[:, :, None])


def directional(s: ResidualBatch, a: int, b: int) -> Array:
    """Return n times the squared tapered correlation, summed over the pairs of series."""
    return s.n * (tapered_correlations(s, a, b)[:, : s.lags] ** 2).sum(axis=(2, 3))


def entries() -> Iterator[Test]:
    for (a, b), classic, part, label, detects in (
        ((1, 1), "ljung_box", "mean", "Ljung–Box", MEAN),
        ((2, 2), "mcleod_li", "volatility", "McLeod–Li", VOLATILITY),
        ((1, 2), "q12", "nonlinear", "Q12", NONLINEAR),
        ((2, 1), "q21", "asymmetry", "Q21", ASYMMETRY),
    ):
        in_mean = (a, b) == (1, 1)
        yield Test(
            f"rank_{classic}",
            f"{label} on ranks",
            detects,
            rf"n(n+2)\sum_{{k=1}}^m \rho_{{{a}{b}}}^2(k)/(n-k), \quad \rho \text{{ the rank correlations}}",
            SOURCE,
            partial(sum_of_squares, a=a, b=b),
            chi_squared("d^2m-K", lambda m, d, k: d * d * m - k)
            if in_mean
            else chi_squared("d^2m", lambda m, d, _: d * d * m),
            scope=ANY,
        )
        yield Test(
            f"rank_{part}",
            f"Weighted ranks, {'nonlinearity' if part == 'nonlinear' else part}",
            f"{detects}, fading with one sign",
            rf"n\,\operatorname{{corr}}^2\big(a_{{{a},t}},\ \textstyle\sum_{{k=1}}^m (m+1-k)\, b_{{{b},t-k}}\big)",
            SOURCE,
            partial(directional, a=a, b=b),
            chi_squared("d^2", lambda m, d, _: d * d),
            scope=ANY,
        )

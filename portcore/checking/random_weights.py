"""Mahdi and Fisher's randomly weighted bootstrap (their §3.2), for ARMA fits."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from portcore.checking.bootstrap import Measure, Measured
from portcore.errors import FitError
from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.statistics.batch import CORRELATIONS, ResidualBatch
from portcore.statistics.linalg import lagged_means

# Which of the four kinds of correlation each statistic sums.
TESTS = {
    "ljung_box": [0],
    "mcleod_li": [1],
    "q12": [2],
    "q21": [3],
    "q_all": [0, 1, 2, 3],
    "log_det": [0, 1, 2, 3],
}
NOT_COVERED = f"The randomly weighted bootstrap covers only {', '.join(TESTS)}."
_NORMAL_DRAWS = 10_000


def require_arma(fit: Fit) -> None:
    if not fit.is_least_squares:
        raise FitError(
            f"The randomly weighted bootstrap is for least-squares ARMA models, and {fit.model} is not one. "
            "Use the refit bootstrap, or a model such as AR(1)."
        )


def weights(fit: Fit, rng: np.random.Generator, count: int) -> Array:
    return rng.standard_exponential((count, fit.nobs))


def weighted_draws(fit: Fit, weights: Array, wanted: Collection[Measure]) -> Measured:
    """Steps 2 and 3: correlations with each product weighted, at the weighted least-squares estimates."""
    (correlations,) = wanted
    lags = correlations.lags
    batch = ResidualBatch(replace(fit.standardised, z=fit.weighted_residuals(weights)[:, None]), lags)
    kinds = [lagged_means(batch.power(a) * weights[:, None], batch.power(b), lags) for a, b in CORRELATIONS]
    return {correlations: np.stack(kinds, axis=1)}


def p_values(statistics: dict[str, Array], correlations: Array, n: int, seed: int) -> dict[str, Array]:
    """Steps 4 to 6. The deviations are scaled by W^½: the printed W rejects far too often."""
    r = np.nan_to_num(correlations[..., 0, 0])
    lags = r.shape[2]
    covariance = n * np.cov(r.reshape(len(r), -1).T)
    # Drawn term by term, so that a p-value does not depend on the largest lag.
    squares = np.random.default_rng(seed).standard_normal((4 * lags, _NORMAL_DRAWS)) ** 2
    results = {test: np.full(lags, np.nan) for test in statistics}
    for test in TESTS.keys() & statistics.keys():
        for m in 1 + np.flatnonzero(np.isfinite(statistics[test])):
            k = np.arange(1, m + 1)
            root = np.sqrt(np.tile((m + 1 - k) / m if test == "log_det" else (n + 2) / (n - k), len(TESTS[test])))
            terms = np.concatenate([kind * lags + k - 1 for kind in TESTS[test]])
            eigenvalues = np.linalg.eigvalsh(root[:, None] * covariance[np.ix_(terms, terms)] * root)
            exceeding = np.sum(eigenvalues @ squares[: len(terms)] > statistics[test][m - 1])
            results[test][m - 1] = (1 + exceeding) / (1 + _NORMAL_DRAWS)
    return results

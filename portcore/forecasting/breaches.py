"""Tests of a value at risk and of the shortfall beyond it. Breaches are few, so no p-value here is asymptotic."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, ndtri, xlogy

from portcore.kernels import Array

_DRAWS, _VALUES_AT_ONCE, _TIE = 9999, 2_000_000, 1e-9


def _binomial_loglik(hits: Array, trials: Array) -> Array:
    """At its maximum."""
    rate = hits / np.maximum(trials, 1)
    return np.asarray(xlogy(hits, rate) + xlogy(trials - hits, 1 - rate))


def kupiec(count: Array, n: int, level: float) -> Array:
    """The likelihood ratio for the number of breaches."""
    return np.asarray(2 * (_binomial_loglik(count, np.asarray(n)) - xlogy(count, level) - xlogy(n - count, 1 - level)))


def christoffersen(hits: NDArray[np.bool_], level: float) -> Array:
    """Kupiec's ratio plus that for breaches following breaches, along the last axis."""
    n, before, after = hits.shape[-1], hits[..., :-1].sum(axis=-1), hits[..., 1:].sum(axis=-1)
    repeated = (hits[..., :-1] & hits[..., 1:]).sum(axis=-1)
    apart = _binomial_loglik(repeated, before) + _binomial_loglik(after - repeated, n - 1 - before)
    return np.asarray(kupiec(hits.sum(axis=-1), n, level) + 2 * (apart - _binomial_loglik(after, np.asarray(n - 1))))


def shortfall(probabilities: Array, level: float) -> Array:
    """How far the breaches go beyond the value at risk, in sum, on the normal scale."""
    return np.asarray((ndtri(level) - ndtri(np.clip(probabilities, 1e-16, level))).sum(axis=-1))


@lru_cache(maxsize=16)
def _under_the_null(n: int, level: float) -> tuple[Array, Array]:
    """Right forecasts have independent, uniform probability transforms, whatever the model."""
    rng, step, joint, beyond = np.random.default_rng(0), max(_VALUES_AT_ONCE // n, 1), [], []
    for done in range(0, _DRAWS, step):
        uniform = rng.random((min(step, _DRAWS - done), n))
        joint.append(christoffersen(hits := uniform < level, level))
        beyond.append(np.bincount(np.nonzero(hits)[0], shortfall(uniform[hits][:, None], level), len(hits)))
    return np.concatenate(joint), np.concatenate(beyond)


def p_values(probabilities: Array, level: float) -> dict[str, float]:
    """Kupiec's is exact, and the others are simulated."""
    hits, n, counts = probabilities < level, len(probabilities), np.arange(len(probabilities) + 1.0)
    ways = gammaln(n + 1) - gammaln(counts + 1) - gammaln(n - counts + 1)
    chances, ratios = np.exp(ways + xlogy(counts, level) + xlogy(n - counts, 1 - level)), kupiec(counts, n, level)
    observed = christoffersen(hits, level), shortfall(probabilities, level)
    joint, beyond = (
        (1 + np.sum(null >= x - _TIE)) / (1 + _DRAWS)
        for x, null in zip(observed, _under_the_null(n, level), strict=True)
    )
    exact = min(chances[ratios >= ratios[hits.sum()] - _TIE].sum(), 1.0)
    return {"kupiec": float(exact), "christoffersen": float(joint), "shortfall": float(beyond)}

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


def independence(hits: NDArray[np.bool_]) -> Array:
    """Christoffersen's (1998) likelihood ratio for breaches following breaches, along the last axis."""
    before, after = hits[..., :-1].sum(axis=-1), hits[..., 1:].sum(axis=-1)
    return _markov_ratio(hits.shape[-1], before, after, (hits[..., :-1] & hits[..., 1:]).sum(axis=-1))


def _markov_ratio(n: int, before: Array, after: Array, repeated: Array) -> Array:
    """From the breaches among all values but the last, among all but the first, and straight after another."""
    apart = _binomial_loglik(repeated, before) + _binomial_loglik(after - repeated, n - 1 - before)
    return np.asarray(2 * (apart - _binomial_loglik(after, np.asarray(n - 1))))


def christoffersen(hits: NDArray[np.bool_], level: float) -> Array:
    """His joint ratio, of conditional coverage: it is large for a wrong number of breaches as well as for clusters."""
    return np.asarray(kupiec(hits.sum(axis=-1), hits.shape[-1], level) + independence(hits))


def _independence_p_value(hits: NDArray[np.bool_]) -> float:
    """Given the number of breaches, every order of them is as likely, so a wrong number cannot make this reject."""
    n, count = len(hits), int(hits.sum())
    if count in (0, n):
        return 1.0
    # The ratio depends only on the number of runs of breaches, and on whether the first and last values are breaches.
    runs, first, last = np.indices((count, 2, 2), float).reshape(3, -1)
    runs += 1
    calm_runs = runs + 1 - first - last
    possible = (calm_runs >= 1) & (calm_runs <= n - count)
    runs, first, last, calm_runs = (each[possible] for each in (runs, first, last, calm_runs))
    ways = np.add(_log_choose(count - 1, runs - 1), _log_choose(n - count - 1, calm_runs - 1))
    as_large = _markov_ratio(n, count - last, count - first, count - runs) >= independence(hits) - _TIE
    return float(min(np.exp(ways - _log_choose(n, np.asarray(count)))[as_large].sum(), 1.0))


def _log_choose(n: int, k: Array) -> Array:
    return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))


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
    """Kupiec's and that of independence are exact, and the others are simulated."""
    hits, n, counts = probabilities < level, len(probabilities), np.arange(len(probabilities) + 1.0)
    ways = _log_choose(n, counts)
    chances, ratios = np.exp(ways + xlogy(counts, level) + xlogy(n - counts, 1 - level)), kupiec(counts, n, level)
    observed = christoffersen(hits, level), shortfall(probabilities, level)
    joint, beyond = (
        (1 + np.sum(null >= x - _TIE)) / (1 + _DRAWS)
        for x, null in zip(observed, _under_the_null(n, level), strict=True)
    )
    exact = min(chances[ratios >= ratios[hits.sum()] - _TIE].sum(), 1.0)
    apart = _independence_p_value(hits)
    return {"kupiec": float(exact), "christoffersen": float(joint), "shortfall": float(beyond), "independence": apart}

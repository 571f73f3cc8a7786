"""Engle's dynamic correlations, compiled: Q = (1 − a − b) Q̄ + a uu' + b Q, and R is Q scaled to a unit diagonal.

u are the series' standardised residuals, and Q̄ their covariance. With no a and b it is Bollerslev's constant
correlation. θ is a and b / (1 − a), if they are there, and then 1/ν for t errors. Eight periods, or eight paths, go
through the small matrices at once.
"""

from math import lgamma
from typing import NamedTuple

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import copy, dot, fill, total
from portcore.kernels.batched import diagonalise, factorise
from portcore.kernels.compiler import inner, kernel
from portcore.kernels.elementary import log
from portcore.kernels.filters import recursive_filter
from portcore.kernels.lanes import WIDTH, fma, if_greater, load, one_by_one, root, side_by_side, spread, store
from portcore.models import stopping
from portcore.models.distributions.student import INVERSE_DEGREES
from portcore.models.estimation.optimiser import CONVERGED, ITERATIONS, RUNNING, VALUE, Climb, iterate
from portcore.models.variances.law import NEAR_ONE

_STEP = 1e-7
_DENSITY, _DETERMINANT, _DISTANCE, _BASE_DENSITY, _BASE_DETERMINANT, _DECAY = range(6)  # rows of `series`


class _Problem(NamedTuple):
    n: int
    is_dynamic: bool
    u: Array  # series × time; every row over time is padded to whole SIMD vectors
    q: Array  # series × series × time, below the diagonal
    series: Array
    scores: Array  # parameter × time
    slopes: Array  # ∂ log|R| / ∂θ
    matrix: Array


class Correlated(NamedTuple):
    """The first axis runs over the fits."""

    theta: Array
    loglik: Array  # of u
    converged: Array
    z: Array  # R^−½ u, by the symmetric root, so that the order of the series does not matter
    slopes: Array
    densities: Array
    correlations: Array  # series × series × time, below the diagonal, for the last fit alone


@inner
def _weights(is_dynamic: bool, theta: Array) -> tuple[float, float]:
    return (theta[0], theta[1] * (1.0 - theta[0])) if is_dynamic else (0.0, 0.0)


@inner
def _loglik(problem: _Problem, theta: Array) -> float:
    u, q, n, matrix, size = problem.u, problem.q, problem.n, problem.matrix, problem.u.shape[0]
    (a, b), decay = _weights(problem.is_dynamic, theta), problem.series[_DECAY][:1]
    decay[0] = b
    for i in range(size):
        for j in range(i + 1):
            row, x, y = q[i, j], u[i], u[j]
            target = dot(x[:n], y) / n
            later = row[1:]
            for t in range(later.size):
                later[t] = (1.0 - a - b) * target + a * x[t] * y[t]
            row[0] = (1.0 - b) * target
            recursive_filter(row, decay, 1.0, target, 1)
    determinants, distances, densities = (
        problem.series[_DETERMINANT],
        problem.series[_DISTANCE],
        problem.series[_DENSITY],
    )
    for t in range(0, u.shape[1], WIDTH):
        # u'R⁻¹u and |R| follow from Q, with u scaled by the root of its diagonal.
        for i in range(size):
            for j in range(i + 1):
                store(matrix, (i, j), load(q, (i, j, t)))
            store(matrix, (size, i), load(u, (i, t)) * root(load(q, (i, i, t))))
        factorise(matrix, size, size + 1)
        determinant, distance = spread(1.0), spread(0.0)
        for i in range(size):
            determinant = determinant * load(matrix, (i, i)) / load(q, (i, i, t))
            distance = fma(load(matrix, (size, i)), load(matrix, (size, i)), distance)
        store(determinants, t, determinant)
        store(distances, t, distance)
    for t in range(n):
        determinants[t] = log(determinants[t])
    if theta.size % 2:
        nu = 1.0 / theta[theta.size - 1]
        constant = lgamma((nu + size) / 2) - lgamma(nu / 2) - size / 2 * np.log(np.pi * (nu - 2.0))
        for t in range(n):
            densities[t] = constant - 0.5 * (determinants[t] + (nu + size) * log(1.0 + distances[t] / (nu - 2.0)))
    else:
        for t in range(n):
            densities[t] = -0.5 * (size * np.log(2 * np.pi) + determinants[t] + distances[t])
    return total(densities[:n])


@inner
def _score(problem: _Problem, theta: Array, gradient: Array, curvature: Array) -> None:
    """By differences, period by period, whose outer product stands for the information."""
    series, n = problem.series, problem.n
    copy(series[_BASE_DENSITY], series[_DENSITY])
    copy(series[_BASE_DETERMINANT], series[_DETERMINANT])
    for i in range(theta.size):
        centre, scores, slopes = theta[i], problem.scores[i], problem.slopes[i]
        theta[i] += _STEP
        _loglik(problem, theta)
        theta[i] = centre
        for t in range(n):
            scores[t] = (series[_DENSITY, t] - series[_BASE_DENSITY, t]) / _STEP
            slopes[t] = (series[_DETERMINANT, t] - series[_BASE_DETERMINANT, t]) / _STEP
        gradient[i] = total(scores)
    for i in range(curvature.shape[0]):
        for j in range(theta.size):
            curvature[i, j] = dot(problem.scores[i], problem.scores[j])


@inner
def _times_root(matrix: Array, carried: Array, inverse: bool) -> None:
    """With Q below the diagonal of `matrix` and x in row 0 of `carried`, put R^½ x or R^−½ x in row 0 of `matrix`."""
    size, zero, one = matrix.shape[0], spread(0.0), spread(1.0)
    for i in range(size):
        for j in range(i):
            value = load(matrix, (i, j)) / root(load(matrix, (i, i)) * load(matrix, (j, j)))
            store(matrix, (i, j), value)
            store(matrix, (j, i), value)
    for i in range(size):
        store(matrix, (i, i), one)
        for k in range(size):
            store(carried, (1 + k, i), one if k == i else zero)
    diagonalise(matrix, carried)
    for i in range(size):
        value = load(matrix, (i, i))
        scale = root(if_greater(value, spread(1e-12), value, spread(1e-12)))
        store(carried, (0, i), load(carried, (0, i)) / scale if inverse else load(carried, (0, i)) * scale)
    for k in range(size):
        result = zero
        for i in range(size):
            result = fma(load(carried, (1 + k, i)), load(carried, (0, i)), result)
        store(matrix, (0, k), result)


@kernel
def _fit_one(problem: _Problem, theta: Array, climb: Climb, square: Array, carried: Array, z: Array) -> int:
    climb.progress[ITERATIONS], status, size = 0, RUNNING, z.shape[0]
    while status == RUNNING:
        status = iterate(_loglik, _score, problem, theta, climb)
    _loglik(problem, theta)
    for t in range(0, z.shape[1], WIDTH):
        for i in range(size):
            store(carried, (0, i), load(problem.u, (i, t)))
            for j in range(i + 1):
                store(square, (i, j), load(problem.q, (i, j, t)))
        _times_root(square, carried, True)
        for i in range(size):
            store(z, (i, t), load(square, (0, i)))
    return status


def fit_correlations(u: Array, start: Array, is_dynamic: bool, tolerance: float) -> Correlated:
    """For each fit's standardised residuals (fit × series × time), from `start`."""
    (count, size, n), k = u.shape, len(start)
    padded = -(-n // WIDTH) * WIDTH
    rows = (
        np.zeros((size, padded)),
        np.ones((size, size, padded)),
        np.zeros((6, padded)),
        np.zeros((k, n)),
        np.zeros((k, n)),
    )
    problem = _Problem(n, is_dynamic, *rows, np.zeros((size + 1, size, WIDTH)))
    bounds = [(0.0, 0.999), (0.0, NEAR_ONE)] * is_dynamic + [INVERSE_DEGREES] * (k % 2)
    climb = Climb.within(np.reshape(bounds, (k, 2)).T.copy(), tolerance)
    z, square, carried = (
        np.empty((count, size, padded)),
        np.zeros((size, size, WIDTH)),
        np.zeros((size + 1, size, WIDTH)),
    )
    theta, (loglik, converged) = np.tile(start, (count, 1)), np.zeros((2, count))
    slopes, densities = np.empty((count, 2 * is_dynamic, n)), np.empty((count, n))
    for i in range(count):
        stopping.checkpoint()
        problem.u[:, :n] = u[i]
        converged[i] = _fit_one(problem, theta[i], climb, square, carried, z[i]) == CONVERGED
        loglik[i], slopes[i], densities[i] = (
            climb.progress[VALUE],
            problem.slopes[: 2 * is_dynamic],
            problem.series[_DENSITY, :n],
        )
    spreads = np.sqrt(np.einsum("iit->it", problem.q))
    return Correlated(
        theta, loglik, converged, z[..., :n], slopes, densities, (problem.q / spreads / spreads[:, None])[..., :n]
    )


@kernel
def _colour(
    target: Array, start: Array, a: float, b: float, q: Array, square: Array, carried: Array, paths: Array
) -> None:
    size = target.shape[0]
    for group in range(paths.shape[0]):
        for i in range(size):
            for j in range(size):
                fill(q[i, j], start[i, j])
        for t in range(paths.shape[2]):
            for i in range(size):
                store(carried, (0, i), load(paths, (group, i, t)))
                for j in range(i + 1):
                    store(square, (i, j), load(q, (i, j)))
            _times_root(square, carried, False)
            for i in range(size):
                store(paths, (group, i, t), load(square, (0, i)))
                for j in range(i + 1):
                    rest = fma(spread(b), load(q, (i, j)), spread((1.0 - a - b) * target[i, j]))
                    store(q, (i, j), fma(spread(a) * load(square, (0, i)), load(square, (0, j)), rest))


def correlate(shocks: Array, target: Array, a: float, b: float, start: Array | None = None) -> Array:
    """u for independent shocks, path × series × time. The first Q is `start`, or else the target."""
    size, groups = len(target), side_by_side(shocks)
    q, square = np.zeros((2, size, size, WIDTH))
    _colour(
        target,
        target if start is None else np.ascontiguousarray(start),
        a,
        b,
        q,
        square,
        np.zeros((size + 1, size, WIDTH)),
        groups,
    )
    return one_by_one(groups, len(shocks))


def filtered(u: Array, target: Array, a: float, b: float) -> Array:
    """Q (time × series × series) before each period of u (series × time), and then after the last."""
    news = (1 - a - b) * target[..., None] + a * u[:, None] * u
    q = np.ascontiguousarray(np.concatenate([(1 - b) * target[..., None], news], axis=2))
    for i, j in np.ndindex(target.shape):
        _decay(q[i, j], np.array([b]), float(target[i, j]))
    return q.transpose(2, 0, 1)


@kernel
def _decay(row: Array, decay: Array, presample: float) -> None:
    recursive_filter(row, decay, 1.0, presample, 1)

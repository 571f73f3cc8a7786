"""The log-likelihood and its score for any mean, variance and distribution, and the loop that fits many paths."""

from functools import partial
from typing import NamedTuple

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import add_gram, add_scaled, copy, dot, fill, sum_of_logs, total
from portcore.kernels.compiler import call, inner, kernel
from portcore.kernels.filters import multiply
from portcore.models import stopping
from portcore.models.estimation.optimiser import CONVERGED, FAILED, ITERATIONS, RUNNING, VALUE, Climb, iterate
from portcore.models.estimation.problem import EXAMPLE, RANGES, Problem

_WORK_BETWEEN_CHECKPOINTS = 100_000_000  # in multiplications, roughly


class PathFits(NamedTuple):
    """The first axis runs over the paths."""

    theta: Array
    loglik: Array
    converged: Array
    z: Array
    volatility: Array
    by_mean: Array  # ∂μ/∂θ / √h
    by_variance: Array  # ∂h/∂θ / h
    scores: Array


@inner
def _loglik(problem: Problem, theta: Array) -> float:
    if not call(problem.recursions, (problem, theta)):
        return -np.inf
    e, h, z = problem.e, problem.h, problem.z
    for t in range(z.size):
        z[t] = e[t] / np.sqrt(h[t])
    density: float = call(problem.density, (theta[problem.shape :], z, problem.scores[0]))
    return density - 0.5 * sum_of_logs(h)


@inner
def _score(problem: Problem, theta: Array, gradient: Array, curvature: Array) -> None:
    call(problem.derivatives, (problem, theta))
    by_mean, by_variance, scores, moments = problem.by_mean, problem.by_variance, problem.scores, problem.information
    n, shape = problem.z.size, problem.shape
    for t in range(n):
        scores[0, t] = 1.0 / np.sqrt(problem.h[t])
    for i in range(by_mean.shape[0]):
        multiply(by_mean[i], scores[0])
    call(problem.density_scores, (theta[shape:], problem.z, scores, moments))
    for i in range(theta.size):
        gradient[i] = total(scores[2 + i - shape]) if i >= shape else 0.0
        if i < by_variance.shape[0]:
            gradient[i] += dot(by_variance[i], scores[1])
        if i < by_mean.shape[0]:
            gradient[i] += dot(by_mean[i], scores[0])
    if not curvature.shape[0]:
        return
    for i in range(theta.size):
        fill(curvature[i], 0.0)
    add_gram(curvature, by_mean, n, moments[0, 0])
    add_gram(curvature, by_variance, n, moments[1, 1])
    # What couples the mean with the variance is left out: it is zero for a symmetric law, and BFGS learns it.
    for i in range(shape, theta.size):
        for j in range(shape, i + 1):
            curvature[i, j] += n * moments[2 + i - shape, 2 + j - shape]
        for j in range(by_variance.shape[0]):
            curvature[i, j] += (2 if i == j else 1) * moments[2 + i - shape, 1] * total(by_variance[j])
    for i in range(theta.size):
        for j in range(i):
            curvature[j, i] = curvature[i, j]


@inner
def _record(problem: Problem, out: PathFits, path: int) -> None:
    copy(out.z[path], problem.z)
    volatility = out.volatility[path]
    for t in range(volatility.size):
        volatility[t] = np.sqrt(problem.h[t])
    for i in range(out.scores.shape[1]):
        row = out.scores[path, i]
        fill(row, 0.0)
        if i < problem.by_variance.shape[0]:
            copy(out.by_variance[path, i], problem.by_variance[i])
            copy(row, problem.by_variance[i])
            multiply(row, problem.scores[1])
        if i < problem.by_mean.shape[0]:
            shift, slope = problem.by_mean[i], problem.scores[0]
            for t in range(row.size):
                row[t] += shift[t] * slope[t]
        if i < out.by_mean.shape[1]:
            copy(out.by_mean[path, i], problem.by_mean[i])
        if i >= problem.shape:
            add_scaled(row, problem.scores[2 + i - problem.shape], 1.0)


@kernel
def _fit_some(
    problem: Problem, paths: Array, ranges: Array, fallback: Array, climb: Climb, out: PathFits, path: int, budget: int
) -> int:
    """Carry on from `path` for so many iterations. Returns the path to carry on from."""
    for _ in range(budget):
        if path == paths.shape[0]:
            break
        if not climb.progress[ITERATIONS]:
            copy(problem.y, paths[path])
            copy(problem.scratch[RANGES, : ranges.shape[1]], ranges[path])
        status = iterate(_loglik, _score, problem, out.theta[path], climb)
        if status == FAILED and not climb.progress[ITERATIONS] and not out.converged[path]:
            # The warm start is not admissible on this path.
            copy(out.theta[path], fallback)
            out.converged[path] = 1.0
        elif status != RUNNING:
            out.loglik[path], out.converged[path] = climb.progress[VALUE], status == CONVERGED
            if climb.progress[ITERATIONS]:
                _record(problem, out, path)
            climb.progress[ITERATIONS] = 0
            path += 1
    return path


def fit_paths(
    problem: Problem,
    paths: Array,
    start: Array,
    fallback: Array,
    bounds: Array,
    tolerance: float,
    ranges: Array | None = None,
) -> PathFits:
    """Maximise on each path from `start`. With an infinite tolerance that only describes `start`.

    `ranges` (path × residual) take the place of the data's, for a volatility model that reads them.
    """
    ranges = np.empty((len(paths), 0)) if ranges is None else ranges
    count, size, n = len(paths), len(start), len(problem.e)
    rows = [np.empty((count, rows, n)) for rows in (problem.mean.size, len(problem.by_variance), size)]
    out = PathFits(
        np.tile(start, (count, 1)), np.empty(count), np.zeros(count), np.empty((count, n)), np.empty((count, n)), *rows
    )
    climb, path = Climb.within(bounds, tolerance), 0
    budget = _WORK_BETWEEN_CHECKPOINTS // _work_of_an_iteration(problem, size)
    while path < count:
        stopping.checkpoint()
        some = partial(_fit_some, problem, paths, ranges, fallback, climb, out, path, max(budget, 1))
        path = some() if budget else stopping.watching(some, stop=partial(problem.stop.fill, 1.0))
    return out


def compile_ahead() -> None:
    """Compile the loop by running it for no iterations, which needs no law to be compiled."""
    row, table, cube = np.empty(1), np.empty((1, 1)), np.empty((1, 1, 1))
    climb = Climb(table, 0.0, 0, row, row, row, row, row, table, table)
    _fit_some(EXAMPLE, table, table, row, climb, PathFits(table, row, row, table, table, cube, cube, cube), 0, 0)


def _work_of_an_iteration(problem: Problem, size: int) -> int:
    """An exact likelihood carries a state as long as its seasons, and is evaluated twice for each parameter."""
    mean, n = problem.mean, len(problem.e)
    state = mean.period * max(mean.ma - mean.seasonal_ar, mean.premium - mean.seasonal_ma) if problem.extra.size else 0
    return int(n * (size + 10) ** 2 + size**4 + 16 * n * size * state)

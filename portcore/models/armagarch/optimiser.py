"""Compiled maximum likelihood under bounds.

Fisher scoring takes the large steps. Near the optimum BFGS updates take over, because under heavy tails
or a wrong model the expected information is not the curvature, and scoring alone would crawl.
"""

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import cholesky, copy, dot, fill, solve
from portcore.kernels.compiler import kernel
from portcore.models.armagarch.layout import Layout, Work
from portcore.models.armagarch.likelihood import information, loglik, score

_MAX_ITERATIONS = 300
_MAX_DAMPING = 1e8
_LARGE_GAIN = 1.0


@kernel
def _bounded_step(
    curvature: Array, damping: float, gradient: Array, theta: Array, bounds: Array, work: Work, step: Array
) -> None:
    """Climb the quadratic model, pinning each parameter that reaches a bound on the way."""
    size = theta.size
    reduced, root = work.matrices[1], work.matrices[2]
    free, move = work.vectors[4], work.vectors[5]
    fill(step, 0.0)
    for i in range(size):
        pressed = theta[i] <= bounds[0, i] if gradient[i] < 0.0 else theta[i] >= bounds[1, i]
        free[i] = 0.0 if pressed else 1.0
    for _ in range(size):
        for i in range(size):
            for j in range(i + 1):
                reduced[i, j] = curvature[i, j] * free[i] * free[j]
            reduced[i, i] *= 1.0 + damping
            move[i] = gradient[i] - dot(step, curvature[i]) - damping * curvature[i, i] * step[i]
        cholesky(reduced, size, root)
        solve(root, move)
        share, blocked = 1.0, -1
        for i in range(size):
            if move[i] != 0.0:
                room = (bounds[0 if move[i] < 0.0 else 1, i] - theta[i] - step[i]) / move[i]
                if room < share:
                    share, blocked = max(room, 0.0), i
        for i in range(size):
            step[i] += share * move[i]
        if blocked < 0:
            return
        free[blocked] = 0.0
        # Slightly past the bound, so that the clipped trial point lies exactly on it.
        step[blocked] += np.copysign(1e-13, move[blocked])


@kernel
def _bfgs_update(curvature: Array, step: Array, before: Array, after: Array, work: Work) -> None:
    """Powell's damped update, which keeps the matrix positive definite."""
    bent, change = work.vectors[4], work.vectors[5]
    for i in range(step.size):
        bent[i] = dot(step, curvature[i])
        change[i] = before[i] - after[i]
    expected, seen = dot(step, bent), dot(step, change)
    if not expected > 0.0:
        return
    if seen < 0.2 * expected:
        weight = 0.8 * expected / (expected - seen)
        for i in range(step.size):
            change[i] = weight * change[i] + (1.0 - weight) * bent[i]
        seen = 0.2 * expected
    for i in range(step.size):
        for j in range(step.size):
            curvature[i, j] += change[i] * change[j] / seen - bent[i] * bent[j] / expected


@kernel
def _try_step(layout: Layout, y: Array, theta: Array, bounds: Array, step: Array, length: float, work: Work) -> float:
    trial = work.vectors[3]
    for i in range(theta.size):
        trial[i] = min(max(theta[i] + length * step[i], bounds[0, i]), bounds[1, i])
    return loglik(layout, y, trial, work)


@kernel
def maximise(layout: Layout, y: Array, theta: Array, bounds: Array, tolerance: float, work: Work) -> tuple[float, bool]:
    """Improve `theta` in place; return the log-likelihood and whether it converged.

    It has converged when a further step promises less than `tolerance`. `work` then describes `theta`.
    """
    gradient, previous, step, trial = work.vectors[0], work.vectors[1], work.vectors[2], work.vectors[3]
    curvature = work.matrices[0]
    value = loglik(layout, y, theta, work)
    if not np.isfinite(value):
        return -np.inf, False
    gain, damping, stalls = np.inf, 0.0, 0
    for _ in range(_MAX_ITERATIONS):
        score(layout, y, theta, work, gradient)
        if gain > _LARGE_GAIN:
            information(layout, theta, work, curvature)
        else:
            _bfgs_update(curvature, step, previous, gradient, work)
        _bounded_step(curvature, 0.0, gradient, theta, bounds, work, step)
        promised = dot(gradient, step)
        if not np.isfinite(promised):
            return value, False
        if promised < tolerance or stalls >= 4:
            return value, True
        while True:
            if damping:
                _bounded_step(curvature, damping, gradient, theta, bounds, work, step)
            reached = _try_step(layout, y, theta, bounds, step, 1.0, work)
            if not reached > value:
                reached = _try_step(layout, y, theta, bounds, step, 0.3, work)
            if reached > value:
                break
            damping = max(10.0 * damping, 1e-3)
            if damping > _MAX_DAMPING:
                # No direction gains: the limit of rounding, or of the invertible region.
                loglik(layout, y, theta, work)
                score(layout, y, theta, work, gradient)
                return value, True
        damping = damping / 20.0 if damping > 1e-4 else 0.0
        gain, value = reached - value, reached
        stalls = stalls + 1 if gain < 0.1 * tolerance else 0
        for i in range(theta.size):
            step[i] = trial[i] - theta[i]
        copy(theta, trial)
        copy(previous, gradient)
    score(layout, y, theta, work, gradient)
    return value, False


@kernel
def refit_paths(
    layout: Layout,
    paths: Array,
    start: Array,
    bounds: Array,
    tolerance: float,
    work: Work,
    estimates: Array,
    h: Array,
    z: Array,
    mean_gradient: Array,
    variance_gradient: Array,
) -> int:
    """Refit each path from `start`, writing the converged ones to the outputs. Returns how many."""
    kept = 0
    for path in range(paths.shape[0]):
        theta = estimates[kept]
        copy(theta, start)
        output = Work(
            work.e,
            h[kept],
            z[kept],
            mean_gradient[kept],
            variance_gradient[kept],
            work.shocks,
            work.series,
            work.vectors,
            work.matrices,
        )
        kept += maximise(layout, paths[path], theta, bounds, tolerance, output)[1]
    return kept

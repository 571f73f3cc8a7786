"""Compiled maximum likelihood under bounds, one iteration at a time so that it can be interrupted.

Fisher scoring takes the large steps. Near the optimum BFGS updates take over, because under heavy tails
or a wrong model the expected information is not the curvature, and scoring alone would crawl.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import cholesky, copy, dot, fill, solve
from portcore.kernels.compiler import Matrix, Number, Vector, call, inner, routine

RUNNING, CONVERGED, FAILED = 0, 1, 2
# In log-likelihood: the looser one leaves estimates about 0.01 standard errors from the optimum.
REFIT_TOLERANCE, FINAL_TOLERANCE = 1e-4, 1e-12
_MAX_ITERATIONS, _MAX_DAMPING, _LARGE_GAIN = 300, 1e8, 1.0
VALUE, ITERATIONS, _GAIN, _DAMPING, _STALLS = range(5)  # places in `progress`
_FREE, _MOVE = range(2)  # rows of `spare`; a square's worth twice over follows


class Climb(NamedTuple):
    bounds: Array  # lower and upper
    tolerance: float  # it has converged when a further step promises less
    bounded_step: int
    progress: Array
    gradient: Array
    previous: Array
    step: Array
    trial: Array
    curvature: Array
    spare: Array

    @classmethod
    def within(cls, bounds: Array, tolerance: float) -> "Climb":
        size = bounds.shape[1]
        gradient, previous, step, trial = np.zeros((4, size))
        squares = np.zeros((size, size)), np.zeros((2 + 2 * size, size))
        return cls(bounds, tolerance, _bounded_step.address, np.zeros(5), gradient, previous, step, trial, *squares)


@routine(Matrix, Number, Vector, Vector, Matrix, Matrix, Vector)
def _bounded_step(
    curvature: Array, damping: float, gradient: Array, theta: Array, bounds: Array, spare: Array, step: Array
) -> float:
    """Climb the quadratic model, pinning each parameter that reaches a bound on the way. Returns the gain promised."""
    size = theta.size
    free, move, reduced, root = spare[_FREE], spare[_MOVE], spare[2 : 2 + size], spare[2 + size :]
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
            break
        free[blocked] = 0.0
        # Slightly past the bound, so that the clipped trial point lies exactly on it.
        step[blocked] += np.copysign(1e-13, move[blocked])
    return dot(gradient, step)


@inner
def _bfgs_update(curvature: Array, step: Array, before: Array, after: Array, spare: Array) -> None:
    """Powell's damped update, which keeps the matrix positive definite."""
    bent, change = spare[0], spare[1]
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


@inner
def iterate(value: Callable[..., float], score: Callable[..., None], problem: Any, theta: Array, climb: Climb) -> int:
    """Improve θ in place, from `progress[ITERATIONS]` = 0. Unless it is still running, `problem` then describes θ.

    `value(problem, θ)` is the log-likelihood, not finite where θ is not admissible. `score(problem, θ, gradient,
    curvature)` follows it, and fills the expected information too unless `curvature` has no rows.
    """
    progress, gradient, step, trial, bounds = climb.progress, climb.gradient, climb.step, climb.trial, climb.bounds
    if not progress[ITERATIONS]:
        progress[VALUE], progress[_GAIN], progress[_DAMPING], progress[_STALLS] = value(problem, theta), np.inf, 0, 0
        if not np.isfinite(progress[VALUE]):
            progress[VALUE] = -np.inf
            return FAILED
    progress[ITERATIONS] += 1
    is_far = progress[_GAIN] > _LARGE_GAIN
    score(problem, theta, gradient, climb.curvature[: theta.size if is_far else 0])
    if not is_far:
        _bfgs_update(climb.curvature, step, climb.previous, gradient, climb.spare)
    promised = call(climb.bounded_step, (climb.curvature, 0.0, gradient, theta, bounds, climb.spare, step))
    if promised < climb.tolerance or progress[_STALLS] >= 4:
        return CONVERGED
    if not np.isfinite(promised) or progress[ITERATIONS] > _MAX_ITERATIONS:
        return FAILED
    damping, length, reached = progress[_DAMPING], 1.0, -np.inf
    while not reached > progress[VALUE] and length:
        if damping > _MAX_DAMPING:
            # No direction gains: the limit of rounding, or of the admissible region. Go back to θ and end there.
            length, progress[_STALLS] = 0.0, 4
        elif damping and length == 1.0:
            call(climb.bounded_step, (climb.curvature, damping, gradient, theta, bounds, climb.spare, step))
        for i in range(theta.size):
            trial[i] = min(max(theta[i] + length * step[i], bounds[0, i]), bounds[1, i]) if length else theta[i]
        reached = value(problem, trial)
        if not reached > progress[VALUE] and length:
            damping, length = (damping, 0.3) if length == 1.0 else (max(10.0 * damping, 1e-3), 1.0)
    progress[_DAMPING] = damping / 20.0 if damping > 1e-4 else 0.0
    progress[_GAIN], progress[VALUE] = reached - progress[VALUE], reached
    progress[_STALLS] = progress[_STALLS] + 1 if progress[_GAIN] < 0.1 * climb.tolerance else 0
    for i in range(theta.size):
        step[i] = trial[i] - theta[i]
    copy(theta, trial)
    copy(climb.previous, gradient)
    return RUNNING

"""Volatility in the mean. The residuals and the variances then depend on each other, so the two recursions take
turns until they agree. That costs some ten passes, and lets any volatility model be used as it is.
"""

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import add_scaled, copy, dot, fill
from portcore.kernels.compiler import inner
from portcore.kernels.elementary import exp, log
from portcore.models.estimation import arma
from portcore.models.estimation.problem import Problem, differentiate_variance, filter_variance, problem_routine

_MOST_TURNS = 200
# Rows of `extra`. After them come the variance's direct derivatives, and then the mean's.
_PLAIN, _PREMIUM, _SLOPE, _NEXT, _DIRECT = range(5)


def extra_shape(dynamic: int, nobs: int) -> tuple[int, int]:
    return _DIRECT + 2 * dynamic, nobs


@inner
def _move_to(row: Array, following: Array) -> float:
    """Replace the row, and return its squared change beside its squared length."""
    add_scaled(row, following, -1.0)
    change = dot(row, row)
    copy(row, following)
    return change / (dot(row, row) + 1e-300)


@problem_routine
def recursions(problem: Problem, theta: Array) -> float:
    if not arma.is_invertible(problem.mean, theta):
        return 0.0
    plain, premium, following = problem.extra[_PLAIN], problem.extra[_PREMIUM], problem.extra[_NEXT]
    h, power = problem.h, problem.premium_power
    arma.residuals(problem.mean, theta, problem.y, plain)
    copy(problem.e, plain)
    for _ in range(_MOST_TURNS):
        filter_variance(problem, theta)
        for t in range(h.size):
            premium[t] = exp(power / 2 * log(h[t])) if power else log(h[t])
        copy(problem.extra[_SLOPE], premium)
        arma.undo_ma(problem.mean, theta, premium)
        copy(following, plain)
        add_scaled(following, premium, -theta[problem.mean.premium])
        change = _move_to(problem.e, following)
        if not change > 1e-24:
            return 1.0 if np.isfinite(change) else 0.0
    return 0.0


@problem_routine
def derivatives(problem: Problem, theta: Array) -> float:
    by_mean, by_variance, size = problem.by_mean, problem.by_variance, problem.by_variance.shape[0]
    of_variance, of_mean = problem.extra[_DIRECT : _DIRECT + size], problem.extra[_DIRECT + size :]
    unfiltered, following, power = problem.extra[_SLOPE], problem.extra[_NEXT], problem.premium_power
    kappa = theta[problem.mean.premium]
    for i in range(size):
        fill(of_mean[i], 0.0)
        fill(of_variance[i], 0.0)
    arma.derivatives(problem.mean, theta, problem.e, of_mean)
    copy(of_mean[problem.mean.premium], problem.extra[_PREMIUM])
    differentiate_variance(problem, theta, by_mean[:0], of_variance[problem.mean.size :])
    for i in range(size):
        copy(by_mean[i], of_mean[i])
    for _ in range(_MOST_TURNS):
        differentiate_variance(problem, theta, by_mean, by_variance)
        change = 0.0
        for i in range(size):
            row = by_variance[i]
            add_scaled(row, of_variance[i], 1.0)
            for t in range(row.size):
                following[t] = kappa * row[t] * (power / 2 * unfiltered[t] if power else 1.0)
            arma.undo_ma(problem.mean, theta, following)
            add_scaled(following, of_mean[i], 1.0)
            change = max(change, _move_to(by_mean[i], following))
        if not change > 1e-18:
            break
    return 0.0

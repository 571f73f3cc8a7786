"""The usual likelihood, with regressors x in the variance: h = exp(x'δ) · g.

The volatility model gives g from the residuals with that factor taken out, so any can be used as it is. δ lies at the
end of the mean's parameters, since to the law it looks like one of them: it moves the residuals.
"""

from portcore.kernels import Array
from portcore.kernels.algebra import add_scaled, copy, fill
from portcore.kernels.elementary import exp
from portcore.kernels.filters import multiply
from portcore.models.estimation import arma
from portcore.models.estimation.problem import (
    Problem,
    differentiate_variance,
    filter_variance,
    log_variance_factor,
    problem_routine,
)

# Rows of `extra`: exp(−x'δ/2); the law's e and g; the true e and h; and then the derivatives that the law sees.
_SHRINK, _LAW_E, _LAW_H, _E, _H, _SHIFTS = range(6)


def extra_shape(mean_size: int, nobs: int) -> tuple[int, int]:
    return _SHIFTS + mean_size, nobs


@problem_routine
def recursions(problem: Problem, theta: Array) -> float:
    if not arma.is_invertible(problem.mean, theta):
        return 0.0
    extra, e, h, shrink = problem.extra, problem.e, problem.h, problem.extra[_SHRINK]
    arma.residuals(problem.mean, theta, problem.y, e)
    copy(extra[_E], e)
    log_variance_factor(problem, theta, shrink)
    for t in range(e.size):
        shrink[t] = exp(-0.5 * shrink[t])
    multiply(e, shrink)
    filter_variance(problem, theta)
    copy(extra[_LAW_E], e)
    copy(extra[_LAW_H], h)
    copy(e, extra[_E])
    for t in range(e.size):
        h[t] /= shrink[t] * shrink[t]
    copy(extra[_H], h)
    return 1.0


@problem_routine
def derivatives(problem: Problem, theta: Array) -> float:
    extra, shifts, first = problem.extra, problem.extra[_SHIFTS:], problem.mean.premium
    arma.derivatives(problem.mean, theta, problem.e, problem.by_mean)
    for i in range(problem.mean.size):
        if i < first:
            copy(shifts[i], problem.by_mean[i])
            multiply(shifts[i], extra[_SHRINK])
        else:
            fill(problem.by_mean[i], 0.0)
            fill(shifts[i], 0.0)
            add_scaled(shifts[i], problem.variance_regressors[i - first], 0.5)
            multiply(shifts[i], extra[_LAW_E])
    copy(problem.e, extra[_LAW_E])
    copy(problem.h, extra[_LAW_H])
    differentiate_variance(problem, theta, shifts, problem.by_variance)
    copy(problem.e, extra[_E])
    copy(problem.h, extra[_H])
    for i in range(first, problem.mean.size):
        add_scaled(problem.by_variance[i], problem.variance_regressors[i - first], 1.0)
    return 0.0

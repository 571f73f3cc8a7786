"""The usual likelihood: the mean's residuals first, and then their variances."""

from portcore.kernels import Array
from portcore.models.estimation import arma
from portcore.models.estimation.problem import Problem, differentiate_variance, filter_variance, problem_routine


@problem_routine
def recursions(problem: Problem, theta: Array) -> float:
    if not arma.is_invertible(problem.mean, theta):
        return 0.0
    arma.residuals(problem.mean, theta, problem.y, problem.e)
    filter_variance(problem, theta)
    return 1.0


@problem_routine
def derivatives(problem: Problem, theta: Array) -> float:
    arma.derivatives(problem.mean, theta, problem.e, problem.by_mean)
    differentiate_variance(problem, theta, problem.by_mean, problem.by_variance)
    return 0.0

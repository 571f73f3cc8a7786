"""A likelihood as the compiled code sees it: routines by address, and scratch space for one thread."""

from typing import NamedTuple

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import add_scaled, dot, fill
from portcore.kernels.compiler import Vector, call, inner, routine, type_of
from portcore.models.estimation.arma import MeanTerms

RANGES = 0  # the row of `scratch` in which a volatility model that reads ranges finds them


class Problem(NamedTuple):
    """θ is the mean's parameters, the variance's, and then the distribution's."""

    mean: MeanTerms
    premium_power: float
    shape: int  # where the distribution's parameters start
    known: int  # the presample variance is the mean square of so many first residuals
    recursions: int  # (problem, θ) fills e and h, and returns 0 if θ is not admissible
    derivatives: int  # (problem, θ) then fills `by_mean` with ∂μ and `by_variance` with ∂ log h
    variance_filter: int
    variance_derivatives: int
    density: int
    density_scores: int
    settings: Array  # the volatility model's
    y: Array
    e: Array
    h: Array
    z: Array
    by_mean: Array
    by_variance: Array
    presample_slopes: Array
    scores: Array  # the distribution's, by period
    information: Array  # and their expected products
    scratch: Array  # the volatility model's
    extra: Array  # whatever else the recursions need
    variance_regressors: Array  # regressor × residual; their coefficients end the mean's parameters
    differencing: Array  # with gaps: the coefficients of Δᵈ Δₛᴰ
    roles: Array  # with gaps: what each value on the calendar is for
    stop: Array  # one number, which another thread sets to make every further θ inadmissible


_ROW, _TABLE = np.empty(1), np.empty((1, 1))
EXAMPLE = Problem(
    MeanTerms(0, 0, 0, 0, 0, 0, 0, 0, _TABLE, _TABLE, _TABLE, _ROW, _ROW),
    *(0.0, 0, 0, 0, 0, 0, 0, 0, 0),
    *(_ROW, _ROW, _ROW, _ROW, _ROW, _TABLE, _TABLE, _ROW, _TABLE, _TABLE, _TABLE, _TABLE),
    *(_TABLE, _ROW, _ROW, _ROW),
)
problem_routine = routine(type_of(EXAMPLE), Vector)


@inner
def presample(problem: Problem) -> float:
    return dot(problem.e[: problem.known], problem.e) / problem.known


@inner
def filter_variance(problem: Problem, theta: Array) -> None:
    own = theta[problem.mean.size : problem.by_variance.shape[0]]
    call(problem.variance_filter, (problem.settings, own, problem.e, presample(problem), problem.h, problem.scratch))


@inner
def differentiate_variance(problem: Problem, theta: Array, by_mean: Array, out: Array) -> None:
    own, e, moved = theta[problem.mean.size : problem.by_variance.shape[0]], problem.e, problem.presample_slopes
    for i in range(by_mean.shape[0]):
        moved[i] = -2.0 * dot(e[: problem.known], by_mean[i]) / problem.known
    arguments = problem.settings, own, e, presample(problem), problem.h, problem.scratch, by_mean, moved, out
    call(problem.variance_derivatives, arguments)


@inner
def log_variance_factor(problem: Problem, theta: Array, out: Array) -> None:
    """x'δ, for the regressors of the variance."""
    fill(out, 0.0)
    for i in range(problem.variance_regressors.shape[0]):
        add_scaled(out, problem.variance_regressors[i], theta[problem.mean.premium + i])

"""Student's t, scaled to unit variance. Its parameter is 1/ν, in which the likelihood is nearly quadratic."""

import math

import numpy as np
from scipy.special import stdtr, stdtrit

from portcore.kernels import Array
from portcore.kernels.algebra import sum_of_logs
from portcore.kernels.compiler import inner
from portcore.kernels.elementary import log, polygammas
from portcore.models.distributions.law import ErrorLaw, density_routine, scores_routine

INVERSE_DEGREES = (1 / 500, 1 / 2.05)
TYPICAL_DEGREES = (2.3, 2.6, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 10, 14, 20, 40)


@inner
def log_constant(nu: float) -> float:
    return math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - 0.5 * math.log(math.pi * (nu - 2.0))


@inner
def log_constant_slope(nu: float) -> float:
    return 0.5 * (polygammas((nu + 1) / 2)[0] - polygammas(nu / 2)[0] - 1 / (nu - 2.0))


@density_routine
def _density(shape: Array, z: Array, spare: Array) -> float:
    nu = 1.0 / shape[0]
    inverse = 1.0 / (nu - 2.0)
    for t in range(z.size):
        spare[t] = 1.0 + z[t] * z[t] * inverse
    return z.size * log_constant(nu) - 0.5 * (nu + 1.0) * sum_of_logs(spare)


@scores_routine
def _scores(shape: Array, z: Array, scores: Array, information: Array) -> float:
    nu = 1.0 / shape[0]
    inverse, constant = 1.0 / (nu - 2.0), log_constant_slope(nu)
    by_mean, by_variance, by_shape = scores[0], scores[1], scores[2]
    for t in range(z.size):
        spread = 1.0 + z[t] * z[t] * inverse
        slope = z[t] * (nu + 1.0) * inverse / spread
        by_mean[t], by_variance[t] = slope, 0.5 * (slope * z[t] - 1.0)
        by_shape[t] = -nu * nu * (constant + 0.5 * (slope * z[t] * inverse - log(spread)))
    of_variance = nu / (2 * (nu + 3))
    # The textbook terms are for the t's scale; `drift` is how log scale² moves with ν at fixed variance.
    drift, cross = 2 / (nu * (nu - 2)), -1 / ((nu + 1) * (nu + 3))
    of_nu = (polygammas(nu / 2)[1] - polygammas((nu + 1) / 2)[1]) / 4 - (nu + 5) / (2 * nu * (nu + 1) * (nu + 3))
    information[0, 0], information[1, 1] = nu * (nu + 1) / ((nu + 3) * (nu - 2)), of_variance
    information[1, 0] = information[2, 0] = 0.0
    information[2, 1] = -nu * nu * (cross + drift * of_variance)
    information[2, 2] = nu * nu * nu * nu * (of_nu + drift * (2 * cross + drift * of_variance))
    return 0.0


class Student(ErrorLaw):
    name = label = "t"
    synonyms, in_arch = ("student-t",), "StudentsT"
    names, start, bounds = ("nu",), (1 / 7,), (INVERSE_DEGREES,)
    typical = tuple((1 / nu,) for nu in TYPICAL_DEGREES)
    has_degrees_of_freedom = True
    density, scores = _density, _scores

    def log_density(self, z: Array, shape: Array) -> Array:
        nu = 1 / shape[0]
        return np.asarray(log_constant(nu) - (nu + 1) / 2 * np.log1p(z * z / (nu - 2)))

    def cdf(self, z: Array, shape: Array) -> Array:
        return stdtr(1 / shape[0], z / np.sqrt(1 - 2 * shape[0]))

    def quantile(self, p: Array, shape: Array) -> Array:
        return stdtrit(1 / shape[0], p) * np.sqrt(1 - 2 * shape[0])

    def draw(self, rng: np.random.Generator, size: tuple[int, ...], shape: Array) -> Array:
        return rng.standard_t(1 / shape[0], size) * np.sqrt(1 - 2 * shape[0])

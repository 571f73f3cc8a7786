"""Hansen's (1994) skewed t: u = (bz + a) / (1 ± λ) is a unit-variance t on each side of the mode."""

import math

import numpy as np
from scipy.special import gammaln

from portcore.kernels import Array
from portcore.kernels.algebra import sum_of_logs
from portcore.kernels.compiler import inner
from portcore.kernels.elementary import log
from portcore.models.distributions.law import ErrorLaw, density_routine, outer_product_information, scores_routine
from portcore.models.distributions.student import (
    INVERSE_DEGREES,
    TYPICAL_DEGREES,
    Student,
    log_constant,
    log_constant_slope,
)


@inner
def _mean_size(nu: float) -> float:
    """a / λ."""
    return 4 * math.exp(log_constant(nu)) * (nu - 2) / (nu - 1)


@density_routine
def _density(shape: Array, z: Array, spare: Array) -> float:
    nu, skew = 1.0 / shape[0], shape[1]
    a = skew * _mean_size(nu)
    b = math.sqrt(1 + 3 * skew * skew - a * a)
    left, right = 1 / ((nu - 2) * (1 - skew) * (1 - skew)), 1 / ((nu - 2) * (1 + skew) * (1 + skew))
    for t in range(z.size):
        x = b * z[t] + a
        spare[t] = 1.0 + x * x * (left if x < 0.0 else right)
    return z.size * (math.log(b) + log_constant(nu)) - 0.5 * (nu + 1.0) * sum_of_logs(spare)


@scores_routine
def _scores(shape: Array, z: Array, scores: Array, information: Array) -> float:
    nu, skew = 1.0 / shape[0], shape[1]
    a_by_skew, constant, inverse = _mean_size(nu), log_constant_slope(nu), 1 / (nu - 2)
    a = skew * a_by_skew
    b = math.sqrt(1 + 3 * skew * skew - a * a)
    a_by_nu = a * (constant + inverse - 1 / (nu - 1))
    b_by_nu, b_by_skew = -a * a_by_nu / b, (3 * skew - a * a_by_skew) / b
    left, right = 1 / (1 - skew), 1 / (1 + skew)
    by_mean, by_variance, by_tail, by_skew = scores[0], scores[1], scores[2], scores[3]
    for t in range(z.size):
        x = b * z[t] + a
        squeeze = left if x < 0.0 else right
        u = x * squeeze
        spread = 1.0 + u * u * inverse
        pull = (nu + 1.0) * u * inverse / spread  # −∂ log f / ∂u
        slope = pull * squeeze
        by_mean[t], by_variance[t] = slope * b, 0.5 * (slope * b * z[t] - 1.0)
        by_nu = constant + b_by_nu / b + 0.5 * (pull * u * inverse - log(spread)) - slope * (b_by_nu * z[t] + a_by_nu)
        by_tail[t] = -nu * nu * by_nu
        by_skew[t] = b_by_skew / b - slope * (b_by_skew * z[t] + a_by_skew - abs(u))
    outer_product_information(scores, information)
    return 0.0


def _shift_and_stretch(shape: Array) -> tuple[Array, Array]:
    nu, skew = 1 / shape[0], shape[1]
    a = 4 * skew * np.exp(gammaln((nu + 1) / 2) - gammaln(nu / 2)) * np.sqrt((nu - 2) / np.pi) / (nu - 1)
    return a, np.sqrt(1 + 3 * skew**2 - a**2)


class SkewT(ErrorLaw):
    name, label = "skewt", "skew-t"
    synonyms, in_arch = ("skew-t",), "SkewStudent"
    names, start, bounds = ("eta", "lambda"), (1 / 7, 0.0), (INVERSE_DEGREES, (-0.99, 0.99))
    typical = tuple(
        (1 / nu, side * skew)
        for nu in TYPICAL_DEGREES
        for skew in (0.05, 0.1, 0.15, 0.25, 0.4, 0.7)
        for side in (-1, 1)
    )
    has_degrees_of_freedom, is_symmetric = True, False
    density, scores = _density, _scores

    def log_density(self, z: Array, shape: Array) -> Array:
        a, b = _shift_and_stretch(shape)
        return np.asarray(np.log(b) + Student().log_density((b * z + a) / (1 + shape[1] * np.sign(b * z + a)), shape))

    def cdf(self, z: Array, shape: Array) -> Array:
        a, b = _shift_and_stretch(shape)
        width = 1 + shape[1] * np.sign(b * z + a)
        return (1 - shape[1]) / 2 + width * (Student().cdf((b * z + a) / width, shape) - 0.5)

    def quantile(self, p: Array, shape: Array) -> Array:
        a, b = _shift_and_stretch(shape)
        beyond = p - (1 - shape[1]) / 2
        width = 1 + shape[1] * np.sign(beyond)
        return (width * Student().quantile(0.5 + beyond / width, shape) - a) / b

    def draw(self, rng: np.random.Generator, size: tuple[int, ...], shape: Array) -> Array:
        a, b = _shift_and_stretch(shape)
        side = np.where(rng.random(size) < (1 - shape[1]) / 2, -1, 1)
        return ((side + shape[1]) * np.abs(Student().draw(rng, size, shape)) - a) / b

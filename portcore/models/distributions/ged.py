"""The generalised distribution: f(z) ∝ exp(−|z/c|^ν), which is Laplace's at ν = 1 and the normal at ν = 2."""

import math

import numpy as np
from scipy.special import gammaincc, gammainccinv, gammaln

from portcore.kernels import Array
from portcore.kernels.algebra import total
from portcore.kernels.compiler import inner
from portcore.kernels.elementary import exp, log, polygammas
from portcore.models.distributions.law import ErrorLaw, density_routine, outer_product_information, scores_routine

_TINY = 1e-100


@inner
def _log_width(nu: float) -> float:
    return 0.5 * (math.lgamma(1 / nu) - math.lgamma(3 / nu))


@density_routine
def _density(shape: Array, z: Array, spare: Array) -> float:
    nu = shape[0]
    log_width = _log_width(nu)
    for t in range(z.size):
        spare[t] = exp(nu * (log(abs(z[t]) + _TINY) - log_width))
    return z.size * (math.log(nu / 2) - log_width - math.lgamma(1 / nu)) - total(spare)


@scores_routine
def _scores(shape: Array, z: Array, scores: Array, information: Array) -> float:
    nu = shape[0]
    log_width, digamma = _log_width(nu), polygammas(1 / nu)[0]
    width_by_nu = (3 * polygammas(3 / nu)[0] - digamma) / (2 * nu * nu)
    constant = 1 / nu - width_by_nu + digamma / (nu * nu)
    by_mean, by_variance, by_shape = scores[0], scores[1], scores[2]
    for t in range(z.size):
        logged = log(abs(z[t]) + _TINY) - log_width
        power = exp(nu * logged)
        by_mean[t], by_variance[t] = nu * power * z[t] / (z[t] * z[t] + _TINY), 0.5 * (nu * power - 1.0)
        by_shape[t] = constant - power * (logged - nu * width_by_nu)
    outer_product_information(scores, information)
    return 0.0


def _width(nu: Array) -> Array:
    return np.exp((gammaln(1 / nu) - gammaln(3 / nu)) / 2)


class Ged(ErrorLaw):
    name, label, in_arch = "ged", "GED", "GeneralizedError"
    names, start, bounds = ("nu",), (1.4,), ((1.01, 50.0),)
    typical = tuple((nu,) for nu in (1.01, 1.1, 1.2, 1.3, 1.4, 1.55, 1.7, 2.4, 3, 4, 6, 12))
    is_smooth = False
    density, scores = _density, _scores

    def log_density(self, z: Array, shape: Array) -> Array:
        nu, width = shape[0], _width(shape[0])
        return np.asarray(np.log(nu / (2 * width)) - gammaln(1 / nu) - np.abs(z / width) ** nu)

    def cdf(self, z: Array, shape: Array) -> Array:
        tail = gammaincc(1 / shape[0], np.abs(z / _width(shape[0])) ** shape[0]) / 2
        return np.where(z < 0, tail, 1 - tail)

    def quantile(self, p: Array, shape: Array) -> Array:
        size = gammainccinv(1 / shape[0], 2 * np.minimum(p, 1 - p)) ** (1 / shape[0])
        return np.sign(p - 0.5) * size * _width(shape[0])

    def draw(self, rng: np.random.Generator, size: tuple[int, ...], shape: Array) -> Array:
        nu = shape[0]
        return rng.uniform(-1, 1, size) * rng.gamma(1 + 1 / nu, size=size) ** (1 / nu) * _width(nu)

    def is_heaviest(self, shape: Array) -> bool:
        return bool(shape[0] <= self.bounds[0][0])

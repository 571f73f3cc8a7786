"""The normal law."""

import numpy as np
from scipy.special import ndtr, ndtri

from portcore.kernels import Array
from portcore.kernels.algebra import dot
from portcore.models.distributions.law import ErrorLaw, density_routine, scores_routine


@density_routine
def _density(shape: Array, z: Array, spare: Array) -> float:
    return -0.5 * (z.size * np.log(2 * np.pi) + dot(z, z))


@scores_routine
def _scores(shape: Array, z: Array, scores: Array, information: Array) -> float:
    by_mean, by_variance = scores[0], scores[1]
    for t in range(z.size):
        by_mean[t], by_variance[t] = z[t], 0.5 * (z[t] * z[t] - 1.0)
    information[0, 0], information[1, 0], information[1, 1] = 1.0, 0.0, 0.5
    return 0.0


class Normal(ErrorLaw):
    name = label = "normal"
    in_arch = "Normal"
    density, scores = _density, _scores

    def log_density(self, z: Array, shape: Array) -> Array:
        return np.asarray(-0.5 * (np.log(2 * np.pi) + z * z))

    def cdf(self, z: Array, shape: Array) -> Array:
        return ndtr(z)

    def quantile(self, p: Array, shape: Array) -> Array:
        return ndtri(p)

    def draw(self, rng: np.random.Generator, size: tuple[int, ...], shape: Array) -> Array:
        return rng.standard_normal(size)

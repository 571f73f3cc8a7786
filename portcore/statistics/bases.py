"""Orthonormal bases (fit × row × time) for the directions in which estimation moves the residuals.

A test that is projected on one is not moved by estimation, and is blind to any fault that lies in it. So each
pair of powers leaves out the derivative that is its own fault's direction, at the price of a small effect of
estimation, which the bootstrap allows for.
"""

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import add_scaled, copy, dot, fill
from portcore.kernels.compiler import kernel
from portcore.statistics.batch import ResidualBatch, shared


@kernel
def _orthonormalise(gradients: Array, bases: Array) -> int:
    """Gram–Schmidt on the constant and each fit's rows, less the dependent ones. Returns the largest rank."""
    most = 1
    for fit in range(bases.shape[0]):
        fill(bases[fit, 0], 1.0 / np.sqrt(bases.shape[2]))
        rank = 1
        for i in range(gradients.shape[1]):
            row = bases[fit, rank]
            copy(row, gradients[fit, i])
            before = dot(row, row)
            for j in range(rank):
                add_scaled(row, bases[fit, j], -dot(row, bases[fit, j]))
            after = dot(row, row)
            if after > 1e-16 * before:
                scale = 1.0 / np.sqrt(after)
                for t in range(row.size):
                    row[t] *= scale
                rank += 1
        for i in range(rank, bases.shape[1]):
            fill(bases[fit, i], 0.0)
        most = max(most, rank)
    return most


def _basis(gradients: Array) -> Array:
    count, rows, n = gradients.shape
    basis = np.empty((count, rows + 1, n))
    rank = _orthonormalise(np.ascontiguousarray(gradients), basis)
    return np.ascontiguousarray(basis[:, :rank])


@shared
def mean(s: ResidualBatch) -> Array:
    return _basis(s.residuals.mean_gradient)


@shared
def unweighted_mean(s: ResidualBatch) -> Array:
    """The mean's derivatives without their weight 1/√h.

    With it, the intercept's derivative would be the direction of a risk premium, and under an asymmetric volatility
    model nearly that of the last residual. Projecting on it would hide both faults.
    """
    volatility = s.residuals.volatility
    if s.n_series > 1:
        volatility = np.exp(np.log(volatility).mean(axis=1, keepdims=True))
    return _basis(s.residuals.mean_gradient * volatility)


@shared
def own_variance(s: ResidualBatch) -> Array:
    return _basis(s.residuals.own_variance_gradient)


@shared
def whole_variance(s: ResidualBatch) -> Array:
    return _basis(s.residuals.variance_gradient)


def for_scores(s: ResidualBatch, a: int) -> Array:
    """For the rank score that stands for today's z^a."""
    return unweighted_mean(s) if a == 1 else own_variance(s)


def for_pair(s: ResidualBatch, a: int, b: int) -> Array:
    """For today's z^a against the past z^b."""
    if a == 2:
        return own_variance(s)
    return mean(s) if b == 1 else unweighted_mean(s)

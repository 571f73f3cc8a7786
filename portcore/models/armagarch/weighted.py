"""Weighted least-squares refits of an ARMA mean, for the randomly weighted bootstrap."""

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import add_gram, cholesky, copy, dot, fill, solve
from portcore.kernels.compiler import kernel
from portcore.models.armagarch.family import REFIT_TOLERANCE, ArmaGarchFit
from portcore.models.armagarch.layout import Layout, Work
from portcore.models.armagarch.recursions import mean_derivatives, mean_recursion


@kernel
def _weighted_squares(layout: Layout, y: Array, theta: Array, root_weights: Array, work: Work) -> float:
    mean_recursion(layout, y, theta, work.e)
    for t in range(work.e.size):
        work.z[t] = work.e[t] * root_weights[t]
    return dot(work.z, work.z)


@kernel
def _gauss_newton(layout: Layout, y: Array, start: Array, root_weights: Array, work: Work, e: Array) -> None:
    size, n = layout.omega, work.e.size
    theta, trial, step = work.vectors[0], work.vectors[1], work.vectors[2][:size]
    gram, root, rows = work.matrices[0], work.matrices[1], work.mean_gradient
    for draw in range(root_weights.shape[0]):
        weights = root_weights[draw]
        copy(theta, start)
        squares = _weighted_squares(layout, y, theta, weights, work)
        for _ in range(100):
            copy(e[draw], work.e)
            mean_derivatives(layout, y, theta, work.e, rows)
            for i in range(size):
                for t in range(n):
                    rows[i, t] *= weights[t]
                step[i] = dot(rows[i], work.z)
                fill(gram[i], 0.0)
            add_gram(gram, rows, n, 1.0)
            cholesky(gram, size, root)
            solve(root, step)
            reached, length = np.inf, 1.0
            while not reached < squares and length > 1e-3:
                for i in range(size):
                    trial[i] = theta[i] + length * step[i]
                reached = _weighted_squares(layout, y, trial, weights, work)
                length /= 4.0
            if not n * (squares - reached) > REFIT_TOLERANCE * squares:
                break
            squares = reached
            copy(theta, trial)


def weighted_residuals(fit: ArmaGarchFit, weights: Array) -> Array:
    """Residuals (draw × time) at the estimates that minimise Σ weight · e², for each row of weights."""
    e = np.empty_like(weights)
    _gauss_newton(fit.layout, fit.y, fit.theta, np.sqrt(weights), Work.of(fit.layout, fit.nobs), e)
    return e

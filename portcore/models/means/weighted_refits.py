"""Weighted least-squares refits of a mean, for the randomly weighted bootstrap."""

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import add_gram, cholesky, copy, dot, fill, solve
from portcore.kernels.compiler import inner, kernel
from portcore.kernels.filters import multiply
from portcore.models.estimation import arma
from portcore.models.estimation.arma import MeanTerms
from portcore.models.estimation.optimiser import REFIT_TOLERANCE
from portcore.models.means.equation import Equation


@inner
def _weighted_squares(
    terms: MeanTerms, y: Array, theta: Array, root_weights: Array, e: Array, weighted: Array
) -> float:
    arma.residuals(terms, theta, y, e)
    copy(weighted, e)
    multiply(weighted, root_weights)
    return dot(weighted, weighted)


@kernel
def _gauss_newton(
    terms: MeanTerms, y: Array, start: Array, root_weights: Array, rows: Array, small: Array, out: Array
) -> None:
    size, n = terms.size, out.shape[1]
    theta, trial, step, gram, root = small[0], small[1], small[2], small[3 : 3 + size], small[3 + size :]
    e, weighted, rows = rows[0], rows[1], rows[2:]
    for draw in range(root_weights.shape[0]):
        weights = root_weights[draw]
        copy(theta, start)
        squares = _weighted_squares(terms, y, theta, weights, e, weighted)
        for _ in range(100):
            copy(out[draw], e)
            arma.derivatives(terms, theta, e, rows)
            for i in range(size):
                multiply(rows[i], weights)
                step[i] = dot(rows[i], weighted)
                fill(gram[i], 0.0)
            add_gram(gram, rows, n, 1.0)
            cholesky(gram, size, root)
            solve(root, step)
            reached, length = np.inf, 1.0
            while not reached < squares and length > 1e-3:
                for i in range(size):
                    trial[i] = theta[i] + length * step[i]
                reached = _weighted_squares(terms, y, trial, weights, e, weighted)
                length /= 4.0
            if not n * (squares - reached) > REFIT_TOLERANCE * squares:
                break
            squares = reached
            copy(theta, trial)


def weighted_residuals(equation: Equation, theta: Array, weights: Array) -> Array:
    """Residuals (draw × time) at the estimates that minimise Σ weight · e², for each row of weights."""
    size, e = equation.size, np.empty_like(weights)
    scratch = np.empty((2 + size, equation.nobs)), np.zeros((3 + 2 * size, size))
    _gauss_newton(equation.terms(), equation.y, theta, np.sqrt(weights), *scratch, e)
    return e

"""Compiled log-likelihood, score and expected information for normal and standardised t errors."""

import math

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import add_gram, copy, dot, fill, sum_of_logs, total
from portcore.kernels.compiler import kernel
from portcore.models.armagarch.layout import Layout, Work
from portcore.models.armagarch.recursions import (
    mean_derivatives,
    mean_recursion,
    variance_derivatives,
    variance_recursion,
)


@kernel
def _polygammas(x: float) -> tuple[float, float]:
    """Digamma and trigamma, by recurrence up to 12 and then their asymptotic series."""
    digamma = trigamma = 0.0
    while x < 12.0:
        digamma -= 1.0 / x
        trigamma += 1.0 / (x * x)
        x += 1.0
    s = 1.0 / (x * x)
    digamma += np.log(x) - 0.5 / x - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s / 132))))
    trigamma += (1.0 + 0.5 / x + s * (1 / 6 - s * (1 / 30 - s * (1 / 42 - s / 30)))) / x
    return digamma, trigamma


@kernel
def _invertible(ma: Array, scratch: Array) -> bool:
    """Whether 1 + Σ ma[j] L^(j+1) has all roots outside the unit circle (the step-down test)."""
    copy(scratch[: ma.size], ma)
    for order in range(ma.size, 0, -1):
        last = scratch[order - 1]
        if not abs(last) < 1.0:
            return False
        for i in range(order // 2):
            a, b = scratch[i], scratch[order - 2 - i]
            scratch[i] = (a - last * b) / (1.0 - last * last)
            scratch[order - 2 - i] = (b - last * a) / (1.0 - last * last)
    return True


@kernel
def loglik(layout: Layout, y: Array, theta: Array, work: Work) -> float:
    """The log-likelihood with its constant; −∞ or NaN where θ is not admissible."""
    if not _invertible(theta[layout.ma : layout.omega], work.series[0]):
        return -np.inf
    mean_recursion(layout, y, theta, work.e)
    variance_recursion(layout, theta, work)
    e, h, n = work.e, work.h, work.e.size
    if layout.size == layout.tail:
        for t in range(n):
            work.z[t] = e[t] * e[t] / h[t]
        squares = total(work.z)
        return -0.5 * (n * np.log(2 * np.pi) + sum_of_logs(h) + squares)
    nu = 1.0 / theta[layout.tail]
    kernel_terms = work.series[0]
    for t in range(n):
        kernel_terms[t] = 1.0 + e[t] * e[t] / (h[t] * (nu - 2.0))
    constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - 0.5 * np.log(np.pi * (nu - 2.0))
    return n * constant - 0.5 * (sum_of_logs(h) + (nu + 1.0) * sum_of_logs(kernel_terms))


@kernel
def _multiply(x: Array, factor: Array) -> None:
    for t in range(x.size):
        x[t] *= factor[t]


@kernel
def score(layout: Layout, y: Array, theta: Array, work: Work, gradient: Array) -> None:
    """The gradient at the θ that `loglik` saw last. Leaves z and the scaled derivatives in `work`."""
    mean_derivatives(layout, y, theta, work.e, work.mean_gradient)
    variance_derivatives(layout, theta, work)
    e, h, z, n = work.e, work.h, work.z, work.e.size
    first, second, third = work.series[0], work.series[1], work.series[2]
    for t in range(n):
        first[t] = 1.0 / np.sqrt(h[t])
        second[t] = first[t] * first[t]
        z[t] = e[t] * first[t]
    for i in range(layout.tail):
        _multiply(work.variance_gradient[i], second)
        if i < layout.omega:
            _multiply(work.mean_gradient[i], first)
    # From here the first two rows weigh the mean and variance derivatives.
    if layout.size == layout.tail:
        for t in range(n):
            first[t] = z[t]
            second[t] = 0.5 * (z[t] * z[t] - 1.0)
    else:
        nu = 1.0 / theta[layout.tail]
        for t in range(n):
            first[t] = z[t] * (nu + 1.0) / (nu - 2.0 + z[t] * z[t])
            second[t] = 0.5 * (first[t] * z[t] - 1.0)
            third[t] = 1.0 + z[t] * z[t] / (nu - 2.0)
        digammas = _polygammas((nu + 1) / 2)[0] - _polygammas(nu / 2)[0]
        by_nu = 0.5 * (n * digammas - sum_of_logs(third)) + total(second) / (nu - 2.0)
        gradient[layout.tail] = -nu * nu * by_nu
    for i in range(layout.tail):
        gradient[i] = dot(work.variance_gradient[i], second)
        if i < layout.omega:
            gradient[i] += dot(work.mean_gradient[i], first)


@kernel
def information(layout: Layout, theta: Array, work: Work, matrix: Array) -> None:
    """The expected information at the θ that `score` saw last."""
    n = work.e.size
    for i in range(layout.size):
        fill(matrix[i], 0.0)
    of_mean, of_variance = 1.0, 0.5
    if layout.size > layout.tail:
        nu = 1.0 / theta[layout.tail]
        of_mean = nu * (nu + 1) / ((nu + 3) * (nu - 2))
        of_variance = nu / (2 * (nu + 3))
        # The textbook terms are for the t's scale; `drift` is how log scale² moves with ν at fixed variance.
        drift, cross = 2 / (nu * (nu - 2)), -1 / ((nu + 1) * (nu + 3))
        trigammas = _polygammas(nu / 2)[1] - _polygammas((nu + 1) / 2)[1]
        of_nu = trigammas / 4 - (nu + 5) / (2 * nu * (nu + 1) * (nu + 3))
        matrix[layout.tail, layout.tail] = n * nu**4 * (of_nu + drift * (2 * cross + drift * of_variance))
        for i in range(layout.tail):
            matrix[layout.tail, i] = -nu * nu * (cross + drift * of_variance) * total(work.variance_gradient[i])
    add_gram(matrix, work.mean_gradient, n, of_mean)
    add_gram(matrix, work.variance_gradient, n, of_variance)
    for i in range(layout.size):
        for j in range(i):
            matrix[j, i] = matrix[i, j]

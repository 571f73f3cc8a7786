"""Compiled ARMA and GARCH recursions, their derivatives, and the simulator.

Each step is a separate pass over time, so that all but the recursive filter runs in vector lanes.
"""

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import add_scaled, copy, dot, fill, total
from portcore.kernels.compiler import kernel
from portcore.models.armagarch.layout import Layout, Work


@kernel
def recursive_filter(x: Array, coefficients: Array, sign: float, presample: float) -> None:
    """x[t] += sign · Σ coefficients[j] · x[t−1−j], in place."""
    done = 0
    if coefficients.size == 1:
        # Four steps at a time, so that only one multiplication waits for the previous block.
        b = sign * coefficients[0]
        b2, b3, b4 = b * b, b * b * b, b * b * b * b
        last = presample
        done = x.size - x.size % 4
        for t in range(0, done, 4):
            block = x[t : t + 4]
            u1 = block[1] + b * block[0]
            u2 = block[2] + b * u1
            u3 = block[3] + b * u2
            block[0] += b * last
            block[1] = u1 + b2 * last
            block[2] = u2 + b3 * last
            last = block[3] = u3 + b4 * last
    if coefficients.size:
        for t in range(done, x.size):
            for j in range(coefficients.size):
                x[t] += sign * coefficients[j] * (x[t - 1 - j] if t > j else presample)


@kernel
def add_lagged(target: Array, source: Array, lag: int, scale: float, presample: float) -> None:
    for t in range(lag):
        target[t] += scale * presample
    add_scaled(target[lag:], source, scale)


@kernel
def mean_recursion(layout: Layout, y: Array, theta: Array, e: Array) -> None:
    """Residuals, conditional on the first p values and on zero presample errors."""
    p = layout.ma - layout.ar
    constant = theta[0] if layout.ar else 0.0
    current = y[p:]
    for t in range(e.size):
        e[t] = current[t] - constant
    for i in range(p):
        add_scaled(e, y[p - 1 - i :], -theta[layout.ar + i])
    recursive_filter(e, theta[layout.ma : layout.omega], -1.0, 0.0)


@kernel
def mean_derivatives(layout: Layout, y: Array, theta: Array, e: Array, rows: Array) -> None:
    """∂μ/∂θ for the mean parameters."""
    for i in range(layout.omega):
        if i < layout.ar:
            fill(rows[i], 1.0)
        elif i < layout.ma:
            copy(rows[i], y[layout.ma - 1 - i :])
        else:
            fill(rows[i], 0.0)
            add_lagged(rows[i], e, i - layout.ma + 1, 1.0, 0.0)
        recursive_filter(rows[i], theta[layout.ma : layout.omega], -1.0, 0.0)


@kernel
def _split_by_side(sides: int, e: Array, factor: Array, scale: float, rows: Array) -> None:
    """scale · e · factor, with the periods in which e fell moved to the second row under GJR."""
    rises, falls = rows[0], rows[1]
    if sides == 1:
        for t in range(e.size):
            rises[t] = scale * e[t] * factor[t]
    else:
        for t in range(e.size):
            rises[t] = scale * max(e[t], 0.0) * factor[t]
            falls[t] = scale * min(e[t], 0.0) * factor[t]


@kernel
def _add_garch_terms(layout: Layout, theta: Array, shocks: Array, presample: float, row: Array) -> None:
    p = (layout.beta - layout.alpha) // layout.sides
    for i in range(layout.beta - layout.alpha):
        add_lagged(row, shocks[i // p], i % p + 1, theta[layout.alpha + i], presample / layout.sides)
    recursive_filter(row, theta[layout.beta : layout.tail], 1.0, presample)


@kernel
def variance_recursion(layout: Layout, theta: Array, work: Work) -> None:
    """Conditional variances. Presample e² and h are the mean squared residual."""
    _split_by_side(layout.sides, work.e, work.e, 1.0, work.shocks)
    fill(work.h, theta[layout.omega])
    _add_garch_terms(layout, theta, work.shocks, dot(work.e, work.e) / work.e.size, work.h)


@kernel
def variance_derivatives(layout: Layout, theta: Array, work: Work) -> None:
    """∂h/∂θ, given ∂μ/∂θ in `work.mean_gradient`. The presample moves with the mean parameters too."""
    e, n = work.e, work.e.size
    presample = dot(e, e) / n
    p = (layout.beta - layout.alpha) // layout.sides
    for i in range(layout.tail):
        row = work.variance_gradient[i]
        fill(row, 1.0 if i == layout.omega else 0.0)
        if i < layout.omega:
            if p:
                _split_by_side(layout.sides, e, work.mean_gradient[i], -2.0, work.series)
                moved = total(work.series[0]) + (total(work.series[1]) if layout.sides == 2 else 0.0)
                _add_garch_terms(layout, theta, work.series, moved / n, row)
            continue
        if i >= layout.beta:
            add_lagged(row, work.h, i - layout.beta + 1, 1.0, presample)
        elif i >= layout.alpha:
            j = i - layout.alpha
            add_lagged(row, work.shocks[j // p], j % p + 1, 1.0, presample / layout.sides)
        recursive_filter(row, theta[layout.beta : layout.tail], 1.0, 0.0)


@kernel
def _simulate_variance(layout: Layout, theta: Array, z: Array, presample: float, h: Array) -> None:
    # Written in z²·h, not e², to keep the square root out of the chain of dependent steps.
    p = (layout.beta - layout.alpha) // layout.sides
    falls = p * (layout.sides - 1)
    q = layout.tail - layout.beta
    omega = theta[layout.omega]
    if p == 1 and q <= 1:
        beta = theta[layout.beta] if q else 0.0
        rise, fall = theta[layout.alpha], theta[layout.alpha + falls]
        for t in range(z.size):
            h[t] = presample
            presample = omega + presample * (beta + (fall if z[t] < 0.0 else rise) * z[t] * z[t])
        return
    for t in range(z.size):
        value = omega
        for i in range(p):
            shock, past = (z[t - 1 - i], h[t - 1 - i]) if t > i else (1.0, presample)
            value += theta[layout.alpha + i + falls * (shock < 0.0)] * shock * shock * past
        for j in range(q):
            value += theta[layout.beta + j] * (h[t - 1 - j] if t > j else presample)
        h[t] = value


@kernel
def simulate(
    layout: Layout, theta: Array, shocks: Array, level: float, variance: float, scratch: Array, paths: Array
) -> None:
    """Run the model forward from `level` and `variance`, keeping the end of each path."""
    e, y = scratch[0], scratch[1]
    for path in range(shocks.shape[0]):
        z = shocks[path]
        _simulate_variance(layout, theta, z, variance, e)
        constant = theta[0] if layout.ar else 0.0
        for t in range(z.size):
            e[t] = np.sqrt(e[t]) * z[t]
            y[t] = constant + e[t]
        for j in range(layout.omega - layout.ma):
            add_lagged(y, e, j + 1, theta[layout.ma + j], 0.0)
        recursive_filter(y, theta[layout.ar : layout.ma], 1.0, level)
        copy(paths[path], y[y.size - paths.shape[1] :])

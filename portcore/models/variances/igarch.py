"""Engle and Bollerslev's integrated GARCH: h = ω + α e² + (1 − α) h.

The routines' settings say where ω and α are in θ. One that is not there is zero (ω) or the last setting (α).
"""

from collections.abc import Iterator

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import fill
from portcore.kernels.compiler import inner
from portcore.kernels.filters import add_lagged, recursive_filter
from portcore.kernels.lanes import fma
from portcore.models.variances.law import (
    LEAST_VARIANCE,
    NEAR_ONE,
    VarianceLaw,
    derivatives_routine,
    filter_routine,
    simulate_routine,
)

ABSENT = -1


@inner
def _omega_and_alpha(settings: Array, theta: Array) -> tuple[float, float]:
    omega = 0.0 if settings[0] == ABSENT else theta[int(settings[0])]
    return omega, settings[2] if settings[1] == ABSENT else theta[int(settings[1])]


@filter_routine
def _filter(settings: Array, theta: Array, e: Array, presample: float, h: Array, scratch: Array) -> float:
    omega, alpha = _omega_and_alpha(settings, theta)
    squares, beta = scratch[0], scratch[1][:1]
    beta[0] = 1.0 - alpha
    for t in range(e.size):
        squares[t] = e[t] * e[t]
    fill(h, omega)
    add_lagged(h, squares, 1, alpha, presample)
    recursive_filter(h, beta, 1.0, presample, 1)
    return 0.0


@derivatives_routine
def _derivatives(
    settings: Array,
    theta: Array,
    e: Array,
    presample: float,
    h: Array,
    scratch: Array,
    by_mean: Array,
    moved: Array,
    out: Array,
) -> float:
    alpha, beta, changes = _omega_and_alpha(settings, theta)[1], scratch[1][:1], scratch[0]
    for i in range(out.shape[0]):
        row, own, before = out[i], i - by_mean.shape[0], 0.0
        fill(row, 1.0 if own >= 0 and own == settings[0] else 0.0)
        if own < 0:
            before = moved[i]
            for t in range(e.size):
                changes[t] = -2.0 * e[t] * by_mean[i, t]
            add_lagged(row, changes, 1, alpha, before)
        elif own == settings[1]:
            for t in range(e.size):
                changes[t] = e[t] * e[t] - h[t]
            add_lagged(row, changes, 1, 1.0, 0.0)
        recursive_filter(row, beta, 1.0, before, 1)
        for t in range(e.size):
            row[t] /= h[t]
    return 0.0


@simulate_routine
def _simulate(settings: Array, theta: Array, z: Array, presample: float, h: Array, scratch: Array, start: int) -> float:
    omega, alpha = _omega_and_alpha(settings, theta)
    last = h[start - 1] if start else presample
    for t in range(start, z.size):
        last = h[t] = fma(last, 1.0 + alpha * (z[t - 1] * z[t - 1] - 1.0) if t else 1.0, omega)
    return 0.0


class Igarch(VarianceLaw):
    is_integrated = True
    name, summary = "IGARCH", "GARCH whose shocks never fade"
    is_linear = True
    filter, derivatives, simulate = _filter, _derivatives, _simulate

    @property
    def names(self) -> list[str]:
        return ["omega", "alpha[1]", "beta[1]"]

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(LEAST_VARIANCE, np.inf), (0.0, NEAR_ONE)]

    @property
    def settings(self) -> Array:
        return np.array([0.0, 1.0, 0.0])

    @property
    def scratch_rows(self) -> int:
        return 2

    def starts(self, variance: float) -> Iterator[list[float]]:
        for alpha in (0.08, 0.4, 0.01):
            yield [variance * alpha**2, alpha]

    def reported(self, theta: Array, scale: float) -> Array:
        return np.array([theta[0] * scale**2, theta[1], 1 - theta[1]])

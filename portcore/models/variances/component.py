"""Engle and Lee's components: a slow level q = ω + ρ q + φ(e² − h), and h = q + α(e² − q) + β(h − q) around it."""

from collections.abc import Iterator

import numpy as np

from portcore.kernels import Array
from portcore.models.variances import limits
from portcore.models.variances.law import (
    LEAST_VARIANCE,
    NEAR_ONE,
    Need,
    VarianceLaw,
    derivatives_routine,
    filter_routine,
    simulate_routine,
)

_OMEGA, _ALPHA, _BETA, _RHO, _PHI = range(5)


@filter_routine
def _filter(settings: Array, theta: Array, e: Array, presample: float, h: Array, scratch: Array) -> float:
    omega, alpha, beta, rho, phi = theta[_OMEGA], theta[_ALPHA], theta[_BETA], theta[_RHO], theta[_PHI]
    level, gap, square, levels = presample, 0.0, presample, scratch[0]
    lowest, recent, is_limited = 1.0, presample, limits.is_limited(settings)
    for t in range(e.size):
        level, gap = (omega + phi * square) + ((rho - phi) * level - phi * gap), alpha * (square - level) + beta * gap
        if is_limited:
            recent = limits.moved_on(recent, square)
            gap = limits.held(settings, t, level + gap, recent, presample) - level
        levels[t], h[t], square = level, level + gap, e[t] * e[t]
        lowest = min(lowest, level + gap)
    if not lowest > 0.0:
        h[0] = np.nan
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
    alpha, beta, rho, phi, levels = theta[_ALPHA], theta[_BETA], theta[_RHO], theta[_PHI], scratch[0]
    for i in range(out.shape[0]):
        row, own = out[i], i - by_mean.shape[0]
        # What each step reads, and then its derivative.
        last_level = last_h = last_square = presample
        level = square = moved[i] if own < 0 else 0.0
        gap = 0.0
        for t in range(e.size):
            to_level, to_gap = phi * square, alpha * square
            if own == _OMEGA:
                to_level = 1.0
            elif own == _RHO:
                to_level = last_level
            elif own == _PHI:
                to_level = last_square - last_h
            elif own == _ALPHA:
                to_gap = last_square - last_level
            elif own == _BETA:
                to_gap = last_h - last_level
            level, gap = to_level + ((rho - phi) * level - phi * gap), to_gap + (beta * gap - alpha * level)
            row[t] = level + gap
            last_level, last_h, last_square = levels[t], h[t], e[t] * e[t]
            square = -2.0 * e[t] * by_mean[i, t] if own < 0 else 0.0
        for t in range(e.size):
            row[t] /= h[t]
    return 0.0


@simulate_routine
def _simulate(settings: Array, theta: Array, z: Array, presample: float, h: Array, scratch: Array, start: int) -> float:
    omega, alpha, beta, rho, phi = theta[_OMEGA], theta[_ALPHA], theta[_BETA], theta[_RHO], theta[_PHI]
    levels = scratch[0]
    level, last = (levels[start - 1], h[start - 1]) if start else (presample, presample)
    for t in range(start, z.size):
        square = last * z[t - 1] * z[t - 1] if t else presample
        following = omega + rho * level + phi * (square - last)
        # Only φ above β can turn it negative, and then only after an extreme shock.
        last = max(following + alpha * (square - level) + beta * (last - level), 1e-6 * presample)
        if limits.is_limited(settings):
            scratch[1, t] = limits.moved_on(scratch[1, t - 1] if t else presample, square)
            last = limits.held(settings, t, last, scratch[1, t], presample)
        level = levels[t] = following
        h[t] = last
    return 0.0


class Component(VarianceLaw):
    name, summary = "CGARCH", "A fast component around a slow one"
    meets, is_linear = frozenset({Need.CLUSTERING}), True
    filter, derivatives, simulate = _filter, _derivatives, _simulate

    @property
    def names(self) -> list[str]:
        return ["omega", "alpha[1]", "beta[1]", "rho", "phi"]

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(LEAST_VARIANCE, np.inf), *[(0.0, NEAR_ONE)] * 4]

    @property
    def settings(self) -> Array:
        return self.limit_settings

    @property
    def scratch_rows(self) -> int:
        return 2

    def least_share(self, theta: Array) -> float | None:
        """Engle and Lee's conditions keep every later variance positive. Other estimates need limits."""
        return None if theta[_RHO] >= theta[_ALPHA] + theta[_BETA] and theta[_BETA] >= theta[_PHI] else limits.FIRM

    def starts(self, variance: float) -> Iterator[list[float]]:
        for alpha, beta, rho, phi in (
            (0.08, 0.6, 0.99, 0.03),
            (0.08, 0.85, 0.998, 0.01),
            (0.15, 0.2, 0.97, 0.06),
            (0.1, 0.4, 0.999, 0.004),
        ):
            yield [variance * (1 - rho), alpha, beta, rho, phi]

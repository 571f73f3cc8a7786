"""Baillie, Bollerslev and Mikkelsen's long memory: h = ω / (1 − β) + Σ λ_j e²_{t−j}, over 1,000 lags.

Their conditions for positive weights are 0 ≤ φ ≤ (1 − d)/2 and 0 ≤ β ≤ d + φ. θ is ω / (1 − β), then φ as a share
of its range, d, and β as a share of its range, so that each is a simple bound.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import dot, fill, total
from portcore.kernels.compiler import inner
from portcore.kernels.lanes import WIDTH, fma, load, spread, store
from portcore.models.syntax import SpecMistake, SpecPart, written
from portcore.models.variances.law import (
    LEAST_VARIANCE,
    NEAR_ONE,
    VarianceLaw,
    derivatives_routine,
    filter_routine,
    simulate_routine,
)

LAGS = 1000
_BLOCK = 4 * WIDTH
_WEIGHTS, _BY_PHI, _BY_D, _BY_BETA, _EXCESS, _CHANGES, _SUMS = range(7)  # rows of scratch


@inner
def _write_weights(settings: Array, theta: Array, scratch: Array) -> None:
    """λ, and its derivatives by θ."""
    p, q = int(settings[0]), int(settings[1])
    phi_share, d, beta_share = theta[1] if p else 0.0, theta[1 + p], theta[2 + p] if q else 0.0
    phi = phi_share * (1 - d) / 2
    beta = beta_share * (d + phi)
    fraction, fraction_by_d = d, 1.0
    weight, by_phi, by_d, by_beta = phi - beta + d, 1.0, 1.0, -1.0
    for j in range(LAGS):
        through_phi = by_phi + beta_share * by_beta
        scratch[_WEIGHTS, j], scratch[_BY_PHI, j] = weight, through_phi * (1 - d) / 2
        scratch[_BY_D, j] = by_d + beta_share * by_beta - through_phi * phi_share / 2
        scratch[_BY_BETA, j] = by_beta * (d + phi)
        inverse = 1.0 / (j + 2)
        ratio = (j + 1 - d) * inverse
        by_d = beta * by_d + (ratio - phi) * fraction_by_d - fraction * inverse
        by_phi, by_beta = beta * by_phi - fraction, beta * by_beta + weight
        weight = beta * weight + (ratio - phi) * fraction
        fraction, fraction_by_d = ratio * fraction, ratio * fraction_by_d - fraction * inverse


@inner
def _convolve(weights: Array, padded: Array, before: float, sums: Array, out: Array) -> None:
    """Σ λ_j x_{t−j}, where `padded` holds a block of zeros and then x less its presample value."""
    start = spread(before * total(weights[:LAGS]))
    for t in range(0, out.size, _BLOCK):
        a = b = c = d = start
        # Lags go WIDTH apart, so that three of the four stretches of the past are those of the lag before.
        for first in range(WIDTH):
            at = _BLOCK + t - 1 - first
            for_b, for_c, for_d = load(padded, at + WIDTH), load(padded, at + 2 * WIDTH), load(padded, at + 3 * WIDTH)
            for j in range(first, min(LAGS, t + _BLOCK - 1), WIDTH):
                weight, for_a = spread(weights[j]), load(padded, _BLOCK + t - 1 - j)
                a, b, c, d = fma(weight, for_a, a), fma(weight, for_b, b), fma(weight, for_c, c), fma(weight, for_d, d)
                for_b, for_c, for_d = for_a, for_b, for_c
        store(sums, t, a)
        store(sums, t + WIDTH, b)
        store(sums, t + 2 * WIDTH, c)
        store(sums, t + 3 * WIDTH, d)
    for t in range(out.size):
        out[t] = sums[t]


@filter_routine
def _filter(settings: Array, theta: Array, e: Array, presample: float, h: Array, scratch: Array) -> float:
    _write_weights(settings, theta, scratch)
    excess = scratch[_EXCESS][_BLOCK:]
    for t in range(e.size):
        excess[t] = e[t] * e[t] - presample
    _convolve(scratch[_WEIGHTS], scratch[_EXCESS], presample, scratch[_SUMS], h)
    for t in range(e.size):
        h[t] += theta[0]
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
    changes = scratch[_CHANGES][_BLOCK:]
    for i in range(out.shape[0]):
        row, own = out[i], i - by_mean.shape[0]
        if own < 0:
            for t in range(e.size):
                changes[t] = -2.0 * e[t] * by_mean[i, t] - moved[i]
            _convolve(scratch[_WEIGHTS], scratch[_CHANGES], moved[i], scratch[_SUMS], row)
        elif own == 0:
            fill(row, 1.0)
        else:
            _convolve(scratch[own + 1 - int(settings[0])], scratch[_EXCESS], presample, scratch[_SUMS], row)
        for t in range(e.size):
            row[t] /= h[t]
    return 0.0


@simulate_routine
def _simulate(settings: Array, theta: Array, z: Array, presample: float, h: Array, scratch: Array, start: int) -> float:
    if not start:
        _write_weights(settings, theta, scratch)
    # Newest first, so that the weights and the past run the same way.
    weights, backwards, n = scratch[_WEIGHTS], scratch[_EXCESS], z.size
    level = theta[0] + presample * total(weights[:LAGS])
    for t in range(start, n):
        h[t] = level + dot(weights[: min(t, LAGS)], backwards[n - t :])
        backwards[n - 1 - t] = h[t] * z[t] * z[t] - presample
    return 0.0


@dataclass(frozen=True)
class Figarch(VarianceLaw):
    p: int = 1
    q: int = 1

    name, summary = "FIGARCH", "Shocks that fade like a power of time; orders 0 or 1"
    is_linear = True
    filter, derivatives, simulate = _filter, _derivatives, _simulate

    @classmethod
    def read(cls, term: SpecPart) -> VarianceLaw:
        if max(orders := term.orders(2)) > 1:
            raise SpecMistake(f"{cls.name} orders are 0 or 1")
        return cls(*orders)

    @classmethod
    def from_arch(cls, process: Any) -> VarianceLaw | None:
        fits = type(process).__name__ == "FIGARCH" and (process.power, process.truncation) == (2, LAGS)
        return cls(process.p, process.q) if fits else None

    def __str__(self) -> str:
        return written(self.name, self.p, self.q)

    def _present(self, omega: Any, phi: Any, d: Any, beta: Any) -> list[Any]:
        return [omega, *([phi] if self.p else []), d, *([beta] if self.q else [])]

    def _all_four(self, values: Array) -> tuple[float, float, float, float]:
        return values[0], values[1] if self.p else 0.0, values[1 + self.p], values[-1] if self.q else 0.0

    @property
    def names(self) -> list[str]:
        return self._present("omega", "phi", "d", "beta")

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return self._present((LEAST_VARIANCE, np.inf), (0.0, 1.0), (0.0, NEAR_ONE), (0.0, NEAR_ONE))

    @property
    def settings(self) -> Array:
        return np.array([self.p, self.q], dtype=float)

    @property
    def scratch_rows(self) -> int:
        return 7

    def starts(self, variance: float) -> Iterator[list[float]]:
        for start in ((0.1, 0.5, 0.4, 0.75), (0.3, 0.1, 0.2, 0.3), (0.3, 0.95, 0.2, 0.85), (0.05, 0.5, 0.9, 0.96)):
            yield self._present(variance * start[0], *start[1:])

    def reported(self, theta: Array, scale: float) -> Array:
        level, phi_share, d, beta_share = self._all_four(theta)
        phi = phi_share * (1 - d) / 2
        beta = beta_share * (d + phi)
        return np.array(self._present(level * (1 - beta) * scale**2, phi, d, beta))

    def unreported(self, params: Array, scale: float) -> Array:
        omega, phi, d, beta = self._all_four(params)
        shares = 2 * phi / max(1 - d, 1e-12), d, beta / max(d + phi, 1e-12)
        return np.array(self._present(omega / max(1 - beta, 1e-12) / scale**2, *shares))

"""The recursion that the exponential laws share: log h = ω + Σ α·size(z) + Σ γ·signed(z) + Σ β·log h.

A law supplies `news(z, last)`, the size and the signed term, and `slopes(z, last)`, their derivatives by z and then
by the last parameter of θ. Presample news is zero.

The filter is invertible if an error in log h dies out along the sample; to first order, if the mean of
log|β − z·∂news/∂z / 2| is negative (Wintenberger 2013). Otherwise h depends for ever on its start and the likelihood
is chaotic, so such a θ is not admissible.

That holds on the fitted values only: where α < |γ| the variance can collapse on later ones. So there it has `limits`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import fill
from portcore.kernels.compiler import inner
from portcore.kernels.elementary import exp
from portcore.kernels.filters import add_lagged
from portcore.kernels.lanes import fma
from portcore.models.syntax import MAX_ORDER, SpecPart, indexed, written
from portcore.models.variances import limits
from portcore.models.variances.law import NEAR_ONE, VarianceLaw
from portcore.models.variances.powers import shock_and_memory_orders

News = Callable[[float, float], tuple[float, float]]
Slopes = Callable[[float, float], tuple[float, float, float, float]]
# Rows of scratch. The last is followed by one for each further lag.
_LOGS, _Z, _SIZE, _SIGNED, _SIZE_SLOPE, _SIGNED_SLOPE, _SPARE, _RECENT, _CARRIED = range(9)
_EDGE = -5e-4  # an error that shrinks less than this in a period, in logs, hardly dies out


@inner
def _weights(settings: Array, theta: Array, lag: int) -> tuple[float, float, float]:
    """α, γ and β for a lag counted from 0."""
    p, o, q = int(settings[0]), int(settings[1]), int(settings[2])
    alpha, gamma = theta[1 + lag] if lag < p else 0.0, theta[1 + p + lag] if lag < o else 0.0
    return alpha, gamma, theta[1 + p + o + lag] if lag < q else 0.0


@inner
def run(
    news: News,
    settings: Array,
    theta: Array,
    x: Array,
    presample: float,
    h: Array,
    scratch: Array,
    start: int,
    raw: bool,
) -> None:
    """Fill h from `start` on. `x` is e if `raw`, and otherwise z."""
    logs, z, sizes, signs = scratch[_LOGS], scratch[_Z], scratch[_SIZE], scratch[_SIGNED]
    first, last, order = np.log(presample), theta[theta.size - 1], int(settings[3])
    alpha, gamma, beta = _weights(settings, theta, 0)
    is_limited = limits.is_limited(settings)
    level, size, signed = (logs[start - 1], sizes[start - 1], signs[start - 1]) if start else (first, 0.0, 0.0)
    for t in range(start, x.size):
        rest = theta[0]
        for lag in range(1, order):
            a, g, b = _weights(settings, theta, lag)
            at = t - 1 - lag
            rest += a * sizes[at] + g * signs[at] + b * logs[at] if at >= 0 else b * first
        level = fma(alpha, size, fma(gamma, signed, fma(beta, level, rest)))
        if is_limited:
            recent = limits.moved_on(scratch[_RECENT, t - 1], z[t - 1] ** 2 * exp(logs[t - 1])) if t else presample
            level, scratch[_RECENT, t] = np.log(limits.held(settings, t, exp(level), recent, presample)), recent
        logs[t] = level
        shock = z[t] = x[t] * exp(-0.5 * level) if raw else x[t]
        size, signed = news(shock, last)
        sizes[t], signs[t] = size, signed
    later, later_logs = h[start:], logs[start:]
    for t in range(later.size):
        later[t] = exp(later_logs[t])


@inner
def linearise(slopes: Slopes, settings: Array, theta: Array, n: int, scratch: Array) -> float:
    """Write how each log h is carried to later ones. Returns the log of how much of an error is left after a period."""
    z, size_slopes, signed_slopes, last = (
        scratch[_Z],
        scratch[_SIZE_SLOPE],
        scratch[_SIGNED_SLOPE],
        theta[theta.size - 1],
    )
    for t in range(n):
        size_slopes[t], signed_slopes[t], _, _ = slopes(z[t], last)
    order = int(settings[3])
    for lag in range(order):
        carried, (alpha, gamma, beta) = scratch[_CARRIED + lag], _weights(settings, theta, lag)
        for t in range(n):
            carried[t] = beta - 0.5 * z[t] * (alpha * size_slopes[t] + gamma * signed_slopes[t])
    errors, growth, error = scratch[_SPARE], 0.0, 1.0
    for t in range(1, n):
        errors[t - 1] = error
        error *= scratch[_CARRIED, t - 1]
        for lag in range(1, min(order, t)):
            error += scratch[_CARRIED + lag, t - 1 - lag] * errors[t - 1 - lag]
        if t % 16 == 0 or t == n - 1:
            length = abs(error) + abs(errors[t - 1]) + 1e-100
            growth += np.log(length)
            error /= length
            for lag in range(min(order, t)):
                errors[t - 1 - lag] /= length
    return growth / n


@inner
def is_admissible(settings: Array, growth: float) -> bool:
    """Estimates must give an invertible filter. Beyond the fitted values the limits see to that instead."""
    return bool(growth < 0.0 or limits.is_limited(settings))


@inner
def _carry_one_period(carried: Array, out: Array) -> None:
    """out[i, t] += carried[t − 1] · out[i, t − 1]. Four rows at a time share the wait for each previous value."""
    last = out.shape[0] - 1
    for i in range(0, last + 1, 4):
        first, second, third, fourth = out[i], out[min(i + 1, last)], out[min(i + 2, last)], out[min(i + 3, last)]
        a, b, c, d = first[0], second[0], third[0], fourth[0]
        for t in range(1, first.size):
            kept = carried[t - 1]
            a, b = fma(kept, a, first[t]), fma(kept, b, second[t])
            c, d = fma(kept, c, third[t]), fma(kept, d, fourth[t])
            first[t], second[t], third[t], fourth[t] = a, b, c, d


@inner
def differentiate(
    slopes: Slopes,
    settings: Array,
    theta: Array,
    presample: float,
    h: Array,
    scratch: Array,
    by_mean: Array,
    moved: Array,
    out: Array,
) -> None:
    p, o, q, order = int(settings[0]), int(settings[1]), int(settings[2]), int(settings[3])
    z, size_slopes, signed_slopes, spare = scratch[_Z], scratch[_SIZE_SLOPE], scratch[_SIGNED_SLOPE], scratch[_SPARE]
    for i in range(out.shape[0]):
        row, own = out[i], i - by_mean.shape[0]
        fill(row, 1.0 if own == 0 else 0.0)
        if own < 0 or own > p + o + q:
            for lag in range(order):
                alpha, gamma, beta = _weights(settings, theta, lag)
                if own < 0:
                    shift = by_mean[i]
                    for t in range(h.size):
                        spare[t] = -(alpha * size_slopes[t] + gamma * signed_slopes[t]) * shift[t] / np.sqrt(h[t])
                else:
                    for t in range(h.size):
                        _, _, size, signed = slopes(z[t], theta[own])
                        spare[t] = alpha * size + gamma * signed
                add_lagged(row, spare, lag + 1, 1.0, beta * moved[i] / presample if own < 0 else 0.0)
        elif own > p + o:
            add_lagged(row, scratch[_LOGS], own - p - o, 1.0, np.log(presample))
        elif own > 0:
            add_lagged(row, scratch[_SIGNED if own > p else _SIZE], own - p if own > p else own, 1.0, 0.0)
    if order == 1:
        _carry_one_period(scratch[_CARRIED], out)
        return
    # Time is the outer loop, so that the rows' chains of dependent steps overlap.
    for t in range(1, h.size):
        for lag in range(min(order, t)):
            carried = scratch[_CARRIED + lag, t - 1 - lag]
            for i in range(out.shape[0]):
                out[i, t] = fma(carried, out[i, t - 1 - lag], out[i, t])


def edge_caution(name: str, growth: float) -> list[str]:
    if growth < _EDGE:
        return []
    return [
        f"{name} is at the edge of invertibility: its variance hardly forgets how it was started, so the estimates "
        "are unreliable. Use a longer series or another volatility model."
    ]


@dataclass(frozen=True)
class LogarithmicLaw(VarianceLaw):
    p: int = 1
    o: int = 1
    q: int = 1

    free_orders = 2

    @classmethod
    def read(cls, term: SpecPart) -> VarianceLaw:
        p, q = shock_and_memory_orders(term, 2, "o")
        return cls(p, term.whole("o", p, 0, MAX_ORDER), q)

    def __str__(self) -> str:
        return written(self.name, self.p, self.q, o=None if self.o == self.p else self.o)

    @property
    def is_asymmetric(self) -> bool:
        return self.o > 0

    @property
    def names(self) -> list[str]:
        return ["omega", *indexed("alpha", self.p), *indexed("gamma", self.o), *indexed("beta", self.q)]

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(-np.inf, np.inf)] * (1 + self.p + self.o) + [(0.0, NEAR_ONE)] * self.q

    @property
    def settings(self) -> Array:
        return np.array([self.p, self.o, self.q, max(self.p, self.o, self.q), *self.limit_settings], dtype=float)

    @property
    def scratch_rows(self) -> int:
        return _CARRIED + max(self.p, self.o, self.q)

    def _memory(self, theta: Array) -> float:
        return float(theta[1 + self.p + self.o :][: self.q].sum())

    def starts(self, variance: float) -> Iterator[list[float]]:
        for alpha, beta in ((0.12, 0.96), (0.3, 0.5), (0.04, 0.995), (0.2, 0.85)) if self.q else ((0.2, 0.0),):
            shocks = [alpha if not i else 0.0 for i in range(self.p)] + [0.0] * self.o
            yield [(1 - beta) * np.log(variance), *shocks, *(beta if not j else 0.0 for j in range(self.q))]

    def reported(self, theta: Array, scale: float) -> Array:
        return np.r_[theta[0] + 2 * (1 - self._memory(theta)) * np.log(scale), theta[1:]]

    def cautions(self, theta: Array, e: Array, z: Array, ranges: Array | None = None) -> list[str]:
        found = (
            ["The betas sum to 1 or more, so the variance has no long-run level."] if self._memory(theta) >= 1 else []
        )
        return found + edge_caution(self.name, self.filtered(theta, e, float(np.mean(e**2)))[1])

    def least_share(self, theta: Array) -> float:
        alphas, gammas = theta[1 : 1 + self.p], theta[1 + self.p : 1 + self.p + self.o]
        return limits.share_for(alphas.sum(), gammas.sum())

    def with_another_shock(self) -> VarianceLaw | None:
        return replace(self, p=self.p + 1, o=self.p + 1 if self.o else 0) if self.p < 3 else None

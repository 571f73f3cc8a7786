"""An EGARCH that also learns from each period's high–low range, with a slow and a fast component:

    log h = ω + L + F
    L′ = β L + α u + γ s + ρ w
    F′ = β_fast F + ρ_fast w

The range's surprise is v = x − (L + F), where x is the log of the squared range less its mean over the fitted values.
So ω is the level of log h, and the units of the range do not matter. Each kind of news is bounded, so that no single
day or bad tick does lasting harm: u is the score of a t(5) law, s is z drawn in at the ends, and w is v likewise.
Where the range is missing, w is what the return suggests, a multiple of u.

The likelihood is that of the returns alone, so it compares with any other law's. The model follows Brandt and Jones's
two-factor range-based EGARCH (2006) and Hansen and Huang's realized EGARCH (2016).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from portcore.kernels import Array
from portcore.kernels.compiler import inlined, inner
from portcore.kernels.elementary import exp
from portcore.models.estimation.problem import RANGES
from portcore.models.variances import limits
from portcore.models.variances.law import (
    Need,
    VarianceLaw,
    derivatives_routine,
    filter_routine,
    simulate_routine,
)
from portcore.models.variances.logarithmic import edge_caution

_OMEGA, _ALPHA, _GAMMA, _BETA, _RHO, _BETA_FAST, _RHO_FAST = range(7)
# Rows of scratch. The first has x, or in a simulation v. The last four are by parameter, not by time.
_SLOW, _FAST, _Z, _U, _S, _W, _SLOW_BY_Z, _FAST_BY_Z, _W_BY_V, _RECENT = range(RANGES + 1, RANGES + 11)
_D_SLOW, _D_FAST, _TO_SLOW, _TO_FAST = range(RANGES + 11, RANGES + 15)
_S_LIMIT_SQUARED, _W_LIMIT_SQUARED = 15.0, 25.0
_W_PER_U = 0.42  # the slope of v on u in daily stocks
# At β = 1 nothing draws L back to ω, so any bias in the news builds up without end beyond the fitted values.
_LARGEST_BETA = 0.995


@inlined
def _drawn_in(x: float, limit_squared: float) -> float:
    return float(x / np.sqrt(1.0 + x * x / limit_squared))


@inner
def _run(
    settings: Array, theta: Array, x: Array, presample: float, h: Array, scratch: Array, start: int, raw: bool
) -> None:
    """Fill h from `start` on. If `raw`, `x` is e and the ranges are as seen; otherwise they are z and v."""
    omega, is_limited = theta[_OMEGA], limits.is_limited(settings)
    slow = fast = u = s = w = 0.0
    if start:
        last = start - 1
        slow, fast = scratch[_SLOW, last], scratch[_FAST, last]
        u, s, w = scratch[_U, last], scratch[_S, last], scratch[_W, last]
    for t in range(start, x.size):
        slow = theta[_BETA] * slow + theta[_ALPHA] * u + theta[_GAMMA] * s + theta[_RHO] * w
        fast = theta[_BETA_FAST] * fast + theta[_RHO_FAST] * w
        if is_limited:
            recent = limits.moved_on(scratch[_RECENT, t - 1], scratch[_Z, t - 1] ** 2 * h[t - 1]) if t else presample
            h[t] = limits.held(settings, t, exp(omega + slow + fast), recent, presample)
            slow, scratch[_RECENT, t] = np.log(h[t]) - omega - fast, recent
        z, v = x[t], scratch[RANGES, t]
        if raw:
            z, v = z * exp(-0.5 * (omega + slow + fast)), v - slow - fast
        u, s = 6.0 * z * z / (3.0 + z * z) - 1.0, _drawn_in(z, _S_LIMIT_SQUARED)
        w = _W_PER_U * u if np.isnan(v) else _drawn_in(v, _W_LIMIT_SQUARED)
        scratch[_SLOW, t], scratch[_FAST, t], scratch[_Z, t] = slow, fast, z
        scratch[_U, t], scratch[_S, t], scratch[_W, t] = u, s, w
    later, slows, fasts = h[start:], scratch[_SLOW, start:], scratch[_FAST, start:]
    for t in range(later.size):
        later[t] = exp(omega + slows[t] + fasts[t])


@inner
def _linearise(theta: Array, n: int, scratch: Array) -> float:
    """Write the slopes of the news. Returns the log of how much of an error in L is left after a period."""
    for t in range(n):
        z, s, w, is_missing = scratch[_Z, t], scratch[_S, t], scratch[_W, t], np.isnan(scratch[RANGES, t])
        u_by_z = 36.0 * z / ((3.0 + z * z) * (3.0 + z * z))
        s_room, w_room = max(1.0 - s * s / _S_LIMIT_SQUARED, 0.0), 1.0 - w * w / _W_LIMIT_SQUARED
        w_by_z = _W_PER_U * u_by_z if is_missing else 0.0
        scratch[_SLOW_BY_Z, t] = (
            theta[_ALPHA] * u_by_z + theta[_GAMMA] * s_room * np.sqrt(s_room) + theta[_RHO] * w_by_z
        )
        scratch[_FAST_BY_Z, t] = theta[_RHO_FAST] * w_by_z
        scratch[_W_BY_V, t] = 0.0 if is_missing else w_room * np.sqrt(w_room)
    slow, fast, growth = 1.0, 0.0, 0.0
    for t in range(n):
        by_z, by_w = -0.5 * scratch[_Z, t] * (slow + fast), -scratch[_W_BY_V, t] * (slow + fast)
        slow = theta[_BETA] * slow + scratch[_SLOW_BY_Z, t] * by_z + theta[_RHO] * by_w
        fast = theta[_BETA_FAST] * fast + scratch[_FAST_BY_Z, t] * by_z + theta[_RHO_FAST] * by_w
        if t % 32 == 31 or t == n - 1:
            length = abs(slow) + abs(fast) + 1e-100
            slow, fast, growth = slow / length, fast / length, growth + np.log(length)
    return growth / n


@filter_routine
def _filter(settings: Array, theta: Array, e: Array, presample: float, h: Array, scratch: Array) -> float:
    _run(settings, theta, e, presample, h, scratch, 0, True)
    growth = _linearise(theta, e.size, scratch)
    if not (growth < 0.0 or limits.is_limited(settings)):
        h[0] = np.nan
    return growth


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
    rows, own = out.shape[0], by_mean.shape[0]
    d_slow, d_fast, to_slow, to_fast = scratch[_D_SLOW], scratch[_D_FAST], scratch[_TO_SLOW], scratch[_TO_FAST]
    for i in range(own + theta.size):
        d_slow[i] = d_fast[i] = to_slow[i] = to_fast[i] = 0.0
    # Time is the outer loop, so that the rows' chains of dependent steps overlap.
    for t in range(h.size):
        slow_by_z, fast_by_z, z_by_log = scratch[_SLOW_BY_Z, t], scratch[_FAST_BY_Z, t], -0.5 * scratch[_Z, t]
        # What each parameter does to the next L and F directly…
        z_by_mean = -1.0 / np.sqrt(h[t])
        for i in range(own):
            to_slow[i], to_fast[i] = slow_by_z * z_by_mean * by_mean[i, t], fast_by_z * z_by_mean * by_mean[i, t]
        to_slow[own + _OMEGA], to_fast[own + _OMEGA] = slow_by_z * z_by_log, fast_by_z * z_by_log
        to_slow[own + _ALPHA], to_slow[own + _GAMMA] = scratch[_U, t], scratch[_S, t]
        to_slow[own + _BETA], to_fast[own + _BETA_FAST] = scratch[_SLOW, t], scratch[_FAST, t]
        to_slow[own + _RHO] = to_fast[own + _RHO_FAST] = scratch[_W, t]
        # …and through today's L + F, which moves both z and v.
        slow_by_sum = slow_by_z * z_by_log - theta[_RHO] * scratch[_W_BY_V, t]
        fast_by_sum = fast_by_z * z_by_log - theta[_RHO_FAST] * scratch[_W_BY_V, t]
        beta, beta_fast = theta[_BETA], theta[_BETA_FAST]
        for i in range(rows):
            both = out[i, t] = d_slow[i] + d_fast[i]
            d_slow[i] = beta * d_slow[i] + slow_by_sum * both + to_slow[i]
            d_fast[i] = beta_fast * d_fast[i] + fast_by_sum * both + to_fast[i]
        if rows > own:
            out[own + _OMEGA, t] += 1.0
    return 0.0


@simulate_routine
def _simulate(settings: Array, theta: Array, z: Array, presample: float, h: Array, scratch: Array, start: int) -> float:
    _run(settings, theta, z, presample, h, scratch, start, False)
    return 0.0


@dataclass(frozen=True)
class RangeEgarch(VarianceLaw):
    name, summary = "RangeEGARCH", "Two components that also learn from each period's high and low; meant for stocks"
    synonyms, meets, reads_ranges = ("range-egarch",), frozenset(Need), True
    filter, derivatives, simulate = _filter, _derivatives, _simulate

    @property
    def names(self) -> list[str]:
        return ["omega", "alpha[1]", "gamma[1]", "beta[1]", "rho", "beta_fast", "rho_fast"]

    @property
    def bounds(self) -> list[tuple[float, float]]:
        # The two memories do not overlap, or the components could change places.
        return [*[(-np.inf, np.inf)] * 3, (0.9, _LARGEST_BETA), (0.0, 1.0), (0.0, 0.9), (-1.0, 1.0)]

    @property
    def settings(self) -> Array:
        return self.limit_settings

    @property
    def scratch_rows(self) -> int:
        return _TO_FAST + 1

    def starts(self, variance: float) -> Iterator[list[float]]:
        level = np.log(variance) - 0.3
        yield [level, 0.015, -0.05, 0.99, 0.08, 0.65, 0.12]
        yield [level, 0.02, -0.1, 0.96, 0.2, 0.3, -0.1]  # as for an index
        yield [level, 0.0, -0.02, 0.994, 0.03, 0.85, 0.15]

    def reported(self, theta: Array, scale: float) -> Array:
        return np.r_[theta[_OMEGA] + 2 * np.log(scale), theta[1:]]

    def range_levels(self, theta: Array, h: Array) -> Array:
        return np.asarray(np.log(h) - theta[_OMEGA])

    def least_share(self, theta: Array) -> float:
        # A variance that is too low makes v large, which lifts it, unless the fit pays the ranges little heed.
        heed = theta[_RHO] + min(theta[_RHO_FAST], 0.0)
        return limits.share_for(theta[_ALPHA] + _W_PER_U * heed, theta[_GAMMA] / 2)

    def capped(self, theta: Array) -> list[int]:
        return [_BETA] if theta[_BETA] >= _LARGEST_BETA else []

    def cautions(self, theta: Array, e: Array, z: Array, ranges: Array | None = None) -> list[str]:
        return edge_caution(self.name, self.filtered(theta, e, 1.0, ranges)[1])

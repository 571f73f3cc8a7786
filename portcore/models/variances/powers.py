"""The recursion that ARCH, GARCH, GJR and APARCH share: s = ω + Σ a·|e|^δ + Σ β·s, for s = h^(δ/2).

θ is ω, then p weights, o weights for falls, q betas, and δ unless it is fixed. Of the p weights, the first o are for
rises alone, which makes every constraint a simple bound.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import copy, fill
from portcore.kernels.compiler import inner
from portcore.kernels.elementary import exp, log
from portcore.kernels.filters import add_lagged, multiply, recursive_filter
from portcore.kernels.lanes import fma
from portcore.models.syntax import SpecMistake, SpecPart, indexed
from portcore.models.variances.law import (
    LEAST_VARIANCE,
    NEAR_ONE,
    VarianceLaw,
    derivatives_routine,
    filter_routine,
    lasting_variance_caution,
    simulate_routine,
)

# Total α and total β. Heavy tails often give one optimum with a short memory and one with a long memory.
_WITH_MEMORY = ((0.08, 0.88), (0.25, 0.35), (0.02, 0.975), (0.003, 0.996), (0.6, 0.05))
_WITHOUT = ((0.2, 0.0), (0.9, 0.0))
_TINY = 1e-100
_SIZES, _LEVELS, _CHANGES, _SIDE, _FACTOR = range(5)  # rows of scratch; the first two are |e|^δ and s


@inner
def _unpack(settings: Array, theta: Array) -> tuple[int, int, Array, float]:
    p, o, q = int(settings[0]), int(settings[1]), int(settings[2])
    return p, o, theta[1 + p + o : 1 + p + o + q], settings[3] if settings[3] else theta[1 + p + o + q]


@inner
def _add_term(
    row: Array, term: int, p: int, o: int, scale: float, e: Array, x: Array, before: float, spare: Array
) -> None:
    """Add x, lagged and kept on that side of e to which this weight belongs. `before` is the presample x."""
    if o <= term < p:
        add_lagged(row, x, term + 1, scale, before)
        return
    side = 1.0 if term < p else -1.0
    for t in range(e.size):
        value = x[t]
        spare[t] = value if side * e[t] > 0.0 else 0.0
    add_lagged(row, spare, 1 + (term if term < p else term - p), scale, before / 2)


@inner
def _recur(settings: Array, theta: Array, e: Array, x: Array, before: float, row: Array, spare: Array) -> None:
    p, o, betas, _ = _unpack(settings, theta)
    for term in range(p + o):
        _add_term(row, term, p, o, theta[1 + term], e, x, before, spare)
    recursive_filter(row, betas, 1.0, before, 1)


@inner
def _raise(target: Array, source: Array, power: float) -> None:
    for t in range(target.size):
        target[t] = exp(power * log(abs(source[t]) + _TINY))


@filter_routine
def _filter(settings: Array, theta: Array, e: Array, presample: float, h: Array, scratch: Array) -> float:
    delta = _unpack(settings, theta)[3]
    sizes, levels = scratch[_SIZES][: e.size], scratch[_LEVELS][: e.size]
    if delta == 2.0:
        for t in range(e.size):
            sizes[t] = e[t] * e[t]
    else:
        _raise(sizes, e, delta)
    fill(levels, theta[0])
    _recur(settings, theta, e, sizes, presample ** (delta / 2), levels, scratch[_SIDE])
    if delta == 2.0:
        copy(h, levels)
    else:
        _raise(h, levels, 2 / delta)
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
    p, o, betas, delta = _unpack(settings, theta)
    sizes, levels, changes, factor = scratch[_SIZES], scratch[_LEVELS], scratch[_CHANGES], scratch[_FACTOR]
    first = presample ** (delta / 2)
    for t in range(e.size):
        factor[t] = 2 / (delta * levels[t])
    for i in range(out.shape[0]):
        row, own = out[i], i - by_mean.shape[0]
        fill(row, 1.0 if own == 0 else 0.0)
        is_delta = own > p + o + betas.size
        if own < 0 or is_delta:
            if is_delta:
                for t in range(e.size):
                    changes[t] = sizes[t] * log(abs(e[t]) + _TINY)
                before = first * np.log(presample) / 2
            else:
                shift = by_mean[i]
                for t in range(e.size):
                    changes[t] = -delta * shift[t] * (e[t] if delta == 2.0 else sizes[t] * e[t] / (e[t] * e[t] + _TINY))
                before = delta / 2 * first / presample * moved[i]
            _recur(settings, theta, e, changes, before, row, scratch[_SIDE])
        else:
            if own > p + o:
                add_lagged(row, levels, own - p - o, 1.0, first)
            elif own > 0:
                _add_term(row, own - 1, p, o, 1.0, e, sizes, first, scratch[_SIDE])
            recursive_filter(row, betas, 1.0, 0.0, 1)
        multiply(row, factor)
        if is_delta:
            for t in range(e.size):
                row[t] -= log(h[t]) / delta
    return 0.0


@simulate_routine
def _simulate(settings: Array, theta: Array, z: Array, presample: float, h: Array, scratch: Array, start: int) -> float:
    # Written in |z|^δ·s, not |e|^δ, to keep the root out of the chain of dependent steps.
    p, o, betas, delta = _unpack(settings, theta)
    sizes, levels, first = scratch[_SIZES][: z.size], scratch[_LEVELS][: z.size], presample ** (delta / 2)
    if delta == 2.0:
        for t in range(start, z.size):
            sizes[t] = z[t] * z[t]
    else:
        _raise(sizes[start:], z[start:], delta)
    first_order, last = p == 1 and o <= 1 and betas.size <= 1, levels[start - 1]
    rise, fall, beta = theta[1], theta[1 + min(o, 1)], betas[0] if betas.size else 0.0
    for t in range(start, z.size):
        if first_order and t > 0:
            last = fma(last, fma(fall if z[t - 1] < 0.0 else rise, sizes[t - 1], beta), theta[0])
        else:
            last = theta[0]
            for term in range(p + o):
                at, both = t - 1 - (term if term < p else term - p), o <= term < p
                if at < 0:
                    last += theta[1 + term] * (first if both else first / 2)
                elif both or (z[at] < 0.0) == (term >= p):
                    last += theta[1 + term] * sizes[at] * levels[at]
            for j in range(betas.size):
                last += betas[j] * (levels[t - 1 - j] if t > j else first)
        levels[t] = last
    if delta == 2.0:
        copy(h[start:], levels[start:])
    else:
        _raise(h[start:], levels[start:], 2 / delta)
    return 0.0


def shock_and_memory_orders(term: SpecPart, count: int, *options: str) -> tuple[int, int]:
    p, q = [*term.orders(count, *options), 0][:2]
    if not p:
        raise SpecMistake("a variance model needs at least one ARCH term")
    return p, q


@dataclass(frozen=True)
class PowerLaw(VarianceLaw):
    p: int = 1
    o: int = 0
    q: int = 1
    power: float | None = 2.0  # None: estimated

    free_orders = 2
    filter, derivatives, simulate = _filter, _derivatives, _simulate

    @property
    def is_asymmetric(self) -> bool:
        return self.o > 0

    @property
    def is_smooth(self) -> bool:
        return self.power == 2

    @property
    def names(self) -> list[str]:
        terms = indexed("alpha", self.p) + indexed("gamma", self.o) + indexed("beta", self.q)
        return ["omega", *terms, *(["delta"] if self.power is None else [])]

    @property
    def bounds(self) -> list[tuple[float, float]]:
        weights = [(0.0, np.inf)] * (self.p + self.o) + [(0.0, NEAR_ONE)] * self.q
        return [(LEAST_VARIANCE, np.inf), *weights, *([(0.05, 4.0)] if self.power is None else [])]

    @property
    def settings(self) -> Array:
        return np.array([self.p, self.o, self.q, self.power or 0.0])

    @property
    def scratch_rows(self) -> int:
        return 5

    def starts(self, variance: float) -> Iterator[list[float]]:
        for power in (1.3, 0.6) if self.power is None else (self.power,):
            for alpha, beta in _WITH_MEMORY if self.q else _WITHOUT:
                weights = [alpha / max(self.p, self.o)] * (self.p + self.o)
                # With several lagged variances the weight often settles on a single one of them.
                for carrier in sorted({0, min(1, self.q - 1), self.q - 1}) if self.q else (0,):
                    betas = [beta if j == carrier else 0.0 for j in range(self.q)]
                    level = variance ** (power / 2) * (1 - alpha - beta)
                    yield [level, *weights, *betas, *([power] if self.power is None else [])]

    def _paired(self) -> tuple[slice, slice]:
        """The weights for rises, and for falls at the same lags."""
        pairs = min(self.p, self.o)
        return slice(1, 1 + pairs), slice(1 + self.p, 1 + self.p + pairs)

    def reported(self, theta: Array, scale: float) -> Array:
        params, (rises, falls) = theta.copy(), self._paired()
        params[0] *= scale ** (self.power or theta[-1])
        params[falls] -= theta[rises]
        return params

    def unreported(self, params: Array, scale: float) -> Array:
        theta, (rises, falls) = params.copy(), self._paired()
        theta[0] /= scale ** (self.power or params[-1])
        theta[falls] += params[rises]
        return theta

    def bound_name(self, index: int) -> str:
        name = self.names[index]
        return f"alpha{name[5:]} + {name}" if index in range(len(self.names))[self._paired()[1]] else name

    def _by_lag(self, theta: Array) -> tuple[Array, Array, Array]:
        """The weights on rises, on falls and on past levels, for each lag."""
        rises, falls, betas = np.zeros((3, max(self.p, self.o, self.q)))
        rises[: self.p] = falls[: self.p] = theta[1 : 1 + self.p]
        falls[: self.o], betas[: self.q] = np.split(theta[1 + self.p :][: self.o + self.q], [self.o])
        return rises, falls, betas

    def cautions(self, theta: Array, e: Array, z: Array, ranges: Array | None = None) -> list[str]:
        rises, falls, betas = self._by_lag(theta)
        moment = 1.0 if self.power == 2 else np.mean(np.abs(z) ** (self.power or theta[-1]))
        return lasting_variance_caution(moment * (rises + falls).sum() / 2 + betas.sum())

    def with_another_shock(self) -> VarianceLaw | None:
        return replace(self, p=self.p + 1, o=self.p + 1 if self.o else 0) if self.q and self.p < 3 else None

    def expected(self, theta: Array, history: Array, presample: float, shocks: Array, h: Array) -> Array:
        if self.power != 2:
            return super().expected(theta, history, presample, shocks, h)
        rises, falls, betas = self._by_lag(theta)
        ahead = list(self.simulated(theta, history[None], presample)[0, -len(betas) :])
        recent, falling = history[-len(betas) :], np.sum(np.minimum(shocks[:, 0], 0) ** 2) / np.sum(shocks[:, 0] ** 2)
        up, down = list(np.maximum(recent, 0) ** 2 * ahead), list(np.minimum(recent, 0) ** 2 * ahead)
        for _ in range(shocks.shape[1]):
            pairs = zip((rises, falls, betas), (up, down, ahead), strict=True)
            ahead.append(theta[0] + sum(weights @ past[: -len(betas) - 1 : -1] for weights, past in pairs))
            up.append((1 - falling) * ahead[-1])
            down.append(falling * ahead[-1])
        return np.array(ahead[len(betas) :])

"""Harvey's Beta-t-EGARCH with leverage: log h = ω + Σ α u + Σ γ sign(z)(u + 1) + Σ β log h.

u = (ν + 1) z² / (ν − 2 + z²) − 1 is the score of a t law. It is bounded, so one outlier cannot blow up the variance.
ν is that of the errors if they have one, and otherwise a parameter of its own.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from portcore.kernels import Array
from portcore.kernels.compiler import inlined
from portcore.models.distributions.law import ErrorLaw
from portcore.models.distributions.student import INVERSE_DEGREES
from portcore.models.variances import logarithmic
from portcore.models.variances.law import Need, VarianceLaw, derivatives_routine, filter_routine, simulate_routine


@inlined
def _news(z: float, inverse_nu: float) -> tuple[float, float]:
    damped = (1.0 + inverse_nu) * z * z / (1.0 + inverse_nu * (z * z - 2.0))
    return damped - 1.0, math.copysign(damped, z)


@inlined
def _slopes(z: float, inverse_nu: float) -> tuple[float, float, float, float]:
    spread = 1.0 + inverse_nu * (z * z - 2.0)
    shrink = 1.0 / (spread * spread)
    by_z, by_nu = 2.0 * z * (1.0 + inverse_nu) * (1.0 - 2.0 * inverse_nu) * shrink, z * z * (3.0 - z * z) * shrink
    return by_z, abs(by_z), by_nu, math.copysign(1.0, z) * by_nu


@filter_routine
def _filter(settings: Array, theta: Array, e: Array, presample: float, h: Array, scratch: Array) -> float:
    logarithmic.run(_news, settings, theta, e, presample, h, scratch, 0, True)
    growth = logarithmic.linearise(_slopes, settings, theta, e.size, scratch)
    if not logarithmic.is_admissible(settings, growth):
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
    logarithmic.differentiate(_slopes, settings, theta, presample, h, scratch, by_mean, moved, out)
    return 0.0


@simulate_routine
def _simulate(settings: Array, theta: Array, z: Array, presample: float, h: Array, scratch: Array, start: int) -> float:
    logarithmic.run(_news, settings, theta, z, presample, h, scratch, start, False)
    return 0.0


@dataclass(frozen=True)
class BetaEgarch(logarithmic.LogarithmicLaw):
    shares_nu: bool = False

    name, summary = "BetaEGARCH", "EGARCH in which an outlier has a bounded effect; meant for t errors"
    synonyms, meets = ("beta-t-egarch", "beta-egarch"), frozenset(Need)
    filter, derivatives, simulate = _filter, _derivatives, _simulate

    def given(self, errors: ErrorLaw) -> VarianceLaw:
        return replace(self, shares_nu=errors.has_degrees_of_freedom)

    @property
    def borrowed(self) -> int:
        return int(self.shares_nu)

    @property
    def names(self) -> list[str]:
        return super().names + ([] if self.shares_nu else ["nu_news"])

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return super().bounds + ([] if self.shares_nu else [INVERSE_DEGREES])

    def starts(self, variance: float) -> Iterator[list[float]]:
        for omega, *rest in super().starts(variance):
            rest[0] /= 2  # u varies about twice as much as |z|
            yield [omega, *rest, *([] if self.shares_nu else [1 / 7])]

    def reported(self, theta: Array, scale: float) -> Array:
        params = super().reported(theta, scale)
        return params if self.shares_nu else np.r_[params[:-1], 1 / theta[-1]]

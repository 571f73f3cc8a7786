"""Nelson's EGARCH: log h = ω + Σ α(|z| − √(2/π)) + Σ γ z + Σ β log h. As in `arch`, that centre serves any errors."""

import math
from typing import Any

import numpy as np

from portcore.kernels import Array
from portcore.kernels.compiler import inlined
from portcore.models.variances import logarithmic
from portcore.models.variances.law import Need, VarianceLaw, derivatives_routine, filter_routine, simulate_routine

_MEAN_SIZE = math.sqrt(2 / math.pi)


@inlined
def _news(z: float, _: float) -> tuple[float, float]:
    return abs(z) - _MEAN_SIZE, z


@inlined
def _slopes(z: float, _: float) -> tuple[float, float, float, float]:
    return math.copysign(1.0, z), 1.0, 0.0, 0.0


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


class Egarch(logarithmic.LogarithmicLaw):
    name, summary = "EGARCH", "The log of the variance follows the size and the sign of shocks"
    meets = frozenset({Need.CLUSTERING, Need.ASYMMETRY})
    filter, derivatives, simulate = _filter, _derivatives, _simulate

    @classmethod
    def from_arch(cls, process: Any) -> VarianceLaw | None:
        return cls(process.p, process.o, process.q) if type(process).__name__ == "EGARCH" else None

    @property
    def is_smooth(self) -> bool:
        return False

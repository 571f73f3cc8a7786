"""h = σ²."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from portcore.kernels import Array
from portcore.kernels.algebra import fill
from portcore.models.syntax import SpecPart
from portcore.models.variances.law import (
    LEAST_VARIANCE,
    VarianceLaw,
    derivatives_routine,
    filter_routine,
    simulate_routine,
)


@filter_routine
def _filter(settings: Array, theta: Array, e: Array, presample: float, h: Array, scratch: Array) -> float:
    fill(h, theta[0])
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
    for i in range(out.shape[0]):
        fill(out[i], 0.0 if i < by_mean.shape[0] else 1.0 / theta[0])
    return 0.0


@simulate_routine
def _simulate(settings: Array, theta: Array, z: Array, presample: float, h: Array, scratch: Array, start: int) -> float:
    fill(h, theta[0])
    return 0.0


class Constant(VarianceLaw):
    name, summary = "constant", "A variance that never moves"
    moves, is_linear = False, True
    filter, derivatives, simulate = _filter, _derivatives, _simulate

    @classmethod
    def read(cls, term: SpecPart) -> VarianceLaw:
        term.orders(0)
        return cls()

    @classmethod
    def from_arch(cls, process: Any) -> VarianceLaw | None:
        return cls() if type(process).__name__ == "ConstantVariance" else None

    def __str__(self) -> str:
        return self.name

    @property
    def names(self) -> list[str]:
        return ["sigma2"]

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(LEAST_VARIANCE, np.inf)]

    def starts(self, variance: float) -> Iterator[list[float]]:
        yield [variance]

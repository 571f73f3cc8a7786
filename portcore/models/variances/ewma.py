"""RiskMetrics' exponentially weighted moving average: h = (1 − λ) e² + λ h, with λ given or fitted."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from portcore.kernels import Array
from portcore.models.syntax import SpecMistake, SpecPart, number_text, written
from portcore.models.variances.igarch import ABSENT, Igarch
from portcore.models.variances.law import VarianceLaw

_LOWEST, _HIGHEST = 0.5, 0.9999


@dataclass(frozen=True)
class Ewma(Igarch):
    decay: float | None = 0.94

    name, summary = "EWMA", "RiskMetrics' moving average; `EWMA(fit)` estimates the decay"
    burn_in = 0  # its variance drifts towards zero, and has no steady state to reach

    @classmethod
    def read(cls, term: SpecPart) -> VarianceLaw:
        term.allow()
        if term.positional in ([], ["fit"]):
            return cls(None) if term.positional else cls()
        with suppress(ValueError):
            (decay,) = map(float, term.positional)
            if _LOWEST <= decay <= _HIGHEST:
                return cls(decay)
        raise SpecMistake(f"{cls.name} takes a decay from {_LOWEST} to {_HIGHEST}, such as 0.94, or the word fit")

    @classmethod
    def from_arch(cls, process: Any) -> VarianceLaw | None:
        return cls(process.lam) if type(process).__name__ == "EWMAVariance" else None

    def __str__(self) -> str:
        return written(self.name, "fit" if self.decay is None else number_text(self.decay))

    @property
    def names(self) -> list[str]:
        return ["lam"] if self.decay is None else []

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(1 - _HIGHEST, 1 - _LOWEST)] if self.decay is None else []

    @property
    def settings(self) -> Array:
        return np.array([ABSENT, 0.0, 0.0] if self.decay is None else [ABSENT, ABSENT, 1 - self.decay])

    def starts(self, variance: float) -> Iterator[list[float]]:
        yield from [[0.06], [0.005]] if self.decay is None else [[]]

    def reported(self, theta: Array, scale: float) -> Array:
        return 1 - theta

"""Ding, Granger and Engle: σ^δ = ω + Σ α(|e| − γe)^δ + Σ β σ^δ. With δ = 1 it is Zakoïan's threshold GARCH.

It is estimated in the weights α(1 ∓ γ)^δ on rises and falls, which stay well behaved as γ nears 1.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from portcore.kernels import Array
from portcore.models.syntax import SpecPart, written
from portcore.models.variances.law import VarianceLaw
from portcore.models.variances.powers import PowerLaw, shock_and_memory_orders


@dataclass(frozen=True)
class Aparch(PowerLaw):
    o: int = 1
    power: float | None = None

    name, summary = "APARCH", "GJR with the power estimated, or fixed by `delta`"

    @classmethod
    def read(cls, term: SpecPart) -> VarianceLaw:
        p, q = shock_and_memory_orders(term, 2, "o", "delta")
        return cls(
            p, term.whole("o", p, 0, p), q, term.number("delta", 2, 0.05, 4) if "delta" in term.options else None
        )

    @classmethod
    def from_arch(cls, process: Any) -> VarianceLaw | None:
        if type(process).__name__ != "APARCH" or (process.common_asym and process.p > 1):
            return None
        return cls(process.p, process.o, process.q, process.delta if np.isfinite(process.delta) else None)

    def __str__(self) -> str:
        return written(self.name, self.p, self.q, o=None if self.o == self.p else self.o, delta=self.power)

    def reported(self, theta: Array, scale: float) -> Array:
        params, (rises, falls), delta = super().reported(theta, scale), self._paired(), self.power or theta[-1]
        up, down = (np.maximum(theta[side], 0) ** (1 / delta) for side in (rises, falls))
        params[rises], params[falls] = ((up + down) / 2) ** delta, (down - up) / np.maximum(up + down, 1e-300)
        return params

    def unreported(self, params: Array, scale: float) -> Array:
        theta, (rises, falls), delta = super().unreported(params, scale), self._paired(), self.power or params[-1]
        theta[rises], theta[falls] = (params[rises] * (1 + sign * params[falls]) ** delta for sign in (-1, 1))
        return theta

    def bound_name(self, index: int) -> str:
        return f"gamma[{index}]" if 1 <= index <= self.o else self.names[index]

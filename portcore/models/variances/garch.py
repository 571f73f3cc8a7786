"""Engle's ARCH and Bollerslev's GARCH: h = ω + Σ α e² + Σ β h, or the same in another power."""

from dataclasses import dataclass
from typing import Any

from portcore.models.syntax import SpecPart, written
from portcore.models.variances.law import Need, VarianceLaw
from portcore.models.variances.powers import PowerLaw, shock_and_memory_orders


class Garch(PowerLaw):
    name, summary = "GARCH", "Clustering with a long memory"
    meets = frozenset({Need.CLUSTERING})

    @classmethod
    def read(cls, term: SpecPart) -> VarianceLaw:
        p, q = shock_and_memory_orders(term, cls.free_orders, "power")
        return (Garch if q else Arch)(p, 0, q, term.number("power", 2.0, 0.25, 4))

    @classmethod
    def from_arch(cls, process: Any) -> VarianceLaw | None:
        if type(process).__name__ not in ("ARCH", "GARCH") or process.o:
            return None
        return (Garch if process.q else Arch)(process.p, 0, process.q, process.power)

    def __str__(self) -> str:
        return written(self.name, *(self.p, self.q)[: self.free_orders], power=None if self.power == 2 else self.power)


@dataclass(frozen=True)
class Arch(Garch):
    q: int = 0

    name, summary = "ARCH", "Clustering with a short memory"
    meets, free_orders = frozenset(), 1

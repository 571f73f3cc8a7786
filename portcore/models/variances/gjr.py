"""Glosten, Jagannathan and Runkle: GARCH with γ e² more after a fall."""

from dataclasses import dataclass
from typing import Any

from portcore.models.syntax import MAX_ORDER, SpecPart, written
from portcore.models.variances.law import Need, VarianceLaw
from portcore.models.variances.powers import PowerLaw, shock_and_memory_orders


@dataclass(frozen=True)
class Gjr(PowerLaw):
    o: int = 1

    name, summary = "GJR", "GARCH in which falls count more than rises"
    synonyms, meets = ("gjr-garch", "gjrgarch"), frozenset({Need.ASYMMETRY})

    @classmethod
    def read(cls, term: SpecPart) -> VarianceLaw:
        p, q = shock_and_memory_orders(term, 2, "o", "power")
        return cls(p, term.whole("o", p, 0, MAX_ORDER), q, term.number("power", 2.0, 0.25, 4))

    @classmethod
    def from_arch(cls, process: Any) -> VarianceLaw | None:
        fits = type(process).__name__ == "GARCH" and process.o
        return cls(process.p, process.o, process.q, process.power) if fits else None

    def __str__(self) -> str:
        o, power = None if self.o == self.p else self.o, None if self.power == 2 else self.power
        return written(self.name, self.p, self.q, o=o, power=power)

"""Fourier pairs: a smooth season of any length, in few parameters."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from portcore.errors import FitError
from portcore.kernels import Array
from portcore.models.observations import Observations
from portcore.models.syntax import SpecMistake, number_text
from portcore.models.terms.term import Term
from portcore.models.timing import Seasons

MOST_PAIRS = 20


@dataclass(frozen=True, kw_only=True)
class Fourier(Term):
    """The sine and cosine of 2πkt / period, for k from 1 to `pairs`."""

    period: float
    pairs: int
    name, example, summary = "fourier", "fourier(365.25,3)", "A smooth season of that length, in so many pairs of waves"

    @classmethod
    def from_arguments(cls, arguments: list[str], in_variance: bool) -> Self:
        period, pairs = arguments
        term = cls(period=float(period), pairs=int(pairs), in_variance=in_variance)
        if not 2 <= term.period <= 1e7 or not 1 <= term.pairs <= min(MOST_PAIRS, term.period / 2):
            raise SpecMistake(f"fourier takes a period of 2 or more, and up to {MOST_PAIRS} pairs, or half the period")
        return term

    @property
    def arguments(self) -> list[str]:
        return [number_text(self.period), str(self.pairs)]

    def extends(self, other: Term) -> bool:
        return self.in_variance == other.in_variance and 0 < other.covers(self.period) < self.pairs

    def covers(self, cycle: float) -> int:
        return self.pairs if cycle == self.period else 0

    def columns(self, data: Observations) -> dict[str, Array]:
        if len(data.calendar) < self.period:
            raise FitError(
                f"{self} needs a whole cycle, and there are {len(data.values):,} values. Shorten its period."
            )
        is_the_calendars = self.period == data.period
        time = Seasons.of(data.calendar, data.period).codes[data.places] if is_the_calendars else data.places
        prefix, columns = "variance " if self.in_variance else "", {}
        for k in range(1, self.pairs + 1):
            angle, label = 2 * np.pi * k * time / self.period, f"[{k}/{number_text(self.period)}]"
            columns[f"{prefix}cos{label}"] = np.cos(angle)
            if 2 * k != self.period:  # that sine is zero at every value
                columns[f"{prefix}sin{label}"] = np.sin(angle)
        return columns

"""Seasonal dummies: a level of its own for each month, weekday or other season."""

from dataclasses import dataclass
from typing import Self

from portcore.errors import FitError
from portcore.kernels import Array
from portcore.models.observations import Observations
from portcore.models.syntax import SpecMistake
from portcore.models.terms.term import Term
from portcore.models.timing import Seasons

MOST_SEASONS = 53


@dataclass(frozen=True, kw_only=True)
class SeasonalDummies(Term):
    """Each parameter is a season's difference from the first."""

    period: int
    name, example, summary = "seasons", "seasons(12)", "A level of its own for each season"

    @classmethod
    def from_arguments(cls, arguments: list[str], in_variance: bool) -> Self:
        (period,) = map(int, arguments)
        if not 2 <= period <= MOST_SEASONS:
            raise SpecMistake(f"seasons takes a period from 2 to {MOST_SEASONS}; for a longer one use fourier(168,3)")
        return cls(period=period, in_variance=in_variance)

    @property
    def arguments(self) -> list[str]:
        return [str(self.period)]

    def extends(self, other: Term) -> bool:
        return other != self and self.in_variance == other.in_variance and other.covers(self.period) > 0

    def covers(self, cycle: float) -> int:
        return self.period // 2 if cycle == self.period else 0

    def columns(self, data: Observations) -> dict[str, Array]:
        if len(data.values) < 2 * self.period:
            raise FitError(f"{self} needs two cycles, and there are {len(data.values)} values. Use a longer series.")
        seasons = Seasons.of(data.calendar, self.period)
        codes, prefix = seasons.codes[data.places], "variance" if self.in_variance else "season"
        return {f"{prefix}[{seasons.names[i]}]": (codes == i).astype(float) for i in range(1, self.period)}

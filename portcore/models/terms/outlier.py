"""An additive outlier: one value that stands apart, and leaves the later ones as they would have been."""

from typing import Self

from portcore.errors import counted
from portcore.kernels import Array
from portcore.models.observations import Observations
from portcore.models.terms.dated import DatedTerm


class Outlier(DatedTerm):
    name, example, summary = "outlier", "outlier(1955-04)", "One value that stands apart"

    @classmethod
    def from_arguments(cls, arguments: list[str], in_variance: bool) -> Self:
        if in_variance:
            raise ValueError
        return super().from_arguments(arguments, in_variance)

    def columns(self, data: Observations) -> dict[str, Array]:
        within, _ = self.rows(data)
        if within.sum() != 1:
            raise self.outside(data, f"stands for {counted(int(within.sum()), 'value')}, and must stand for one")
        return {str(self): within.astype(float)}

"""How the modelled values of a backtest stand to the user's own."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from portcore.data.prepare import Prepared
from portcore.data.transforms import RANGE, TO_CHANGES, TO_RETURNS, restored
from portcore.kernels import Array
from portcore.models.observations import Observations


@dataclass(frozen=True, eq=False)
class Units:
    """The series in the user's units, and the transform that made the modelled values of it."""

    source: pd.DataFrame  # with NaN in any gaps
    rows: NDArray[np.int64]  # of `source`, for each modelled value
    transform: str = "none"
    has_risk: bool | None = None  # whether they are prices or returns; None if nobody has said
    are_prices: bool = False

    @classmethod
    def of(cls, data: Observations, prepared: Prepared | None = None, has_risk: bool | None = None) -> "Units":
        """Values that came with no source, and ranges, which have no way back, are their own units."""
        if prepared is None or prepared.transform == RANGE:
            return cls(data.frame, data.places, has_risk=has_risk if prepared is None else False)
        rows, has_risk = data.skipped + data.places + (prepared.transform in TO_CHANGES), prepared.has_risk
        return cls(prepared.source, rows, prepared.transform, has_risk, has_risk and prepared.kind != "return")

    def restored(self, coming: Array, origin: int) -> Array:
        """Values (step × series) that follow the first `origin` modelled ones, in the user's units."""
        return restored(coming, self.transform, self.source.to_numpy()[self.rows[origin - 1]])

    def as_returns(self, values: Array) -> tuple[Array, Array]:
        """A base and a scale, shaped as the modelled `values`, such that scale · (value − base) is a return.

        Both are known a step before. For prices the return is in percent, and other values stay as they are.
        """
        base, scale = np.zeros_like(values), np.ones_like(values)
        if not self.are_prices or self.transform in TO_RETURNS:
            return base, scale
        if self.transform != "difference":
            base = np.vstack([values[:1], values[:-1]])
        if self.transform in ("log", "natural-log"):
            return base, scale * (1 if self.transform == "log" else 100)
        return base, 100 / self.source.ffill().shift().to_numpy()[self.rows]

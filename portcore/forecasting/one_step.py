"""Predictions one step ahead, set against what came: for one series, for several, and for a portfolio of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from portcore.kernels import Array
from portcore.models.predicting import Predictions


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Its return is Σ exposure · (value − base). Both arrays are time × series."""

    name: str
    exposure: Array
    base: Array

    def between(self, start: int, stop: int) -> "Portfolio":
        return Portfolio(self.name, self.exposure[start:stop], self.base[start:stop])


def scored(values: pd.DataFrame, ahead: Predictions, levels: Sequence[float], held: Portfolio | None) -> pd.DataFrame:
    """For several series the columns have two levels, of which the first is the series or the portfolio."""

    def one(value: Array, mean: Array, volatility: Array) -> pd.DataFrame:
        z = (value - mean) / volatility
        columns = {"value": value, "mean": mean, "volatility": volatility}
        columns["probability"] = ahead.law.cdf(z, ahead.shape)
        columns["log_score"] = ahead.law.log_density(z, ahead.shape) - np.log(volatility)
        for level in levels:
            columns[f"var_{level:g}"] = mean + volatility * ahead.law.quantile(np.array(level), ahead.shape)
        return pd.DataFrame(columns, values.index)

    y = values.to_numpy()
    if ahead.correlations is None:
        return one(y[:, 0], ahead.mean, ahead.volatility)
    frames = {}
    if held:
        # A weighted sum of jointly normal or t errors has that same law.
        risks = held.exposure * ahead.volatility
        volatility = np.sqrt(np.einsum("ti,tij,tj->t", risks, ahead.correlations, risks))
        value, mean = (np.vecdot(held.exposure, each - held.base) for each in (y, ahead.mean))
        frames[held.name] = one(value, mean, volatility)
    frames |= {name: one(y[:, i], ahead.mean[:, i], ahead.volatility[:, i]) for i, name in enumerate(values)}
    return pd.concat(frames, axis=1)

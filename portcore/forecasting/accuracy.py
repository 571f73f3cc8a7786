"""Errors at several steps ahead, in the user's units, beside those of a naive forecast."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from portcore.forecasting.units import Units
from portcore.kernels import Array
from portcore.models.observations import Observations

MOST_ORIGINS = 60  # each costs a pass of the filter, and close ones say much the same
COLUMNS = ("model", "series", "steps", "mae", "rmse", "naive_mae", "relative_mae", "forecasts")
_Rule = Callable[[Array, int], Array]  # the past (time × series) and a horizon → step × series


@dataclass(frozen=True, eq=False)
class Accuracy:
    """`table` has a row for each model, series and step."""

    table: pd.DataFrame
    naive: str  # in words


def origins(data: Observations, first: int, steps: int) -> list[int]:
    """How many values are known at each forecast: from `first` on, evenly, while the whole horizon can be scored."""
    every = np.arange(first, len(data.values) - steps + 1)
    if data.exog_names or data.variance_exog_names:  # they are not known in a gap
        every = every[data.places[every + steps - 1] - data.places[every - 1] == steps]
    return _thinned(every)


def _thinned(every: np.ndarray) -> list[int]:
    return [int(every[round(i)]) for i in np.linspace(0, len(every) - 1, min(len(every), MOST_ORIGINS))]


def _repeated(period: int, past: Array, steps: int) -> Array:
    return past[-period:][np.arange(steps) % period]


def _mean(past: Array, steps: int) -> Array:
    return np.tile(past.mean(axis=0), (steps, 1))


def _naive_rule(known: Array, steps: int, period: int) -> tuple[str, _Rule]:
    """The rule that did best before the hold-out, so that beating it means something for any kind of series."""
    rules: dict[str, _Rule] = {"the last value": partial(_repeated, 1), "the mean so far": _mean}
    if 1 < period <= len(known) / 2:
        rules[f"the last {period} values again"] = partial(_repeated, period)
    starts, spread = _thinned(np.arange(len(known) // 2, len(known))), known.std(axis=0)

    def loss(name: str) -> float:
        laters = ((known[:start], known[start : start + steps]) for start in starts)
        return sum(float(np.mean(np.abs(later - rules[name](past, len(later))) / spread)) for past, later in laters)

    best = min(rules, key=loss)
    return best, rules[best]


def accuracy(units: Units, starts: list[int], forecasts: Mapping[str, Array], period: int) -> Accuracy:
    """`forecasts` are by model, as the values are modelled: origin × step × series."""
    steps, ends = next(iter(forecasts.values())).shape[1], units.rows[np.array(starts) - 1] + 1
    filled = units.source.ffill().bfill().to_numpy()
    actual = np.array([units.source.to_numpy()[end : end + steps] for end in ends])
    name, rule = _naive_rule(filled[: ends[0]], steps, period)
    naive = np.abs(actual - [rule(filled[:end], steps) for end in ends])
    rows = []
    for model, made in forecasts.items():
        with np.errstate(over="ignore"):
            errors = np.abs(actual - [units.restored(each, start) for each, start in zip(made, starts, strict=True)])
        for series, step in np.ndindex(actual.shape[2], steps):
            is_known = ~np.isnan(actual[:, step, series])
            if is_known.any():
                own, rival = errors[is_known, step, series], naive[is_known, step, series].mean()
                relative = own.mean() / rival if rival else np.inf
                sizes = own.mean(), np.sqrt(np.mean(own**2)), rival, relative, len(own)
                rows.append((model, str(units.source.columns[series]), step + 1, *sizes))
    return Accuracy(pd.DataFrame(rows, columns=list(COLUMNS)), name)

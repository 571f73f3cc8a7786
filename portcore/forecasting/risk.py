"""Value at risk and expected shortfall of a position, from simulated paths."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from portcore.data.kinds import is_in_percent
from portcore.data.prepare import Prepared
from portcore.data.transforms import TO_RETURNS
from portcore.errors import SpecError, listing
from portcore.kernels import Array

LEVELS = (0.01, 0.05)
COLUMNS = ("steps", "level", "value_at_risk", "expected_shortfall", "volatility")
NO_PORTFOLIO = "Weights make a portfolio of prices or returns, and these are neither. Leave them out."
_LARGEST_USUAL_RETURN = 30  # percent
Weights: TypeAlias = Mapping[str, float] | Sequence[float] | pd.Series


def has_risk(prepared: Prepared) -> bool:
    """Whether the values are prices or returns, so that a position in them can lose."""
    if prepared.kind == "return":
        return prepared.transform == "none" and _could_be_returns(prepared.values)
    return prepared.kind == "price" or prepared.transform in TO_RETURNS


def _could_be_returns(values: pd.DataFrame) -> bool:
    """Counts never fall below zero, and changes in dollars or units are far larger than returns in percent."""
    return bool((values < 0).any(axis=None) and (values.abs().median() < _LARGEST_USUAL_RETURN).all())


def percent_per_unit(prepared: Prepared) -> float:
    """Returns that are given may be in percent or not. Unless they say so, any typically below 0.1 are not."""
    if all(is_in_percent(column) for _, column in prepared.source.items()):
        return 1.0
    sizes = np.abs(prepared.values.dropna().to_numpy())
    return 100.0 if np.median(sizes[sizes > 0]) < 0.1 else 1.0


def gains(prepared: Prepared, paths: Array) -> Array:
    """What a holding has gained by each step, in percent, along paths (path × step × series) in the user's units."""
    if prepared.kind == "return":
        return np.asarray(100 * np.expm1(np.cumsum(paths, axis=1) * percent_per_unit(prepared) / 100))
    return np.asarray(100 * (paths / prepared.source.iloc[-1].to_numpy() - 1))


def shares(weights: Weights | None, names: Sequence[str]) -> pd.Series:
    """Each series' share of the position: equal by default, and otherwise scaled to sum to 1."""
    if weights is None:
        return pd.Series(1 / len(names), list(names))
    if len(names) == 1:
        raise SpecError("Weights are for a portfolio of several series, and there is one. Leave them out.")
    if isinstance(weights, Mapping | pd.Series) and not isinstance(getattr(weights, "index", None), pd.RangeIndex):
        by_name = {str(name): share for name, share in dict(weights).items()}
        if unknown := [repr(name) for name in by_name if name not in names]:
            raise SpecError(f"There is a weight for {listing(unknown)}, but the series are {listing(names)}.")
        weights = [by_name.get(name, 0.0) for name in names]
    try:
        given = np.array(weights, dtype=float)
    except (TypeError, ValueError):
        given = np.full(len(names), np.nan)
    if given.shape != (len(names),) or not np.isfinite(given).all():
        raise SpecError(f"Give one weight, as a number, for each of the {len(names)} series: {listing(names)}.")
    if not given.sum() > 1e-9 * np.abs(given).sum():
        raise SpecError(
            f"The weights sum to {given.sum():g}, so the position has no size of which to lose a percent. Give shares "
            "with a sum above zero, such as 0.6 and 0.4; a short holding is negative."
        )
    return pd.Series(given / given.sum(), list(names))


def table(position: Array) -> pd.DataFrame:
    """From the position's gains (path × step): the losses after one step and after all, in percent."""
    rows = []
    for steps in sorted({1, position.shape[1]}):
        losses = -position[:, steps - 1]
        for level in LEVELS:
            value_at_risk = float(np.quantile(losses, 1 - level, method="hazen"))
            rows.append((steps, level, value_at_risk, losses[losses >= value_at_risk].mean(), _volatility(losses)))
    return pd.DataFrame(rows, columns=list(COLUMNS))


def _volatility(losses: Array) -> float:
    """Of the log return, as models give it. Under heavy tails a price itself has no variance."""
    return float(np.std(100 * np.log(np.maximum(1 - losses / 100, 1e-3))))

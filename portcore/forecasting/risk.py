"""Value at risk and expected shortfall of a position, from simulated paths."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd

from portcore.data.prepare import Prepared
from portcore.errors import SpecError, listing
from portcore.kernels import Array

LEVELS = (0.01, 0.05)
WITH_BASEL = (0.01, 0.025, 0.05)  # Basel's expected shortfall is at 2.5%
LOWEST_LEVEL = 0.001  # which leaves ten of the simulated paths in the tail
USUAL_LEVERAGE = 2.0  # gross over net: the most that Regulation T's margin of 50% allows
COLUMNS = ("steps", "level", "value_at_risk", "expected_shortfall", "volatility")
NO_PORTFOLIO = "Weights make a portfolio of prices or returns, and these are neither. Leave them out."
Weights: TypeAlias = Mapping[str, float] | Sequence[float] | pd.Series


def has_risk(prepared: Prepared) -> bool:
    """Whether the values are prices or returns, so that a position in them can lose."""
    return prepared.has_risk


def tail_levels(levels: float | Iterable[float], lowest: float = 0.0) -> tuple[float, ...]:
    """Return the levels of a value at risk, once each, or refuse them."""
    listed = tuple(levels) if isinstance(levels, Iterable) else (levels,)
    if not listed or not all(isinstance(level, Real) and 0 < level <= 0.5 and level >= lowest for level in listed):
        span = f"from {lowest:g} " if lowest else ""
        raise SpecError(f"The levels are tail probabilities {span}up to 0.5, such as 0.01, not {levels!r}.")
    return tuple(dict.fromkeys(listed))


def require_holdable(prepared: Prepared, weights: Weights | None, position: float | None) -> None:
    """Refuse weights or a position that make no sense, or that are for something that cannot be held."""
    shares(weights, [str(name) for name in prepared.source])
    if weights is not None and not prepared.has_risk:
        raise SpecError(NO_PORTFOLIO)
    if position is None:
        return
    if isinstance(position, bool) or not isinstance(position, Real) or not 0 < abs(float(position)) < np.inf:
        raise SpecError(f"The position is an amount of money other than zero, negative if short, not {position!r}.")
    if not prepared.has_risk:
        raise SpecError("A position is held in prices or returns, and these are neither. Leave it out, or set units.")


def gains(prepared: Prepared, paths: Array) -> Array:
    """What a holding has gained by each step, in percent, along paths (path × step × series) in the user's units."""
    if prepared.units:
        return np.asarray(100 * np.expm1(np.cumsum(prepared.units.growth(paths), axis=1)))
    return np.asarray(100 * (paths / prepared.source.iloc[-1].to_numpy() - 1))


def shares(weights: Weights | None, names: Sequence[str]) -> pd.Series:
    """Return each series' share of the position: equal by default, and otherwise scaled to sum to 1.

    Weights whose sum is not above zero, as in a long–short pair, become shares of the gross position.
    """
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
    gross = np.abs(given).sum()
    if not gross:
        raise SpecError("The weights are all zero. Give shares such as 0.6 and 0.4; a short holding is negative.")
    return pd.Series(given / (given.sum() if given.sum() > 1e-9 * gross else gross), list(names))


def leverage_caution(held: pd.Series) -> str:
    """Return a warning if long and short holdings nearly cancel, so that scaling to their sum has magnified them."""
    gross = held.abs().sum()
    if gross <= USUAL_LEVERAGE:
        return ""
    return (
        f"The risk is that of a net position, and with these weights the gross one is {gross:,.1f} times as large. "
        f"For the risk as a share of the gross position, divide by {gross:,.1f}."
    )


def table(gained: Array, levels: Sequence[float] = LEVELS, position: float | None = None) -> pd.DataFrame:
    """Return the losses after one step and after all, from a holding's gains in percent (path × step).

    A `position` in money adds the amounts. If it is negative, the holding is sold short and loses when it gains.
    """
    rows, side = [], np.sign(position or 1)
    for steps in sorted({1, gained.shape[1]}):
        losses = -side * gained[:, steps - 1]
        for level in levels:
            value_at_risk = float(np.quantile(losses, 1 - level, method="hazen"))
            shortfall = losses[losses >= value_at_risk].mean()
            rows.append((steps, level, value_at_risk, shortfall, _volatility(gained[:, steps - 1])))
    risk = pd.DataFrame(rows, columns=list(COLUMNS))
    if position:
        for name in ("value_at_risk", "expected_shortfall"):
            risk[f"{name}_amount"] = risk[name] / 100 * abs(position)
    return risk


def _volatility(gained: Array) -> float:
    """Of the log return, as models give it. Under heavy tails a price itself has no variance."""
    return float(np.std(100 * np.log(np.maximum(1 + gained / 100, 1e-3))))

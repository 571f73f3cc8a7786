"""A checked model's forecast, in the user's units and on the series' own calendar."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from portcore.checking.model_result import ModelResult
from portcore.data import calendar
from portcore.data.prepare import Prepared
from portcore.data.transforms import RANGE, TO_CHANGES, transform_words
from portcore.errors import FitError, SpecError
from portcore.forecasting import risk
from portcore.forecasting.regressors import as_modelled
from portcore.kernels import Array
from portcore.models.predicting import Futures, Simulation, require_steps

INTERVALS = (80, 95)
MEAN, MEDIAN = "mean", "median"
_KEEP_THE_MEAN = ("none", "difference")


@dataclass(frozen=True, eq=False)
class Outlook:
    """`tables` and `past` are by series, in the user's units."""

    model: str
    past: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    centre: str  # whether the forecast is a mean or a median
    risk: pd.DataFrame | None
    weights: pd.Series | None  # of a portfolio
    notes: list[str]  # how it was made
    cautions: list[str]


def usual_steps(prepared: Prepared) -> int:
    """Ten days for the risk of a daily price, and otherwise twelve steps."""
    return 10 if risk.has_risk(prepared) and calendar.frequency(prepared.source.index) in ("daily", "undated") else 12


def outlook(
    prepared: Prepared,
    result: ModelResult,
    steps: int,
    level: float = 0.05,
    weights: risk.Weights | None = None,
    exog: Any = None,
    variance_exog: Any = None,
) -> Outlook:
    """Simulate the future, and take it back through the transform path by path.

    `level` is that at which the error law counts as rejected. `exog` and `variance_exog` hold the regressors'
    future values, in the user's units.
    """
    require_steps(steps)
    if prepared.transform == RANGE:
        raise SpecError("Ranges have no way back to a price. Forecast the price itself, with another transform.")
    if weights is not None and not risk.has_risk(prepared):
        raise SpecError(risk.NO_PORTFOLIO)
    fit, names = result.fit, list(prepared.source)
    shares = risk.shares(weights, fit.data.names)
    # Changes next to a last gap are missing too, so the model has those to get through first.
    behind = prepared.missing_at_the_end if prepared.transform in TO_CHANGES else 0
    simulation = Simulation(
        steps=behind + steps,
        refitted=result.refits.estimates if result.refits else None,
        own_residuals=result.law_rejected(level),
        exog=as_modelled(fit.data.regressors, exog, steps, behind, "future_exog", prepared),
        variance_exog=as_modelled(fit.data.variance_regressors, variance_exog, steps, behind, "future_variance_exog"),
    )
    futures = fit.futures(simulation).after(behind)
    with np.errstate(over="ignore", invalid="ignore"):
        paths = prepared.restored(futures.paths, axis=1)
        centre_is, centre = _centre(prepared, futures, paths)
        limits = {f"{side}_{width}": _limit(paths, side, width) for width in INTERVALS for side in ("lower", "upper")}
    if not all(np.isfinite(each).all() for each in (centre, *limits.values())):
        raise FitError(f"{fit.model} explodes within {steps:,} steps. Use fewer steps, or another model.")
    columns = {"forecast": centre, **limits}
    if fit.spec.variance_moves:
        columns["volatility"] = futures.volatility
    dates = calendar.following(prepared.source.index, steps)
    tables = {name: pd.DataFrame({k: x[:, i] for k, x in columns.items()}, dates) for i, name in enumerate(names)}
    losses = risk.table(risk.gains(prepared, paths) @ shares.to_numpy()) if risk.has_risk(prepared) else None
    are_log_returns = prepared.transform == "log-return" or prepared.kind == "return"
    if losses is not None and len(names) == 1 and "volatility" in columns and are_log_returns:
        # One figure for tomorrow's volatility, and not the model's beside the simulation's.
        to_percent = risk.percent_per_unit(prepared) if prepared.kind == "return" else 1.0
        losses.loc[losses["steps"] == 1, "volatility"] = futures.volatility[0, 0] * to_percent
    return Outlook(
        model=fit.model,
        past=prepared.source,
        tables=tables,
        centre=centre_is,
        risk=losses,
        weights=shares if losses is not None and len(names) > 1 else None,
        notes=_notes(prepared, result, simulation, centre_is, losses is not None),
        cautions=[*fit.prediction_cautions, *_recurring_caution(result, prepared, behind, steps)],
    )


def _limit(paths: Array, side: str, width: int) -> Array:
    tail = (100 - width) / 200
    return np.asarray(np.quantile(paths, tail if side == "lower" else 1 - tail, axis=0, method="hazen"))


def _centre(prepared: Prepared, futures: Futures, paths: Array) -> tuple[str, Array]:
    """The mean where the transform keeps it. Through a log it is the median, which heavy tails leave finite."""
    if prepared.transform in _KEEP_THE_MEAN:
        return MEAN, prepared.restored(futures.mean)
    is_exact = futures.is_symmetric and prepared.transform != "simple-return"
    return MEDIAN, prepared.restored(futures.mean) if is_exact else np.median(paths, axis=0)


def _notes(prepared: Prepared, result: ModelResult, simulation: Simulation, centre: str, has_risk: bool) -> list[str]:
    estimates = "allow for the error in the estimates" if result.refits else "take the estimates as true"
    notes = [f"The forecast is the {centre}. The intervals {estimates}, but not for a wrong model."]
    if simulation.own_residuals:
        notes.append("The error law is rejected, so the paths are drawn from the model's own residuals.")
    if result.fit.spec.variance_moves:
        units = "the values" if prepared.transform == "none" else transform_words(prepared.transform)
        notes.append(f"The volatility is that of one step's {units}{', in percent' if 'return' in units else ''}.")
    if has_risk and prepared.kind == "return":
        in_what = "percent" if risk.percent_per_unit(prepared) == 1 else "fractions"
        notes.append(f"For the risk, the values are taken as log returns in {in_what}.")
    if calendar.is_trading(prepared.source.index):
        notes.append("The dates skip weekends, but holidays to come are not known.")
    return notes


def _recurring_caution(result: ModelResult, prepared: Prepared, behind: int, steps: int) -> list[str]:
    if not result.recurs or (step := max(result.recurs.steps_to_next - behind, 1)) > steps:
        return []
    dates = calendar.following(prepared.source.index, step)
    when = f"step {step}" if dates.name == "step" else calendar.label(dates[-1])
    return [
        f"Large days come back about every 13 weeks, and the next is due from about {when}, inside this horizon. "
        "The intervals and the risk do not allow for it."
    ]

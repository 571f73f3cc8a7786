"""A checked model's forecast, in the user's units and on the series' own calendar."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from portcore.checking.model_result import ModelResult
from portcore.data import calendar, exchanges, kinds
from portcore.data.prepare import Prepared
from portcore.data.transforms import RANGE, TO_CHANGES, TO_RETURNS, transform_words
from portcore.data.units import UNITS
from portcore.errors import FitError, SpecError, counted
from portcore.forecasting import risk
from portcore.forecasting.regressors import as_modelled, next_rows, running_on
from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.models.predicting import Futures, Simulation, require_steps

INTERVALS = (80, 95)
MEAN, MEDIAN = "mean", "median"
_KEEP_THE_MEAN = ("none", "difference")
_FEWEST_FOR_A_WILD_VALUE = 40  # of so many normal residuals, one outweighs the rest about once in 100,000 times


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
    position: float | None = None  # in money, and negative if short
    exchange: str = ""  # whose holidays the dates skip

    @property
    def step_name(self) -> str:
        """The user's word for one step, such as "day"."""
        return calendar.step_name(self.past.index)


def usual_steps(prepared: Prepared) -> int:
    """Ten days for the risk of a daily price, and otherwise twelve steps."""
    return 10 if prepared.has_risk and calendar.frequency(prepared.source.index) in ("daily", "undated") else 12


def outlook(
    prepared: Prepared,
    result: ModelResult,
    steps: int,
    level: float = 0.05,
    weights: risk.Weights | None = None,
    exog: Any = None,
    variance_exog: Any = None,
    *,
    levels: float | Iterable[float] = risk.LEVELS,
    position: float | None = None,
) -> Outlook:
    """Simulate the future, and take it back through the transform path by path.

    `level` is that at which the distribution counts as rejected. `exog` and `variance_exog` hold the regressors'
    future values, in the user's units; `exog` is not needed if they run on in the source. `levels` are the tail
    probabilities of the risk, and `position` is money, negative if short.
    """
    require_steps(steps)
    if prepared.transform == RANGE:
        raise SpecError("Ranges have no way back to a price. Forecast the price itself, with another transform.")
    risk.require_holdable(prepared, weights, position)
    levels = risk.tail_levels(levels, risk.LOWEST_LEVEL)
    fit, names = result.fit, list(prepared.source)
    shares = risk.shares(weights, fit.data.names)
    # Changes next to a last gap are missing too, so the model has those to get through first.
    behind = prepared.missing_at_the_end if prepared.transform in TO_CHANGES else 0
    if exog is None:
        exog = running_on(prepared.regressor_source, prepared, steps)
    on_calendar = prepared.coming(steps)
    in_mean = next_rows(fit.data.regressors, exog, prepared, on_calendar, "future_exog")
    dates = on_calendar if in_mean is None else in_mean.index
    in_variance = next_rows(fit.data.variance_regressors, variance_exog, prepared, dates, "future_variance_exog")
    dates = dates if in_variance is None else in_variance.index
    simulation = Simulation(
        steps=behind + steps,
        refitted=result.refits.estimates if result.refits else None,
        own_residuals=result.law_rejected(level),
        exog=as_modelled(fit.data.regressors, in_mean, behind, prepared),
        variance_exog=as_modelled(fit.data.variance_regressors, in_variance, behind),
    )
    futures = fit.futures(simulation).after(behind)
    with np.errstate(over="ignore", invalid="ignore"):
        paths = prepared.restored(futures.paths, axis=1)
        centre_is, centre = _centre(prepared, futures, paths)
        limits = {f"{side}_{width}": _limit(paths, side, width) for width in INTERVALS for side in ("lower", "upper")}
    if not all(np.isfinite(each).all() for each in (centre, *limits.values())):
        span = counted(steps, calendar.step_name(prepared.source.index))
        raise FitError(f"{fit.model} explodes within {span}. Use a shorter horizon, or another model.")
    _require_inside(fit, centre, limits)
    columns = {"forecast": centre, **limits}
    if fit.spec.variance_moves:
        columns["volatility"] = futures.volatility
    tables = {name: pd.DataFrame({k: x[:, i] for k, x in columns.items()}, dates) for i, name in enumerate(names)}
    losses = None
    if prepared.has_risk:
        with np.errstate(over="ignore", invalid="ignore"):
            losses = risk.table(risk.gains(prepared, paths) @ shares.to_numpy(), levels, position)
        if not np.isfinite(losses).all(axis=None):
            raise FitError(f"{fit.model} gives no finite risk. {_largest_residual(fit)}")
        are_log_returns = not prepared.units.is_simple if prepared.units else prepared.transform == "log-return"
        if len(names) == 1 and "volatility" in columns and are_log_returns:
            # One figure for tomorrow's volatility, and not the model's beside the simulation's.
            to_percent = 100 / prepared.units.whole if prepared.units else 1.0
            losses.loc[losses["steps"] == 1, "volatility"] = futures.volatility[0, 0] * to_percent
    exchange = calendar.exchange_for(prepared.source.index, prepared.exchange)
    cautions = [
        prepared.units.doubt if prepared.units else "",
        prepared.why_no_risk,
        *prepared.resampling,
        risk.leverage_caution(shares) if losses is not None else "",
        "" if dates.equals(on_calendar) else "The dates are the regressors' own, which keep other holidays.",
        *fit.prediction_cautions,
        f"One value outweighs all the others in this fit. {_largest_residual(fit)}" if _has_a_wild_value(fit) else "",
        *_recurring_caution(result, dates, behind),
        *(_below_zero(prepared, name, table["forecast"], "forecast") for name, table in tables.items()),
    ]
    notes = [
        *_notes(prepared, result, simulation, centre_is),
        _calendar_note(prepared, exchange) if dates.equals(on_calendar) else "",
        *(_below_zero(prepared, name, table["lower_95"], "95% interval") for name, table in tables.items()),
    ]
    return Outlook(
        model=fit.model,
        past=prepared.source,
        tables=tables,
        centre=centre_is,
        risk=losses,
        weights=shares if losses is not None and len(names) > 1 else None,
        notes=list(filter(None, notes)),
        cautions=list(filter(None, cautions)),
        position=position,
        exchange=exchange,
    )


def _limit(paths: Array, side: str, width: int) -> Array:
    tail = (100 - width) / 200
    return np.asarray(np.quantile(paths, tail if side == "lower" else 1 - tail, axis=0, method="hazen"))


def _require_inside(fit: Fit, centre: Array, limits: dict[str, Array]) -> None:
    """Refuse a forecast that lies outside its interval.

    The mean of a very skewed series, such as rare sales, may rightly lie outside the narrower one. That is no excuse
    if a single value is the cause.
    """
    width = min(INTERVALS) if _has_a_wild_value(fit) else max(INTERVALS)
    if ((centre < limits[f"lower_{width}"]) | (centre > limits[f"upper_{width}"])).any():
        raise FitError(f"{fit.model} gives a forecast outside its own {width}% interval. {_largest_residual(fit)}")


def _has_a_wild_value(fit: Fit) -> bool:
    """Whether one residual outweighs all the others together, in a series too long for that to be chance."""
    squares = np.square(np.asarray(fit.std_residuals)).reshape(fit.nobs, -1)
    return fit.nobs >= _FEWEST_FOR_A_WILD_VALUE and bool((squares.max(axis=0) > squares.sum(axis=0) / 2).any())


def _largest_residual(fit: Fit) -> str:
    """Name the likeliest cause of a forecast that makes no sense, and the ways out."""
    sizes = pd.DataFrame(fit.std_residuals).abs().max(axis=1)
    or_else = "" if fit.standardised.law.names else ", or use t errors, which discount it"
    return (
        f"Its largest residual is at {calendar.label(sizes.idxmax())}. Correct that value or leave it blank{or_else}."
    )


def _centre(prepared: Prepared, futures: Futures, paths: Array) -> tuple[str, Array]:
    """The mean where the transform keeps it. Through a log it is the median, which heavy tails leave finite."""
    if prepared.transform in _KEEP_THE_MEAN:
        return MEAN, prepared.restored(futures.mean)
    is_exact = futures.is_symmetric and prepared.transform != "simple-return"
    return MEDIAN, prepared.restored(futures.mean) if is_exact else np.median(paths, axis=0)


def _notes(prepared: Prepared, result: ModelResult, simulation: Simulation, centre: str) -> list[str]:
    allowing = "allow for the error in the estimates, but not for a wrong model"
    notes = [
        f"The forecast is the {centre}. The intervals {allowing if result.refits else 'take the estimates as true'}."
    ]
    if simulation.own_residuals:
        notes.append("The errors' distribution is rejected, so the paths are drawn from the model's own residuals.")
    if result.fit.spec.variance_moves:
        what = "values" if prepared.transform == "none" else transform_words(prepared.transform)
        in_percent = ", in percent" if prepared.transform in TO_RETURNS else ""
        step = calendar.step_name(prepared.source.index)
        notes.append(f"The volatility is that of the {what}, one {step} at a time{in_percent}.")
    if prepared.units and not prepared.units.doubt:
        notes.append(f"The values are {UNITS[prepared.units.name]}.")
    return notes


def _calendar_note(prepared: Prepared, exchange: str) -> str:
    if exchange == exchanges.WEEKDAYS:
        return "The dates are weekdays, with no holidays."
    if exchange:
        why = ", which match the days that the data lacks" if prepared.exchange == exchanges.FROM_THE_DATA else ""
        return f"The dates skip the weekends and holidays of the exchange {exchange}{why}."
    if calendar.is_trading(prepared.source.index):
        return (
            "The dates skip the days of the week that the data skips, but no holidays. For an exchange's, set calendar."
        )
    return ""


def _below_zero(prepared: Prepared, name: str, ahead: pd.Series, what: str) -> str:
    """A remark if a series that has never been negative is forecast to be."""
    if not (ahead < 0).any() or (prepared.source[name] < 0).any():
        return ""
    way_out = "" if prepared.kind in kinds.CHANGES else ", or model its log with transform natural-log"
    return (
        f"{name} has never been negative, but its {what} goes below zero from {_when(ahead.index[ahead < 0])}. If it "
        f"cannot be, read that as zero{way_out}."
    )


def _when(dates: pd.Index) -> str:
    """The first of these labels."""
    return f"step {dates[0]}" if dates.name == "step" else calendar.label(dates[0]).removeprefix("row ")


def _recurring_caution(result: ModelResult, dates: pd.Index, behind: int) -> list[str]:
    if not result.recurs or (step := max(result.recurs.steps_to_next - behind, 1)) > len(dates):
        return []
    when = _when(dates[step - 1 :])
    return [
        f"Large days come back about every 13 weeks, and the next is due from about {when}, inside this horizon. "
        "The intervals and the risk do not allow for it."
    ]

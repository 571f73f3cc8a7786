"""The honest check: fit on the earlier data, and predict the rest."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from portcore.checking.results import CheckResults, check_models
from portcore.checking.settings import Settings
from portcore.data import calendar, kinds
from portcore.errors import DataError, FitError, SpecError, require_whole
from portcore.forecasting import accuracy, breaches, risk
from portcore.forecasting.one_step import Portfolio, scored
from portcore.forecasting.units import Units
from portcore.kernels import Array
from portcore.models.base import Fit
from portcore.models.families import fit
from portcore.models.observations import Observations
from portcore.models.predicting import MOST_STEPS
from portcore.models.specs.parsing import parse
from portcore.models.specs.spec import ResidualsSpec
from portcore.selection.search import Search
from portcore.selection.starts import is_like_returns

USUAL_LEVELS = risk.LEVELS
FEWEST_VALUES = 30  # on either side of the split
_USUAL_MOVES = 10  # of a window
_TESTS, _LAG = ("ljung_box", "mcleod_li", "q12", "q21"), 10


def usual_holdout(n: int) -> int:
    return int(np.clip(n // 4, FEWEST_VALUES, 500))


@dataclass(frozen=True)
class BacktestSettings:
    """How a backtest is run. The names are those of `portcore.backtest`."""

    holdout: int
    levels: tuple[float, ...] = USUAL_LEVELS
    refit_every: int | None = None  # None to fit once
    window: int | None = None  # how many of the latest values each fit uses; None for all
    steps: int | None = None  # the longest horizon whose errors are measured; None for the usual one
    weights: Sequence[float] | None = None  # of a portfolio, in the order of the series
    search: bool = False  # also test the model that a search of the earlier values finds

    def __post_init__(self) -> None:
        require_whole("The hold-out", self.holdout, FEWEST_VALUES, None)
        if self.steps is not None:
            require_whole("The number of steps", self.steps, 1, min(self.holdout, MOST_STEPS))
        if self.window is not None:
            require_whole("The window", self.window, FEWEST_VALUES, None)
            if self.refit_every is None:  # or it would never move
                object.__setattr__(self, "refit_every", self.holdout // _USUAL_MOVES)
        if self.refit_every is not None:
            require_whole("The time between refits", self.refit_every, 1, None)
        object.__setattr__(self, "levels", risk.tail_levels(self.levels))


@dataclass(frozen=True, eq=False)
class BacktestResults:
    """For several series, each of them and any portfolio is a subject, which is tested as one series is."""

    trial: BacktestSettings
    predictions: dict[str, pd.DataFrame]  # by model: value, mean, volatility, probability, log_score, var_<level>…
    checks: dict[tuple[str, str], CheckResults]  # by model and subject: of its standardised errors
    failures: dict[str, str]
    cautions: dict[str, list[str]]  # by model: what its fits and its predictions warn of
    subjects: tuple[str, ...]  # any portfolio is first
    is_about_risk: bool
    weights: pd.Series | None = None
    errors: accuracy.Accuracy | None = None
    found: str = ""  # by the search, if there was one
    path: list[str] = field(default_factory=list)

    @property
    def step_name(self) -> str:
        """The user's word for one step, such as "day"."""
        return calendar.step_name(next(iter(self.predictions.values())).index)

    def of(self, subject: str) -> dict[str, pd.DataFrame]:
        """One subject's predictions, by model."""
        return {model: each[subject] if len(self.subjects) > 1 else each for model, each in self.predictions.items()}

    def table(self) -> pd.DataFrame:
        table = pd.DataFrame([row for subject in self.subjects for row in self._rows(subject)])
        return table if len(self.subjects) > 1 else table.drop(columns="series")

    def _rows(self, subject: str) -> list[dict[str, object]]:
        predictions = self.of(subject)
        scores = pd.DataFrame({model: each["log_score"] for model, each in predictions.items()})
        gaps, rows = scores.sub(scores[scores.mean().idxmax()], axis=0), []
        for model, each in predictions.items():
            check = self.checks[model, subject]
            (result,) = check.by_model.values()
            common = {
                "verdict": result.verdict,
                "fault": check.verdicts["fault"].iloc[0],
                **{test: result.p_values[test][-1] for test in _TESTS},
                "log_score": scores[model].mean(),
                "score_error": _error_of_mean(scores[model].to_numpy()),
                "score_gap": gaps[model].mean(),
                "gap_error": _error_of_mean(gaps[model].to_numpy()),
                "warnings": " ".join(self.cautions[model]),
            }
            for level in self.trial.levels:
                probabilities = each["probability"].to_numpy()
                names = {"model": model, "series": subject, "level": level}
                counts = {"breaches": int((probabilities < level).sum()), "expected": level * len(each)}
                p_values = breaches.p_values(probabilities, level)
                later = {"independence": p_values.pop("independence")}  # the released columns keep their places
                rows.append(names | counts | p_values | common | later)
        return rows


def _error_of_mean(x: Array) -> float:
    """Newey and West's, since scores cluster as volatility does."""
    x, reach = x - x.mean(), int(1.2 * len(x) ** (1 / 3))
    variance = x @ x + 2 * sum((1 - lag / (reach + 1)) * (x[lag:] @ x[:-lag]) for lag in range(1, reach + 1))
    return float(np.sqrt(max(variance, 0)) / len(x))


@dataclass(frozen=True, eq=False)
class _Predicted:
    one_step: pd.DataFrame
    forecasts: Array | None  # origin × step × series
    cautions: list[str]


def _predict(
    data: Observations, model: str, trial: BacktestSettings, held: Portfolio | None, origins: list[int], steps: int
) -> _Predicted:
    """Go through the hold-out, each part of it with a fit to values before that part."""
    cautions: dict[str, str] = {}
    n, stride, parts, forecasts = len(data.values), trial.refit_every or trial.holdout, [], []
    for start in range(n - trial.holdout, n, stride):
        stop, forgotten = min(start + stride, n), max(start - (trial.window or start), 0)
        longer = data.first(stop).last(stop - forgotten)
        longer, idle = longer.without_regressors_constant_over(start - forgotten)
        for name in idle:
            cautions[name] = f"Regressor {name!r} was left out of the fits to values over which it is constant."
        fitted = fit(longer.first(start - forgotten), model)
        ahead = fitted.predictions(longer)
        for caution in (*fitted.prediction_cautions, *ahead.cautions):
            # Refits repeat a caution with other numbers in it, and the first says enough.
            cautions.setdefault(re.sub(r"[\d.,]+|s\b", "", caution), caution)
        values = pd.DataFrame(data.values[start:stop], data.index[start:stop], list(data.names))
        parts.append(scored(values, ahead, trial.levels, held and held.between(start, stop)))
        try:
            for origin in (each for each in origins if start <= each < stop):
                forecasts.append(_forecast(fitted, longer.first(origin - forgotten), data, origin, steps))
        except FitError as error:
            cautions["ahead"] = f"Its errors at several steps were not measured. {error}"
    is_measured = bool(origins) and "ahead" not in cautions
    return _Predicted(pd.concat(parts), np.array(forecasts) if is_measured else None, list(cautions.values()))


def _forecast(fitted: Fit, known: Observations, data: Observations, origin: int, steps: int) -> Array:
    """Regressors take the values that they turned out to have."""
    exog, variance_exog = (
        None if used is None or every is None else every[list(used)].to_numpy()[origin : origin + steps]
        for used, every in ((known.regressors, data.regressors), (known.variance_regressors, data.variance_regressors))
    )
    return fitted.point_forecast(known, steps, exog, variance_exog)


def require_room(n: int, trial: BacktestSettings) -> None:
    earlier = n - trial.holdout
    if earlier < FEWEST_VALUES:
        raise SpecError(
            f"A hold-out of {trial.holdout:,} leaves fewer than {FEWEST_VALUES} of the {n:,} values to "
            "fit on. Use a shorter one, or a longer series."
        )
    if trial.window and trial.window > earlier:
        raise SpecError(
            f"A window of {trial.window:,} is longer than the {earlier:,} values before the hold-out. Shorten either."
        )


def _portfolio(data: Observations, units: Units, trial: BacktestSettings) -> tuple[pd.Series | None, Portfolio | None]:
    """Several prices or returns are held in equal shares unless there are weights, and rebalanced at each step."""
    if trial.weights is None and (data.n_series == 1 or not units.has_risk):
        return None, None
    shares = risk.shares(trial.weights, data.names)
    if units.has_risk is False:
        raise SpecError(risk.NO_PORTFOLIO)
    name, (base, scale) = "portfolio", units.as_returns(data.values)
    while name in data.names:
        name = f"whole {name}"
    return shares, Portfolio(name, scale * shares.to_numpy(), base)


def _is_about_risk(data: Observations, units: Units) -> bool:
    """Values of which nothing is known are taken for returns if they behave so."""
    if units.has_risk is not None:
        return units.has_risk
    can_be_held = all(kinds.can_be_held(column, "return") for _, column in data.frame.items())
    return can_be_held and all(map(is_like_returns, data.values.T))


def run_backtest(
    data: Observations, models: Iterable[str], trial: BacktestSettings, settings: Settings, units: Units | None = None
) -> BacktestResults:
    """One model that fails is listed; only if all fail is the first error raised."""
    names, units = [str(parse(model)) for model in models], units or Units.of(data)
    if not names and not trial.search:
        raise SpecError("No model is given. Name at least one, such as GARCH(1,1).")
    require_room(len(data.values), trial)
    earlier, (shares, held) = len(data.values) - trial.holdout, _portfolio(data, units, trial)
    found, path = "", []
    if trial.search:
        search = Search(data.first(earlier).last(trial.window or earlier), settings).run()
        found, path = search.best_few[0].model, search.path
    is_about_risk = bool(held) or _is_about_risk(data, units)
    steps = trial.steps or (10 if is_about_risk and calendar.frequency(data.index) in ("daily", "undated") else 12)
    origins, subjects = accuracy.origins(data, earlier, steps), (*([held.name] if held else []), *data.names)
    made, checks, errors = {}, {}, {}
    settings = replace(settings, max_lag=_LAG, tests=_TESTS, method="bootstrap", period=None)
    for model in dict.fromkeys(filter(None, [found, *names])):
        try:
            predicted = _predict(data, model, trial, held, origins, steps)
            for subject in subjects:
                each = predicted.one_step[subject] if len(subjects) > 1 else predicted.one_step
                # Nothing was fitted to these, so shuffling them is the right calibration.
                z = (each["value"] - each["mean"]) / each["volatility"]
                checks[model, subject] = check_models(z, [str(ResidualsSpec())], settings)
            made[model] = predicted
        except (FitError, DataError) as error:
            errors[model] = error
    if not made:
        raise next(iter(errors.values()))
    forecasts = {model: each.forecasts for model, each in made.items() if each.forecasts is not None}
    return BacktestResults(
        trial=trial,
        predictions={model: each.one_step for model, each in made.items()},
        checks=checks,
        failures={model: str(error) for model, error in errors.items()},
        cautions={model: each.cautions for model, each in made.items()},
        subjects=subjects,
        is_about_risk=is_about_risk,
        weights=shares,
        errors=accuracy.accuracy(units, origins, forecasts, data.period) if forecasts else None,
        found=found,
        path=path,
    )

"""The honest check: fit on the earlier data, and predict the rest one step at a time."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd

from portcore.checking.results import CheckResults, check_models
from portcore.checking.settings import Settings
from portcore.errors import FitError, SpecError, require_whole
from portcore.forecasting import breaches
from portcore.kernels import Array
from portcore.models.families import fit
from portcore.models.observations import Observations
from portcore.models.specs.parsing import parse
from portcore.models.specs.spec import ResidualsSpec

USUAL_LEVELS = (0.01, 0.05)
FEWEST_VALUES = 30  # on either side of the split
_TESTS, _LAG = ("ljung_box", "mcleod_li", "q12", "q21"), 10


def usual_holdout(n: int) -> int:
    return int(np.clip(n // 4, FEWEST_VALUES, 500))


@dataclass(frozen=True)
class BacktestSettings:
    """How a backtest is run. `refit_every` is None to fit once."""

    holdout: int
    levels: tuple[float, ...] = USUAL_LEVELS
    refit_every: int | None = None

    def __post_init__(self) -> None:
        require_whole("The hold-out", self.holdout, FEWEST_VALUES, None)
        if self.refit_every is not None:
            require_whole("The time between refits", self.refit_every, 1, None)
        if not self.levels or not all(isinstance(level, Real) and 0 < level <= 0.5 for level in self.levels):
            raise SpecError(f"The levels are tail probabilities up to 0.5, such as 0.01, not {self.levels!r}.")


@dataclass(frozen=True, eq=False)
class BacktestResults:
    trial: BacktestSettings
    predictions: dict[str, pd.DataFrame]  # by model: value, mean, volatility, probability, log_score, var_<level>…
    checks: dict[str, CheckResults]  # of its standardised errors
    failures: dict[str, str]
    cautions: dict[str, list[str]]  # by model: what its fits and its predictions warn of

    def table(self) -> pd.DataFrame:
        scores = pd.DataFrame({model: each["log_score"] for model, each in self.predictions.items()})
        gaps, rows = scores.sub(scores[scores.mean().idxmax()], axis=0), []
        for model, each in self.predictions.items():
            (result,) = self.checks[model].by_model.values()
            common = {
                "verdict": result.verdict,
                "fault": self.checks[model].verdicts["fault"].iloc[0],
                **{test: result.p_values[test][-1] for test in _TESTS},
                "log_score": scores[model].mean(),
                "score_error": _error_of_mean(scores[model].to_numpy()),
                "score_gap": gaps[model].mean(),
                "gap_error": _error_of_mean(gaps[model].to_numpy()),
                "warnings": " ".join(self.cautions[model]),
            }
            for level in self.trial.levels:
                probabilities = each["probability"].to_numpy()
                counts = {"breaches": int((probabilities < level).sum()), "expected": level * len(each)}
                rows.append(
                    {"model": model, "level": level} | counts | breaches.p_values(probabilities, level) | common
                )
        return pd.DataFrame(rows)


def _error_of_mean(x: Array) -> float:
    """Newey and West's, since scores cluster as volatility does."""
    x, reach = x - x.mean(), int(1.2 * len(x) ** (1 / 3))
    variance = x @ x + 2 * sum((1 - lag / (reach + 1)) * (x[lag:] @ x[:-lag]) for lag in range(1, reach + 1))
    return float(np.sqrt(max(variance, 0)) / len(x))


def predict_holdout(data: Observations, model: str, trial: BacktestSettings) -> tuple[pd.DataFrame, list[str]]:
    """The predictions of the hold-out, and the cautions on them."""
    cautions: dict[str, str] = {}
    n, step, parts = len(data.values), trial.refit_every or trial.holdout, []
    for start in range(n - trial.holdout, n, step):
        known, longer = data.first(start), data.first(min(start + step, n))
        fitted = fit(known, model)
        ahead, values = fitted.predictions(longer), longer.values[start:, 0]
        for caution in (*fitted.prediction_cautions, *ahead.cautions):
            # Refits repeat a caution with other numbers in it, and the first says enough.
            cautions.setdefault(re.sub(r"[\d.,]+|s\b", "", caution), caution)
        z = (values - ahead.mean) / ahead.volatility
        columns = {"value": values, "mean": ahead.mean, "volatility": ahead.volatility}
        columns["probability"] = ahead.law.cdf(z, ahead.shape)
        columns["log_score"] = ahead.law.log_density(z, ahead.shape) - np.log(ahead.volatility)
        for level in trial.levels:
            columns[f"var_{level:g}"] = ahead.mean + ahead.volatility * ahead.law.quantile(np.array(level), ahead.shape)
        parts.append(pd.DataFrame(columns, longer.index[start:]))
    return pd.concat(parts), list(cautions.values())


def run_backtest(
    data: Observations, models: Iterable[str], trial: BacktestSettings, settings: Settings
) -> BacktestResults:
    """One model that fails is listed; only if all fail is the first error raised."""
    names: Sequence[str] = list(dict.fromkeys(str(parse(model)) for model in models))
    if not names:
        raise SpecError("No model is given. Name at least one, such as GARCH(1,1).")
    if data.n_series > 1:
        raise SpecError("A backtest is for one series. Choose one column.")
    if len(data.values) - trial.holdout < FEWEST_VALUES:
        raise SpecError(
            f"A hold-out of {trial.holdout:,} leaves fewer than {FEWEST_VALUES} of the {len(data.values):,} values to "
            "fit on. Use a shorter one, or a longer series."
        )
    predictions, checks, errors, cautions = {}, {}, {}, {}
    settings = replace(settings, max_lag=_LAG, tests=_TESTS, method="bootstrap", period=None)
    for model in names:
        try:
            each, cautions[model] = predict_holdout(data, model, trial)
            # Nothing was fitted to these, so shuffling them is the right calibration.
            checks[model] = check_models(
                (each["value"] - each["mean"]) / each["volatility"], [str(ResidualsSpec())], settings
            )
            predictions[model] = each
        except FitError as error:
            errors[model] = error
    if not predictions:
        raise next(iter(errors.values()))
    failures = {model: str(error) for model, error in errors.items()}
    return BacktestResults(trial, predictions, checks, failures, {model: cautions[model] for model in predictions})

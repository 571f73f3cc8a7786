"""The public functions. Everything else in the package is internal."""

import warnings
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from portcore.checking.results import check_models
from portcore.checking.settings import Settings
from portcore.data import sources
from portcore.data.prepare import Recipe, prepare
from portcore.data.reader.options import ReadOptions
from portcore.data.reader.reading import read_file
from portcore.errors import PortcoreWarning, SpecError
from portcore.forecasting.holdout import BacktestSettings, run_backtest, usual_holdout
from portcore.models import families
from portcore.models.base import Fit
from portcore.models.foreign.adopted import adopt, is_foreign
from portcore.models.observations import observations
from portcore.report.backtest import Backtest
from portcore.report.report import Report
from portcore.selection.search import BUDGET, Search

__all__ = ["Fit", "Report", "backtest", "check", "fit", "load", "read", "search"]


def read(path: str | Path, ticker: str | None = None, **options: str) -> pd.DataFrame:
    """A file's numeric columns, oldest row first.

    `options` settle what a file leaves open: sheet, encoding, delimiter, decimal, date_order, duplicates.
    `.attrs["notes"]` says what was assumed, and `.attrs["dropped"]` lists (line, reason, content).
    """
    table = read_file(path, ReadOptions(**options))
    _warn(table.doubtful_losses())
    frame = table.frame(ticker).copy()
    frame.attrs = {"notes": list(table.notes), "dropped": [(int(line), *rest) for line, *rest in table.dropped]}
    return frame


def load(
    source: str | Path,
    *,
    column: str | Sequence[str] = (),
    ticker: str | Sequence[str] = (),
    start: date | str | None = None,
    end: date | str | None = None,
    frequency: str = "as-is",
    weekday: str = "Fri",
    transform: str = "auto",
    **options: str,
) -> Any:
    """Values ready to model, from a file, a bundled sample or tickers: a Series, or a DataFrame for several."""
    table = sources.open_source(source, ReadOptions(**options), end)
    _warn(table.doubtful_losses())
    columns = sources.select(table, _several(column), _several(ticker))
    prepared = prepare(columns, Recipe(start, end, frequency, weekday, transform), table.kind)
    _warn(filter(None, [*prepared.cautions, prepared.doubt]))
    return prepared.values.squeeze(axis=1)


def fit(y: Any, model: str, exog: Any = None) -> Fit:
    """Fit one model, such as "AR(1)-GARCH(1,1)-t", to an array, Series or DataFrame as given."""
    fitted = families.fit(y, model, exog)
    _warn([*fitted.data.order_cautions, *fitted.data_cautions])
    return fitted


def check(
    y: Any,
    models: str | Iterable[str] | None = None,
    max_lag: int | None = None,
    tests: Iterable[str] | None = None,
    method: str = "bootstrap",
    replicates: int = 999,
    seed: int = 0,
    level: float = 0.05,
    period: int | None = None,
    exog: Any = None,
) -> Report:
    """Fit each model to `y`, as given, and test its residuals at lags 1 to `max_lag`.

    `y` may instead be a model fitted by `portcore.fit`, `arch` or statsmodels, with `models` left out.
    `max_lag` is 20 by default, or less if the series is short. `tests=None` runs all that apply. `method`
    is "bootstrap", "asymptotic" or "rwb". `level` is that at which the diagnosis calls a model rejected.
    `period` is the length of a season; it is read from the dates if not given, and 1 means none.
    `exog` holds regressors for the mean, aligned by date if both have dates.
    """
    settings = Settings(max_lag, None if tests is None else _several(tests), method, replicates, seed, level, period)
    if not (isinstance(y, Fit) or is_foreign(y)):
        results = check_models(observations(y, exog), _several(() if models is None else models), settings)
    elif models is None and exog is None:
        fitted = y if isinstance(y, Fit) else adopt(y)
        results = check_models(fitted.data, [fitted], settings)
    else:
        raise SpecError("Pass either a fitted model alone, or the data with a list of models.")
    start_ups = [caution for result in results.by_model.values() for caution in result.fit.data_cautions]
    _warn([*results.data.order_cautions, *results.data.cautions, *start_ups])
    return Report(results)


def search(
    y: Any,
    budget: int = BUDGET,
    max_lag: int | None = None,
    tests: Iterable[str] | None = None,
    replicates: int = 999,
    seed: int = 0,
    level: float = 0.05,
    period: int | None = None,
    exog: Any = None,
) -> Report:
    """Find a model for `y`, as given, in at most `budget` fits.

    The report has the best few, the recommended one first, and `path` says in words how they were found.
    """
    settings = Settings(
        max_lag, None if tests is None else _several(tests), "bootstrap", replicates, seed, level, period
    )
    data = observations(y, exog)
    found = Search(data, settings, budget).run()
    _warn([*data.order_cautions, *data.cautions])
    return Report(check_models(data, found.best_few, settings), path=found.path)


def backtest(
    y: Any,
    models: str | Iterable[str],
    holdout: int | None = None,
    levels: float | Iterable[float] = (0.01, 0.05),
    refit_every: int | None = None,
    exog: Any = None,
    replicates: int = 999,
    seed: int = 0,
) -> Backtest:
    """Fit each model to all but the last `holdout` values of `y`, and predict those one step at a time.

    `holdout` is a quarter of the series by default, and 500 at most. `levels` are those of the value at risk.
    """
    data, tails = observations(y, exog), tuple(levels) if isinstance(levels, Iterable) else (levels,)
    trial = BacktestSettings(usual_holdout(len(data.values)) if holdout is None else holdout, tails, refit_every)
    outcome = run_backtest(data, _several(models), trial, Settings(replicates=replicates, seed=seed))
    _warn([*data.order_cautions, *(f"{model} was not tested. {why}" for model, why in outcome.failures.items())])
    return Backtest.of(outcome)


def _several(names: str | Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def _warn(cautions: Iterable[str]) -> None:
    for caution in cautions:
        warnings.warn(caution, PortcoreWarning, stacklevel=3)

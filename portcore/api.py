"""The public functions. Everything else in the package is internal."""

import warnings
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from portcore.data import sources
from portcore.data.prepare import Recipe, prepare
from portcore.data.reader.options import ReadOptions
from portcore.data.reader.reading import read_file
from portcore.data.table import Table
from portcore.errors import PortcoreWarning, SpecError
from portcore.inference.results import check_models
from portcore.inference.settings import Settings
from portcore.models.adopted import adopt, is_foreign
from portcore.models.base import Fit
from portcore.models.families import fit
from portcore.report.report import Report

__all__ = ["Fit", "Report", "check", "fit", "load", "read"]


def read(path: str | Path, ticker: str | None = None, **options: str) -> pd.DataFrame:
    """A file's numeric columns, oldest row first.

    `options` settle what a file leaves open: sheet, encoding, delimiter, decimal, date_order, duplicates.
    `.attrs["notes"]` says what was assumed, and `.attrs["dropped"]` lists (line, reason, content).
    """
    table = read_file(path, ReadOptions(**options))
    _warn_of_losses(table)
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
    _warn_of_losses(table)
    columns = sources.select(table, _several(column), _several(ticker))
    prepared = prepare(columns, Recipe(start, end, frequency, weekday, transform), table.kind)
    for caution in prepared.cautions:
        warnings.warn(caution, PortcoreWarning, stacklevel=2)
    return prepared.values.squeeze(axis=1)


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
) -> Report:
    """Fit each model to `y`, as given, and test its residuals at lags 1 to `max_lag`.

    `y` may instead be a model fitted by `portcore.fit`, `arch` or statsmodels, with `models` left out.
    `max_lag` is 20 by default, or less if the series is short. `tests=None` runs all that apply. `method`
    is "bootstrap", "asymptotic" or "rwb". `level` is that at which the diagnosis calls a model rejected.
    `period` is the length of a season; it is read from the dates if not given, and 1 means none.
    """
    settings = Settings(max_lag, None if tests is None else _several(tests), method, replicates, seed, level, period)
    if not (isinstance(y, Fit) or is_foreign(y)):
        results = check_models(y, _several(() if models is None else models), settings)
    elif models is None:
        fitted = y if isinstance(y, Fit) else adopt(y)
        results = check_models(fitted.data, [fitted], settings)
    else:
        raise SpecError("Pass either a fitted model alone, or the data with a list of models.")
    for caution in results.data.cautions:
        warnings.warn(caution, PortcoreWarning, stacklevel=2)
    return Report(results)


def _several(names: str | Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def _warn_of_losses(table: Table) -> None:
    """Titles and empty rows are routine; a row that may have been data is worth a warning."""
    for line in table.doubtful_losses():
        warnings.warn(line, PortcoreWarning, stacklevel=3)

"""The public functions. Everything else in the package is internal."""

import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import fields
from datetime import date
from pathlib import Path
from typing import TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from portcore.checking.opening import open_series
from portcore.checking.results import check_models
from portcore.checking.settings import USUAL_TOLERANCE, Settings
from portcore.data import gaps, sources
from portcore.data.prepare import Recipe
from portcore.data.reader.options import ReadOptions
from portcore.data.reader.reading import read_file
from portcore.data.transforms import RANGE
from portcore.errors import PortcoreWarning, SpecError
from portcore.forecasting.holdout import USUAL_LEVELS, BacktestSettings, run_backtest, usual_holdout
from portcore.models import families
from portcore.models.base import Fit
from portcore.models.foreign.adopted import ForeignModel, adopt, is_foreign
from portcore.models.observations import Observations, observations
from portcore.report.backtest import Backtest
from portcore.report.report import Report
from portcore.selection.search import BUDGET, Search

__all__ = ["Backtest", "Fit", "Report", "backtest", "check", "fit", "load", "read", "search"]

Values: TypeAlias = pd.Series | pd.DataFrame | ArrayLike


def read(path: str | Path, ticker: str | None = None, **options: str) -> pd.DataFrame:
    """Read a file's numeric columns as they are, oldest row first.

    Parameters
    ----------
    path : str or Path
        A delimited text file, a workbook, or a Parquet, Stata or R file. It may be compressed.
    ticker : str, optional
        Which one to take from a file that holds several.
    **options
        What a file leaves open: `sheet`, `encoding`, `delimiter` ("comma", "semicolon", "tab", "pipe", "space" or
        "none"), `decimal` ("point" or "comma"), `date_order` ("dmy", "mdy" or "ymd") and `duplicates` ("first" or
        "last"). Each is worked out from the file if left out.

    Returns
    -------
    DataFrame
        Indexed by date, if the file has dates. ``.attrs["notes"]`` says what was assumed, and ``.attrs["dropped"]``
        lists the rows left out as (line, reason, content).

    See Also
    --------
    load : The same, turned into values that are ready to model.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("prices.csv").write_text("Date;Close\\n15.01.2024;101,5\\n16.01.2024;102,25\\n17.01.2024;99,75\\n")
    >>> portcore.read("prices.csv")["Close"].tolist()
    [101.5, 102.25, 99.75]
    """
    table = read_file(path, _read_options(options))
    _warn(table.doubtful_losses())
    frame = table.frame(ticker).copy()
    frame.attrs = {"notes": list(table.notes), "dropped": [(int(line), *rest) for line, *rest in table.dropped]}
    return frame


def load(
    source: str | Path,
    *,
    column: str | Sequence[str] | None = (),
    ticker: str | Sequence[str] | None = (),
    start: date | str | None = None,
    end: date | str | None = None,
    frequency: str = "as-is",
    weekday: str = "Fri",
    transform: str = "auto",
    drop_bad_prices: bool = False,
    **options: str,
) -> pd.Series | pd.DataFrame:
    """Load values that are ready to model, from a file, a bundled sample or tickers.

    Parameters
    ----------
    source : str or Path
        A file; else a sample's name, such as "sp500" or "airline"; else tickers to download, such as "KO,PEP".
    column : str or list of str, optional
        The columns to take. By default it is the likeliest one, such as the adjusted close.
    ticker : str or list of str, optional
        The tickers to take from a source that holds several.
    start, end : date or str, optional
        The first and last dates to keep, such as "2007-12-28".
    frequency : {"as-is", "weekly", "monthly"}, default "as-is"
        Each week or month keeps its last price, or the sum of its returns.
    weekday : str, default "Fri"
        The day on which a week ends, from "Mon" to "Sun".
    transform : str, default "auto"
        "log-return" or "simple-return", both in percent; "difference"; "log", which is 100 times "natural-log"; or
        "none". "auto" takes log returns of prices, differences of rates and logs of a growing series.
        "range" gives 100·log(High/Low) for each return's row, week or month, with NaN where it is unusable.
    drop_bad_prices : bool, default False
        Leave out prices that leap far away and come back, or are not positive. Otherwise a warning names their dates.
    **options
        What a file leaves open: `sheet`, `encoding`, `delimiter` ("comma", "semicolon", "tab", "pipe", "space" or
        "none"), `decimal` ("point" or "comma"), `date_order` ("dmy", "mdy" or "ymd") and `duplicates` ("first" or
        "last"). Each is worked out from the file if left out.

    Returns
    -------
    Series or DataFrame
        A Series for one column, and a DataFrame on the common dates for several. A missing value stays in its
        place as NaN; the weekends and holidays of trading data are not missing values.

    Warns
    -----
    PortcoreWarning
        If rows were dropped or values are missing, or a value or the choice of transform is in doubt.

    Examples
    --------
    >>> y = portcore.load("stocks", column="KO", start="2015-01-01", end="2019-12-31", frequency="monthly")
    >>> y.name, len(y)
    ('KO', 59)
    """
    recipe = Recipe(start, end, frequency, weekday, transform, drop_bad_prices=drop_bad_prices)
    table = sources.open_source(source, _read_options(options), end, needs_ranges=transform == RANGE)
    _warn(table.doubtful_losses())
    prepared = sources.choose(table, _several(column), _several(ticker)).prepared(recipe)
    _warn(filter(None, [*gaps.notes(prepared.source, prepared.values), *prepared.cautions, prepared.doubt]))
    return prepared.values.squeeze(axis=1)


def fit(
    y: Values,
    model: str,
    exog: Values | None = None,
    *,
    variance_exog: Values | None = None,
    ranges: Values | None = None,
) -> Fit:
    """Fit one model.

    Parameters
    ----------
    y : Series, DataFrame or array
        The values, oldest first, with a column for each series. They are modelled as given, with no transform.
    model : str
        A mean, a variance law and an error law joined by hyphens, such as "AR(1)-GARCH(1,1)-t" or
        "ARIMA(0,1,1)(0,1,1)[12]"; or a system, such as "VAR(1)-DCC".
    exog : Series, DataFrame or array, optional
        Regressors for the mean. They are aligned by date if both have dates, and otherwise row by row.
    ranges : Series or array, optional
        Each period's high–low range, which RangeEGARCH reads, as ``load(source, transform="range")`` gives it. It is
        aligned as `exog` is. A missing, zero or negative one is passed over.
    variance_exog : Series, DataFrame, array or list of dates, optional
        Regressors x for the variance, which is multiplied by exp(x'δ). A list of dates marks those days.

    Returns
    -------
    Fit
        The estimates, the residuals and any cautions, in the units of `y`.

    Raises
    ------
    PortcoreError
        If the data is unusable, the spec is unknown, or the model cannot be fitted to this series.

    Examples
    --------
    >>> fitted = portcore.fit(portcore.load("dem-gbp"), "GARCH(1,1)")
    >>> fitted.params.round(3).to_dict()
    {'mu': -0.006, 'omega': 0.011, 'alpha[1]': 0.153, 'beta[1]': 0.806}
    """
    fitted = families.fit(observations(y, exog, variance_exog=variance_exog, ranges=ranges), model)
    _warn([*fitted.data.order_cautions, *fitted.data_cautions])
    return fitted


def check(
    y: Values | Fit | ForeignModel,
    models: str | Iterable[str] | None = None,
    max_lag: int | None = None,
    tests: Iterable[str] | None = None,
    method: str = "bootstrap",
    replicates: int = 999,
    seed: int = 0,
    level: float = 0.05,
    period: int | None = None,
    exog: Values | None = None,
    *,
    variance_exog: Values | None = None,
    ranges: Values | None = None,
    tolerance: float = USUAL_TOLERANCE,
) -> Report:
    """Fit each model and test its residuals, at every lag up to `max_lag`.

    Parameters
    ----------
    y : Series, DataFrame, array or fitted model
        The values, oldest first, which are modelled as given. Or, with `models` left out, a model fitted by
        `portcore.fit`, arch, statsmodels, pmdarima, sktime or statsforecast, which is tested at its own estimates.
    models : str or list of str
        The specs to compare, as for `fit`. The spec "residuals" tests `y` itself.
    max_lag : int, optional
        The largest lag. By default it is 20, or less for a short series.
    tests : list of str, optional
        Test ids, such as "ljung_box". By default, all that apply. The verdict does not depend on them.
    method : {"bootstrap", "asymptotic", "rwb"}, default "bootstrap"
        How p-values are found: by refitting to simulated series, from the limiting laws, or by Mahdi and Fisher's
        randomly weighted bootstrap, which is for ARMA models.
    replicates : int, default 999
        How many series the bootstrap draws.
    seed : int, default 0
        The same seed gives the same numbers on any number of cores.
    level : float, default 0.05
        A model is rejected if its verdict's p-value is at or below this.
    period : int, optional
        The length of a season, or 1 for none. By default it is read from the dates.
    exog : Series, DataFrame or array, optional
        Regressors for the mean. They are aligned by date if both have dates, and otherwise row by row.
    ranges : Series or array, optional
        Each period's high–low range, which RangeEGARCH reads, as ``load(source, transform="range")`` gives it. It is
        aligned as `exog` is. A missing, zero or negative one is passed over.
    variance_exog : Series, DataFrame, array or list of dates, optional
        Regressors x for the variance, which is multiplied by exp(x'δ). A list of dates marks those days.
    tolerance : float, default 0.1
        A rejected model is good enough if its volatility and its mean are both surely off by less than this.

    Returns
    -------
    Report
        A verdict and a diagnosis for each model, and every p-value. A model that cannot be fitted is in `failures`.

    Raises
    ------
    PortcoreError
        If the data or a setting is unusable, or none of the models can be fitted.

    Examples
    --------
    >>> report = portcore.check(portcore.load("lake-huron", transform="none"), ["constant", "AR(2)"], replicates=199)
    >>> report.verdicts["rejected"].to_dict()
    {'constant': True, 'AR(2)': False}
    """
    chosen_tests = None if tests is None else _several(tests)
    settings = Settings(max_lag, chosen_tests, method, replicates, seed, level, period, tolerance)
    if not (isinstance(y, Fit) or is_foreign(y)):
        data = observations(y, exog, variance_exog=variance_exog, ranges=ranges)
        listed = _models(() if models is None else models)
        _warn(f"{model.model} is tested on the values it was fitted to, not on y." for model in _others(listed, data))
        results = check_models(data, listed, settings)
    elif models is None and exog is None and variance_exog is None and ranges is None:
        fitted = y if isinstance(y, Fit) else adopt(y)
        results = check_models(fitted.data, [fitted], settings)
    else:
        raise SpecError("Pass either a fitted model alone, or the data with a list of models.")
    start_ups = [caution for result in results.by_model.values() for caution in result.fit.data_cautions]
    _warn([*results.data.order_cautions, *results.data.cautions, *start_ups])
    return Report(results)


def search(
    y: Values | str | Path,
    budget: int = BUDGET,
    max_lag: int | None = None,
    tests: Iterable[str] | None = None,
    replicates: int = 999,
    seed: int = 0,
    level: float = 0.05,
    period: int | None = None,
    exog: Values | str | Sequence[str] | None = None,
    *,
    variance_exog: Values | str | Sequence[str] | None = None,
    ranges: Values | None = None,
    tolerance: float = USUAL_TOLERANCE,
    column: str | Sequence[str] | None = (),
    ticker: str | Sequence[str] | None = (),
    start: date | str | None = None,
    end: date | str | None = None,
    frequency: str = "as-is",
    weekday: str = "Fri",
    transform: str | None = None,
    drop_bad_prices: bool = False,
    **options: str,
) -> Report:
    """Find a model, changing one part at a time as BIC and the diagnosis suggest.

    Parameters
    ----------
    y : Series, DataFrame, array, str or Path
        The values, oldest first, with a column for each series. They are modelled as given, with no transform.
        Or a file, a sample or tickers, as for `load`. Its transform is then chosen as the app and the commands choose
        it: returns of what is evidently a price, differences of a rate, and otherwise levels or logs.
    budget : int, default 80
        The most models to fit.
    max_lag, tests, replicates, seed, level, period, exog, variance_exog, tolerance
        As for `check`. With a source, `exog` and `variance_exog` may also name its columns.
    ranges : Series or array, optional
        As for `check`; with them the search tries RangeEGARCH too. A source with High and Low supplies its own.
    column, ticker, start, end, frequency, weekday, transform, drop_bad_prices, **options
        As for `load`. Any of them, such as ``transform="auto"``, makes a Series or DataFrame a source too.

    Returns
    -------
    Report
        The best few models, the recommended one first. Its `path` says in words how they were found.

    Notes
    -----
    The p-values are optimistic, since the same data chose the models. A `backtest` on later values is the honest check.

    Examples
    --------
    >>> report = portcore.search("airline", replicates=99)
    >>> report.verdicts.index[0]
    'ARIMA(0,1,1)(0,1,1)[12]'
    """
    chosen_tests = None if tests is None else _several(tests)
    settings = Settings(max_lag, chosen_tests, "bootstrap", replicates, seed, level, period, tolerance)
    recipe = Recipe(start, end, frequency, weekday, transform or "auto", drop_bad_prices=drop_bad_prices)
    reading, columns, tickers = _read_options(options), _several(column), _several(ticker)
    title, notes = "", []
    if isinstance(y, str | Path) or columns or tickers or transform or recipe != Recipe():
        names, variance_names = _column_names(exog), _column_names(variance_exog)
        opened = open_series(
            y, recipe, reading, columns=columns, tickers=tickers, regressors=names, variance_regressors=variance_names
        )
        data = observations(
            opened.data, None if names else exog, variance_exog=None if variance_names else variance_exog, ranges=ranges
        )
        title, notes = opened.title, opened.notes
        _warn(opened.cautions)
    else:
        data = observations(y, exog, variance_exog=variance_exog, ranges=ranges)
        _warn([*data.order_cautions, *data.cautions])
    found = Search(data, settings, budget).run()
    return Report(check_models(data, found.best_few, settings), title, notes, path=found.path)


def backtest(
    y: Values,
    models: str | Fit | Iterable[str | Fit],
    holdout: int | None = None,
    levels: float | Iterable[float] = USUAL_LEVELS,
    refit_every: int | None = None,
    exog: Values | None = None,
    replicates: int = 999,
    seed: int = 0,
    *,
    variance_exog: Values | None = None,
    ranges: Values | None = None,
) -> Backtest:
    """Fit each model to the earlier values, and predict the last ones one step at a time.

    Parameters
    ----------
    y : Series or array
        One series, oldest first, which is modelled as given.
    models : str, Fit or a list of them
        The specs to compare. A fitted model stands for its spec, and is estimated afresh without the hold-out.
    holdout : int, optional
        How many of the last values to predict. By default it is a quarter of the series, and 500 at most.
    levels : float or list of float, default (0.01, 0.05)
        The tail probabilities of the value at risk.
    refit_every : int, optional
        Estimate again after this many predictions, on all the values so far. By default the model is fitted once.
    exog : Series, DataFrame or array, optional
        Regressors for the mean. They are aligned by date if both have dates, and otherwise row by row.
    ranges : Series or array, optional
        Each period's high–low range, which RangeEGARCH reads, as ``load(source, transform="range")`` gives it. It is
        aligned as `exog` is. A missing, zero or negative one is passed over.
    variance_exog : Series, DataFrame, array or list of dates, optional
        Regressors x for the variance, which is multiplied by exp(x'δ). A list of dates marks those days.
    replicates, seed : int, default 999 and 0
        For the tests of the hold-out's standardised errors.

    Returns
    -------
    Backtest
        A DataFrame with a row for each model and level, which also keeps the predictions.

    Examples
    --------
    >>> table = portcore.backtest(portcore.load("dem-gbp"), ["constant", "GARCH(1,1)-t"], holdout=500, replicates=99)
    >>> table.loc[table["log_score"].idxmax(), "model"]
    'GARCH(1,1)-t'
    """
    data = observations(y, exog, variance_exog=variance_exog, ranges=ranges)
    tails = tuple(levels) if isinstance(levels, Iterable) else (levels,)
    trial = BacktestSettings(usual_holdout(len(data.values)) if holdout is None else holdout, tails, refit_every)
    outcome = run_backtest(data, _specs(models, data), trial, Settings(replicates=replicates, seed=seed))
    table = Backtest.of(outcome)
    untested = [f"{model} was not tested. {why}" for model, why in table.failures.items()]
    _warn([*data.order_cautions, *untested, *table.cautions])
    return table


def _several(names: str | Iterable[str] | None) -> tuple[str, ...]:
    if names is None:
        return ()
    return tuple(names) if isinstance(names, Iterable) and not isinstance(names, str) else (str(names),)


def _column_names(exog: object) -> tuple[str, ...]:
    """The regressors' names, if they are given by name and not as values or dates."""
    if isinstance(exog, str):
        return (exog,)
    if not isinstance(exog, list | tuple) or not all(isinstance(name, str) for name in exog):
        return ()
    return () if all(re.fullmatch(r"\d{4}-\d\d-\d\d.*", name) for name in exog) else tuple(exog)


def _read_options(options: dict[str, str]) -> ReadOptions:
    known = [field.name for field in fields(ReadOptions)]
    if unknown := [name for name in options if name not in known]:
        raise TypeError(f"Unexpected keyword {unknown[0]!r}. The options for a file are: {', '.join(known)}.")
    return ReadOptions(**options)


def _models(models: object) -> list[str | Fit]:
    """List one model or several. What is neither text nor a fit is left for the parser to refuse in words."""
    is_one = isinstance(models, str) or not isinstance(models, Iterable) or is_foreign(models)
    listed = [models] if is_one else list(cast(Iterable[object], models))
    return [adopt(model) if is_foreign(model) else cast(str | Fit, model) for model in listed]


def _others(models: Iterable[str | Fit], data: Observations) -> list[Fit]:
    """Pick out the models that were already fitted, and to other values than these."""
    fits = [model for model in models if isinstance(model, Fit)]
    return [each for each in fits if not np.array_equal(each.data.values, data.values, equal_nan=True)]


def _specs(models: object, data: Observations) -> list[str]:
    """Put its spec in place of each fitted model."""
    specs = []
    for model in _models(models):
        if isinstance(model, Fit) and model.data.exog_names and not data.exog_names:
            raise SpecError(f"{model.model} was fitted with regressors. Give them as exog.")
        specs.append(str(model.spec) if isinstance(model, Fit) else model)
    return specs


def _warn(cautions: Iterable[str]) -> None:
    for caution in cautions:
        warnings.warn(caution, PortcoreWarning, stacklevel=3)

"""`portcore.backtest` and `portcore.forecast`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd

from portcore.api.arguments import Values, column_names, listed_models, read_options, several, specs_of, warn
from portcore.checking.opening import Opened, open_series
from portcore.checking.settings import Settings
from portcore.data.prepare import Recipe
from portcore.forecasting.holdout import USUAL_LEVELS, BacktestSettings, run_backtest, usual_holdout
from portcore.forecasting.regressors import running_on
from portcore.forecasting.risk import Weights, shares
from portcore.forecasting.units import Units
from portcore.forecasting.unseen import opened_for_backtest
from portcore.models.base import Fit
from portcore.models.observations import observations
from portcore.models.predicting import require_steps
from portcore.models.specs.parsing import parse
from portcore.report import backtest_words
from portcore.report.backtest import Backtest
from portcore.report.forecast import Forecast, forecast_of, forecast_settings


def backtest(
    y: Values | str | Path,
    models: str | Fit | Iterable[str | Fit] | None = None,
    holdout: int | None = None,
    levels: float | Iterable[float] = USUAL_LEVELS,
    refit_every: int | None = None,
    exog: Values | str | Sequence[str] | None = None,
    replicates: int = 999,
    seed: int = 0,
    *,
    variance_exog: Values | str | Sequence[str] | None = None,
    ranges: Values | None = None,
    search: bool = False,
    window: int | None = None,
    steps: int | None = None,
    weights: Weights | None = None,
    column: str | Sequence[str] | None = (),
    ticker: str | Sequence[str] | None = (),
    start: date | str | None = None,
    end: date | str | None = None,
    frequency: str = "as-is",
    weekday: str = "Fri",
    transform: str | None = None,
    drop_bad_prices: bool = False,
    **options: str,
) -> Backtest:
    """Fit each model to the earlier values, or search for one on those alone, and predict the last values.

    Parameters
    ----------
    y : Series, DataFrame, array, str or Path
        The values, oldest first, which are modelled as given. Or a source, as for `search`: its forecasts are then
        scored in its own units.
    models : str, Fit or a list of them, optional
        The specs to compare. A fitted model stands for its spec, and is estimated afresh without the hold-out.
        With none, a search chooses one without seeing the hold-out, which makes the test an honest one.
    holdout : int, optional
        How many of the last values to predict. By default it is a quarter of the series, and 500 at most.
    levels : float or list of float, default (0.01, 0.05)
        The tail probabilities of the value at risk.
    refit_every : int, optional
        Estimate again after this many predictions, on all the values so far. By default the model is fitted once.
    exog : Series, DataFrame or array, optional
        Regressors for the mean. They are aligned by date if both have dates, and otherwise row by row. With a
        source they may be the names of its columns. Forecasts are given the values that the regressors took.
    ranges : Series or array, optional
        Each period's high–low range, which RangeEGARCH reads, as ``load(source, transform="range")`` gives it. It is
        aligned as `exog` is. A missing, zero or negative one is passed over.
    variance_exog : Series, DataFrame, array or list of dates, optional
        Regressors x for the variance, which is multiplied by exp(x'δ). A list of dates marks those days.
    replicates, seed : int, default 999 and 0
        For the tests of the hold-out's standardised errors, and for a search.
    search : bool, default False
        Test the model that such a search finds beside those that are named.
    window : int, optional
        Fit to only this many of the latest values. The window moves at each refit, by default ten times in all.
    steps : int, optional
        The longest horizon at which errors are measured: by default 12, or 10 for daily prices and returns.
    weights : list or dict of float, optional
        For several series, the shares of a portfolio whose value at risk is tested too. A source of several prices
        or returns has equal ones by default.
    column, ticker, start, end, frequency, weekday, transform, drop_bad_prices, **options
        As for `load`. Any of them, such as ``transform="auto"``, makes a Series or DataFrame a source too.

    Returns
    -------
    Backtest
        A DataFrame with a row for each model and level, which also keeps the `answer`, the `predictions` and the
        `errors` at several steps ahead.

    Examples
    --------
    >>> table = portcore.backtest(portcore.load("dem-gbp"), ["constant", "GARCH(1,1)-t"], holdout=500, replicates=99)
    >>> table.loc[table["log_score"].idxmax(), "model"]
    'GARCH(1,1)-t'
    >>> honest = portcore.backtest("airline", replicates=99)
    >>> bool(honest.errors["relative_mae"].max() < 1)
    True
    """
    recipe = Recipe(start, end, frequency, weekday, transform or "auto", drop_bad_prices=drop_bad_prices)
    reading, columns, tickers = read_options(options), several(column), several(ticker)
    listed, searches = [] if models is None else listed_models(models), bool(search) or models is None
    names, variance_names = column_names(exog), column_names(variance_exog)

    def opened_by(recipe: Recipe) -> Opened:
        return open_series(
            y,
            recipe,
            reading,
            columns=columns,
            tickers=tickers,
            regressors=names,
            variance_regressors=variance_names,
            models=[str(each.spec if isinstance(each, Fit) else parse(each)) for each in listed],
        )

    if isinstance(y, str | Path) or columns or tickers or transform or recipe != Recipe():
        opened = opened_for_backtest(opened_by, recipe, holdout, searches)
        given, variance_given = None if names else exog, None if variance_names else variance_exog
        data = observations(opened.data, given, variance_exog=variance_given, ranges=ranges)
        units, cautions = Units.of(data, opened.prepared), opened.cautions
    else:
        data = observations(y, exog, variance_exog=variance_exog, ranges=ranges)
        units, cautions = Units.of(data), data.order_cautions
    trial = BacktestSettings(
        holdout=usual_holdout(len(data.values)) if holdout is None else holdout,
        levels=tuple(levels) if isinstance(levels, Iterable) else (levels,),
        refit_every=refit_every,
        window=window,
        steps=steps,
        weights=None if weights is None else shares(weights, data.names).tolist(),
        search=searches,
    )
    settings = Settings(replicates=replicates, seed=seed)
    table = Backtest.of(run_backtest(data, specs_of(listed, data), trial, settings, units))
    warn([*cautions, *backtest_words.untested(table.failures), *table.cautions])
    return table


def forecast(
    source: str | Path | Values,
    steps: int = 12,
    model: str | None = None,
    weights: Weights | None = None,
    *,
    exog: Values | str | Sequence[str] | None = None,
    variance_exog: Values | str | Sequence[str] | None = None,
    future_exog: Values | None = None,
    future_variance_exog: Values | None = None,
    period: int | None = None,
    replicates: int | None = None,
    seed: int = 0,
    column: str | Sequence[str] | None = (),
    ticker: str | Sequence[str] | None = (),
    start: date | str | None = None,
    end: date | str | None = None,
    frequency: str = "as-is",
    weekday: str = "Fri",
    transform: str = "auto",
    drop_bad_prices: bool = False,
    **options: str,
) -> Forecast:
    """Forecast a series in its own units and on its own calendar, with intervals and, for prices, the risk.

    Parameters
    ----------
    source : str, Path, Series or DataFrame
        A file, a sample or tickers, as for `load`; or values in your own units, such as prices or sales.
    steps : int, default 12
        How far ahead, up to 1,000.
    model : str, optional
        A spec, as for `fit`. By default a search finds one.
    weights : list or dict of float, optional
        For several prices or returns, each one's share of the position. They are equal by default.
    exog, variance_exog : DataFrame, str or list of str, optional
        Regressors for the mean and for the variance, or the names of the source's columns that hold them.
        `variance_exog` may also be a list of dates. Dated values may run on over the horizon.
    future_exog, future_variance_exog : DataFrame or array, optional
        The regressors' next `steps` values, if they do not run on. They are in your own units: for a column of prices
        that was turned into returns on loading, give prices.
    period : int, optional
        The length of a season, or 1 for none. By default it is read from the dates.
    replicates : int, optional
        For the bootstrap, whose refits also widen the intervals: 199 for a named model and 999 for a search.
    seed : int, default 0
        The same seed gives the same numbers.
    column, ticker, start, end, frequency, weekday, transform, drop_bad_prices, **options
        As for `load`. The transform is chosen as for `search`, and undone in the forecast.

    Returns
    -------
    Forecast
        With the dated `table`, the `risk`, the `model`, its `report`, and a `figure()`.

    Raises
    ------
    PortcoreError
        If the horizon or a weight makes no sense, or a regressor's future values are missing.

    Examples
    --------
    >>> f = portcore.forecast("sp500", steps=10, model="GJR(1,1)-t", start="2015-01-01")
    >>> str(f.table.index[0].date()), f.risk[["steps", "level"]].values.tolist()
    ('2019-01-01', [[1.0, 0.01], [1.0, 0.05], [10.0, 0.01], [10.0, 0.05]])
    """
    require_steps(steps)
    if not isinstance(source, str | Path | pd.Series | pd.DataFrame):
        source = observations(source).frame
    names, variance_names = column_names(exog), column_names(variance_exog)
    opened = open_series(
        source,
        Recipe(start, end, frequency, weekday, transform, drop_bad_prices=drop_bad_prices),
        read_options(options),
        columns=several(column),
        tickers=several(ticker),
        regressors=names,
        variance_regressors=variance_names,
        models=[] if model is None else [str(parse(model))],
    )
    given, variance_given = None if names else exog, None if variance_names else variance_exog
    opened = replace(opened, data=observations(opened.data, given, variance_exog=variance_given))
    if future_exog is None:
        future_exog = running_on(given, opened.prepared, steps)
    if future_variance_exog is None:
        future_variance_exog = running_on(variance_given, opened.prepared, steps)
    settings = forecast_settings(opened, model, replicates, seed, period)
    made = forecast_of(opened, settings, steps, model is None, weights, future_exog, future_variance_exog)
    warn([*opened.cautions, *made.warnings])
    return made

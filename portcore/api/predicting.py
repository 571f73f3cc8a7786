"""`portcore.backtest` and `portcore.forecast`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd

from portcore.api.arguments import (
    Values,
    column_names,
    listed_models,
    read_options,
    regressors_of,
    several,
    specs_of,
    warn,
)
from portcore.checking.opening import Opened, open_series
from portcore.checking.settings import Settings
from portcore.data import kinds
from portcore.data.prepare import Recipe
from portcore.data.units import recalled
from portcore.forecasting.holdout import USUAL_LEVELS, BacktestSettings, run_backtest, usual_holdout
from portcore.forecasting.regressors import running_on
from portcore.forecasting.risk import LEVELS, Weights, shares, tail_levels
from portcore.forecasting.units import Units
from portcore.forecasting.unseen import opened_for_backtest
from portcore.models.base import Fit
from portcore.models.observations import Observations, observations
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
    units: str | None = None,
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
        The values, which are modelled as given, in the order of their dates. Or a source, as for `search`: its
        forecasts are then scored in its own units.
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
        or returns has equal ones by default. Weights that sum to zero are shares of the gross position.
    units : {"percent", "fraction", "simple-percent", "simple-fraction"}, optional
        Says that the values are returns, as for `forecast`. It makes a Series or DataFrame a source too.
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
    recipe = Recipe(start, end, frequency, weekday, transform or "auto", drop_bad_prices=drop_bad_prices, units=units)
    reading, columns, tickers = read_options(options), several(column), several(ticker)
    listed, searches = [] if models is None else listed_models(models), bool(search) or models is None
    is_a_source = isinstance(y, str | Path) or bool(columns or tickers or transform or options) or recipe != Recipe()
    if is_a_source and not isinstance(y, str | Path | pd.Series | pd.DataFrame):
        y = observations(y).frame
    regressors, row_by_row = regressors_of(exog, y) if is_a_source else ((), exog)
    variance_names = column_names(variance_exog)

    def opened_by(recipe: Recipe) -> Opened:
        return open_series(
            y,
            recipe,
            reading,
            columns=columns,
            tickers=tickers,
            regressors=regressors,
            variance_regressors=variance_names,
            models=[str(each.spec if isinstance(each, Fit) else parse(each)) for each in listed],
        )

    if is_a_source:
        opened = opened_for_backtest(opened_by, recipe, holdout, searches)
        data = observations(
            opened.data, row_by_row, variance_exog=None if variance_names else variance_exog, ranges=ranges
        )
        way_back, cautions = Units.of(data, opened.prepared), [*opened.cautions, *opened.prepared.resampling]
    else:
        data = observations(y, exog, variance_exog=variance_exog, ranges=ranges)
        kind = _recalled_kind(y, data)
        way_back = Units.of(data, has_risk=None if kind in (None, "price") else kind == "return")
        cautions = [*data.order_cautions, *_price_cautions(data, kind)]
    trial = BacktestSettings(
        holdout=usual_holdout(len(data.values)) if holdout is None else holdout,
        levels=tail_levels(levels),
        refit_every=refit_every,
        window=window,
        steps=steps,
        weights=None if weights is None else shares(weights, data.names).tolist(),
        search=searches,
    )
    settings = Settings(replicates=replicates, seed=seed)
    table = Backtest.of(run_backtest(data, specs_of(listed, data), trial, settings, way_back))
    warn([*cautions, *backtest_words.untested(table.failures), *table.cautions])
    return table


def _recalled_kind(y: object, data: Observations) -> str | None:
    frame = data.frame
    frame.attrs = getattr(y, "attrs", {})
    return recalled(frame)[0]


def _price_cautions(data: Observations, kind: str | None) -> list[str]:
    """Values are backtested as given, where `forecast` would take the returns of a price."""

    def is_a_price(column: pd.Series) -> bool:
        return kind == "price" if kind else kinds.guess(column).kind == "price" and kinds.is_evidently_a_price(column)

    return [
        f"{name!r} looks like a price, and its levels were modelled as given. To test its returns and their value at "
        "risk, as forecast does, pass transform='auto'; transform='none' keeps the levels."
        for name, column in data.frame.items()
        if is_a_price(column)
    ]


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
    units: str | None = None,
    calendar: str | None = None,
    levels: float | Iterable[float] = LEVELS,
    position: float | None = None,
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
        For several prices or returns, each one's share of the position. They are equal by default. Weights that sum
        to zero, as in a long–short pair, are shares of the gross position.
    exog, variance_exog : Series, DataFrame, str or list of str, optional
        Regressors for the mean and for the variance, or the names of the source's columns that hold them.
        `variance_exog` may also be a list of dates. Either may run on over the horizon. Beside returns, an `exog`
        that is a price becomes its returns.
    future_exog, future_variance_exog : Series, DataFrame or array, optional
        The regressors' next values, if they do not run on: by date if they have dates, and otherwise a row for each
        step. They are in your own units: for a regressor that is a price, give prices.
    units : {"percent", "fraction", "simple-percent", "simple-fraction"}, optional
        Says that the values are returns, and of which kind: log returns, or with "simple-" simple ones. Those from
        `load` are known. Others are guessed, with a warning.
    calendar : str, optional
        An exchange's code, such as "XNYS" or "XLON", whose holidays daily dates skip; or "weekdays". By default it is
        the ticker's exchange, or the one whose holidays the data shows.
    levels : float or list of float, default (0.01, 0.05)
        The tail probabilities of the value at risk and the expected shortfall, from 0.001 to 0.5.
    position : float, optional
        The money held, negative if short. The risk is then also given as amounts.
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
    ('2019-01-02', [[1.0, 0.01], [1.0, 0.05], [10.0, 0.01], [10.0, 0.05]])
    """
    require_steps(steps)
    if not isinstance(source, str | Path | pd.Series | pd.DataFrame):
        source = observations(source).frame
    regressors, row_by_row = regressors_of(exog, source)
    variance_names = column_names(variance_exog)
    opened = open_series(
        source,
        Recipe(
            start, end, frequency, weekday, transform, drop_bad_prices=drop_bad_prices, units=units, calendar=calendar
        ),
        read_options(options),
        columns=several(column),
        tickers=several(ticker),
        regressors=regressors,
        variance_regressors=variance_names,
        models=[] if model is None else [str(parse(model))],
    )
    variance_given = None if variance_names else variance_exog
    opened = replace(opened, data=observations(opened.data, row_by_row, variance_exog=variance_given))
    if future_exog is None:
        future_exog = running_on(row_by_row, opened.prepared, steps)
    if future_variance_exog is None:
        future_variance_exog = running_on(variance_given, opened.prepared, steps)
    settings = forecast_settings(opened, model, replicates, seed, period)
    made = forecast_of(
        opened,
        settings,
        steps,
        model is None,
        weights,
        future_exog,
        future_variance_exog,
        levels=levels,
        position=position,
    )
    warn(made.warnings)
    return made

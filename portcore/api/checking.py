"""`portcore.fit`, `portcore.check` and `portcore.search`."""

from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

from portcore.api.arguments import (
    Values,
    column_names,
    fitted_elsewhere,
    listed_models,
    models_by_heading,
    read_options,
    several,
    warn,
)
from portcore.api.loading import origin
from portcore.checking.opening import open_series
from portcore.checking.results import check_models
from portcore.checking.settings import USUAL_TOLERANCE, Settings, Stopping
from portcore.data.prepare import Recipe
from portcore.errors import SpecError
from portcore.models import families
from portcore.models.base import Fit
from portcore.models.foreign.adopted import ForeignModel, adopt, is_foreign
from portcore.models.observations import observations
from portcore.report.report import Report, report_on
from portcore.selection.exploring import BUDGET
from portcore.selection.search import Search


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
        A mean, a volatility model and a distribution joined by hyphens, such as "AR(1)-GARCH(1,1)-t" or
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
    warn([*fitted.data.order_cautions, *fitted.data_cautions])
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
    early: bool = False,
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
        How p-values are found: by refitting to simulated series, from limiting theory, or by Mahdi and Fisher's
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
    early : bool, default False
        Stop drawing a model's replicates once its verdict is settled. The p-values are then coarser, and the report's
        `settings` call them provisional.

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
    chosen_tests = None if tests is None else several(tests)
    stopping = Stopping.WHEN_SETTLED if early else Stopping.NEVER
    settings = Settings(max_lag, chosen_tests, method, replicates, seed, level, period, tolerance, stopping)
    if not (isinstance(y, Fit) or is_foreign(y)):
        data = observations(y, exog, variance_exog=variance_exog, ranges=ranges)
        listed = listed_models(models_by_heading(data) if models is None else models)
        warn(
            f"{model.model} is tested on the values it was fitted to, not on y."
            for model in fitted_elsewhere(listed, data)
        )
        results = check_models(data, listed, settings)
    elif models is None and exog is None and variance_exog is None and ranges is None:
        fitted = y if isinstance(y, Fit) else adopt(y)
        results = check_models(fitted.data, [fitted], settings)
    else:
        raise SpecError("Pass either a fitted model alone, or the data with a list of models.")
    start_ups = [caution for result in results.by_model.values() for caution in result.fit.data_cautions]
    warn([*results.data.order_cautions, *results.data.cautions, *start_ups])
    return Report(results, **origin(y, results.data))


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
    early: bool = False,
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
    max_lag, tests, replicates, seed, level, period, exog, variance_exog, tolerance, early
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
    chosen_tests = None if tests is None else several(tests)
    stopping = Stopping.WHEN_SETTLED if early else Stopping.NEVER
    settings = Settings(max_lag, chosen_tests, "bootstrap", replicates, seed, level, period, tolerance, stopping)
    recipe = Recipe(start, end, frequency, weekday, transform or "auto", drop_bad_prices=drop_bad_prices)
    reading, columns, tickers = read_options(options), several(column), several(ticker)
    opened = None
    if isinstance(y, str | Path) or columns or tickers or transform or recipe != Recipe():
        names, variance_names = column_names(exog), column_names(variance_exog)
        opened = open_series(
            y, recipe, reading, columns=columns, tickers=tickers, regressors=names, variance_regressors=variance_names
        )
        data = observations(
            opened.data, None if names else exog, variance_exog=None if variance_names else variance_exog, ranges=ranges
        )
        warn(opened.cautions)
    else:
        data = observations(y, exog, variance_exog=variance_exog, ranges=ranges)
        warn([*data.order_cautions, *data.cautions])
    found = Search(data, settings, budget).run()
    results = check_models(data, found.calibrations, settings)
    return report_on(opened, results, found.path) if opened else Report(results, path=found.path, **origin(y, data))

"""`portcore.backtest` and `portcore.forecast`."""

from collections.abc import Iterable

from portcore.api.arguments import Values, specs_of, warn
from portcore.checking.settings import Settings
from portcore.forecasting.holdout import USUAL_LEVELS, BacktestSettings, run_backtest, usual_holdout
from portcore.models.base import Fit
from portcore.models.observations import observations
from portcore.report.backtest import Backtest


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
    outcome = run_backtest(data, specs_of(models, data), trial, Settings(replicates=replicates, seed=seed))
    table = Backtest.of(outcome)
    untested = [f"{model} was not tested. {why}" for model, why in table.failures.items()]
    warn([*data.order_cautions, *untested, *table.cautions])
    return table

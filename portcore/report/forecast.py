"""What `portcore.forecast` returns, and the way to it from a source."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd
import plotly.graph_objects as go  # only a list of names, until one is used

from portcore.checking.opening import Opened
from portcore.checking.results import check_models
from portcore.checking.settings import Settings
from portcore.forecasting import risk
from portcore.forecasting.outlook import Outlook, outlook
from portcore.forecasting.regressors import running_on
from portcore.forecasting.risk import Weights
from portcore.models.predicting import require_steps
from portcore.report.forecast_words import headline, risk_caption, risk_table, shown_table
from portcore.report.report import Report, report_on
from portcore.selection.search import Search
from portcore.verdict.questions import first_screen_tests


class Forecast:
    """A forecast in the units of the source, with the verdict on the model that made it. It prints, and pickles.

    Attributes
    ----------
    table : DataFrame
        By date, or by step if there are none: `forecast`, `lower_80`, `upper_80`, `lower_95`, `upper_95`, and
        `volatility` where it moves. For several series the columns have two levels, so ``table["KO"]`` is one series'.
    centre : {"mean", "median"}
        What `forecast` is. Through a log or a return it is the median.
    risk : DataFrame or None
        For prices and returns, after one step and after all: `steps`, `level`, `value_at_risk`, `expected_shortfall`
        and `volatility`. They are in percent of the position, with losses positive. A `position` adds
        `value_at_risk_amount` and `expected_shortfall_amount`, in its money.
    weights : Series or None
        The portfolio whose risk that is, for several series.
    model : str
        The spec that was used.
    report : Report
        Its check, or the search that found it. ``report.answer`` says whether it will do.
    notes, warnings : list of str
        How the forecast was made, and reasons to distrust it.

    Examples
    --------
    >>> f = portcore.forecast("airline", steps=2, model="ARIMA(0,1,1)(0,1,1)[12]")
    >>> f.table["forecast"].round().tolist(), f.centre
    ([450.0, 426.0], 'median')
    >>> figure = f.figure()
    """

    def __init__(self, outlook: Outlook, report: Report) -> None:
        self.outlook, self.report = outlook, report
        self.model, self.centre, self.risk, self.weights = outlook.model, outlook.centre, outlook.risk, outlook.weights
        self.notes, self.warnings = outlook.notes, outlook.cautions
        tables = outlook.tables
        self.table: pd.DataFrame = next(iter(tables.values())) if len(tables) == 1 else pd.concat(tables, axis=1)

    def figure(self) -> "go.Figure":
        """Draw the fan chart: the recent past, the forecast, and its 80% and 95% intervals.

        Returns
        -------
        plotly.graph_objects.Figure
            With a panel for each series.
        """
        from portcore.figures import forecasts

        return forecasts.fan(self.outlook)

    def to_text(self) -> str:
        """Write the answer, the table, the risk and the notes.

        Returns
        -------
        str
            For a terminal.
        """
        outlook = self.outlook
        blocks = [self.report.answer, "\n".join([headline(outlook), *outlook.cautions])]
        blocks += [f"{name}\n{shown_table(table).to_string()}" for name, table in outlook.tables.items()]
        if outlook.risk is not None:
            blocks.append(f"{risk_table(outlook).to_string()}\n{risk_caption(outlook)}")
        return "\n\n".join([*blocks, "\n".join(outlook.notes)])

    def __repr__(self) -> str:
        return self.to_text()


def forecast_settings(
    opened: Opened, model: str | None, replicates: int | None, seed: int, period: int | None
) -> Settings:
    """A search is judged as finely as any other. A named model makes do with the refits that its intervals need."""
    usual = 999 if model is None else 199
    tests = first_screen_tests(opened.data.n_series)
    return Settings(tests=tests, replicates=usual if replicates is None else replicates, seed=seed, period=period)


def forecast_of(
    opened: Opened,
    settings: Settings,
    steps: int,
    searches: bool,
    weights: Weights | None = None,
    exog: Any = None,
    variance_exog: Any = None,
    *,
    levels: float | Iterable[float] = risk.LEVELS,
    position: float | None = None,
) -> Forecast:
    """Check the source's model, or search for one, and forecast with it."""
    # A mistake should not have to wait for a search.
    require_steps(steps)
    risk.require_holdable(opened.prepared, weights, position)
    levels = risk.tail_levels(levels, risk.LOWEST_LEVEL)
    if variance_exog is None:
        variance_exog = running_on(opened.variance_columns, opened.prepared, steps)
    search = Search(opened.data, settings).run() if searches else None
    results = check_models(opened.data, search.best_few[:1] if search else opened.models, settings)
    report = report_on(opened, results, search.path if search else ())
    (result,) = results.by_model.values()
    ahead = outlook(
        opened.prepared, result, steps, settings.level, weights, exog, variance_exog, levels=levels, position=position
    )
    cautions = dict.fromkeys([*opened.cautions, *ahead.cautions])
    return Forecast(replace(ahead, cautions=list(cautions)), report)

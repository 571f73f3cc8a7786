"""A report's figures. Plotly is slow to import, so `Report` imports this only when it draws."""

import plotly.graph_objects as go
from plotly.io import templates

from portcore.checking.bootstrap import RANKS
from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.figures import correlograms, details, evidence, faults, forecasts, pvalues, series
from portcore.figures.canvas import PLAINLY, Display
from portcore.figures.palette import Slots
from portcore.figures.sheet import Grid, lag_marks
from portcore.forecasting.outlook import Outlook
from portcore.models.system.family import systems_among
from portcore.report import grid
from portcore.statistics.catalogue import lookup


def on_white(figure: go.Figure) -> go.Figure:
    """Give a figure the look of print, whatever Plotly's default is."""
    return figure.update_layout(template=templates["plotly_white"])


def _panels(results: CheckResults, slots: Slots, lag: int, with_asymptotic: bool) -> go.Figure:
    """The p-values by lag, with no figures beside the titles: a printed page has no room for them."""
    titles = [f"<b>{lookup(test).label}</b>" for test in results.tests]
    layout = Grid(min(len(titles), 3), PLAINLY.panel_height)
    sheet = pvalues.sheet_of(results, results.tests, titles, layout, slots, PLAINLY, with_asymptotic)
    figure = sheet.figure(pvalues.legend_rows(list(results.by_model)))
    return figure.update_layout(lag_marks(figure, lag))


def every_figure(results: CheckResults, slots: Slots, lag: int, with_asymptotic: bool) -> dict[str, go.Figure]:
    """The series, the p-values, the correlograms and each fit, by title."""
    data = results.data
    figures = {
        "Series": series.series(data.frame, 160),
        "p-values by lag": _panels(results, slots, lag, with_asymptotic),
    }
    if data.n_series == 1:
        figures["Correlograms"] = correlograms.four_kinds(results, slots)
        figures["Correlograms on ranks"] = correlograms.four_kinds(results, slots, RANKS)
    if pictures := faults.pictures(list(results.by_model.values()), results.settings.level, slots):
        figures["What rejects each model"] = pictures
    for model, result in results.by_model.items():
        for kind, name in enumerate(("Residual", "Squared-residual") if data.n_series > 1 else ()):
            figure = correlograms.matrix(result, kind, results.max_lag, results.settings.level, slots[model])
            figures[f"{name} correlograms: {model}"] = figure
        figures |= {f"Regimes: {model}": series.regimes(f) for f in systems_among([result.fit]) if f.spec.has_regimes}
        if (correlations := result.fit.correlations) is not None:
            figures[f"Volatilities and correlations: {model}"] = series.volatilities(result.fit, correlations)
        figures[f"Fit: {model}"] = details.fit_details(result.fit, slots[model])
    return {title: on_white(figure) for title, figure in figures.items()}


def first_page(
    results: CheckResults, subject: ModelResult, slots: Slots, lag: int, ahead: Outlook | None
) -> dict[str, go.Figure]:
    """The evidence on the model that the answer is about, and its forecast."""
    if evidence.can_draw(results):
        display = Display(subject.model, fades=False)
        sheet = evidence.overview(results, slots, display, grid.others(results))
        figures = {"evidence": sheet.update_layout(evidence.marks(sheet, results, lag, display))}
    else:
        figures = {"evidence": pvalues.panels(results, lag, slots)} if len(results.tests) <= 6 else {}
    return figures | ({"forecast": forecasts.fan(ahead, slots.get(ahead.model, 0), 190)} if ahead else {})

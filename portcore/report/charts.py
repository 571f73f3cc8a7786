"""A report's figures. Plotly is slow to import, so `Report` imports this only when it draws."""

import plotly.graph_objects as go

from portcore.checking.bootstrap import RANKS
from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.figures import correlograms, details, evidence, faults, forecasts, pvalues, series
from portcore.figures.canvas import Display
from portcore.figures.palette import Slots
from portcore.forecasting.outlook import Outlook
from portcore.models.system.family import systems_among
from portcore.report import grid


def every_figure(results: CheckResults, slots: Slots, lag: int, with_asymptotic: bool) -> dict[str, go.Figure]:
    """The series, the p-values, the correlograms and each fit, by title."""
    data = results.data
    figures = {
        "Series": series.series(data.frame, 160),
        "p-values by lag": pvalues.panels(results, lag, slots, with_asymptotic),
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
    return figures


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

"""A report's figures. Plotly is slow to import, so `Report` imports this only when it draws."""

import gzip
from base64 import b64encode
from functools import cache

import plotly.graph_objects as go
from plotly.io import templates
from plotly.offline import get_plotlyjs

from portcore.checking.bootstrap import RANKS
from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.figures import correlograms, details, evidence, faults, forecasts, pvalues, series
from portcore.figures.canvas import PLAINLY, Display
from portcore.figures.palette import Slots
from portcore.figures.sheet import Grid, lag_marks
from portcore.forecasting.outlook import Outlook
from portcore.models.system.family import systems_among
from portcore.statistics.catalogue import lookup

PICTURE_COLUMNS = 2  # narrow ones, which make about the width of a panel


def on_white(figure: go.Figure) -> go.Figure:
    """Give a figure the look of print, whatever Plotly's default is."""
    return figure.update_layout(template=templates["plotly_white"])


def _packed(text: str) -> str:
    """Return text gzipped and in base 64, for the report's script to unpack."""
    return b64encode(gzip.compress(text.encode(), mtime=0)).decode()


def packed_figure(figure: go.Figure) -> str:
    return _packed(on_white(figure).to_json(validate=False))


@cache
def packed_plotly() -> str:
    """Return plotly.js, which is nearly all of a report's size."""
    return _packed(get_plotlyjs())


def _panels(results: CheckResults, slots: Slots, lag: int, with_asymptotic: bool) -> go.Figure:
    """The p-values by lag, with no figures beside the titles: a printed page has no room for them."""
    titles = [f"<b>{lookup(test).label}</b>" for test in results.tests]
    layout = Grid(min(len(titles), 3), PLAINLY.panel_height)
    sheet = pvalues.sheet_of(results, results.tests, titles, layout, slots, PLAINLY, with_asymptotic)
    # The legend may wrap at the width of a printed page.
    figure = sheet.figure(pvalues.legend_rows(list(results.by_model)) * 2)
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
        display = Display(subject.model, fades=False, is_brief=True)
        has_pictures = bool(evidence.side_profiles(subject, results.settings.level))
        sheet = evidence.overview(results, slots, display, PICTURE_COLUMNS if has_pictures else 0)
        figures = {"evidence": sheet.update_layout(evidence.marks(sheet, results, lag, display))}
    else:
        figures = {"evidence": _panels(results, slots, lag, False)} if len(results.tests) <= 6 else {}
    return figures | ({"forecast": forecasts.fan(ahead, slots.get(ahead.model, 0), 190)} if ahead else {})

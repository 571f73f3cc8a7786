"""p-values by lag: one panel for each test, one line for each model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from portcore.checking.results import CheckResults
from portcore.figures.canvas import PLAINLY, Canvas, Display, look
from portcore.figures.palette import ALERT, ALERT_ZONE, COLOURS, GLYPHS, NEUTRAL, Slots
from portcore.figures.sheet import Grid, Sheet, lag_marks
from portcore.statistics.catalogue import lookup

SMALLEST_SHOWN = 0.001


def legend_rows(names: Sequence[str], narrow: bool = False) -> int:
    """How many lines a legend needs on a laptop, or on a phone."""
    if narrow:
        return len(names)
    if sum(len(name) + 9 for name in names) < 120:
        return 1
    per_row = max(1, 135 // (max(map(len, names), default=0) + 8))
    return -(-len(names) // per_row)


def panels(
    results: CheckResults, lag: int | None, slots: Slots, with_asymptotic: bool = False, display: Display = PLAINLY
) -> go.Figure:
    """A panel for each of the chosen tests. Without a `lag`, `marks` are added later."""
    tests = results.tests
    titles = [f"<b>{lookup(test).label}</b>" for test in tests]
    grid = Grid(display.columns(3), display.panel_height)
    sheet = sheet_of(results, tests, titles, grid, slots, display, with_asymptotic)
    figure = sheet.figure(legend_rows([display.name(results, model) for model in results.by_model], display.narrow))
    return figure.update_layout(marks(figure, results, lag, slots, display)) if lag else figure


def sheet_of(
    results: CheckResults,
    tests: Sequence[str],
    titles: Sequence[str],
    grid: Grid,
    slots: Slots,
    display: Display,
    with_asymptotic: bool,
    cells: Sequence[tuple[int, int]] | None = None,
) -> Sheet:
    """The p-values on a log scale, so that small ones stay apart."""
    level, lags, bottom = results.settings.level, np.arange(1, results.max_lag + 1), np.log10(SMALLEST_SHOWN) - 0.2
    sheet = Sheet(titles, grid, len(lags), (bottom, 0.12), cells)
    sheet.band(bottom, np.log10(level), ALERT_ZONE)
    sheet.mark_seasons(results.marked_period)
    sheet.rule(ALERT, np.log10(level))
    has_room = len(lags) * grid.columns <= 120
    hover = "lag %{customdata[0]}: p = %{customdata[1]:.3g}"
    for model, result in results.by_model.items():
        lines = [(result.p_values, "lines+markers" if has_room else "lines", "solid")]
        if with_asymptotic and result.method != "asymptotic":
            lines.append((result.asymptotic, "lines", "dot"))
        for p_values, mode, dash in lines:
            p = np.array([p_values[test][: len(lags)] for test in tests])
            style: dict[str, Any] = look(slots[model], display.name(results, model), legend=dash == "solid", dash=dash)
            style["opacity"] = display.opacity(model)
            if grid.columns > 3:
                style["marker"]["size"] -= 2
                style["line"]["width"] *= 1.1 if model == display.model else 0.7
            sheet.lines(lags, np.log10(np.maximum(p, SMALLEST_SHOWN)), p, mode=mode, hovertemplate=hover, **style)
    shown = (SMALLEST_SHOWN, 0.01, level, 1.0)
    sheet.rule_ticks({np.log10(p): f"{'≤' if p == SMALLEST_SHOWN else ''}{p:g}" for p in shown})
    return sheet


def marks(
    figure: go.Figure, results: CheckResults, lag: int, slots: Slots, display: Display = PLAINLY
) -> dict[str, Any]:
    """The lag's marker, with the p-values there beside each title that leaves room for them."""
    shown = [result for result in results.by_model.values() if display.opacity(result.model) == 1]

    def reading(test: str) -> str:
        if len(lookup(test).label) + 8 * len(shown) > display.letters:
            return ""
        found = [(slots[result.model], result.p_values[test][lag - 1]) for result in shown]
        return " ".join(f'<span style="color:{COLOURS[i]}">{GLYPHS[i]}</span>{brief(p)}' for i, p in found)

    return lag_marks(figure, lag, [reading(test) for test in results.tests])


def brief(p: float) -> str:
    if np.isnan(p):
        return "–"
    return "&lt;.001" if p < SMALLEST_SHOWN else f"{p:.3f}".removeprefix("0")


def contributions(shares: pd.DataFrame, lag: int, slots: Slots) -> go.Figure:
    """Bars of n Σ r̃² (model × kind of correlation) against what an adequate model would give."""
    title = f"Summed squared correlations up to lag {lag}; an adequate model stays near the dashed line"
    canvas = Canvas([title], 1, 190, legend_rows(list(shares.index)))
    for model, row in shares.iterrows():
        style = look(slots[model], model, legend=True)
        pattern = {"shape": ["", "/", ".", "x"][slots[model] % 4], "fillmode": "overlay"}
        marker = {"color": style["marker"]["color"], "pattern": pattern}
        canvas.add(0, "bar", x=list(row.index), y=row.to_numpy(), name=style["name"], showlegend=True, marker=marker)
    canvas.rule(0, NEUTRAL, y=lag)
    return canvas.figure()

"""p-values by lag: one panel for each test, one line for each model."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from portcore.figures.canvas import ALERT, ALERT_ZONE, NEUTRAL, Canvas, Slots, look
from portcore.figures.sheet import Sheet
from portcore.inference.results import Results
from portcore.statistics.catalogue import lookup

SMALLEST_SHOWN = 0.001


def legend_rows(names: Sequence[str]) -> int:
    """How many lines a legend needs at the narrowest supported width."""
    if sum(len(name) + 9 for name in names) < 120:
        return 1
    per_row = max(1, 135 // (max(map(len, names), default=0) + 8))
    return -(-len(names) // per_row)


def panels(results: Results, lag: int | None, slots: Slots, with_asymptotic: bool = False) -> go.Figure:
    """On a log scale, so that small p-values stay apart. Without a `lag`, `lag_style` marks one."""
    tests, level, lags = results.tests, results.settings.level, np.arange(1, results.max_lag + 1)
    titles, bottom = [f"<b>{lookup(test).label}</b>" for test in tests], np.log10(SMALLEST_SHOWN) - 0.2
    sheet = Sheet(titles, min(3, len(tests)), 150, len(lags), (bottom, 0.12))
    sheet.band(bottom, np.log10(level), ALERT_ZONE)
    sheet.rule(ALERT, np.log10(level))
    if lag:
        sheet.rule(NEUTRAL, lag=lag, dash="dot")
    else:
        sheet.hidden_rules("dot")
    hover = "lag %{customdata[0]}: p = %{customdata[1]:.3g}"
    for model, result in results.assessments.items():
        lines = [(result.p_values, "lines+markers" if len(lags) <= 40 else "lines", "solid")]
        lines += [(result.asymptotic, "lines", "dot")] * (with_asymptotic and result.method != "asymptotic")
        for p_values, mode, dash in lines:
            p = np.array([p_values[test][: len(lags)] for test in tests])
            style = look(slots[model], model, legend=dash == "solid", dash=dash)
            sheet.lines(lags, np.log10(np.maximum(p, SMALLEST_SHOWN)), p, mode=mode, hovertemplate=hover, **style)
    ticks = {np.log10(p): f"{'≤' * (p == SMALLEST_SHOWN)}{p:g}" for p in (SMALLEST_SHOWN, 0.01, level, 1.0)}
    return sheet.figure(ticks, legend_rows(list(results.assessments)))


def lag_style(lag: int, max_lag: int) -> str:
    """Marks a lag in panels drawn without one. The figure stays the same, so the browser need not rebuild it."""
    chosen = f'.js-line[style*="stroke-opacity: 0;"][style*="dasharray"]:nth-child({max_lag}n + {lag})'
    return f"<style>{chosen} {{stroke: {NEUTRAL} !important; stroke-opacity: 1 !important}}</style>"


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

"""p-values by lag: one panel for each test, one line for each model."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from portcore.figures.canvas import ALERT, ALERT_ZONE, NEUTRAL, Canvas, Slots, look
from portcore.inference.results import Results
from portcore.statistics.catalogue import lookup

SMALLEST_SHOWN = 0.001


def legend_rows(names: Sequence[str]) -> int:
    """How many lines a legend needs at the narrowest supported width."""
    per_row = max(1, 95 // (max(map(len, names), default=0) + 8))
    return -(-len(names) // per_row)


def panels(results: Results, lag: int, slots: Slots, with_asymptotic: bool = False) -> go.Figure:
    tests, level, lags = results.tests, results.settings.level, np.arange(1, results.max_lag + 1)
    titles = [f"<b>{lookup(test).label}</b>" for test in tests]
    canvas = Canvas(titles, min(3, len(tests)), 150, legend_rows(list(results.assessments)))
    hover = "lag %{x}: p = %{customdata:.3g}"
    for panel, test in enumerate(tests):
        canvas.zone(panel, ALERT_ZONE, y=(SMALLEST_SHOWN / 2, level))
        canvas.rule(panel, ALERT, y=level)
        canvas.rule(panel, NEUTRAL, x=lag, dash="dot")
        for model, result in results.assessments.items():
            lines = [(result.p_values, "lines+markers" if len(lags) <= 40 else "lines", "solid")]
            lines += [(result.asymptotic, "lines", "dot")] * (with_asymptotic and result.method != "asymptotic")
            for p_values, mode, dash in lines:
                p = p_values[test][: len(lags)]
                style = look(slots[model], model, legend=panel == 0 and dash == "solid", dash=dash)
                points = {"x": lags, "y": np.maximum(p, SMALLEST_SHOWN), "customdata": p}
                canvas.add(panel, mode=mode, hovertemplate=hover, **points, **style)
    ticks = sorted({SMALLEST_SHOWN, 0.01, level, 1.0})
    labels = [f"{'≤' * (tick == SMALLEST_SHOWN)}{tick:g}" for tick in ticks]
    canvas.axis("y", type="log", range=[-3.2, 0.12], tickvals=ticks, ticktext=labels, fixedrange=True)
    for panel in range(len(tests)):
        canvas.axis("y", panel, showticklabels=panel % 3 == 0)
    canvas.axis("x", title="lag", range=[0.3, len(lags) + 0.7], fixedrange=True)
    return canvas.figure()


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

"""Predictions: beyond the data, and over a hold-out."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from portcore.figures.canvas import COLOURS, NEUTRAL, Canvas, Slots, look, text
from portcore.figures.pvalues import legend_rows
from portcore.figures.series import add_line, time_axis


def add_forecast(canvas: Canvas, panel: int, past: np.ndarray, forecast: pd.DataFrame, colour: str) -> None:
    shown, steps = past[-3 * len(forecast) :], forecast.index.to_numpy()
    canvas.add(
        panel, x=np.arange(1 - len(shown), 1), y=shown, mode="lines", line={"color": NEUTRAL, "width": 1.1}, name=""
    )
    canvas.band(panel, steps, forecast["lower"].to_numpy(), forecast["upper"].to_numpy(), colour, 0.25)
    canvas.add(panel, x=steps, y=forecast["mean"].to_numpy(), mode="lines", line={"color": colour}, name="")
    canvas.axis("x", panel, title="steps ahead")


def value_at_risk(predictions: Mapping[str, pd.DataFrame], level: float, slots: Slots) -> go.Figure:
    """The hold-out's values, each model's value at risk, and its breaches."""
    canvas = Canvas(
        [f"The hold-out, with the {100 * level:g}% value at risk and its breaches"],
        1,
        220,
        legend_rows(list(predictions)),
        30,
    )
    add_line(canvas, 0, next(iter(predictions.values()))["value"].rename("value"))
    for place, (model, each) in enumerate(predictions.items()):
        slot, limit = slots.get(model, place), each[f"var_{level:g}"]
        add_line(canvas, 0, limit, name=text(model), legendgroup=model, line={"color": COLOURS[slot], "width": 1.4})
        broken, style = each["value"] < limit, look(slot, model, legend=True)
        # Open and of different sizes, so that models which share a breach all show.
        style["marker"] |= {"symbol": f"{style['marker']['symbol']}-open", "size": 8 + 3 * place, "line": {"width": 2}}
        x, y = time_axis(each.index)[broken], each["value"][broken].to_numpy()
        canvas.add(0, x=x if len(x) else [None], y=y if len(y) else [None], mode="markers", **style)
    return canvas.figure()

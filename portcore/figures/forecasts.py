"""Predictions: beyond the data, and over a hold-out."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from portcore.figures.canvas import Canvas, look, text
from portcore.figures.palette import COLOURS, NEUTRAL, Slots
from portcore.figures.pvalues import legend_rows
from portcore.figures.series import add_line, time_axis
from portcore.forecasting.outlook import Outlook


def fan(outlook: Outlook, slot: int = 0, height: int = 300, narrow: bool = False) -> go.Figure:
    """The recent past and the forecast, with its 80% and 95% intervals: a panel for each series."""
    count, colour = len(outlook.tables), COLOURS[slot % len(COLOURS)]
    titles = [f"{text(name)}: the {outlook.centre}, with 80% and 95% intervals" for name in outlook.tables]
    if count > 1:
        titles = [text(name) for name in outlook.tables]
    canvas = Canvas(titles, 1 if narrow else min(count, 3), height if count <= 3 else height // 2, below=40)
    for panel, (name, table) in enumerate(outlook.tables.items()):
        past = outlook.past[name].iloc[-max(4 * len(table), 40) :]
        if table.index.name == "step":
            past = past.set_axis(np.arange(1 - len(past), 1))
            canvas.axis("x", panel, title="steps ahead")
        add_line(canvas, panel, past, line={"color": NEUTRAL, "width": 1.5})
        # The fan opens from the last value, so that even one step has a width.
        x, last = time_axis(past.index[-1:].append(table.index)), past.iloc[-1]
        for width, opacity in ((95, 0.16), (80, 0.22)):
            lower, upper = (np.r_[last, table[f"{side}_{width}"]] for side in ("lower", "upper"))
            canvas.band(panel, x, lower, upper, colour, opacity)
        line = {"color": colour, "width": 2.2}
        canvas.add(panel, x=x, y=np.r_[last, table["forecast"]], mode="lines", line=line, name="forecast")
    return canvas.figure()


def value_at_risk(predictions: Mapping[str, pd.DataFrame], level: float, slots: Slots) -> go.Figure:
    """The hold-out's values, each model's value at risk, and its breaches."""
    canvas = Canvas(
        [f"The hold-out, with the {100 * level:g}% value at risk and its exceedances"],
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


def errors_by_step(errors: pd.DataFrame, slots: Slots, step_name: str) -> go.Figure:
    """From one series' rows of a backtest's `errors`: each model's mean absolute error, and the naive forecast's."""
    by_model = dict(list(errors.groupby("model", sort=False)))
    title = f"{text(errors['series'].iloc[0])}: the mean absolute error of the forecasts"
    canvas = Canvas([title], 1, 190, legend_rows([*by_model, "naive"]), 40)
    canvas.axis("x", 0, title=f"{step_name}s ahead")
    canvas.axis("y", 0, rangemode="tozero")
    for place, (model, own) in enumerate(by_model.items()):
        style = look(slots.get(model, place), model, legend=True)
        canvas.add(0, x=own["steps"], y=own["mae"], mode="lines+markers", **style)
    line = {"color": NEUTRAL, "dash": "dash"}
    canvas.add(0, x=own["steps"], y=own["naive_mae"], mode="lines", line=line, name="naive", showlegend=True)
    return canvas.figure()

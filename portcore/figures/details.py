"""One fit up close: the shape of its residuals and its response to news."""

import numpy as np
import plotly.graph_objects as go

from portcore.figures.canvas import Canvas, text
from portcore.figures.palette import COLOURS, NEUTRAL
from portcore.kernels import Array
from portcore.models.base import Fit


def _add_quantiles(canvas: Canvas, panel: int, z: Array, fit: Fit, colour: str) -> None:
    # Every point in the tails, where the plot is read, and a sample of the middle.
    ends = np.arange(min(100, len(z)))
    ranks = np.unique(np.r_[ends, np.linspace(0, len(z) - 1, 300).astype(int), len(z) - 1 - ends])
    p = (ranks + 0.5) / len(z)
    law, shape = fit.standardised.law, fit.standardised.law_shape[0]
    expected = law.quantile(p, shape)
    canvas.add(panel, x=expected[[0, -1]], y=expected[[0, -1]], mode="lines", line={"color": NEUTRAL}, name="")
    canvas.add(panel, x=expected, y=np.sort(z)[ranks], mode="markers", marker={"color": colour, "size": 4}, name="")
    canvas.axis("x", panel, title=f"{law.describe(shape)} quantile")


def fit_details(fit: Fit, slot: int) -> go.Figure:
    colour, z = COLOURS[slot], fit.standardised.z[0]
    if len(z) > 1:
        canvas = Canvas([f"QQ plot: {text(name[:24])}" for name in fit.data.names], min(len(z), 3), 180)
        for panel, row in enumerate(z):
            _add_quantiles(canvas, panel, row, fit, colour)
        return canvas.figure()
    shocks = np.linspace(-4, 4, 81) * fit.residuals.std()
    impact = fit.news_impact(shocks)
    titles = (
        ["QQ plot of the residuals"] if impact is None else ["QQ plot of the residuals", "News impact: next variance"]
    )
    canvas = Canvas(titles, 2, 170)
    _add_quantiles(canvas, 0, z[0], fit, colour)
    if impact is not None:
        canvas.add(1, x=shocks, y=impact, mode="lines", line={"color": colour}, name="")
        canvas.axis("x", 1, title="today's shock")
    return canvas.figure()

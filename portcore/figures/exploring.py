"""A series before any model: its path, its distribution, and its autocorrelations."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from portcore.figures.canvas import Canvas
from portcore.figures.correlograms import partial_autocorrelations
from portcore.figures.palette import COLOURS, NEUTRAL


def autocorrelations(series: pd.Series, lags: int) -> np.ndarray:
    """From lag 1, pairing values by their distance in time, across any gaps."""
    x = (series - series.mean()).fillna(0.0).to_numpy()
    return np.array([x[lag:] @ x[:-lag] for lag in range(1, lags + 1)]) / max(x @ x, 1e-300)


def shape_and_memory(series: pd.Series, lags: int, narrow: bool = False) -> go.Figure:
    """The histogram against a normal distribution, the ACF and the partial ACF."""
    canvas = Canvas(
        ["Distribution, beside the normal", "ACF", "Partial ACF"], 1 if narrow else 3, 120, below=40, between=46
    )
    values = series.dropna()
    density, edges = np.histogram(values, bins=int(np.clip(np.sqrt(len(values)), 6, 60)), density=True)
    canvas.add(0, "bar", x=(edges[:-1] + edges[1:]) / 2, y=density, marker={"color": NEUTRAL}, name="")
    x, spread = np.linspace(edges[0], edges[-1], 200), max(float(values.std()), 1e-300)
    normal = np.exp(-(((x - values.mean()) / spread) ** 2) / 2) / (spread * np.sqrt(2 * np.pi))
    canvas.add(0, x=x, y=normal, mode="lines", line={"color": COLOURS[0]}, name="normal")
    canvas.axis("y", 0, showticklabels=False)
    r, limit = autocorrelations(series, lags), np.full(2, 1.96 / np.sqrt(len(series)))
    for panel, shown in ((1, r), (2, partial_autocorrelations(r))):
        canvas.band(panel, np.array([0.5, lags + 0.5]), -limit, limit)
        canvas.add(panel, "bar", x=np.arange(1, lags + 1), y=shown, marker={"color": COLOURS[0]}, name="", zorder=1)
        canvas.axis("x", panel, title="lag")
    return canvas.figure(bargap=0.15)

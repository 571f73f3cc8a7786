"""The data, and the regimes that a threshold model finds in it."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from portcore.figures.canvas import Canvas, look, text, thinned
from portcore.figures.palette import ALERT, BAND, COLOURS, NEUTRAL
from portcore.figures.pvalues import legend_rows
from portcore.models.base import Fit
from portcore.models.system.family import SystemFit

_DASHES = ("solid", "dot", "dash", "dashdot", "longdash", "longdashdot")


def time_axis(index: pd.Index) -> np.ndarray:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return np.datetime_as_string(index.tz_localize(None).to_numpy(), unit="auto")
    return index.to_numpy() if pd.api.types.is_numeric_dtype(index) else np.arange(1, len(index) + 1)


def add_line(canvas: Canvas, panel: int, series: pd.Series, **style: Any) -> None:
    shown = thinned(values := series.to_numpy())
    style = {"name": text(series.name), "line": {"color": NEUTRAL, "width": 1.1}} | style
    canvas.add(panel, x=time_axis(series.index)[shown], y=values[shown], mode="lines", **style)


def _add_columns(canvas: Canvas, frame: pd.DataFrame) -> None:
    for i, name in enumerate(frame):
        style = look(i, name, legend=True, dash=_DASHES[i % len(_DASHES)]) if frame.shape[1] > 1 else {}
        add_line(canvas, 0, frame[name], **style)


def series(frame: pd.DataFrame, height: int = 110) -> go.Figure:
    canvas = Canvas([""], 1, height, legend_rows=frame.shape[1] > 1, below=24)
    _add_columns(canvas, frame)
    return canvas.figure()


def prices_and_returns(prices: pd.Series, returns: pd.Series) -> go.Figure:
    canvas = Canvas(["Weekly price", "Log returns, %", "Returns against a normal distribution"], 3, 200)
    add_line(canvas, 0, prices)
    add_line(canvas, 1, returns)
    density, edges = np.histogram(returns, bins=60, density=True)
    canvas.add(2, "bar", x=(edges[:-1] + edges[1:]) / 2, y=density, marker={"color": NEUTRAL}, name="returns")
    x = np.linspace(edges[0], edges[-1], 200)
    normal = np.exp(-(((x - returns.mean()) / returns.std()) ** 2) / 2) / (returns.std() * np.sqrt(2 * np.pi))
    canvas.add(2, x=x, y=normal, mode="lines", line={"color": COLOURS[0]}, name="normal")
    return canvas.figure(bargap=0.05)


def volatilities(fit: Fit, correlations: pd.DataFrame, narrow: bool = False) -> go.Figure:
    titles = ["Conditional volatilities", "Conditional correlations"]
    names = [*fit.data.names, *correlations]
    canvas = Canvas(titles, 1 if narrow else 2, 170, legend_rows(names, narrow), below=28)
    volatility = pd.DataFrame(np.asarray(fit.volatility), correlations.index, list(fit.data.names))
    for i, name in enumerate(names):
        panel, column = (0, volatility[name]) if i < fit.data.n_series else (1, correlations[name])
        style = look(i, name, legend=True, dash=_DASHES[i // len(COLOURS) % len(_DASHES)])
        add_line(canvas, panel, column, **style | {"line": style["line"] | {"width": 1.3}})
    return canvas.figure()


def regimes(fit: SystemFit) -> go.Figure:
    """The series above the variable that switches regimes or corrects errors, the lower regime shaded."""
    data, spec = fit.data, fit.spec
    lower_title = "Error-correction term w" if spec.corrects_errors else f"{text(data.names[0])}, lagged"
    shading = " (shaded: lower regime)" if spec.has_regimes else ""
    canvas = Canvas([f"The series{shading}", f"{lower_title}, {fit.model}"], 1, 130, legend_rows=data.n_series > 1)
    _add_columns(canvas, pd.DataFrame(data.values, data.index, list(data.names)))
    variable = pd.Series(fit.problem.threshold_variable, data.index[-fit.nobs :], name="w")
    add_line(canvas, 1, variable)
    canvas.axis("x", 1, matches="x")
    if spec.has_regimes:
        for threshold in fit.solution.thresholds:
            canvas.rule(1, ALERT, y=threshold)
        times = time_axis(variable.index)
        edges = np.flatnonzero(np.diff(np.r_[False, fit.solution.regime == 0, False])).reshape(-1, 2)
        corners = times[np.minimum(edges[:, [0, 0, 1, 1]], len(times) - 1)].ravel()
        for panel, values in enumerate((data.values, variable.to_numpy())):
            heights = np.tile([values.min(), values.max(), values.max(), values.min()], len(edges))
            style = {"fill": "toself", "fillcolor": BAND, "line": {"width": 0}, "hoverinfo": "skip"}
            canvas.add(panel, x=corners, y=heights, mode="lines", **style)
    return canvas.figure()


def search_surface(fit: SystemFit) -> go.Figure:
    surface = fit.surface
    canvas = Canvas(["log det Σ: lower is better; ✖ is this fit"], 1, 280)
    canvas.axis("x", title="threshold")
    if len(surface.betas) == 1:
        canvas.add(0, x=surface.thresholds, y=surface.criteria[0], mode="lines", line={"color": NEUTRAL}, name="")
        height = fit.log_det
    else:
        grid = {"x": surface.thresholds, "y": surface.betas, "z": surface.criteria.astype(np.float32)}
        hover = "β %{y:.3f}, threshold %{x:.2f}: %{z:.4f}<extra></extra>"
        colours = {"colorscale": "Viridis", "reversescale": True, "colorbar": {"thickness": 14, "x": 1}}
        canvas.add(0, "heatmap", hovertemplate=hover, **colours, **grid)
        canvas.axis("y", title="β", showgrid=False)
        height = fit.beta
    marker = {"symbol": "x", "size": 13, "color": ALERT, "line": {"color": "white", "width": 1}}
    canvas.add(0, x=[fit.threshold], y=[height], mode="markers", marker=marker, name=fit.model)
    return canvas.figure().update_layout(margin_r=80)

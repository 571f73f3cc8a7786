"""Small panels with the same fixed scales, drawn on one pair of axes.

The browser's time goes by the number of axes, and this draws sixteen panels in about the time of one.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from portcore.figures.canvas import GRID, frame
from portcore.kernels import Array

_GAP, _LINE, _TICKS = 0.07, 22, 26  # between columns, as a share of one; then pixels


class Sheet:
    """Lags across and values up. Data comes as panel × point, and panels are numbered row by row."""

    def __init__(self, titles: Sequence[str], columns: int, height: int, lags: int, span: tuple[float, float]) -> None:
        self._columns, self._lags, self._span = columns, lags, span
        self._lag_width, self._unit_height = 1 / (lags + 0.4), height / (span[1] - span[0])
        above = _LINE * (1 + max(title.count("<br>") for title in titles))
        row, column = np.divmod(np.arange(len(titles)), columns)
        self._left, self._floor = column * (1 + _GAP), -row * (above + height + _TICKS) - above - height
        self._traces: list[dict[str, Any]] = []
        clear = 3 / self._unit_height
        self._write([0.3], span[1] + clear, titles, "top right", 13)
        step = next(step for step in (1, 2, 5, 10, 20) if lags <= 6 * step)
        ticks: dict[float, str] = {lag: str(lag) for lag in range(step, lags + 1, step)}
        ticks = {step / 3: "lag"} | ticks if step >= 5 else ticks | {step: f"lag {step}"}
        self._write(list(ticks), span[0] - clear, [*ticks.values()] * len(titles), "bottom center", 12)

    def _place(self, lags: ArrayLike, values: ArrayLike, panels: slice) -> tuple[Array, Array]:
        x = self._left[panels, None] + (np.asarray(lags) - 0.3) * self._lag_width
        y = self._floor[panels, None] + (np.asarray(values) - self._span[0]) * self._unit_height
        x, y = np.broadcast_arrays(x, y)
        return x, y

    def _write(self, lags: ArrayLike, value: float, texts: Sequence[str], position: str, size: int) -> None:
        x, y = self._place(lags, value, slice(None))
        words = {"mode": "text", "text": list(texts), "textposition": position, "textfont": {"size": size}}
        self._traces.append({"x": x.ravel(), "y": y.ravel(), "hoverinfo": "skip", "showlegend": False, **words})

    def lines(self, lags: ArrayLike, values: ArrayLike, hover: ArrayLike | None = None, **style: Any) -> None:
        """One trace through all panels, broken between them. A tooltip's customdata is (lag, `hover`)."""
        x, y = self._place(lags, values, slice(None))

        def broken(points: ArrayLike) -> Array:
            return np.column_stack([np.broadcast_to(points, x.shape), np.full(len(x), np.nan)]).ravel()

        tooltip = {"hoverinfo": "skip"} if hover is None else {"customdata": np.c_[broken(lags), broken(hover)]}
        self._traces.append({"x": broken(x), "y": broken(y), "mode": "lines", "showlegend": False} | tooltip | style)

    def rule(self, colour: str, value: float | None = None, lag: int | None = None, dash: str = "dash") -> None:
        lags, values = ([0.3, self._lags + 0.7], value) if lag is None else (lag, self._span)
        self.lines(lags, np.asarray(values), line={"color": colour, "width": 1.2, "dash": dash})

    def hidden_rules(self, dash: str) -> None:
        """An unseen upright line at each lag of each panel, in that order, for a style sheet to colour."""
        lags, values = np.repeat(np.arange(1, self._lags + 1), 3), np.tile([*self._span, np.nan], self._lags)
        self.lines(lags, values, line={"color": "rgba(0,0,0,0)", "width": 1.2, "dash": dash})

    def band(self, lower: ArrayLike, upper: ArrayLike, colour: str) -> None:
        """Shade between limits that are given for each lag."""
        edges = np.repeat(np.arange(self._lags), 2) + np.tile([0.5, 1.5], self._lags)
        low, high = (
            np.broadcast_to(limit, (len(self._left), self._lags)).repeat(2, axis=1) for limit in (lower, upper)
        )
        outline = np.r_[edges, edges[::-1]], np.hstack([high, low[:, ::-1]])
        self.lines(*outline, fill="toself", fillcolor=colour, line={"width": 0})

    def bars(self, panels: slice, values: Array, marker: Mapping[str, Any]) -> None:
        lags = np.broadcast_to(np.arange(1, self._lags + 1), values.shape)
        x, zero = self._place(lags, 0.0, panels)
        bars = {
            "x": x.ravel(),
            "base": zero.ravel(),
            "y": values.ravel() * self._unit_height,
            "width": 0.75 * self._lag_width,
        }
        tooltip = {
            "customdata": np.c_[lags.ravel(), values.ravel()],
            "hovertemplate": "lag %{customdata[0]}: %{customdata[1]:.3f}<extra></extra>",
        }
        self._traces.append({"type": "bar", "marker": marker, "showlegend": False, "zorder": 1} | bars | tooltip)

    def figure(self, ticks: Mapping[float, str], legend_rows: int = 0) -> go.Figure:
        for value in ticks:
            self.rule(GRID, value, dash="solid")
        heights = self._place(0, list(ticks), slice(None, None, self._columns))[1]
        depth = int(_TICKS - self._floor[-1])
        plain = {"fixedrange": True, "showgrid": False, "zeroline": False, "automargin": False}
        layout = frame(depth, 0, 0, legend_rows) | {
            "xaxis": plain | {"visible": False, "range": [-0.005, self._columns * (1 + _GAP) - _GAP + 0.02]},
            "yaxis": plain
            | {"range": [-depth, 0], "tickvals": heights.ravel(), "ticktext": [*ticks.values()] * len(heights)},
            "barmode": "overlay",
        }
        return go.Figure({"data": self._traces, "layout": layout}, _validate=False)

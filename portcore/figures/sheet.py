"""Small panels with the same fixed scales, drawn on one pair of axes.

The browser's time goes by the number of axes, and this draws sixteen panels in about the time of one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from portcore.figures.canvas import frame
from portcore.figures.palette import GRID, NEUTRAL
from portcore.kernels import Array

PITCH = 1.07  # from one column to the next, in widths of a panel
_LINE = 21  # pixels for a line of a title
_TICKS = 21  # and for the lags under a panel
_SEASON = "rgba(86,180,233,0.2)"


@dataclass(frozen=True)
class Grid:
    """So many columns of panels, each this many pixels high."""

    columns: int
    height: int


class Sheet:
    """Lags across and values up. Data comes as panel × point.

    Panels go row by row, unless `cells` gives each one's row and column. Sheets on one grid can share a figure.
    `ends` replaces the ticks of the lags, and `width` is that of a panel, in columns.
    """

    def __init__(
        self,
        titles: Sequence[str],
        grid: Grid,
        lags: int,
        span: tuple[float, float],
        cells: Sequence[tuple[int, int]] | None = None,
        ends: Mapping[float, str] | None = None,
        width: float = 1.0,
    ) -> None:
        self._grid, self._lags, self.span = grid, lags, span
        self._lag_width, self._unit_height = width / (lags + 0.4), grid.height / (span[1] - span[0])
        self._above = above = _LINE * (1 + max(title.count("<br>") for title in titles))
        row, column = np.transpose(cells) if cells else np.divmod(np.arange(len(titles)), grid.columns)
        self._left, self._floor = column * PITCH, -row * (above + grid.height + _TICKS) - above - grid.height
        self._traces: list[dict[str, Any]] = []
        self._ticks: dict[float, str] = {}  # by height in the figure
        clear = 3 / self._unit_height
        self._write([0.3], span[1] + clear, titles, "top right", 13 if grid.columns < 5 else 11.5)
        ticks = dict(ends or _lag_ticks(lags, 6 if grid.columns < 5 else 4))
        self._write(list(ticks), span[0] - clear, [*ticks.values()] * len(titles), "bottom center", 11)

    def _place(self, lags: ArrayLike, values: ArrayLike, panels: slice) -> tuple[Array, Array]:
        x = self._left[panels, None] + (np.asarray(lags) - 0.3) * self._lag_width
        y = self._floor[panels, None] + (np.asarray(values) - self.span[0]) * self._unit_height
        x, y = np.broadcast_arrays(x, y)
        return x, y

    def _write(self, lags: ArrayLike, value: float, texts: Sequence[str], position: str, size: float) -> None:
        x, y = self._place(lags, value, slice(None))
        self._traces.append(_text_trace(x.ravel(), y.ravel(), texts, position, size))

    def name_rows(self, names: Sequence[str], margin: float) -> None:
        """Write a name beside each row, in a margin of so many columns."""
        middles = (
            -np.arange(len(names)) * (self._above + self._grid.height + _TICKS) - self._above - self._grid.height / 2
        )
        bold = [f"<b>{name}</b>" for name in names]
        self._traces.append(_text_trace(np.full(len(names), 0.03 - margin), middles, bold, "middle right", 13))

    def lines(self, lags: ArrayLike, values: ArrayLike, hover: ArrayLike | None = None, **style: Any) -> None:
        """One trace through all panels, broken between them. A tooltip's customdata is (lag, `hover`)."""
        x, y = self._place(lags, values, slice(None))

        def broken(points: ArrayLike) -> Array:
            return np.column_stack([np.broadcast_to(points, x.shape), np.full(len(x), np.nan)]).ravel()

        tooltip = {"hoverinfo": "skip"} if hover is None else {"customdata": np.c_[broken(lags), broken(hover)]}
        self._traces.append({"x": broken(x), "y": broken(y), "mode": "lines", "showlegend": False} | tooltip | style)

    def rule(self, colour: str, value: float, dash: str = "dash") -> None:
        self.lines([0.3, self._lags + 0.7], np.asarray(value), line={"color": colour, "width": 1.2, "dash": dash})

    def mark_seasons(self, period: int) -> None:
        """A pale column at each multiple of the period."""
        if 1 < period <= self._lags:
            seasonal = np.arange(1, self._lags + 1) % period == 0
            self.band(self.span[0], np.where(seasonal, self.span[1], self.span[0]), _SEASON)

    def outline(self, chosen: Sequence[bool], colour: str) -> None:
        """Frame these panels."""
        (low, high), end = self.span, self._lags + 0.7
        corners = np.where(np.array(chosen)[:, None], [low, high, high, low, low], np.nan)
        self.lines([0.3, 0.3, end, end, 0.3], corners, line={"color": colour, "width": 2.5}, name="evidence")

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

    def rule_ticks(self, ticks: Mapping[float, str]) -> None:
        """Draw grid lines at these values, and label them beside the first column."""
        for value in ticks:
            self.rule(GRID, value, dash="solid")
        for heights in self._place(0, list(ticks), slice(None))[1][self._left == 0]:
            self._ticks |= zip(heights.tolist(), ticks.values(), strict=True)

    def figure(
        self,
        legend_rows: int = 0,
        others: Sequence["Sheet"] = (),
        unmarked: Sequence["Sheet"] = (),
        margins: tuple[float, float] | None = None,
    ) -> go.Figure:
        """Draw it, with the panels of other sheets too. Those of `unmarked` have no lags, and so no marker for one.

        `margins` are in columns, so that the panels keep their share of any width. Otherwise they are in pixels.
        """
        marked, sheets = [self, *others], [self, *others, *unmarked]
        depth = int(_TICKS - min(sheet._floor.min() for sheet in sheets))
        ticks = {height: label for sheet in sheets for height, label in sheet._ticks.items()}
        plain = {"fixedrange": True, "showgrid": False, "zeroline": False, "automargin": False}
        places = {
            "left": [x for sheet in marked for x in sheet._left.tolist()],
            "floor": [y for sheet in marked for y in sheet._floor.tolist()],
            "lag_width": self._lag_width,
        }
        layout: dict[str, Any] = frame(depth, 0, 24 * legend_rows, 0) | {
            "meta": places | {"height": (self.span[1] - self.span[0]) * self._unit_height},
            # Underneath, so that the panels come first however many models there are.
            "showlegend": bool(legend_rows),
            "legend": {"orientation": "h", "x": 0, "y": 0, "yanchor": "top"},
            "hoverdistance": 40,
            "xaxis": plain | {"visible": False, "range": [-0.005, self._grid.columns * PITCH - (PITCH - 1) + 0.02]},
            "yaxis": plain | {"range": [-depth, 0], "tickvals": list(ticks), "ticktext": list(ticks.values())},
            "barmode": "overlay",
        }
        traces = [trace for sheet in sheets for trace in sheet._traces]
        if margins:
            start = -(PITCH - 1) / 2
            layout["margin"] |= {"l": 0, "r": 0}
            layout["xaxis"]["range"] = [start - margins[0], start + self._grid.columns * PITCH + margins[1]]
            layout["yaxis"]["visible"] = False
            traces.append(_text_trace(np.full(len(ticks), -0.01), list(ticks), list(ticks.values()), "middle left", 11))
        return go.Figure({"data": traces, "layout": layout}, _validate=False)


def _text_trace(x: ArrayLike, y: ArrayLike, texts: Sequence[str], position: str, size: float) -> dict[str, Any]:
    words = {"mode": "text", "text": list(texts), "textposition": position, "textfont": {"size": size}}
    return {"x": x, "y": y, "hoverinfo": "skip", "showlegend": False, **words}


def _lag_ticks(lags: int, most: int) -> dict[float, str]:
    step = next((step for step in (1, 2, 5, 10, 20) if lags <= most * step), 25)
    ticks: dict[float, str] = {lag: str(lag) for lag in range(step, lags + 1, step)}
    return {step / 3: "lag"} | ticks if step >= 5 else ticks | {step: f"lag {step}"}


def lag_marks(figure: go.Figure, lag: int, readings: Sequence[str] = ()) -> dict[str, Any]:
    """The part of a sheet's layout that moves with the lag: a line in each panel, and a reading above its right end."""
    meta = figure.layout.meta
    corners, height = list(zip(meta["left"], meta["floor"], strict=True)), meta["height"]
    path = "".join(f"M{left + (lag - 0.3) * meta['lag_width']:.4f},{y}V{y + height:.1f}" for left, y in corners)
    words = {"showarrow": False, "xanchor": "right", "yanchor": "bottom", "font": {"size": 11.5}, "yshift": 1}
    return {
        "shapes": [{"type": "path", "path": path, "line": {"color": NEUTRAL, "width": 1.6, "dash": "dot"}}],
        "annotations": [
            {"x": left + 1, "y": floor + height, "text": reading, **words}
            for (left, floor), reading in zip(corners, readings, strict=False)
        ],
    }

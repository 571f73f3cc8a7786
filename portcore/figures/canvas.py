"""A grid of panels built from plain dictionaries, which is many times faster than Plotly's checked objects."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go

from portcore.checking.results import CheckResults
from portcore.figures.palette import BAND, COLOURS, SYMBOLS

_TITLE = 26


@dataclass(frozen=True)
class Display:
    """What the reader has picked out, and how much room there is."""

    model: str = ""
    question: str = ""  # whose evidence is framed
    width: str = "wide"  # or medium, or narrow
    fades: bool = True  # the other models, which is wanted only once the reader has clicked one
    panel_height: int = 128  # pixels, of a panel of p-values
    is_brief: bool = False  # models go by their short names

    @property
    def narrow(self) -> bool:
        return self.width == "narrow"

    @property
    def letters(self) -> int:
        """About as many as fit above a p-value panel."""
        return 30 if self.width == "medium" else 46

    def columns(self, usual: int) -> int:
        return 1 if self.narrow else usual

    def name(self, results: CheckResults, model: str) -> str:
        return results.labels[model] if self.is_brief else model

    def opacity(self, model: str) -> float:
        return 1.0 if self.model in ("", model) or not self.fades else 0.3


PLAINLY = Display()


def text(name: object) -> str:
    """Plotly reads HTML tags in any label, and this keeps them as text."""
    return html.escape(str(name), quote=False)


def short_text(name: str, room: int) -> str:
    """As `text`, cut to so many characters."""
    return text(name if len(name) <= room else f"{name[: room - 1]}…")


def look(slot: int, name: str, legend: bool = False, dash: str = "solid") -> dict[str, Any]:
    """The colour and marker that a model has in every figure."""
    colour, symbol = COLOURS[slot % len(COLOURS)], SYMBOLS[slot % len(SYMBOLS)]
    return {
        "name": text(name),
        "legendgroup": name,
        "showlegend": legend,
        "line": {"color": colour, "width": 2 if dash == "solid" else 1.3, "dash": dash},
        "marker": {"color": colour, "symbol": symbol, "size": 6 if slot < 3 else 8},
    }


def thinned(values: np.ndarray, most: int = 4000) -> np.ndarray:
    """Positions of each stretch's extremes: all that a screen can show of a long series."""
    if len(values) <= most:
        return np.arange(len(values))
    low, high = np.nan_to_num(values, nan=np.inf), np.nan_to_num(values, nan=-np.inf)
    stretches = np.array_split(np.arange(len(values)), most // 2)
    return np.unique([(at[low[at].argmin()], at[high[at].argmax()]) for at in stretches])


def frame(inner: int, above: int, below: int, legend_rows: int) -> dict[str, Any]:
    """A layout with fixed margins, in pixels: letting Plotly find them makes it draw everything twice."""
    top = above + 24 * legend_rows + 4
    return {
        "height": inner + top + below,
        "margin": {"l": 56, "r": 10, "t": top, "b": below, "autoexpand": False},
        "font": {"size": 13},
        "showlegend": bool(legend_rows),
        "legend": {"orientation": "h", "x": 0, "y": 1 + (above + 2) / inner, "yanchor": "bottom", "maxheight": 200},
    }


class Canvas:
    """Panels are numbered from 0, row by row."""

    def __init__(
        self,
        titles: Sequence[str],
        columns: int,
        panel_height: int,
        legend_rows: int = 0,
        below: int = 44,
        between: int = 30,
    ) -> None:
        self._count, self._columns = len(titles), columns
        rows = -(-len(titles) // columns)
        title = _TITLE if any(titles) else 4
        inner = rows * (panel_height + title + between) - title - between
        self._traces: list[dict[str, Any]] = []
        self._layout: dict[str, Any] = frame(inner, title, below, legend_rows) | {
            "shapes": [],
            "annotations": [],
            "bargap": 0.25,
        }
        gap = 0.16 / columns
        width = (1 - gap * (columns - 1)) / columns
        for panel, heading in enumerate(titles):
            row, column = divmod(panel, columns)
            left, ceiling = column * (width + gap), 1 - row * (panel_height + title + between) / inner
            x, y = self._axes(panel)
            self._layout[f"xaxis{x[1:]}"] = {"domain": [left, min(left + width, 1)], "anchor": y, "zeroline": False}
            self._layout[f"yaxis{y[1:]}"] = {"domain": [max(ceiling - panel_height / inner, 0), ceiling], "anchor": x}
            for name in (f"xaxis{x[1:]}", f"yaxis{y[1:]}"):
                self._layout[name]["automargin"] = False
            place = {"x": left, "y": ceiling, "xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
            self._layout["annotations"] += [{"text": heading, "showarrow": False, **place}] * bool(heading)

    @staticmethod
    def _axes(panel: int) -> tuple[str, str]:
        suffix = str(panel + 1) if panel else ""
        return f"x{suffix}", f"y{suffix}"

    def add(self, panel: int, kind: str = "scatter", /, **trace: Any) -> None:
        x, y = self._axes(panel)
        self._traces.append({"type": kind, "xaxis": x, "yaxis": y, "showlegend": False, **trace})

    def band(self, panel: int, x: Any, lower: Any, upper: Any, colour: str = BAND, opacity: float = 1) -> None:
        outline = {"x": np.r_[x, x[::-1]], "y": np.r_[upper, lower[::-1]], "line": {"width": 0}, "mode": "lines"}
        self.add(panel, fill="toself", fillcolor=colour, opacity=opacity, hoverinfo="skip", **outline)

    def rule(self, panel: int, colour: str, y: float) -> None:
        x_axis, y_axis = self._axes(panel)
        across = {"xref": f"{x_axis} domain", "x0": 0, "x1": 1, "yref": y_axis, "y0": y, "y1": y}
        self._layout["shapes"].append(
            {"type": "line", "line": {"color": colour, "width": 1.3, "dash": "dash"}} | across
        )

    def axis(self, name: str, panel: int | None = None, title: str = "", **settings: Any) -> None:
        """Set the "x" or "y" axis of one panel, or of all, in which case only the outer ones get the title."""
        for each in range(self._count) if panel is None else [panel]:
            outer = each >= self._count - self._columns if name == "x" else each % self._columns == 0
            axis = self._layout[f"{name}axis{self._axes(each)[0][1:]}"]
            axis |= settings
            if title and (outer or panel is not None):
                axis["title"] = {"text": title, "standoff": 6, "font": {"size": 12}}

    def figure(self, **layout: Any) -> go.Figure:
        return go.Figure({"data": self._traces, "layout": self._layout | layout}, _validate=False)

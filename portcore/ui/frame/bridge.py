"""The page's side of `assets/bridge.js`: clicks come in, and the lag's marks go out.

Streamlit rebuilds a chart whenever its figure changes, so the marks go through Plotly's own `relayout`. They are then
part of the figure, and of a saved picture. If the browser reports that it cannot reach the charts, the marks are drawn
in here and the clicks come through Streamlit, both by a plain rerun.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from portcore.ui.frame import parts
from portcore.ui.frame.shell import asset

Action = Mapping[str, Any]
_SCREEN = "bridge.screen"


def _screen() -> dict[str, Any]:
    return dict(st.session_state.setdefault(_SCREEN, {"width": "wide", "reaches_charts": True}))


def width() -> str:
    """Return how much room the page has: wide, medium or narrow."""
    return str(_screen()["width"])


def button(label: str, hint: str, kind: str = "pc-link", **action: str) -> str:
    """Return the HTML of a button whose click reaches the page's `Bridge`. The label is HTML already."""
    return (
        f'<button class="{kind}" title="{escape(hint)}" data-portcore="{escape(json.dumps(action))}">{label}</button>'
    )


def when_seen(**action: Any) -> None:
    """Send the action to the page's `Bridge` once the reader scrolls to this place."""
    st.html(f'<div data-portcore-seen="{escape(json.dumps(action))}"></div>')


class Bridge:
    """Draw the charts through it, then `connect` it. `act` is called with each click."""

    def __init__(self, page: str, lag: int = 1, act: Callable[[Action], None] = lambda _: None) -> None:
        self._page = page
        self._lag = lag
        self._act = act
        self._marks: dict[str, Sequence[Mapping[str, Any]]] = {}

    def chart(self, figure: go.Figure, key: str, marks: Sequence[Mapping[str, Any]] = ()) -> None:
        """Draw a chart. `marks` has a part of the layout for each lag, or nothing if the chart only sends clicks."""
        self._marks[key] = marks
        if _screen()["reaches_charts"]:
            parts.chart(figure, key)
            return
        if marks:
            figure = go.Figure(figure).update_layout(marks[self._lag - 1])
        parts.chart(figure, key, on_select=lambda: self._on_select(key), selection_mode="points")

    def _on_select(self, key: str) -> None:
        for point in st.session_state[key]["selection"]["points"][:1]:
            if carried := point.get("customdata"):
                first = carried[0] if isinstance(carried, list) else carried["0"]
                self._act({"add" if isinstance(first, str) else "lag": first})

    def connect(self) -> None:
        key = f"{self._page}-bridge"

        def on_action() -> None:
            if action := st.session_state[key].get("action"):
                self._act(action)

        def on_screen() -> None:
            st.session_state[_SCREEN] = _screen() | (st.session_state[key].get("screen") or {})

        mount = st.components.v2.component("portcore_bridge", js=asset("bridge.js"))
        data = {"marks": self._marks, "screen": _screen(), "slider": f"{self._page}-lag", "lag": self._lag}
        mount(key=key, data=data, on_action_change=on_action, on_screen_change=on_screen)

"""The page's side of `assets/bridge.js`: clicks come in, and the lag's marks go out.

Streamlit rebuilds a chart whenever its figure changes, so the marks go through Plotly's own `relayout`. They are then
part of the figure, and of a saved picture. If the browser reports that it cannot do that, they are drawn in here.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from portcore.paths import ASSETS
from portcore.ui.frame import parts

_SCREEN = "bridge.screen"


@cache
def _script() -> str:
    return (ASSETS / "bridge.js").read_text(encoding="utf-8")


def _screen() -> dict[str, Any]:
    return dict(st.session_state.setdefault(_SCREEN, {"width": "wide", "moves_marks": True}))


def width() -> str:
    return str(_screen()["width"])


class Bridge:
    """Draw the charts through it, then `connect` it."""

    def __init__(self, page: str, slider_key: str, lag: int) -> None:
        self._key, self._slider_key, self._lag = f"{page}-bridge", slider_key, lag
        self._marks: dict[str, Sequence[Mapping[str, Any]]] = {}

    def chart(self, figure: go.Figure, key: str, marks: Sequence[Mapping[str, Any]]) -> None:
        """`marks` has a part of the layout for each lag, or nothing for a chart that only sends clicks."""
        self._marks[key] = marks
        if marks and not _screen()["moves_marks"]:
            figure = go.Figure(figure).update_layout(marks[self._lag - 1])
        parts.chart(figure, key)

    def connect(self, act: Callable[[Mapping[str, Any]], None]) -> None:
        def on_action() -> None:
            if action := st.session_state[self._key].get("action"):
                act(action)

        def on_screen() -> None:
            st.session_state[_SCREEN] = _screen() | (st.session_state[self._key].get("screen") or {})

        mount = st.components.v2.component("portcore_bridge", js=_script())
        data = {"marks": self._marks, "screen": _screen(), "slider": self._slider_key, "lag": self._lag}
        mount(key=self._key, data=data, on_action_change=on_action, on_screen_change=on_screen)


def report_width(page: str) -> None:
    """Let a page whose charts have no marks to move still learn the screen's `width`."""
    Bridge(page, slider_key="", lag=1).connect(lambda _: None)

"""Small things that every page draws."""

from collections.abc import Callable, Iterable
from html import escape
from typing import Any, TypeVar

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from portcore.report import tables
from portcore.ui.frame.shell import literal

_Result = TypeVar("_Result")


def on_demand(label: str, key: str, draw: Callable[[], _Result]) -> _Result | None:
    """An expander that costs nothing while it is closed."""
    expander = st.expander(label, key=key, on_change="rerun")
    if not expander.open:
        return None
    with expander:
        return draw()


def chart(figure: go.Figure, key: str, **settings: Any) -> None:
    config = {"displaylogo": False, "modeBarButtons": [["toImage", "resetScale2d"]]}
    st.plotly_chart(figure, key=key, config=config, **settings)


def table(frame: pd.DataFrame, corner: str = "", kind: str = "") -> None:
    st.html(tables.plain(frame, corner, kind))


def conclusion(text: str) -> None:
    """The sentence that a page leads with."""
    st.html(f'<p class="pc-answer pc-will-do" role="status">{escape(text)}</p>')


def say(text: str) -> None:
    st.markdown(literal(text))


def remark(text: str) -> None:
    st.caption(literal(text))


def remarks(lines: Iterable[str]) -> None:
    if text := "  \n".join(map(literal, lines)):
        st.caption(text)


def warn(lines: Iterable[str]) -> None:
    if text := "  \n".join(map(literal, lines)):
        st.warning(text, icon=":material/warning:")


def cautions(lines: Iterable[str]) -> None:
    """Warnings in small print, where a box would push the evidence off the screen."""
    if text := "<br>".join(f"⚠ {escape(line)}" for line in lines):
        st.html(f'<div class="pc-cautions" role="alert">{text}</div>')


def small(text: str) -> None:
    """A line of small print, with no margin around it."""
    st.html(f'<div class="pc-small">{escape(text)}</div>')


def numbered(lines: Iterable[str]) -> None:
    st.markdown("\n".join(f"1. {literal(line)}" for line in lines))


def inform(text: str) -> None:
    st.info(literal(text), icon=":material/info:")

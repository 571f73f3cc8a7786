"""Small things that every page draws."""

from collections.abc import Callable, Iterable
from typing import TypeVar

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


def chart(figure: go.Figure, key: str) -> None:
    config = {"displaylogo": False, "modeBarButtons": [["toImage", "resetScale2d"]]}
    st.plotly_chart(figure, key=key, config=config)


def table(frame: pd.DataFrame, corner: str = "") -> None:
    st.html(tables.plain(frame, corner))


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


def inform(text: str) -> None:
    st.info(literal(text), icon=":material/info:")

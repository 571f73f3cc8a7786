"""Small things that every page draws."""

from collections.abc import Iterable

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from portcore.report import tables
from portcore.ui.shell import literal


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

"""The Series view: the data before any model, with the differences that it may need."""

import numpy as np
import pandas as pd
import streamlit as st

from portcore.data import calendar
from portcore.data.table import dropped_summary
from portcore.data.transforms import TO_CHANGES
from portcore.errors import counted
from portcore.figures import exploring, series
from portcore.report.words import p_text
from portcore.selection import differencing
from portcore.ui.frame import bridge, parts
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.states import CheckState
from portcore.ui.inputs.sources import Loaded

_PREVIEW_ROWS, _FEWEST = 5, 8


def _versions(loaded: Loaded, name: str, period: int) -> dict[str, tuple[str, pd.Series]]:
    """By their name in a link: a label, and the values."""
    prepared = loaded.prepared
    modelled = prepared.values[name]
    versions = {"modelled": ("As modelled", modelled)}
    if prepared.transform != "none":
        versions["read"] = "As it was read", prepared.source[name]
    if prepared.transform not in TO_CHANGES:
        versions["difference"] = "Differenced", modelled.diff().iloc[1:]
        if 1 < period <= len(modelled) - _FEWEST - 1:
            seasonal = modelled.diff(period).iloc[period:]
            versions |= {"seasonal": (f"Differenced at {period}", seasonal), "both": ("Both", seasonal.diff().iloc[1:])}
    return versions


@st.cache_data(max_entries=32, show_spinner=False)
def _unit_roots(x: np.ndarray) -> tuple[float, float]:
    return differencing.unit_root_p_values(x)


def _unit_root_text(values: pd.Series) -> str:
    x = values.interpolate().dropna().to_numpy()
    if len(x) < _FEWEST or not np.ptp(x) > 0:
        return "There are too few different values to test for a unit root."
    dickey_fuller, kpss = _unit_roots(x)
    bound = {0.01: "≤", 0.1: "≥"}.get(kpss, "=")
    outcomes = {
        (True, False): "Both say that it is stationary, so it needs no further difference.",
        (False, True): "Both say that it wanders, so try a difference.",
    }
    outcome = outcomes.get(
        (dickey_fuller <= 0.05, kpss <= 0.05), "They do not settle it: a trend or a break can do that."
    )
    relation = p_text(dickey_fuller) if dickey_fuller < 0.001 else f"= {p_text(dickey_fuller)}"
    return f"Dickey–Fuller test of a unit root: p {relation}. KPSS of stationarity: p {bound} {kpss:.2f}. {outcome}"


def show(controls: Controls[CheckState], loaded: Loaded, period: int) -> None:
    names = list(loaded.prepared.values)
    with st.container(horizontal=True):
        name = (
            controls.choice("Series", "shown", names, label_visibility="collapsed", width=220)
            if names[1:]
            else names[0]
        )
        versions = _versions(loaded, name, period)
        labels = {key: label for key, (label, _) in versions.items()}
        version = controls.choice(
            "Show", "version", labels, widget=st.pills, required=True, label_visibility="collapsed"
        )
    values = versions[version][1]
    parts.chart(series.series(values.to_frame(), 150), "whole-series")
    lags = min(max(2 * period + 2, 20), 60, len(values) // 2)
    parts.chart(exploring.shape_and_memory(values, lags, bridge.width() == "narrow"), "shape-and-memory")
    parts.remarks([_unit_root_text(values), *(() if loaded.source.table.lines else loaded.notes)])
    if loaded.source.table.lines:
        dropped = f", {counted(len(loaded.dropped), 'row')} dropped" if len(loaded.dropped) else ""
        parts.on_demand(f"What was read{dropped}", "understood", lambda: _what_was_read(loaded))


def _what_was_read(loaded: Loaded) -> None:
    read = loaded.prepared.source
    parts.remarks([*loaded.notes, *dropped_summary(loaded.dropped)])
    preview = (
        read.iloc[[*range(_PREVIEW_ROWS), *range(-_PREVIEW_ROWS, 0)]].map("{:.10g}".format).replace("nan", "missing")
    )
    left, right = st.columns(2)
    with left:
        parts.table(preview.set_axis([calendar.label(when) for when in preview.index]), "First and last rows")
    if len(loaded.dropped):
        right.dataframe(loaded.dropped, hide_index=True)

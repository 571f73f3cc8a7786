"""Simulation lab: the size and power of the tests."""

import streamlit as st

from portcore.ui.frame import shell
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.states import LabState
from portcore.ui.views import experiments

VIEWS = {
    "lag": "Rejections by lag",
    "parameter": "By parameter",
    "histograms": "p-value histograms",
    "null": "Null distribution",
    "adjusted": "Size-adjusted power",
}


def page() -> None:
    st.title("Simulation lab")
    with Controls("lab", LabState) as controls:
        with st.sidebar:
            experiment, lag = experiments.choose(controls)
        experiments.introduce(experiment)
        view = controls.choice(
            "View", "view", VIEWS, widget=st.segmented_control, required=True, label_visibility="collapsed"
        )
        if view == "lag":
            experiments.by_lag(experiment)
        elif view == "parameter":
            experiments.by_parameter(experiment, lag)
        elif view == "histograms":
            experiments.histograms(experiment, lag)
        elif view == "null":
            experiments.limiting_laws(experiment, lag)
        else:
            experiments.size_adjusted(experiment)


shell.show(page)

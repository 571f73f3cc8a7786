"""Simulation lab: the size and power of the tests."""

from functools import partial

import streamlit as st

from portcore.ui.frame import shell
from portcore.ui.frame.controls import Controls
from portcore.ui.views import experiments


def page() -> None:
    st.title("Simulation lab")
    with Controls("lab") as controls, st.sidebar:
        experiment, lag = experiments.choose(controls)
    experiments.introduce(experiment)
    views = {
        "Rejections by lag": partial(experiments.by_lag, experiment),
        "By parameter": partial(experiments.by_parameter, experiment, lag),
        "p-value histograms": partial(experiments.histograms, experiment, lag),
        "Statistic and its law": partial(experiments.limiting_laws, experiment, lag),
        "Size-adjusted power": partial(experiments.size_adjusted, experiment),
    }
    for tab, draw in zip(st.tabs(list(views), key="lab-view", on_change="rerun"), views.values(), strict=True):
        if tab.open:
            with tab:
                draw()


shell.show(page)

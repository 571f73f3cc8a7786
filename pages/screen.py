"""Screen: one model checked on many series."""

import streamlit as st

from portcore.ui.frame import shell
from portcore.ui.frame.controls import Controls
from portcore.ui.views import screening


def page() -> None:
    st.title("Screen many series")
    st.markdown(
        "One model is fitted to each series. With a linear model such as AR(bic), a series is **nonlinear** "
        "if it is rejected for any fault but mean dynamics."
    )
    with Controls("screen") as controls, st.sidebar:
        data_slot = st.container()
        plan = screening.choose_plan(controls)
        with data_slot:
            universe = screening.choose_universe(controls)
    screening.show(universe, plan)


shell.show(page)

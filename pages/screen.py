"""Screen: one model checked on many series."""

import streamlit as st

from portcore.ui.frame import shell
from portcore.ui.frame.controls import Controls
from portcore.ui.views import screening


def page() -> None:
    st.title("Screen many series")
    st.markdown(
        "One model is fitted to each series. With a linear one such as AR(bic), "
        "any fault but the mean's is a nonlinearity."
    )
    with Controls("screen") as controls, st.sidebar:
        universe = None
        try:
            with st.container():
                universe = screening.choose_universe(controls)
        finally:
            # Drawn even if the data is unusable, so that nothing the user set is lost.
            plan = screening.choose_plan(controls, universe)
    screening.show(universe, plan)


shell.show(page)

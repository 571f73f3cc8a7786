"""Screen: one model checked on many series."""

import streamlit as st

from portcore.ui.frame import shell
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.states import ScreenState
from portcore.ui.inputs import universe
from portcore.ui.views import screening


def page() -> None:
    with Controls("screen", ScreenState) as controls, st.container(gap="xsmall", key="first-screen"):
        st.title("On which of many series does a model hold?", anchor=False)
        with st.sidebar:
            many = universe.choose(controls)
            plan = screening.choose_plan(controls, many)
        screening.show(controls, many, plan)


shell.show(page)

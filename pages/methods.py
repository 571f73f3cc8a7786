"""Methods: how to read the results, every test, and where we depart from the papers."""

import streamlit as st

from portcore.ui.frame import address, shell
from portcore.ui.views import reference


def page() -> None:
    address.leave()
    with st.container(width=980):
        st.title("Methods")
        reading, tests, p_values, departures = st.tabs(
            ["Reading the results", "The tests", "p-values and fits", "Departures from the papers"]
        )
        with reading:
            reference.prose("Reading a p-value panel", "The four correlations", "Which test when")
            reference.prose("The effect size, the grade and the answer")
        with tests:
            reference.catalogue()
            reference.prose("Notation")
        with p_values:
            reference.prose("Three ways to a p-value", "The verdict and the diagnosis", "The distribution", "Fitting")
            reference.prose("The search", "Forecasts and backtests", "Stopping early")
        with departures:
            reference.prose("Where we depart from the papers", "The papers")


shell.show(page)

"""Check models and Several series: the same path from controls to results, for one series or more."""

from functools import partial

import streamlit as st

from portcore.errors import PortcoreError, SpecError
from portcore.models.parsing import parse
from portcore.ui import cards, choices, live, sections, sources, thresholds
from portcore.ui.controls import Controls
from portcore.ui.shell import Waiting


def _canonical(model: str) -> str:
    try:
        return str(parse(model))
    except SpecError:
        return model


def show(page: str, joint: bool) -> None:
    with Controls(page) as controls:
        with st.sidebar:
            data_slot, problem, loaded = st.container(), None, None
            models = list(dict.fromkeys(map(_canonical, choices.models(controls, joint))))
            try:
                with data_slot:
                    loaded = sources.choose(controls, joint, keep_levels=any("VECM(" in m for m in models))
            except PortcoreError as error:
                # The other controls are still drawn, so that nothing the user set is lost.
                problem = error
            if loaded:
                models = thresholds.adjust_first(controls, loaded.data, models)
            view = choices.view(controls, loaded.data if loaded else None, joint)
        if problem or not loaded:
            raise problem or Waiting("Choose data in the sidebar.")
        sections.data(loaded)
        if not models:
            raise Waiting("Choose at least one candidate model in the sidebar.")
        verdicts = st.container()
        with st.container(horizontal=True, vertical_alignment="bottom", horizontal_alignment="distribute"):
            st.header(f"p-values at lag {view.lag}", width="content")
            if view.settings.method != "rwb" and controls.toggle("Show all tests", "all"):
                view = choices.with_all_tests(view, loaded.data.n_series)
        above = st.container()
        with st.container(horizontal=True, vertical_alignment="bottom", horizontal_alignment="distribute"):
            st.header("Correlograms of the residuals", width="content")
            on_ranks = controls.toggle("On ranks", "ranks", help="As the verdict sees them: no few days can dominate.")
    with verdicts:
        results, slots = live.check(loaded.data, models, view.settings), choices.slots(page, models)
        cards.show(results, slots, partial(choices.add_model, controls))
        thresholds.show(result.fit for result in results.assessments.values())
    if not results.assessments:
        raise Waiting("None of these models could be checked. Choose another in the sidebar.")
    with above:
        sections.p_value_table(results, view, slots)
        sections.panels(results, view, slots)
        sections.fault_pictures(results, slots)
    sections.correlations(results, slots, on_ranks)
    sections.fit_details(results, slots)
    sections.take_away(results, view, slots, loaded)

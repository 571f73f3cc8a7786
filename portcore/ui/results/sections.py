"""The sections of results that one series and several series share."""

import streamlit as st

from portcore.checking.results import CheckResults
from portcore.data.transforms import transform_words
from portcore.errors import counted
from portcore.figures.palette import Slots
from portcore.figures.sparkline import sparkline
from portcore.report import tables
from portcore.ui.frame import bridge, parts
from portcore.ui.frame.shell import literal
from portcore.ui.inputs import simulated, sources
from portcore.ui.inputs.choices import View
from portcore.ui.inputs.sources import Loaded


def data(loaded: Loaded) -> None:
    table, prepared = loaded.source.table, loaded.prepared
    left, right = st.columns([5, 3], gap="xsmall", vertical_alignment="center")
    dropped = (
        f" {counted(len(loaded.dropped), 'row')} dropped: see Series." if table.lines and len(loaded.dropped) else ""
    )
    with left.container(gap=None):
        st.title(literal(loaded.title), anchor=False)
        parts.remark(
            " ".join([f"{sources.describe(loaded)}.{dropped}", *(prepared.notes if table.lines else loaded.notes)])
        )
    if bridge.width() != "narrow":
        right.html(sparkline(prepared.values))
    # The slot is always there, so that the charts below keep their place.
    with st.container(gap="xxsmall"):
        parts.cautions([*prepared.cautions, *table.doubtful_losses()])
        if prepared.or_else:
            _doubt(loaded)
        if loaded.source.design:
            simulated.show_truth(loaded.source.design)


def _doubt(loaded: Loaded) -> None:
    prepared = loaded.prepared
    with st.container(horizontal=True, vertical_alignment="center"):
        parts.cautions([prepared.doubt])
        choice = {loaded.transform_key: prepared.or_else}
        st.button(f"Use {transform_words(prepared.or_else)}", on_click=st.session_state.update, args=(choice,))


def p_value_table(results: CheckResults, view: View, slots: Slots) -> None:
    st.html(tables.p_values(results, view.lag, slots, view.with_asymptotic))
    key = f"✗ marks a rejection at {view.settings.level:.0%}: evidence of what that test detects."
    if view.with_asymptotic:
        key += " Asymptotic p-values are in brackets, and a dashed box (≠) marks where the two disagree."
    parts.remarks([key, *tables.notes(results, view.lag)])
    differing = {m: why for m, a in results.by_model.items() if (why := a.disagreement(view.settings.level))}
    for model, why in list(differing.items())[:1]:
        others = f" The same holds for {', '.join(list(differing)[1:])}." if len(differing) > 1 else ""
        parts.inform(f"{model}: {why}{others}")

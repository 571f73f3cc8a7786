"""The Model view: the selected model's estimates, its distribution, and its residuals over time."""

from html import escape

import streamlit as st

from portcore.figures import details, over_time
from portcore.report import tables, words
from portcore.ui.frame import bridge, parts
from portcore.ui.frame.controls import Controls
from portcore.ui.frame.shell import literal
from portcore.ui.frame.states import CheckState
from portcore.ui.results import systems
from portcore.ui.results.board import Board
from portcore.verdict.remedies import dated_remedies


def show(controls: Controls[CheckState], board: Board) -> None:
    result = board.selected
    level = board.results.settings.level
    slot = board.slots[result.model]
    st.subheader(literal(result.model), anchor=False)
    parts.cautions(result.remarks(level))
    left, right = st.columns([2, 3], gap="large")
    left.html(tables.estimates(result.fit))
    if result.fit.std_errors.isna().any():
        left.caption("A dash: no usual standard error exists on a bound, or for beta and a threshold.")
    with right:
        parts.chart(details.fit_details(result.fit, slot), "details")
        parts.remark(words.about_distribution(result, level))
    systems.show(result.fit)
    _over_time(controls, board)
    st.header("The questions, and the tests without a lag", anchor=False)
    left, right = st.columns(2, gap="large")
    left.html(tables.findings(result, level))
    right.html(tables.checks(result, level))
    st.header("Information criteria", anchor=False)
    st.html(tables.criteria(board.results.criteria.rename(index=board.results.labels)))
    parts.remark("Lower AIC and BIC are better, among models with the same differencing.")


def _over_time(controls: Controls[CheckState], board: Board) -> None:
    result = board.selected
    level = board.results.settings.level
    names = result.fit.data.names
    st.header("Over time", anchor=False)
    series = names.index(controls.choice("Residuals of", "shown", names, width=260)) if len(names) > 1 else 0
    remedies = dated_remedies(result.fit, result.faults(level), result.events)
    board.clickable(over_time.over_time(result, board.slots[result.model], level, remedies, series), "over-time")
    if remedies:
        offers = [bridge.button(escape(f"+{each.term}"), f"Add {each.model}", add=each.model) for each in remedies]
        st.html(f'<div class="pc-terms">Add a term: {" · ".join(offers)}</div>')

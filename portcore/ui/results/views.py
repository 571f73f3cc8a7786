"""The selected model's views that need no controls of their own: its course over time, and its estimates."""

import streamlit as st

from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.figures import details, over_time
from portcore.report import tables, words
from portcore.ui.frame import parts
from portcore.ui.results import systems
from portcore.ui.results.board import Board
from portcore.verdict.remedies import dated_remedies


def through_time(board: Board, result: ModelResult, slot: int) -> None:
    names, series = result.fit.data.names, 0
    if len(names) > 1:
        systems.show([result.fit])
        series = names.index(st.selectbox("Residuals of", names, width=260))
    remedies = dated_remedies(result.fit, result.findings, result.events)
    board.clickable(over_time.over_time(result, slot, remedies, series), "over-time")
    if remedies:
        board.offer({f"+{remedy.term}": remedy.model for remedy in remedies})
        parts.remark("A date that is taken from the data makes the next p-value optimistic.")


def estimates(results: CheckResults, result: ModelResult, slot: int) -> None:
    level = results.settings.level
    parts.cautions(result.remarks(level))
    left, right = st.columns([2, 3], gap="large")
    left.html(tables.estimates(result.fit))
    if result.fit.std_errors.isna().any():
        left.caption("A dash: no usual standard error exists on a bound, or for beta and a threshold.")
    with right:
        parts.chart(details.fit_details(result.fit, slot), "details")
        parts.remark(f"{result.model}: {words.cost_text(result.cost)}. {words.COVERAGE}")
        st.html(tables.findings(result, level))
    st.html(tables.checks(result, level))
    st.html(tables.criteria(results.criteria))
    parts.remark("Lower AIC and BIC are better, among models with the same differencing.")
